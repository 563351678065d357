"""The simulator against equations, and against a plain model that draws every contact."""

import numpy as np
import polars as pl
import pytest
from margins import RARELY, fewest, most
from polars.testing import assert_frame_equal
from scipy import optimize, stats
from simulating import EVERY_POLICY, TAIWAN, by_day, model_of, simulated, total

import fangyi
from fangyi.epi import compiling
from fangyi.epi.compiling import Team
from fangyi.simulation.models.epidemic import run_epidemic
from fangyi.simulation.models.population import NOWHERE

UNIFORM = ["contacts.mixing=uniform", "seeding.region=none", "days=365"]
# A case's infectious days, weighted by infectiousness: the ill spend 0.76 of their 4.1 before symptoms.
WEIGHTED_DAYS = 0.37 * 0.5 * 4.1 + 0.63 * (4.1 - 0.5 * (0.8 * (0.5 + 2 * 0.2) + 0.2 * 0.2))


def final_size(r0):
    return optimize.brentq(lambda share: 1 - np.exp(-r0 * share) - share, 0.01, 1)


def estimate(result, quantity):
    return result.tables["estimates"].filter(quantity=quantity).row(0, named=True)


@pytest.mark.parametrize("r0", [1.3, 1.8, 4])
def test_uniform_mixing_meets_the_final_size_equation(r0):
    probability = r0 / (20 * WEIGHTED_DAYS)
    # Near the threshold a run's size varies by 0.9%, and far above it hardly at all.
    runs = 16 if r0 < 1.5 else 2
    result = simulated(*UNIFORM, f"disease.transmission_probability={probability}", scale=0.02, runs=runs)
    assert total(result, "infected") / total(result, "population") == pytest.approx(final_size(r0), rel=0.01)
    # R0 is itself simulated, with a standard error of 0.3%.
    assert estimate(result, "r0")["estimate"] == pytest.approx(r0, rel=0.014)


def test_a_true_r0_is_solved_for():
    uniform = simulated(*UNIFORM, "disease.r0=2", scale=0.02)
    assert estimate(uniform, "transmission_probability")["estimate"] == pytest.approx(0.1 / WEIGHTED_DAYS, rel=0.006)
    assert total(uniform, "infected") / total(uniform, "population") == pytest.approx(final_size(2), rel=0.01)
    # So high an R0 has a standard error of 0.7%.
    assert estimate(simulated("disease.r0=12", "days=5"), "r0")["estimate"] == pytest.approx(12, rel=0.035)


def test_the_true_r_is_r0_times_the_share_still_susceptible():
    result = simulated(*UNIFORM, "disease.r0=1.8", scale=0.03)
    national = result.tables["national"].with_columns(
        left=pl.col("susceptible").rolling_mean(2) / total(result, "population")
    )
    busy = national.filter(pl.col("infections") > 4000)
    assert len(busy) > 15
    np.testing.assert_allclose(busy["r"], 1.8 * busy["left"], rtol=0.05)
    assert (national["case_r"] * national["infections"]).sum() == pytest.approx(total(result, "infected") - 30)


def plain_epidemic(model, rng, seeds):
    """The method as it is published, with a draw for every contact. Returns infections and illnesses by day."""
    population, size = model.population, model.population.size
    first_seat, places = (
        population.first_seat.astype(int),
        np.where(population.places == NOWHERE, -1, population.places.astype(int) >> 3),
    )
    infected = np.full(size, 10**6)
    infected[rng.choice(np.arange(*population.first_person[1:3]), seeds, replace=False)] = 0
    latent = rng.choice([1, 2], size, p=[0.8, 0.2])
    onset = np.where(rng.random(size) < 0.63, np.maximum(latent, rng.choice([1, 2, 3], size, p=[0.3, 0.5, 0.2])), 10**6)
    end = latent + rng.choice([3, 4, 5, 6], size, p=[0.3, 0.4, 0.2, 0.1])
    stays_away = (rng.random((size, 4)) < 0.63) & [False, True, True, True]
    steps = np.array([(across, down) for across in (-1, 0, 1) for down in (-1, 0, 1) if across or down])
    for day in range(100):
        age = day - infected
        is_ill = age >= onset
        person, slot = np.nonzero(
            ((age >= latent) & (age < end))[:, None] & (places >= 0) & ~(is_ill[:, None] & stays_away)
        )
        place = places[person, slot]
        inside, outside = np.minimum(np.diff(first_seat)[place], 20), population.neighbour_contacts[person]
        near = np.repeat(place, outside)
        region = np.searchsorted(population.first_place, near, "right") - 1
        across, down = steps[rng.integers(8, size=len(near))].T
        start, count = population.first_place[region], np.diff(population.first_place)[region]
        near = start + (near - start + across + down * population.lattice_width[region]) % count
        source, where = (
            np.r_[np.repeat(person, inside), np.repeat(person, outside)],
            np.r_[np.repeat(place, inside), near],
        )
        met = population.seats[rng.integers(first_seat[where], first_seat[where + 1])] >> 3
        met = met[rng.random(len(met)) < 0.029316 * np.where(is_ill[source], 1, 0.5)]
        infected[met] = np.minimum(infected[met], day)
    return [np.bincount(days[days < 100], minlength=100) for days in (infected, infected + onset)]


