"""Each model against a closed form, a published value or a simulation with known truth."""

import itertools

import numpy as np
import polars as pl
import pytest
from helpers import MONDAY, dated, shared
from hypothesis import given
from hypothesis import strategies as st
from margins import assert_within_error, fewest, most
from scipy import stats

import fangyi
from fangyi.epi.delay import gamma_interval
from fangyi.forecasting.models.autoregressive import Autoregressive
from fangyi.forecasting.models.baseline import Baseline
from fangyi.forecasting.models.connectivity import connectivity, new_links
from fangyi.forecasting.models.ensemble import Ensemble
from fangyi.forecasting.models.history import History
from fangyi.forecasting.models.model import ForecastModel
from fangyi.forecasting.models.neural import Neural
from fangyi.forecasting.models.quantiles import LEVELS, MEDIAN
from fangyi.forecasting.models.reed_frost import ReedFrost
from fangyi.forecasting.models.renewal import Renewal
from fangyi.forecasting.models.scale_free import Form, ScaleFree
from fangyi.growth.models.smooth import draw_present

MODELS = {
    "baseline": Baseline,
    "neural": Neural,
    "autoregressive": Autoregressive,
    "renewal": lambda: Renewal(0, gamma_interval(5, 3, None, None), draw_present),
    "scale-free": lambda: ScaleFree(0, Form()),
    "reed-frost": lambda: ReedFrost(0, 10**7),
    "ensemble": lambda: Ensemble([(Neural(), 0.6), (Autoregressive(), 0.4)]),
}


def waves(rng, series, periods, year=52.18, size=200):
    shift = rng.normal(0, 0.2, (series, 1))
    mean = size * np.exp(1.2 * np.sin(2 * np.pi * np.arange(periods) / year + shift))
    return rng.negative_binomial(60, 60 / (60 + mean)).astype(float)


def overall(result, model):
    return result.table.filter(model=model, horizon="all").row(0, named=True)


def long_form(counts, step=7, **columns):
    return pl.concat(dated(row, step, place=f"p{at:03}", **columns) for at, row in enumerate(counts))


@pytest.mark.parametrize(
    ("name", "step"),
    [*itertools.product(MODELS, ["day", "week", "month"]), *itertools.product(["ensemble"], ["quarter", "year"])],
)
def test_nothing_after_an_origin_changes_a_forecast(name, step):
    rng = np.random.default_rng(1)
    counts, index = waves(rng, 2, 130, 12 if step == "month" else 52), rng.gamma(5, 1, (1, 2, 130))
    counts[1, [40, 109, 110]] = np.nan
    closures = 1.0 * (rng.random((300, 3)) < 0.05)
    later, later_index = counts.copy(), index.copy()
    later[:, 111:], later_index[..., 111:] = rng.integers(0, 5000, (2, 19)), 99
    forecasts = [
        MODELS[name]().forecast(History(step, 0, values, covariates, closures), np.array([110]), 5)
        for values, covariates in ((counts, index), (later, later_index), (counts[:, :111], index[..., :111]))
    ]
    assert not np.isnan(forecasts[0]).any()
    np.testing.assert_array_equal(forecasts[0], forecasts[1])
    np.testing.assert_array_equal(forecasts[0], forecasts[2])


@pytest.mark.parametrize("name", MODELS)
def test_a_longer_horizon_changes_no_earlier_step(name):
    history = History("week", 0, waves(np.random.default_rng(2), 1, 60))
    short, long = (MODELS[name]().forecast(history, np.array([59]), horizon) for horizon in (2, 9))
    np.testing.assert_array_equal(short, long[:, :, :2])


@given(
    st.lists(st.sampled_from([0, 0, 0, 0, 1, 2, 7, 400, 10**9, np.nan]), min_size=3, max_size=70),
    st.sampled_from(["day", "week", "month", "quarter", "year"]),
    st.sampled_from(["baseline", "scale-free", "ensemble"]),
)
def test_any_counts_give_ordered_whole_numbers_or_nothing(counts, step, name):
    history = History(step, 0, np.array([counts], float))
    quantiles = MODELS[name]().forecast(history, np.array([len(counts) - 1]), 6)
    if not np.isnan(quantiles).all():
        assert np.isfinite(quantiles).all() and (quantiles >= 0).all() and (np.diff(quantiles) >= 0).all()
        assert (quantiles == np.rint(quantiles)).all()


