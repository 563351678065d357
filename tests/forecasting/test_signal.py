"""`--signal` and `--vintage`: what a forecast learns from beyond its own counts."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from helpers import MONDAY, dated, refusal, said
from scipy import signal as filters

import fangyi
from fangyi.forecasting.models.revisions import usual_revisions

BY = {"by": "location", "count": "cases"}
LIMITS = ["median", "lower", "upper"]


def streams(seed=0, places=4, periods=110, lead=2, step=7):
    """Cases that wander, and a rate that does the same `lead` periods sooner."""
    rng = np.random.default_rng(seed)
    curves = np.exp(filters.lfilter([0.2], [1, -0.9], rng.standard_normal((places, periods + lead))))
    cases = pl.concat(dated(rng.poisson(500 * row[:periods]), step, location=f"0{at}") for at, row in enumerate(curves))
    rates = curves[:, lead:] * rng.lognormal(0, 0.03, (places, periods)) / 70
    early = pl.concat(dated(row, step, location=f"0{at}") for at, row in enumerate(rates))
    return cases, early.rename({"cases": "share"})


def replayed(cases, **options):
    result = fangyi.backtest(cases, model="ensemble", since="2025-01-01", horizon=2, **BY, **options)
    return result, result.table.filter(model="ensemble", horizon="all").row(0, named=True)


def test_a_leading_signal_is_followed_and_the_intervals_still_hold():
    cases, early = streams()
    (_, without), (result, led) = replayed(cases), replayed(cases, signal=early)
    # The signal foretells all but 0.06 of a change whose SD is 0.2 or more.
    assert led["wis"] < 0.55 * without["wis"] and led["coverage_95"] > 0.88
    assert "The signal was used in" in said(result)
    assert "is used for" in said(fangyi.forecast(cases, signal=early, **BY))


@pytest.mark.parametrize("kind", ["unrelated", "the same", "lagging"])
def test_a_signal_without_a_gain_is_ignored(kind):
    cases, _ = streams(1)
    other = {
        "unrelated": streams(2)[1],
        "the same": cases,
        "lagging": cases.with_columns(pl.col("date") + timedelta(14)),
    }
    result = fangyi.forecast(cases, signal=other[kind], **BY)
    assert result.table.equals(fangyi.forecast(cases, **BY).table) and "signal is ignored" in said(result)


def test_nothing_of_the_signal_after_an_origin_is_used():
    cases, early = streams()
    origin = MONDAY + timedelta(7 * 100)
    changed = early.with_columns(share=pl.when(pl.col("date") > origin).then(0.5).otherwise("share"))
    now = fangyi.forecast(cases.filter(pl.col("date") <= origin), signal=changed, horizon=2, **BY).table
    rows = replayed(cases, signal=early)[0].tables["forecasts"].filter(model="ensemble", origin=origin)
    assert rows.select(LIMITS).equals(now.select(LIMITS))


def test_a_daily_signal_serves_weeks_and_one_stream_serves_every_place():
    cases, early = streams(places=1, periods=200)
    days = early.select(pl.date_ranges("date", pl.col("date") + timedelta(6)), visits=(pl.col("share") * 1e5).round())
    result = fangyi.forecast(cases, signal=days.explode("date"), **BY)
    assert "is used for" in said(result)
    weekly = fangyi.forecast(cases, signal=early, **BY).table
    np.testing.assert_allclose(result.table["median"], weekly["median"], rtol=0.01)


def test_what_is_wrong_with_a_signal_is_said():
    cases, early = streams(periods=30)
    some = early.filter(pl.col("location") != "03", pl.col("date") < pl.col("date").max())
    notes = said(fangyi.forecast(cases, signal=some.with_columns(pl.col("location").cast(pl.Int8)), **BY))
    assert 'nothing for "03"' in notes and 'does not reach the last period of "00"' in notes
    for signal, options, words in (
        (early.with_columns(pl.col("location") + "x"), {}, "none of the signal's places"),
        (early, {"model": "baseline"}, "Add --model ensemble"),
    ):
        assert words in refusal(fangyi.forecast, cases, signal=signal, **BY, **options)
    assert "signal is weekly" in refusal(fangyi.forecast, streams(step=1)[0], signal=early, **BY)


def vintages(first_shares, periods=50, kept=20):
    """Of three steady places, whose last weeks are at first reported by those shares, the newest first."""
    rng, parts = np.random.default_rng(3), []
    for place, counts in enumerate(rng.poisson(2000, (3, periods))):
        for size in range(periods - kept + 1, periods + 1):
            shares = np.pad(first_shares[::-1], (size - len(first_shares), 0), constant_values=1)
            day = MONDAY + timedelta(7 * size)
            parts.append(dated(np.rint(counts[:size] * shares), 7, location=f"0{place}", as_of=day))
    return pl.concat(parts)


def test_a_forecast_allows_for_the_usual_revisions():
    frame = vintages([0.7, 0.9])
    result = fangyi.forecast(frame, vintage="as_of", **BY)
    np.testing.assert_allclose(result.table["median"], 2000, rtol=0.07)
    assert "revised by +4" in said(result) and "once late reports are in" not in said(fangyi.forecast(dated([9] * 9)))
    naive = fangyi.forecast(frame.filter(pl.col("as_of") == pl.col("as_of").max()).drop("as_of"), **BY).table
    assert naive["median"].mean() < 1800


def test_counts_that_are_never_revised_are_left_alone():
    frame = vintages([1.0], kept=3)
    result = fangyi.forecast(frame, vintage="as_of", **BY)
    plain = fangyi.forecast(frame.filter(pl.col("as_of") == pl.col("as_of").max()).drop("as_of"), **BY)
    assert result.table.equals(plain.table) and "only 3 periods" in said(result)


def test_the_size_and_doubt_of_revisions_are_recovered():
    rng = np.random.default_rng(4)
    final, periods = np.full((40, 41), 5000.0), np.arange(40)
    first = 5000 * np.exp(-rng.normal(0.15, 0.05, (40, 40, 1)))
    means, sds = usual_revisions(first, periods, final)
    # Each series has some 25 vintages' worth, so the mean of 40 has a standard error of 0.002.
    assert means.mean() == pytest.approx(0.15, abs=0.01) and sds.mean() == pytest.approx(0.05, abs=0.008)
