from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from helpers import refusal, shared
from nowcast_accuracy import START, every, line_list, replay, scores

import fangyi

COLUMNS = {"date": "onset", "reported": "reported"}
AS_OF = START + timedelta(80)


def cases(seed=0, peak=200, drift=1):
    return line_list(np.random.default_rng(seed), peak, drift)


def steady(days=100, level=100, seed=0):
    """R is 1, and reports take five days on average."""
    rng = np.random.default_rng(seed)
    onsets = np.repeat(np.arange(days), rng.poisson(level, days))
    frame = pl.DataFrame({"onset": onsets, "reported": onsets + rng.negative_binomial(5, 0.5, len(onsets))})
    return frame.select((pl.all() + (START - date(1970, 1, 1)).days).cast(pl.Date))


@pytest.mark.parametrize(
    "drift", [pytest.param(1, marks=pytest.mark.thorough), 2.5, pytest.param(0.4, marks=pytest.mark.thorough)]
)
def test_it_removes_most_of_the_error_with_honest_intervals(drift):
    dates = every(START + timedelta(50), START + timedelta(110), 12)
    rows = pl.concat(replay(cases(seed, drift=drift), "onset", "reported", dates) for seed in range(3))
    ratio, coverage = scores(rows)
    assert ratio < 0.3 and coverage > 0.88
    assert rows["estimate"].sum() == pytest.approx(rows["truth"].sum(), rel=0.1)


def test_the_share_reported_is_the_delays_distribution_function():
    from scipy import stats

    table = fangyi.nowcast(steady(level=1000), as_of=AS_OF, **COLUMNS).table
    np.testing.assert_allclose(table["share_reported"][::-1][:12], stats.nbinom.cdf(np.arange(12), 5, 0.5), atol=0.03)
    assert table.columns[:6] == ["series", "date", "reported", "estimate", "lower", "upper"]
    assert ((table["reported"] <= table["lower"]) & (table["estimate"] <= table["upper"])).all()


def test_a_replay_uses_only_what_was_known():
    known = cases().filter(pl.col("reported") <= AS_OF)
    assert fangyi.nowcast(cases(), as_of=AS_OF, **COLUMNS).table.equals(fangyi.nowcast(known, **COLUMNS).table)


def test_counts_by_both_dates_equal_the_line_list():
    counted = cases().group_by("onset", "reported").len("cases")
    assert fangyi.nowcast(counted, as_of=AS_OF, **COLUMNS).table.equals(
        fangyi.nowcast(cases(), as_of=AS_OF, **COLUMNS).table
    )


def test_a_small_series_borrows_the_others_delays():
    frame = (
        steady()
        .with_row_index()
        .select(
            "onset",
            "reported",
            place=pl.when(pl.col("index") % 50 == 0).then(pl.lit("small")).otherwise(pl.lit("large")),
        )
    )
    frame = pl.concat([frame, frame.head(1).with_columns(place=pl.lit("over"))])
    found = fangyi.nowcast(frame, by="place", as_of=AS_OF, **COLUMNS).tables["unreported"]
    assert found["estimate"].to_list() == [
        pytest.approx(490, rel=0.15),
        pytest.approx(0, abs=1),
        pytest.approx(10, abs=4),
    ]


def test_weeks():
    part = fangyi.nowcast(steady(), as_of=AS_OF, every="week", weeks="iso", **COLUMNS).table
    assert part["estimate"][-2:].to_list() == pytest.approx([700, 400], rel=0.15)
    weekly = steady(200).select(pl.all().dt.truncate("1w"))
    whole = fangyi.nowcast(weekly, as_of=START + timedelta(140), **COLUMNS).table
    assert whole["estimate"][-1] == pytest.approx(700, rel=0.12) and whole["reported"][-1] < 300


@pytest.mark.parametrize("method", ["smooth", "cori", "wallinga-teunis"])
def test_late_reports_no_longer_look_like_a_decline(method):
    options = {"date": "onset", "si_mean": 4, "si_sd": 2, "method": method}
    known = steady().filter(pl.col("reported") <= AS_OF)
    assert fangyi.rt(known.select("onset"), **options).table["r"][-5] < 0.9
    table = fangyi.rt(known, reported="reported", **options).table
    assert (table["r"][-10:] - 1).abs().max() < 0.12
    assert table["status"][-1] == "provisional"
    complete = fangyi.rt(steady(), to=AS_OF, **options).table
    assert (table["upper"] - table["lower"])[-1] > 1.1 * (complete["upper"] - complete["lower"])[-1]