@pytest.mark.parametrize("name", ["ensemble", "neural", "autoregressive", "renewal", "scale-free", "baseline"])
@pytest.mark.parametrize("ending", [[0, 0, 0], pytest.param([0, 0, 1], marks=pytest.mark.thorough), [0, 1, 3]])
@pytest.mark.parametrize("step", [1, 7])
def test_a_sparse_series_does_not_explode(name, ending, step):
    counts = [*np.random.default_rng(3).poisson(0.2, 80), *ending]
    table = fangyi.forecast(dated(counts, step), model=name, horizon=12).table
    assert table["lower"].min() == 0 and table["median"].max() <= 10 and table["upper"].max() <= 80


def test_the_baseline_is_a_random_walk_from_the_last_count():
    counts = 100_000 + np.rint(np.cumsum(np.random.default_rng(4).normal(0, 30, (1, 20_000)), axis=1))
    quantiles = Baseline().forecast(History("day", 0, counts), np.array([19_999]), 4)[0, 0]
    assert (quantiles[:, MEDIAN] == counts[0, -1]).all()
    for step in range(4):
        expected = stats.norm.ppf(LEVELS[1:-1], counts[0, -1], 30 * np.sqrt(step + 1))
        # The first step is exact. Later ones rest on 500 paths, which give the outer quantiles to 2.5 a step.
        np.testing.assert_allclose(quantiles[step, 1:-1], expected, atol=11 * np.sqrt(step + 1) if step else 3)


@pytest.mark.parametrize("mean", [40, *(pytest.param(mean, marks=pytest.mark.thorough) for mean in (2, 3000))])
def test_the_default_nears_the_true_distribution_of_steady_counts(mean):
    counts = np.random.default_rng(5).poisson(mean, (20, 200))
    row = overall(fangyi.backtest(long_form(counts), by="place", since="2025-06-01"), "ensemble")
    truth, draws = stats.poisson.ppf(LEVELS, mean), np.random.default_rng(0).poisson(mean, (20_000, 1))
    best = 2 * np.mean(((truth > draws) - LEVELS) * (truth - draws))
    # The score is about 1.06 times the best possible, with a standard error of 0.015.
    assert row["wis"] < 1.15 * best and 0.93 <= row["coverage_95"] <= 0.999


def test_seasons_are_learnt_and_intervals_hold():
    result = fangyi.backtest(long_form(waves(np.random.default_rng(6), 10, 260)), by="place", since="2026-06-01")
    for model in ("ensemble", "neural", "autoregressive"):
        row = overall(result, model)
        assert row["relative_wis"] < 0.55 and 0.9 <= row["coverage_95"] <= 0.995
    rows = result.tables["forecasts"].filter(model="ensemble").drop_nulls("observed")
    assert abs(np.log(rows["median"] / rows["observed"]).mean()) < 0.03


def test_weekdays_and_month_lengths_carry_into_the_forecast():
    pattern = np.array([1.4, 1.1, 1.1, 1.1, 1.1, 0.7, 0.5])
    table = fangyi.forecast(dated(np.random.default_rng(7).poisson(2000 * np.tile(pattern, 12)))).table
    np.testing.assert_allclose(table["median"], 2000 * np.tile(pattern, 2), rtol=0.08)
    months = pl.date_range(MONDAY, MONDAY.replace(2028, 12), "1mo", eager=True)
    frame = pl.DataFrame(
        {
            "date": months,
            "cases": np.random.default_rng(7).poisson(1000 * months.dt.days_in_month().to_numpy().astype(int)),
        }
    )
    # February comes out 1.7% ± 0.6% high. Without the months' lengths it would be 9% high.
    np.testing.assert_allclose(fangyi.forecast(frame).table["median"], [31_000, 28_000, 31_000], rtol=0.045)


def driven(rng, delay, periods=220):
    index = rng.gamma(4, 5, periods + delay)
    return rng.poisson(12 * index[:periods]), index[delay:]


