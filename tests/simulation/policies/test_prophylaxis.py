import numpy as np
import pytest
from simulating import NO_SPREAD, assert_same_course, by_day, close_contacts, outbreak_of, simulated, total

from fangyi.simulation.models.policies.antivirals import Stockpile
from fangyi.simulation.models.policies.tracing import Detected

INERT = [f"antivirals.{effect}_reduction=0" for effect in ("susceptibility", "infectiousness", "symptoms")]
INERT += ["antivirals.days_shorter=0", "prophylaxis.share=1"]


def test_at_zero_strength_it_changes_nothing():
    baseline = simulated()
    assert simulated("prophylaxis.share=0").table.equals(baseline.table)
    assert simulated("prophylaxis.share=1", "antivirals.stockpile_pills=0").table.equals(baseline.table)
    assert_same_course(simulated(*INERT), baseline)


@pytest.mark.parametrize(
    "effect", ["susceptibility_reduction", "infectiousness_reduction", "symptoms_reduction", "days_shorter"]
)
def test_each_effect_of_the_drug_lowers_illness(effect):
    assert total(simulated(*INERT, f"antivirals.{effect}=1"), "ill") < 0.95 * total(simulated(*INERT), "ill")


def test_everyone_who_shares_a_place_gets_one_course_at_a_time():
    outbreak = outbreak_of("prophylaxis.days=3")
    response, cases = outbreak.model.scenario.prophylaxis.response(outbreak), np.array([5, 900, 30_000], np.uint32)
    course, contacts = outbreak.shared(Stockpile).course, close_contacts(outbreak.population, cases.tolist())
    outbreak.conditions.set(cases, 4)
    for day in range(4):
        outbreak.begin(day)
        course.end_those_due()
        response.apply_in(np.ones(22, bool))
        response.answer(Detected(outbreak, cases))
        assert set(np.flatnonzero(outbreak.conditions.of & course.bit)) == contacts
    assert outbreak.ledger["pills"].sum(1)[:4].tolist() == [3 * len(contacts), 0, 0, 3 * len(contacts)]


@pytest.mark.parametrize("pills", [0, 7, 1234, 50_000])
def test_the_stockpile_runs_out_and_never_goes_negative(pills):
    result = simulated("isolation.share=1", "prophylaxis.days=7", f"antivirals.stockpile_pills={500 * pills}")
    left, empty_day = by_day(result, "pills_left"), int(total(result, "stockpile_empty_day"))
    assert 0 <= left[-1] < 7 and left[empty_day] < 10 and (np.diff(left) <= 0).all()
    assert total(result, "pills") == pills - left[-1]


def test_treatment_is_served_first():
    result = simulated(*NO_SPREAD, "isolation.share=1", "prophylaxis.days=7", "antivirals.stockpile_pills=150000")
    assert total(result, "pills") == 300 == result.table.filter(region="Taipei City")["pills"].sum()
