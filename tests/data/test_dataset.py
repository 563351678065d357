"""`fangyi.read`, grouping columns in the output, the date of the run, and the list of repairs."""

import pickle
from datetime import date

import polars as pl
import pytest
from helpers import dated, notes, refusal
from polars.testing import assert_frame_equal

import fangyi

TOWNS = "date,county,town,cases\n" + "".join(
    f"2024-01-0{day},{county},{town},{day * size}\n"
    for day in (1, 2, 3)
    for county, town, size in [("A / B", "C", 1), ("A", "B / C", 10), ("A", "01", 100)]
)


@pytest.mark.parametrize(
    ("function", "example", "reading", "options"),
    [
        (fangyi.counts, "mpox", {"every": "week"}, {}),
        (fangyi.rt, "mpox", {"where": "region!=Global"}, {"where": "region!=Spain", "to": "2022-08-01"}),
        (fangyi.rt, "simulated-line-list", {"reported": "confirmed", "imported": "imported"}, {"method": "cori"}),
        (fangyi.nowcast, "simulated-line-list", {}, {"reported": "confirmed", "as_of": "2024-08-01"}),
        (fangyi.report, "diamond-princess", {}, {"horizon": 2}),
        (fangyi.alerts, "simulated-weekly", {}, {"since": "2024-03-01"}),
        (fangyi.peaks, "simulated-weekly", {}, {"on": "counts"}),
        (fangyi.lead_lag, "simulated-weekly", {"from_": "2023-01-01"}, {"on": "counts"}),
        (fangyi.forecast, "simulated-weekly", {"where": "region=North"}, {}),
        (fangyi.backtest, "simulated-weekly", {}, {"since": "2024-05-01", "model": "baseline"}),
        (fangyi.fit, "diamond-princess", {}, {"method": "least-squares"}),
        (fangyi.imports, "simulated-line-list", {"where": "imported=yes"}, {}),
    ],
)
def test_a_dataset_stands_for_its_file(function, example, reading, options):
    dataset = pickle.loads(pickle.dumps(fangyi.read(f"example:{example}", **reading)))
    where = [given["where"] for given in (reading, options) if "where" in given]
    ours, direct = function(dataset, **options), function(f"example:{example}", **reading | options | {"where": where})
    assert ours.verdict == direct.verdict and ours.notes == direct.notes
    for name, table in direct.tables.items():
        assert_frame_equal(ours.tables[name], table)


def test_it_outlives_its_file_which_it_never_overwrites(write):
    dataset = fangyi.read(path := write(TOWNS), by="town")
    assert "input" in refusal(fangyi.counts, dataset, output=path)
    path.unlink()
    assert fangyi.counts(dataset, by="county").tables["summary"]["total"].to_list() == [660, 6]
    assert fangyi.counts(dataset).table.equals(dataset.table) and "Read 9 rows" in dataset.reading[0]


def test_a_result_holds_no_row_of_a_line_list():
    people = pl.DataFrame({"onset": ["2024-01-01", "2024-01-02"], "name": ["Secret One", "Secret Two"]})
    assert b"Secret" not in pickle.dumps(fangyi.counts(fangyi.read(people)))


def test_datasets_serve_as_several_files_and_as_the_truth():
    north, south = (fangyi.read("example:simulated-weekly", where=f"region={name}") for name in ("North", "South"))
    assert set(fangyi.peaks([north, south], on="counts").table["region"]) == {"North", "South"}
    scores = fangyi.score("example:simulated-forecasts", truth=fangyi.read("example:simulated-weekly")).table
    assert_frame_equal(scores, fangyi.score("example:simulated-forecasts").table)


def test_series_keep_keys_that_a_joined_name_would_lose(write):
    dataset = fangyi.read(write(TOWNS), by=["county", "town"])
    assert {tuple(series.key.values()): series.total for series in dataset} == {
        ("A", "01"): 600,
        ("A", "B / C"): 60,
        ("A / B", "C"): 6,
    }
    assert len({series.name for series in dataset}) == len(dataset) == 3
    assert (dataset["A / 01"].measure, dataset["A / 01"].kind, dataset["A / 01"].denominator) == (
        "cases",
        "count",
        None,
    )
    summary = fangyi.counts(dataset).tables["summary"]
    assert summary.select("county", "town", "total").rows() == [("A", "01", 600), ("A", "B / C", 60), ("A / B", "C", 6)]


@pytest.mark.parametrize("name", ["status", "series", "*", "^a.*$"])
def test_a_grouping_column_never_displaces_another(name):
    table = fangyi.counts(dated([1, 2], **{name: ["x", "x"]}), by=name).table
    added = f"by_{name}" if name.isalpha() else name
    assert table.columns == ["series", "date", "count", "days", "status", added]
    assert table.get_column(added).to_list() == ["x", "x"] and table["status"].to_list() == ["ok", "ok"]


def test_a_total_has_no_key_and_fixed_layouts_gain_nothing():
    frame = pl.concat(dated([30] * 30, town=[town] * 30) for town in "AB")
    latest = fangyi.report(frame, by="town", disease="flu", horizon=0).tables["latest"]
    assert dict(latest.select("series", "town").iter_rows()) == {"Total": None, "A": "A", "B": "B"}
    assert "town" not in fangyi.forecast(frame, by="town", format="hub", model="baseline").table.columns
    assert "town" not in fangyi.rt(frame, by="town", disease="flu", layout="sas").table.columns


def test_today_decides_whether_the_last_week_is_over():
    frame = dated([50] * 6, step=7)

    def last_status(today):
        return fangyi.counts(frame, today=today).table["status"][-1]

    assert [last_status(date(2024, 2, day)) for day in (5, 11, 12)] == ["provisional", "provisional", "ok"]
    assert fangyi.read(frame, today="2024-02-06").today == date(2024, 2, 6)
    assert "after 2024-01-20" in notes(frame, today="2024-01-20")


def test_repairs_are_listed_with_their_reasons():
    repairs = fangyi.counts(dated([10, 10, 4, -6, 10])).tables["repairs"]
    assert set(repairs["rule"]) == {"correction"} and "withdraws" in repairs["reason"][0]
    assert repairs["before"].sum() == repairs["after"].sum() and repairs["before"][-1] == -6
    batch = fangyi.counts(dated([50] * 20 + [0, 0, 150] + [50] * 20)).tables["repairs"]
    assert batch.select("date", "rule", "before", "after").rows() == [
        (date(2024, 1, day), "batch", 0, None) for day in (21, 22)
    ]
    assert fangyi.counts(dated([5, 6, 7, 3])).tables["repairs"].is_empty()


def test_reading_a_dataset_again_keeps_its_filter():
    north = fangyi.read("example:simulated-weekly", where="region=North")
    assert [series.name for series in fangyi.read(north, where="region!=East")] == ["North"]