def test_a_leading_covariate_is_found_and_the_ensemble_follows_it():
    counts, rain = driven(np.random.default_rng(8), 4)
    options = {"since": "2026-01-01", "count": "cases"}
    without, given = (
        fangyi.backtest(dated(counts, 7, rain=rain), covariate=name, **options) for name in (None, "rain")
    )
    assert overall(given, "autoregressive")["wis"] < 0.6 * overall(without, "autoregressive")["wis"]
    assert overall(given, "ensemble")["wis"] < 0.7 * overall(without, "ensemble")["wis"]


def test_the_ensemble_weights_by_past_skill():
    class Fixed(ForecastModel):
        def __init__(self, name, mean):
            self.name, self.mean = name, mean

        def project(self, history, origins, horizon):
            return np.broadcast_to(stats.poisson.ppf(LEVELS, self.mean), (len(origins), 1, horizon, len(LEVELS)))

    history = History("week", 0, np.random.default_rng(9).poisson(100, (1, 60)).astype(float))
    blend = Ensemble([(Fixed("right", 100), 0.5), (Fixed("wrong", 140), 0.5)]).blend(history, np.array([2, 59]), 2)
    assert blend.weights["right"][0, 0] == 0.5 and blend.weights["right"][1, 0] > 0.95


def test_renewal_continues_growth_and_damps_it():
    counts = np.rint(200 * np.exp(0.06 * np.arange(60)))
    medians = fangyi.forecast(dated(counts), model="renewal", si_mean=5, si_sd=3, horizon=60).table["median"].to_numpy()
    # Damping has taken 6% by the third day. With no growth at all it would be 16% short.
    assert medians[2] == pytest.approx(200 * np.exp(0.06 * 62), rel=0.08)
    # Growth is all but gone by then, and the draws can leave it a little below zero.
    assert -0.003 < np.log(medians[-1] / medians[-8]) / 7 < 0.015


@pytest.mark.parametrize(
    ("cohort", "rate", "published"),
    [
        (10, 0.002, [10, 14.318661, 17.590506, 20.326390]),
        (1, 0.02, [1, 1.539679, 1.918709, 2.220687]),
        (100, 0.2, [100, 162.334045, 210.113579, 250.366062]),
    ],
)
def test_the_scale_free_kernel(cohort, rate, published):
    np.testing.assert_allclose(connectivity(cohort, np.arange(1, 5), rate), published, atol=1e-6)


def test_the_literal_sum_and_the_increments_on_sars():
    cases = pl.read_csv(shared("reference/rt/sars2003_incidence.csv"))["cases"].to_numpy().astype(float)
    assert fangyi.scale_free_total(cases, [1, 1, 1], 0.002)[-1] / cases.sum() == pytest.approx(4.18, abs=0.02)
    assert new_links(cases, np.arange(1, 4)[:, None], 0.002).sum() / cases.sum() == pytest.approx(1.02, abs=0.01)


def estimates(result):
    return {(row["quantity"], row["group"]): row for row in result.tables["parameters"].iter_rows(named=True)}


def scale_free_epidemic(rng, intensity):
    cases = [1500.0] * 3
    for _ in range(9):
        cases.append(float(rng.poisson(intensity * new_links(np.array(cases[:-4:-1]), np.arange(1, 4), 0.002).sum())))
    return cases


def test_sfe_1_fits_each_subgroup():
    rng = np.random.default_rng(11)
    frame = long_form([scale_free_epidemic(rng, intensity) for intensity in (0.8, 1.3)])
    found = estimates(fangyi.forecast(frame, by="place", model="scale-free"))
    for place, truth in (("p000", 0.8), ("p001", 1.3)):
        row = found["intensity", place]
        assert_within_error(row, truth)
        assert row["estimate"] == pytest.approx(truth, rel=0.12)


def test_sfe_2_finds_the_delay_and_scale_of_an_index():
    rng = np.random.default_rng(12)
    index = rng.gamma(3, 10, 90)
    links = sum(np.roll(new_links(index, age, 0.02), age - 1 + 6) for age in (1, 2, 3))
    frame = dated(rng.poisson(7.9 * links)[:86], 7, voles=index[:86])
    result = fangyi.forecast(frame, count="cases", model="scale-free", covariate="voles")
    assert estimates(result)["delay", "cases"]["estimate"] == 6
    assert estimates(result)["scale", "cases"]["estimate"] == pytest.approx(7.9, rel=0.1)
    np.testing.assert_allclose(result.table["median"], 7.9 * links[86:], rtol=0.07)
    as_fraction = frame.with_columns(pl.col("voles") / 100)
    assert "its units" in str(fangyi.forecast(as_fraction, count="cases", model="scale-free", covariate="voles").notes)


