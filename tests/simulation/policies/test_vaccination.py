import numpy as np
import pytest
from scipy import optimize
from simulating import assert_same_course, by_day, simulated, total


def test_at_zero_strength_it_changes_nothing():
    baseline = simulated()
    assert simulated("vaccination.share=0").table.equals(baseline.table)
    inert = simulated("vaccination.susceptibility_reduction=0", "vaccination.infectiousness_reduction=0")
    assert_same_course(inert, baseline)


def test_a_leaky_vaccine_meets_its_final_size_equations():
    settings = ["contacts.mixing=uniform", "disease.r0=3", "vaccination.from_day=0", "vaccination.share=0.4"]
    effects = ["vaccination.susceptibility_reduction=0.3", "vaccination.infectiousness_reduction=0.5"]
    result = simulated(*settings, *effects, scale=0.02)
    force = optimize.brentq(lambda x: 3 * (0.6 * -np.expm1(-x) + 0.4 * 0.5 * -np.expm1(-0.7 * x)) - x, 0.1, 5)
    expected = 0.6 * -np.expm1(-force) + 0.4 * -np.expm1(-0.7 * force)
    assert total(result, "infected") / total(result, "population") == pytest.approx(expected, rel=0.01)


def test_nothing_changes_before_its_day():
    vaccinated, baseline = (by_day(simulated(*settings), "infections") for settings in (["vaccination.share=0.5"], []))
    assert (vaccinated[:20] == baseline[:20]).all() and vaccinated[20] < 0.6 * baseline[20]


def test_a_campaign_spreads_the_same_doses_over_its_days_until_it_is_stopped():
    at_once, campaign = (by_day(simulated(f"vaccination.campaign_days={days}"), "doses") for days in (1, 10))
    assert at_once[20] == campaign.sum() == pytest.approx(0.5 * 44_495, rel=0.02)
    # Each of the ten days has a standard error of 2%.
    np.testing.assert_allclose(campaign[20:30], at_once[20] / 10, rtol=0.09)
    assert total(simulated("vaccination.campaign_days=10", "vaccination.until_day=22"), "doses") == campaign[:23].sum()
