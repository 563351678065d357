"""The estimators of a source's trend, and its risk, against independent fits and known truth."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from helpers import shared
from import_accuracy import fit, one_wave, simulated, two_waves
from margins import assert_within_error, fewest, most
from scipy import optimize

import fangyi
from fangyi.importation.models.agreement import agreement
from fangyi.importation.models.experiment import Experiment


def frames(counts, travellers, source="A"):
    days = pl.DataFrame({"date": np.datetime64("2015-01-01") + np.arange(len(counts)), "source": source})
    return days.with_columns(count=np.asarray(counts)), days.with_columns(travellers=travellers * np.ones(len(counts)))


def run(counts, travellers=1000.0, **options):
    cases, travel = frames(counts, travellers)
    return fangyi.imports(cases, by="source", travel=travel, **options)


@pytest.mark.parametrize(("window", "real_time"), [(29, False), (60, False), (45, True)])
def test_the_window_is_a_poisson_regression_with_offset(window, real_time):
    cases, travel, _ = simulated(two_waves, np.random.default_rng(0), 200)
    table = fangyi.imports(cases, by="source", travel=travel, method="window", window=window, real_time=real_time).table
    counts, travellers, checked = cases["count"].to_numpy(), travel["travellers"].to_numpy(), 0
    for day in range(0, 200, 3):
        first = day - (window - 1 if real_time else window // 2)
        days = np.arange(max(first, 0), min(first + window, 200))
        # With fewer imports the slope can be so steep that statsmodels stops short of it.
        if table["upper"][day] is not None and counts[days].sum() >= 5:
            design = np.column_stack([np.ones(len(days)), days - day])
            found = sm.GLM(counts[days], design, sm.families.Poisson(), exposure=travellers[days]).fit(tol=1e-13)
            expected = 1e5 * np.exp([found.params[0], *found.conf_int()[0]])
            np.testing.assert_allclose(table.select("trend", "lower", "upper").row(day), expected, rtol=1e-6)
            checked += 1
    assert checked > 25


def test_a_window_without_a_finite_estimate_is_marked():
    counts = np.zeros(60, int)
    counts[30] = 2
    table = run(counts, method="window", window=11).table
    assert table.drop_nulls("trend")["date"].to_list() == table["date"][26:35].to_list()
    assert set(table.filter(pl.col("trend").is_null())["status"]) == {"few_cases"}
    assert table["trend"][30] == pytest.approx(2 / 11 * 100) and table["upper"].max() < 1e5


@pytest.mark.parametrize("shape", [one_wave, two_waves])
@pytest.mark.parametrize(
    ("count", "least_correlation", "least_coverage"),
    # Two waves are the harder. One such epidemic gives a correlation of 0.97 ± 0.02 and a coverage of 0.93 ± 0.07.
    [(5, 0.88, 0.75), pytest.param(60, 0.95, 0.88, marks=pytest.mark.thorough)],
)
def test_the_smooth_trend_recovers_an_epidemic(shape, count, least_correlation, least_coverage):
    rng = np.random.default_rng(1)
    runs = [simulated(shape, rng) for _ in range(count)]
    correlation, coverage = np.array([fit(*epidemic) for epidemic in runs]).T
    assert np.median(correlation) > least_correlation and coverage.mean() > least_coverage


@pytest.mark.thorough
@pytest.mark.parametrize("shape", [one_wave, two_waves])
def test_the_interval_at_the_peak_is_narrow(shape):
    rng, ratios = np.random.default_rng(1), []
    for _ in range(20):
        cases, travel, truth = simulated(shape, rng)
        peak = fangyi.imports(cases, by="source", travel=travel).table.row(int(truth.argmax()), named=True)
        ratios.append(peak["upper"] / peak["lower"])
    # One epidemic's ratio depends on how many happened to travel at its peak.
    assert np.median(ratios) < 2.5


def test_more_travel_is_not_more_disease():
    travellers = 5000 * 3 ** np.linspace(0, 1, 700)
    table = run(np.random.default_rng(2).poisson(4e-4 * travellers), travellers).table
    np.testing.assert_allclose(table["trend"], 40, rtol=0.25)
    assert_within_error(table, 40, "trend")


def test_a_quiet_year_borrows_the_season_of_past_years():
    season = np.exp(1.3 * np.sin(2 * np.pi * np.arange(2557) / 365.25))
    counts = np.random.default_rng(3).poisson(0.03 * season)
    assert np.corrcoef(run(counts).table["trend"][-365:], season[-365:])[0, 1] > 0.9


@pytest.mark.thorough
def test_imports_in_groups_widen_the_interval():
    rng = np.random.default_rng(4)
    single, grouped = (
        pl.concat(run(counts).table for counts in series)
        for series in (rng.poisson(0.4, (8, 700)), 4 * rng.poisson(0.1, (8, 700)))
    )
    # Groups of four should double the width. One series' width varies by a quarter, hence eight of each.
    widths = [(table["upper"] / table["lower"]).log().mean() for table in (single, grouped)]
    assert widths[1] > 1.4 * widths[0]
    # The coverage is 0.99. One series in fifty is wrong for months on end, and eight still keep it above 0.9.
    assert ((grouped["lower"] < 40) & (grouped["upper"] > 40)).mean() > 0.87


@pytest.mark.parametrize("method", ["smooth", "window"])
def test_real_time_uses_no_later_data(method):
    counts = np.random.default_rng(5).poisson(0.3, 300)
    changed = np.concatenate([counts[:200], 3 * counts[200:] + 1])
    tables = [run(one, real_time=True, method=method).table[:200] for one in (counts, changed, counts[:200])]
    for other in tables[1:]:
        np.testing.assert_allclose(tables[0]["trend", "lower", "upper"], other["trend", "lower", "upper"], rtol=1e-9)
    assert tables[0]["trend"].count() > 180


def test_risk_of_a_steady_source_is_poisson():
    result = run(np.random.default_rng(6).poisson(0.1, 3000), horizon=10, travel_change=[-100, 100])
    risk, changed = result.tables["risk"].row(0, named=True), result.tables["travel_change"]
    assert risk["expected"] == pytest.approx(1, rel=0.3) and risk["travellers"] == pytest.approx(10_000)
    assert risk["p_any"] == pytest.approx(1 - np.exp(-risk["expected"]), abs=0.05) and risk["lower"] == 0
    assert changed["expected"].to_list() == [0, pytest.approx(2 * risk["expected"])]
    assert changed["p_any"][0] == 0 and changed["p_any"][1] > risk["p_any"]


def test_past_risk_is_calibrated_and_made_without_hindsight():
    rng, time = np.random.default_rng(7), np.arange(2000)
    rates = [
        size * np.exp(np.sin(time / rng.uniform(50, 150) + rng.uniform(0, 6))) for size in np.geomspace(0.01, 0.2, 32)
    ]
    cases = pl.concat(frames(rng.poisson(rate), 1.0, f"place {at:02}")[0] for at, rate in enumerate(rates))
    past = fangyi.imports(cases, by="source", horizon=14).tables["past_risk"].with_columns(came=pl.col("observed") > 0)
    bands = past.group_by(band=(3 * pl.col("p_any")).floor()).agg(gap=(pl.col("p_any") - pl.col("came")).mean())
    ours, usual = past.select(((pl.col("p_any", "p_usual") - pl.col("came")) ** 2).mean()).row(0)
    # Each band has over a thousand forecasts, and so a standard error of about 0.013.
    assert bands["gap"].abs().max() < 0.07 and ours < usual
    day = past["first"].unique().sort()[60]
    then = fangyi.imports(cases.filter(pl.col("date") < day), by="source", horizon=14).tables["risk"].sort("series")
    np.testing.assert_allclose(then["p_any"], past.filter(first=day)["p_any"], rtol=0.01)


@pytest.mark.parametrize(("growth", "direction"), [(0.03, "rising"), (-0.03, "falling")])
def test_direction(growth, direction):
    curve = np.exp(growth * np.maximum(np.arange(200) - 120, 0))
    assert run(np.random.default_rng(8).poisson(2 * curve / curve[-40])).tables["risk"]["direction"][0] == direction


@pytest.mark.parametrize("count", [6, pytest.param(80, marks=pytest.mark.thorough)])
def test_steady_sources_are_seldom_called_rising_or_falling(count):
    rng = np.random.default_rng(9)
    calls = [run(rng.poisson(0.15, 1100)).tables["risk"]["direction"][0] for _ in range(count)]
    assert count - calls.count("unclear") <= most(count, 0.02)


def test_a_closed_border_has_no_risk():
    travellers = np.where(np.arange(900) < 600, 1000.0, 0)
    result = run(np.random.default_rng(10).poisson(travellers / 4000), travellers)
    assert result.tables["risk"].select("expected", "p_any", "direction").row(0) == (0, 0, "few_cases")
    assert result.table["status"][-1] == "few_cases"


def test_a_surge_after_the_last_travel_data_raises_the_risk():
    counts = np.random.default_rng(11).poisson(0.8 * np.exp(0.03 * np.maximum(np.arange(900) - 800, 0)))
    cases, travel = frames(counts, 1000.0)
    result = fangyi.imports(cases, by="source", travel=travel[:750])
    assert len(result.table) == 750 and "For the risk alone" in str(result.notes)
    # Before the surge a month had 24 imports, and its last day's rate would give 470.
    assert result.tables["risk"]["direction"][0] == "rising" and result.tables["risk"]["expected"][0] > 250


def test_a_burst_and_a_missing_year_are_named():
    counts = np.random.default_rng(12).poisson(0.4, 1000)
    counts[300:660], counts[-10] = 0, 30
    result = run(counts)
    assert result.tables["risk"]["cluster"][0] >= 30 and "no import at all from" in str(result.notes)


@pytest.mark.thorough
def test_a_list_of_a_finished_outbreak_reaches_the_ends_of_the_travel():
    rng, lengths = np.random.default_rng(13), []
    for _ in range(15):
        cases, travel, _ = simulated(one_wave, rng)
        listed = cases.select(pl.col("date").repeat_by("count").explode()).drop_nulls()
        lengths.append(len(fangyi.imports(listed, travel=travel, method="window").table))
    # About 4 lists in 100 begin or end so abruptly that they are taken to be cut short.
    assert lengths.count(365) >= fewest(15, 0.95)


def test_agreement_worked_by_hand():
    found = agreement(np.array([0.0, 4, 2, 0]), np.array([10.0, 10, 30, 20]), None)
    # Scaled, they are 0, 1, 0.5, 0 and 0, 0, 1, 0.5. Warping matches all but the last point.
    assert found == pytest.approx(
        {
            "pearson": np.corrcoef([0, 4, 2, 0], [10, 10, 30, 20])[0, 1],
            "cosine": 0.4,
            "euclidean": np.sqrt(1.5),
            "dtw": 0.5,
            "accuracy": 0.5,
            "sensitivity": 0.5,
            "specificity": 0.5,
        }
    )
    high = agreement(np.array([0.0, 4, 2, 0]), np.array([10.0, 10, 30, 20]), 0.7)
    assert (high["sensitivity"], high["specificity"]) == (0, pytest.approx(2 / 3))
    flat = agreement(np.ones(4), np.array([10.0, 10, 30, 20]), None)
    assert np.isnan(flat["pearson"]) and flat["cosine"] == pytest.approx(1.5 / 2 / np.sqrt(1.25))


def test_the_experiment_meets_the_final_size_equation():
    experiment = Experiment(r0=2.5, days=600)
    size = optimize.brentq(lambda share: share - 1 + np.exp(-2.5 * share), 0.1, 1)
    assert experiment.infectious().sum() / experiment.infectious_days / experiment.population == pytest.approx(
        size, rel=0.015
    )


def test_the_example_estimates_its_epidemic_back():
    result = fangyi.imports("example:seir", set=["r0=2.2", "imports=300"], seed=3)
    scores = dict(result.tables["agreement"].select("estimate", "pearson").iter_rows())
    assert scores["smooth"] > 0.97 > scores["imports"] and scores["flat"] is None
    # Four standard errors of a Poisson count.
    assert result.table["imports"].sum() == pytest.approx(300, abs=4 * np.sqrt(300)) and "simulated" in result.notes[0]
    assert result.tables["sweep"]["window"].to_list() == [14, 28, 56, 91, 182, 365, None]


@pytest.mark.thorough
def test_the_real_files():
    options = {"date": "發病日", "count": "確定病例數", "by": "感染國家"}
    cases, own = shared("real/taiwan_dengue_imports.csv"), shared("real/southeast_asia_dengue.csv")
    result = fangyi.imports(cases, **options, travel=shared("real/taiwan_arrivals.csv"), compare=own)
    assert len(result.table) == 8 * 2922 and "印度 (58)" in str(result.notes) and "日本 (1)" in str(result.notes)
    assert result.tables["agreement"].filter(period="all", estimate="smooth")["pearson"].min() > 0.35
    published = fangyi.imports(cases, **options, travel=shared("real/taiwan_arrivals_as_published.csv"))
    assert published.table.equals(result.table)