def test_the_published_kernel_is_public():
    assert fangyi.scale_free_connectivity(10, [1, 2, 4], 0.002) == pytest.approx([10, 14.318661, 20.326390])
    with pytest.raises(fangyi.FangyiError):
        fangyi.scale_free_connectivity(10, 2, 1)


@pytest.mark.parametrize(
    ("form", "quantity"),
    [
        ({"intensity": "falling", "duration": 4}, "intensity_decline"),
        ({"stage": "2024-02-01,2024-03-05"}, "invalid_rate_outside_stage"),
        ({"invalid_rate": "power"}, "invalid_rate_base"),
        ({"duration": 8}, "intensity"),
    ],
)
def test_every_published_form_follows_a_steady_epidemic(form, quantity):
    # The forms with most parameters carry the noise of the counts forward doubled, and here that noise is 1.25%.
    result = fangyi.forecast(dated(np.random.default_rng(13).poisson(6400, 12), 7), model="scale-free", **form)
    assert (quantity, "cases") in estimates(result)
    np.testing.assert_allclose(result.table["median"], 6400, rtol=0.15)


@pytest.mark.parametrize("unit", [0.05, 500])
@pytest.mark.thorough
def test_sfe_2_holds_steady_whatever_the_index_is_measured_in(unit):
    frame = dated(np.random.default_rng(16).poisson(1600, 60), 7, index=float(unit))
    table = fangyi.forecast(frame, count="cases", model="scale-free", covariate="index", horizon=16).table
    # Noise moves it by 0.4%, and the smaller unit leaves it 5.5% low.
    np.testing.assert_allclose(table["median"], 1600, rtol=0.08)


def test_a_closed_outbreak_that_has_stopped_is_over():
    table = fangyi.forecast(dated([1, 3, 9, 25, 40, 20, 0, 0], 7), model="reed-frost", population=400).table
    assert table["upper"].max() == 0


def test_stronger_measures_give_fewer_cases_and_the_loop_finds_the_weakest():
    frame = dated(scale_free_epidemic(np.random.default_rng(14), 1.2), 7)
    asked = ["treatment=0", "treatment=25%", "prevention=0.3", "prevention=0.6", "duration=1"]
    result = fangyi.forecast(frame, model="scale-free", what_if=asked, horizon=1)
    now, same, treated, some, more, shorter = result.tables["what_if"]["median"]
    assert now == same == result.tables["totals"]["median"][0] and now > some > more and now > shorter
    assert treated / now == pytest.approx(0.75, abs=0.02) and more / now == pytest.approx(0.4, abs=0.03)
    table = fangyi.forecast(frame, model="scale-free", goal=0.62 * now, horizon=1).tables["what_if"]
    assert table.filter(scenario="meets_goal")["treatment"].max() == 0.4


def test_reed_frost_recovers_the_contact_probability():
    rng, held = np.random.default_rng(15), []
    for _ in range(600):
        cases = [3]
        for _ in range(4):
            cases.append(rng.binomial(200 - sum(cases), 1 - 0.99 ** cases[-1]))
        low, high = np.quantile(ReedFrost(0, 200).draw_contact(np.array(cases, float), rng), [0.025, 0.975])
        held.append(low < 0.01 < high)
    # With so few cases, the coverage is within a point of 95% and not exactly that.
    assert fewest(600, 0.94) <= sum(held) <= most(600, 0.96)


def test_reed_frost_is_binomial_and_stays_within_the_group():
    cases = [1000]
    for _ in range(4):
        cases.append(round((100_000 - sum(cases)) * (1 - (1 - 2e-5) ** cases[-1])))
    result = fangyi.forecast(dated(cases, 7), model="reed-frost", population=100_000, horizon=20)
    left = 100_000 - sum(cases)
    assert result.table["median"][0] == pytest.approx(left * (1 - (1 - 2e-5) ** cases[-1]), rel=0.005)
    assert result.tables["totals"]["upper"][0] <= left
    assert estimates(result)["r0", "cases"]["estimate"] == pytest.approx(2, rel=0.005)