@pytest.mark.parametrize(("plain_runs", "runs"), [(3, 24), pytest.param(40, 200, marks=pytest.mark.thorough)])
def test_the_kernel_agrees_with_a_plain_model_of_the_method(plain_runs, runs):
    def size_and_mean_day(curves):
        return np.stack([np.sum(curves, axis=-1), np.dot(curves, range(100)) / np.sum(curves, axis=-1)], axis=-1)

    model, rng = model_of("seeding.cases=300", "days=100"), np.random.default_rng(0)
    assert model.transmission_probability == pytest.approx(0.029316, rel=1e-4)
    plain = size_and_mean_day([plain_epidemic(model, rng, 300) for _ in range(plain_runs)])
    counts = [run_epidemic(model, number, Team()).counts for number in range(1, runs + 1)]
    kernel = size_and_mean_day([[run[name].sum(1) for name in ("infections", "illnesses")] for run in counts])
    assert stats.ttest_ind(plain, kernel).pvalue.min() > RARELY
    # A kernel whose runs varied wildly would pass the t test.
    assert (kernel.std(axis=0) < [0.03, 0.08] * plain.mean(axis=0)).all()


def test_the_baseline_is_the_published_one():
    result = fangyi.simulate(TAIWAN, scale=0.01)
    assert result.table.columns[:6] == ["run", "day", "region", "infections", "illnesses", "detected"]
    assert result.tables["summary"].columns[:6] == ["run", "population", "infected", "ill", "attack_rate", "peak_day"]
    assert 0.40 < estimate(result, "attack_rate")["estimate"] < 0.50
    assert 50 <= estimate(result, "wave_day")["estimate"] <= 70
    assert estimate(result, "r0")["estimate"] == pytest.approx(1.75, abs=0.03)


BUSY = [*EVERY_POLICY, "disease.r0=4", "isolation.place=any", "antivirals.stockpile_pills=3e7", "travel.trigger=local"]


@pytest.mark.parametrize("settings", [[], BUSY])
def test_people_are_conserved(settings):
    result = simulated(*settings, "days=300")
    states = pl.col("susceptible", "latent", "infectious", "recovered")
    daily = result.table.join(result.tables["regions"].select("region", "population"), on="region")
    assert daily.select((pl.sum_horizontal(states) == pl.col("population")).all()).item()
    assert min(daily.select(pl.selectors.integer().min().fill_null(0)).row(0)) == 0
    assert (
        by_day(result, "recovered")[-1] == total(result, "infected") > total(result, "ill") > total(result, "detected")
    )
    assert daily.select((pl.max_horizontal(pl.col("^.*_days$")) <= pl.col("population")).all()).item()


@pytest.mark.parametrize("settings", [[], BUSY])
def test_threads_never_change_a_result(settings, monkeypatch):
    one = simulated(*settings, runs=3, threads=1)
    monkeypatch.setattr(compiling, "_SHORTEST_PART", 8)
    monkeypatch.setattr("fangyi.simulation.models.policies.tracing._STRETCH", 4096)
    monkeypatch.setattr("fangyi.simulation.models.policies.tracing._MANY_CASES", 0)
    for runs, threads in ((1, 5), (3, 2), (2, 4)):
        other = simulated(*settings, runs=runs, threads=threads)
        assert_frame_equal(other.table, one.table.filter(pl.col("run") <= runs), check_exact=True)
        assert_frame_equal(other.tables["national"], one.tables["national"].head(150 * runs), check_exact=True)
    assert not simulated(*settings, runs=3, seed=1).table.equals(one.table)


def test_illness_detection_admission_and_death_follow_their_shares_and_delays():
    stages = [
        "disease.incubation_days={mean=6,sd=2.5}",
        "disease.days_to_death={8=0.5,12=0.5}",
        "detection.delay_days=2.5",
    ]
    risks = ["disease.admission_risk=0.3", "disease.death_risk=0.1"]
    # At this scale the standard errors are at most 0.0007 for a share, and 0.06 days for the delay to death.
    result = simulated(*stages, *risks, "disease.r0=2", "disease.latent_days=1", "days=300", scale=0.04)
    mean_day = {
        name: np.average(range(300), weights=by_day(result, name))
        for name in ("infections", "illnesses", "detected", "admissions", "deaths")
    }
    assert total(result, "ill") / total(result, "infected") == pytest.approx(0.63, abs=0.005)
    for name, share, days in (("detected", 0.7, 2.5), ("admissions", 0.3, 4), ("deaths", 0.1, 10)):
        assert total(result, name) / total(result, "ill") == pytest.approx(share, abs=0.005)
        assert mean_day[name] - mean_day["illnesses"] == pytest.approx(days, abs=0.25)
    assert mean_day["illnesses"] - mean_day["infections"] == pytest.approx(6, abs=0.1)


@pytest.mark.parametrize("runs", [100, pytest.param(2000, marks=pytest.mark.thorough)])
def test_outbreaks_die_out_as_often_as_a_branching_process_says(runs):
    # Every case then has Binomial(80, 0.025) offspring.
    same = ["disease.infectious_days=4", "disease.symptomatic_share=0", "disease.infectiousness_without_symptoms=1"]
    settings = [*UNIFORM, *same, "disease.transmission_probability=0.025", "seeding.cases=1", "days=22"]
    result = simulated(*settings, scale=0.0005, runs=runs)
    chance = optimize.brentq(lambda extinct: (0.975 + 0.025 * extinct) ** 80 - extinct, 0, 0.9)
    assert fewest(runs, chance) <= result.tables["summary"]["died_out"].sum() <= most(runs, chance)


def test_infection_needs_a_commuter_to_leave_its_region():
    result = simulated("population.trips=none")
    assert result.tables["regions"].filter(pl.col("attack_rate") > 0)["region"].to_list() == ["Taipei City"]
    assert any("Nobody commutes" in note for note in result.notes)
