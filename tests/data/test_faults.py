"""Invented files that each stand for a kind of fault in real ones, with the right answer."""

from datetime import date
from pathlib import Path

import polars as pl
import pytest
from helpers import read, refusal, said, totals

import fangyi

FAULTS = Path(__file__).with_name("faults")
TRIANGLE = {"date": "reference_date", "reported": "report_date"}


@pytest.mark.parametrize(
    ("name", "options", "total", "first", "periods"),
    [
        ("counts_with_id_pt", {}, 2828, "2024-01-07", 20),
        ("counts_with_id_sv", {}, 1219, "2024-01-01", 30),
        ("sentinel_denominator", {}, 11_933, "2023-05-14", 25),
        ("running_one_revision", {}, 278, "2024-01-01", 30),
        ("running_sitreps", {}, 360, "2024-01-05", 114),
        ("nation_near_total", {}, 1306, "2024-01-01", 14),
        ("long_indicator", {"where": "indicator=detections"}, 737, "2023-07-24", 18),
        ("duplicate_ids", {"id": "case_id"}, 900, "2024-03-01", 60),
        ("sdate_edate", {"date": "EDATE"}, 233, "2024-01-01", 12),
        ("week53_new_year", {}, 5749, "2020-12-13", 58),
        ("one_week_misdated", {}, 11_890, "2024-01-07", 40),
        ("kw_across", {}, 574, "2023-01-02", 12),
        ("dhis2_period_names", {}, 572, "2024-01-01", 14),
        ("semana_year_in_title", {}, 2863, "2023-12-31", 15),
        ("semana_year_in_title", {"year": 2024}, 2863, "2023-12-31", 15),
        ("excel_mixed_across", {}, 851, "2024-01-22", 30),
        ("excel_mixed_across", {"date_format": "%m/%d/%y"}, 851, "2024-01-22", 30),
        ("spaced_dates", {}, 40, "2024-05-13", 20),
        ("yearly", {}, 6065, "1995-01-01", 10),
        ("korean_cp949", {"count": "신규확진자"}, 583, "2024-01-01", 20),
        ("big5_own_character", {}, 28, "2024-03-01", 14),
        ("big5_own_character", {"encoding": "cp950"}, 28, "2024-03-01", 14),
    ],
)
def test_the_total_and_the_dates(name, options, total, first, periods):
    counts = read(FAULTS / f"{name}.csv", **options)
    assert (sum(filter(None, counts.values())), next(iter(counts)), len(counts)) == (total, first, periods)


@pytest.mark.parametrize(
    "name", ["counts_with_id_pt", "counts_with_id_sv", "sentinel_denominator", "running_one_revision"]
)
def test_the_same_under_meaningless_names_or_else_a_question(name):
    frame = pl.read_csv(FAULTS / f"{name}.csv")
    frame.columns = [f"q{letter}" for letter in "abcdef"[: frame.width]]
    total = sum(totals(FAULTS / f"{name}.csv").values())
    if name == "sentinel_denominator":
        assert f"(a total of {total:,})" in refusal(fangyi.counts, frame)
    else:
        assert sum(totals(frame).values()) == total


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("duplicate_ids", {}, '--id "case_id" (a total of 900)'),
        ("same_village_names", {"by": "village"}, "Central lies in North and South"),
        ("week53_new_year", {}, "row 57"),
        ("one_week_misdated", {}, "row 22 (2024-05-22) as 2024-05-26"),
    ],
)
def test_the_warning(name, options, words):
    lines = repr(fangyi.counts(FAULTS / f"{name}.csv", **options)).splitlines()
    assert any(line.startswith("Warning") and words in line for line in lines)


def test_a_question_gives_each_reading_and_offers_no_code():
    question = refusal(fangyi.counts, FAULTS / "code_suggested.csv")
    assert 'Add --count "numtoday" (a total of 811)' in question and "pruid" not in question
    assert '--where "indicator=detections" (a total of 737)' in refusal(fangyi.counts, FAULTS / "long_indicator.csv")


def test_totals_and_parts():
    assert "A total of 1,306 " in fangyi.counts(FAULTS / "nation_near_total.csv", by="prname").verdict
    assert not any(
        series.is_total for series in fangyi.read(FAULTS / "total_a_total_b.csv", count=["TOTAL A", "TOTAL B"])
    )


def test_names_of_series():
    assert list(totals(FAULTS / "hash_comment.csv", count="inc")) == ["inc"]
    assert list(totals(FAULTS / "kw_across.csv", by="Krankheit")) == ["Keuchhusten", "Masern", "Norovirus"]
    assert "王\ue000明" in totals(FAULTS / "big5_own_character.csv", by="姓名")


