import csv
import json
import os
import stat
from pathlib import Path

import openpyxl
import polars as pl
import pytest
from helpers import dated, refusal, totals

import fangyi

NAMES = ["=1+1", "<script>alert(1)</script>", "@SUM(A1)", "http://example.org", "台南市", "007", "＝2+2", "＠A1"]


@pytest.fixture(scope="module")
def result():
    frame = pl.concat(dated([30 + at] * 30, place=name) for at, name in enumerate(NAMES))
    return fangyi.rt(frame, by="place", disease="influenza")


def test_table_forms_hold_the_same_numbers(result, tmp_path):
    result.save(*(tmp_path / f"rt.{form}" for form in ("csv", "json", "parquet")))
    assert pl.read_parquet(tmp_path / "rt.parquet").equals(result.table)
    assert [row["r"] for row in json.loads((tmp_path / "rt.json").read_bytes())] == result.table["r"].to_list()
    with (tmp_path / "rt.csv").open(encoding="utf-8-sig") as stream:
        rows = list(csv.DictReader(stream))
    assert [float(row["r"]) if row["r"] else None for row in rows] == result.table["r"].to_list()
    assert not any(row["series"].startswith(("=", "@", "＝", "＠")) for row in rows)
    assert set(totals(tmp_path / "rt.csv", count="cases", by="series")) == set(NAMES)


def test_a_workbook_holds_every_table_and_no_formula(result, tmp_path):
    result.save(tmp_path / "rt.xlsx")
    book = openpyxl.load_workbook(tmp_path / "rt.xlsx")
    assert book.sheetnames == [*result.tables, "notes"]
    cells = book["rt"]["A"][1:]
    assert {cell.value for cell in cells} == set(NAMES)
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}
    assert book["rt"]["D31"].value == pytest.approx(result.table["r"][29])


def test_another_table(result, tmp_path):
    result.save(tmp_path / "latest.parquet", table="latest")
    assert pl.read_parquet(tmp_path / "latest.parquet").equals(result.tables["latest"])


@pytest.mark.parametrize("command", ["counts", "rt", "report"])
def test_images(command, tmp_path):
    getattr(fangyi, command)("example:mpox").save(tmp_path / "a.png", tmp_path / "a.svg")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "Cases a day" in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_the_notebook_view_escapes_names(result):
    html = result._repr_html_()
    assert "&lt;script&gt;" in html and "<script>" not in html


def test_an_input_is_never_overwritten(write, tmp_path):
    path = write("date,cases\n2024-01-01,3\n")
    (tmp_path / "link.csv").hardlink_to(path)
    for target in (path, tmp_path / "link.csv"):
        assert "is an input" in refusal(fangyi.counts(path).save, target)
    assert path.read_text() == "date,cases\n2024-01-01,3\n"


def test_a_failed_write_leaves_nothing(result, tmp_path, monkeypatch):
    real = Path.write_bytes

    def until_full(path, content):
        if list(tmp_path.iterdir()):
            raise OSError(28, "No space left on device")
        return real(path, content)

    monkeypatch.setattr(Path, "write_bytes", until_full)
    with pytest.raises(fangyi.FangyiError, match="No space left"):
        result.save(tmp_path / "a.csv", tmp_path / "b.json")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("name", "message"), [("a.odt", ".csv, .json"), ("absent/a.csv", "folder does not exist")])
def test_bad_paths(result, tmp_path, name, message):
    assert message in refusal(result.save, tmp_path / name)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no modes")
@pytest.mark.parametrize("name", ["a.csv", "a.json"])
def test_overwriting_keeps_the_mode_and_follows_a_link(result, tmp_path, name):
    (kept := tmp_path / "elsewhere").mkdir()
    (kept / name).touch(0o600)
    (tmp_path / name).symlink_to(kept / name)
    result.save(tmp_path / name)
    assert (tmp_path / name).is_symlink() and (kept / name).stat().st_size > 0
    assert stat.S_IMODE((kept / name).stat().st_mode) == 0o600


@pytest.mark.skipif(os.name == "nt", reason="Windows has no modes")
def test_what_is_read_only_is_refused_before_the_work(tmp_path):
    (tmp_path / "a.csv").touch(0o444)
    (tmp_path / "shut").mkdir(0o555)
    for target in (tmp_path / "a.csv", tmp_path / "shut" / "b.csv"):
        assert "read-only" in refusal(fangyi.rt, tmp_path / "absent.csv", output=target)