def test_without_reported_the_incomplete_days_are_held_back():
    result = fangyi.rt(steady().filter(pl.col("reported") <= AS_OF), date="onset", si_mean=4, si_sd=2)
    assert "falling" not in result.verdict
    assert 'Add --reported "reported"' in " ".join(result.notes)


def test_faulty_report_dates_are_counted_and_named():
    faults = pl.DataFrame({"onset": [START + timedelta(9)] * 2, "reported": [START, None]})
    result = fangyi.nowcast(pl.concat([faults, steady()]), **COLUMNS)
    assert result.table["reported"].sum() == len(steady())
    notes = " ".join(result.notes)
    assert 'reported before its event, by "reported", and was not used: row 1.' in notes
    assert 'has no date in "reported" and was not used: row 2.' in notes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"date": "onset"}, "--reported"),
        ({"date": "onset", "as_of": AS_OF}, "--as-of needs --reported"),
        ({"date": "onset", "reported": "onset"}, "names the column that dates the cases"),
        (COLUMNS | {"as_of": "2024-01-04"}, "at least 20 cases over 7 days"),
        (COLUMNS | {"as_of": "2023-01-01"}, "no case is left"),
        (COLUMNS | {"as_of": "2030-01-01"}, "after the last report"),
    ],
)
def test_bad_input(options, message):
    assert message in refusal(fangyi.nowcast, steady(), **options)


@pytest.mark.thorough
def test_tainan():
    path = shared("real/tainan_dengue_2015.csv")
    ratio, coverage = scores(replay(path, "發病日", "個案研判日", every(date(2015, 8, 2), date(2015, 11, 30), 7)))
    assert ratio <= 0.5 and coverage >= 0.85
    report = fangyi.report(path, date="發病日", reported="個案研判日", as_of="2015-08-31", disease="dengue")
    assert report.verdict.startswith("Cases are very likely growing")


def assert_honest(complete, as_of, **options):
    """The total still to come is in its interval, and a steady epidemic is not called falling."""
    happened = complete.filter(pl.col("onset") <= as_of)
    known = happened.filter(pl.col("reported") <= as_of)
    row = fangyi.nowcast(known, as_of=as_of, **COLUMNS, **options).tables["unreported"].row(0, named=True)
    assert row["lower"] <= len(happened) - len(known) <= row["upper"]
    assert "very likely" not in fangyi.rt(known, as_of=as_of, disease="influenza", **COLUMNS, **options).verdict


@pytest.mark.parametrize("days", [2, 5])
@pytest.mark.parametrize("trickle", [0, 10])
def test_a_stoppage_in_reporting_is_not_an_end_to_cases(days, trickle):
    is_held = (pl.col("reported") > AS_OF - timedelta(days)) & (pl.int_range(pl.len()) % 100 >= trickle)
    held = pl.when(is_held).then(pl.max_horizontal("reported", pl.lit(AS_OF + timedelta(1)))).otherwise("reported")
    assert_honest(steady().with_columns(reported=held), AS_OF)


def test_reports_that_come_once_a_week():
    assert_honest(steady().with_columns(pl.col("reported").dt.truncate("1w") + timedelta(7)), START + timedelta(90))


@pytest.mark.parametrize("delay", [10, 20, 35])
def test_long_delays(delay):
    frame = steady(200, 50)
    lags = np.random.default_rng(0).poisson(delay, len(frame))
    assert_honest(
        frame.with_columns(reported=pl.col("onset") + pl.duration(days=pl.Series(lags))), START + timedelta(190)
    )


def test_warnings_of_delays_that_cannot_be_seen():
    assert "Longer delays cannot have shown" in " ".join(fangyi.nowcast(steady(), as_of="2024-01-10", **COLUMNS).notes)
    assert "not swapped" in refusal(fangyi.nowcast, steady(), date="reported", reported="onset")
