"""Shares and levels, quarters and years."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from helpers import dated, refusal, said
from scipy import stats

import fangyi
from fangyi.forecasting.models.connectivity import new_links

LIMITS = ["median", "lower", "upper"]


def seasonal(periods=150, seed=0):
    return 30 * np.exp(np.sin(np.arange(periods) / 8.3) + np.random.default_rng(seed).normal(0, 0.06, periods))


def visits(share, periods=120, seed=0):
    """The denominator swings, so only a forecast of the share itself can be steady."""
    rng = np.random.default_rng(seed)
    whole = rng.integers(2000, 9000, periods)
    return dated(rng.binomial(whole, share), 7, visits=whole)


def every(months, values, **columns):
    dates = [date(1990 + months * at // 12, months * at % 12 + 1, 1) for at in range(len(values))]
    return pl.DataFrame({"date": dates, "cases": values, **columns})


@pytest.mark.parametrize("share", [0.04, 0.5, 0.97])
def test_a_share_is_forecast_from_0_to_1(share):
    result = fangyi.forecast(visits(share), count="cases", out_of="visits", threshold=share)
    median, lower, upper = result.table.select(LIMITS).row(0)
    low, high = np.array(stats.binom.interval(0.95, 5000, share)) / 5000
    assert low < median < high and lower >= 0 and upper <= 1 and 0.8 < (upper - lower) / (high - low) < 3
    assert low < result.tables["totals"]["median"].item() < high and 0.15 < result.table["p_above"][0] < 0.85
    assert "An average of about" in result.verdict and "%" in result.verdict and "cases" not in result.verdict


def test_the_unit_of_a_level_changes_nothing():
    one, other = (fangyi.forecast(dated(unit * seasonal(), 7), kind="level").table for unit in (1, 1e-4))
    np.testing.assert_allclose(1e4 * other.select(LIMITS).to_numpy(), one.select(LIMITS).to_numpy(), rtol=1e-3)
    assert (one["median"] != one["median"].round()).all()


def test_a_backtest_of_levels_beats_the_baseline_and_agrees_with_score():
    frame = pl.concat(dated(seasonal(seed=at) / 1000, 7, location=f"p{at}") for at in range(4))
    result = fangyi.backtest(frame, by="location", kind="level", since="2025-06-01", format="hub")
    row = result.tables["scores"].filter(model="ensemble", horizon="all").row(0, named=True)
    assert row["relative_wis"] < 0.7 and row["coverage_95"] > 0.9
    scored = fangyi.score(result.table, truth=frame).table.filter(model="ensemble", horizon="all")
    assert scored["wis"].item() == pytest.approx(row["wis"], rel=1e-4)


def test_the_baseline_of_a_share_is_its_last_value():
    frame = visits(0.6)
    table = fangyi.forecast(frame, count="cases", out_of="visits", model="baseline").table
    np.testing.assert_allclose(table["median"], frame["cases"][-1] / frame["visits"][-1], rtol=1e-5)
    np.testing.assert_allclose(table["upper"] - table["median"], table["median"] - table["lower"], atol=1e-5)


def test_a_share_is_scored_as_a_share_however_the_truth_holds_it():
    frame, options = visits(0.04), {"count": "cases", "out_of": "visits"}
    result = fangyi.backtest(frame, model="baseline", format="hub", **options)
    for truth, named in (
        (frame, options),
        (fangyi.counts(frame, **options).table, {}),
        (fangyi.read(frame, **options), {}),
    ):
        scored = fangyi.score(result.table, truth=truth, **named).table
        np.testing.assert_allclose(scored["wis"], result.tables["scores"]["wis"], rtol=1e-4)


def test_daily_levels_are_averaged_for_a_weekly_forecast():
    daily = dated(seasonal(210))
    result = fangyi.backtest(daily, kind="level", every="week", weeks="iso", model="baseline", format="hub")
    scored = fangyi.score(result.table, truth=daily, kind="level").table
    np.testing.assert_allclose(scored["wis"], result.tables["scores"]["wis"], rtol=1e-4)


def test_counts_and_levels_in_one_file():
    frame = dated(np.rint(seasonal(60)), 7, wastewater=seasonal(60, 1) / 100)
    result = fangyi.forecast(frame, count=["cases", "wastewater"], kind="wastewater=level")
    medians = dict(result.table.filter(horizon=1).select("series", "median").iter_rows())
    assert medians["cases"] == round(medians["cases"]) and medians["cases"] / medians["wastewater"] == pytest.approx(
        100, rel=0.4
    )


def test_quarters_keep_their_season():
    pattern = np.array([900, 300, 200, 600])
    result = fangyi.forecast(every(3, np.random.default_rng(0).poisson(np.tile(pattern, 12))))
    assert result.table["date"].to_list() == [date(2002, month, 1) for month in (1, 4, 7, 10)]
    np.testing.assert_allclose(result.table["median"], pattern, rtol=0.25)
    assert "4 quarters" in result.verdict


@pytest.mark.parametrize("months", [3, 12])
def test_long_periods_are_backtested_and_scored(months):
    frame = every(months, np.random.default_rng(1).poisson(400, 40))
    result = fangyi.backtest(frame, model="all", format="hub")
    scores = result.tables["scores"].filter(horizon="all")
    assert set(scores["model"]) == {"ensemble", "neural", "autoregressive", "scale-free", "baseline"}
    assert scores.filter(model="ensemble")["coverage_95"].item() > 0.88
    scored = fangyi.score(result.table, truth=frame).table.filter(horizon="all")
    np.testing.assert_allclose(scored.sort("model")["wis"], scores.sort("model")["wis"])


def test_liangs_quarterly_analysis_of_voles():
    """With the study's values for hantavirus in Sweden: L = 3, p = 0.007, a delay of one quarter, and w = 7.9."""
    rng = np.random.default_rng(2)
    voles = rng.gamma(3, 10, 60)
    links = sum(np.roll(new_links(voles, age, 0.007), age) for age in (1, 2, 3))
    result = fangyi.forecast(
        every(3, rng.poisson(7.9 * links), voles=voles), count="cases", model="scale-free", covariate="voles"
    )
    found = dict(result.tables["parameters"].select("quantity", "estimate").iter_rows())
    assert found["delay"] == 1 and found["scale"] == pytest.approx(7.9, rel=0.1)


def test_liangs_yearly_analysis():
    counts = np.rint(3000 * 1.1 ** np.arange(16))
    options = {"model": "scale-free", "intensity": "falling", "duration": 4, "invalid_rate": "power", "new_cases": True}
    table = fangyi.forecast(every(12, counts), **options).table
    assert set(table["model"]) == {"scale-free"} and table["date"][0] == date(2006, 1, 1)
    assert table["median"][0] == pytest.approx(1.1 * counts[-1], rel=0.08)


def test_refusals():
    share = {"count": "cases", "out_of": "visits"}
    assert "cannot forecast shares" in refusal(fangyi.forecast, visits(0.1), model="scale-free", **share)
    assert "0.05 for 5%" in refusal(fangyi.forecast, visits(0.1), threshold=5, **share)
    assert "cannot forecast years" in refusal(fangyi.backtest, every(12, [5, 9, 7, 8, 6, 9]), model="renewal")
    assert "renewal" not in said(fangyi.forecast(visits(0.1), disease="influenza", **share))