def test_a_triangle_of_counts():
    assert fangyi.nowcast(FAULTS / "triangle_confirm.csv", **TRIANGLE).table["reported"].sum() == 981


@pytest.mark.parametrize("options", [{"count": "confirm", "cumulative": True}, {}])
def test_a_triangle_of_running_totals(options):
    table = fangyi.nowcast(FAULTS / "triangle_cumulative.csv", **TRIANGLE, **options).table
    assert table["reported"].head(12).to_list() == [100] * 12
    assert table["estimate"].to_list() == pytest.approx([100] * 15, rel=0.2)


def test_one_date_a_month_late():
    result = fangyi.report(FAULTS / "date_typo.csv", disease="covid-19", horizon=0)
    assert "row 902" in said(result) and "to 29 Apr 2024" in result.verdict and "R is" in said(result)


def test_a_return_of_cases_leads_the_page():
    result = fangyi.report(FAULTS / "returns.csv", disease="mpox", horizon=0)
    assert "3 in the week to 4 May" in result.verdict and result.tables["summary"]["last"][0] == date(2024, 5, 4)


def test_real_zeros_are_data():
    result = fangyi.forecast(FAULTS / "true_zeros.csv")
    assert result.tables["totals"]["recent"][0] == 0 and "Either cases stopped or reporting did" in said(result)


def test_a_large_correction_leaves_the_trend_flat():
    result = fangyi.report(FAULTS / "correction.csv", disease="covid-19")
    latest = result.tables["latest"].row(0, named=True)
    assert "no clear rise or fall" in result.verdict and latest["recent_cases"] > 600 and latest["total_cases"] == 3425
    assert result.tables["forecast"]["median"].mean() == pytest.approx(50, rel=0.15)


def test_quantile_levels_0_and_1():
    scores = fangyi.score(FAULTS / "quantile_0_1.csv", truth=FAULTS / "truth.csv").table
    # Twice the mean pinball loss: only the quantiles at 0.5 and 0.75 miss 100, by 5 and 10.
    assert scores.filter(model="a")["wis"][0] == pytest.approx(2 * (0.5 * 5 + 0.25 * 10) / 5)


def test_a_name_that_means_something_to_javascript(tmp_path):
    fangyi.lead_lag(FAULTS / "leadlag_name.csv", by="g", on="counts", output=tmp_path / "a.svg")
    assert "toString" in (tmp_path / "a.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["correction", "date_typo", "true_zeros", "one_week_misdated"])
def test_repairs_can_be_refused(name):
    path = FAULTS / f"{name}.csv"
    rows = pl.read_csv(path, try_parse_dates=True)
    day, result = pl.selectors.date(), fangyi.counts(path, repairs="none")
    expected = rows.group_by(day).agg(pl.col("cases").sum() if "cases" in rows.columns else pl.len())
    found = dict(result.table.select("date", "count").iter_rows())
    assert all(found[day] == count for day, count in expected.iter_rows())
    assert result.tables["repairs"].is_empty() and set(result.table["status"]) == {"ok"}


def test_no_model_gets_a_negative_count():
    assert "-1,000 new cases on 2024-05-26" in refusal(
        fangyi.rt, FAULTS / "correction.csv", disease="sars", repairs="none"
    )


@pytest.mark.parametrize("name", ["correction", "date_typo", "one_week_misdated"])
def test_the_repairs_account_for_every_change(name):
    path = FAULTS / f"{name}.csv"
    counts = {day: count or 0 for day, count in read(path, repairs="none").items()}
    for day, before, after in fangyi.counts(path).tables["repairs"].select("date", "before", "after").iter_rows():
        counts[day.isoformat()] = counts.get(day.isoformat(), 0) + (after or 0) - (before or 0)
    assert {day: n for day, n in counts.items() if n} == {day: n for day, n in read(path).items() if n}


def test_every_column_is_accounted_for():
    result = fangyi.counts(FAULTS / "sentinel_denominator.csv")
    assert result.tables["columns"].select("role", "used").rows() == [
        ("text", False),
        ("date", True),
        ("date", True),
        ("count", True),
        ("reporters", False),
        ("denominator", False),
    ]
    assert '"TOTAL PATIENTS": a denominator' in repr(result) and "No count was repaired" in repr(result)
    assert '"Norr" and "Syd": a part of "Totalt_antal_fall"' in repr(fangyi.counts(FAULTS / "counts_with_id_sv.csv"))
