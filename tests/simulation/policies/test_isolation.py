import numpy as np
import pytest
from simulating import NO_SPREAD, assert_same_course, by_day, simulated, total

# Everyone is detected on the day that they turn infectious.
AT_ONCE = [*NO_SPREAD, "detection.delay_days=0", "disease.transmission_probability=0.2", "seeding.cases=500"]


def test_at_zero_strength_it_changes_nothing():
    assert simulated("isolation.share=0").table.equals(simulated().table)
    assert_same_course(simulated("isolation.share=1", "detection.share=0"), simulated("detection.share=0"))


def test_its_price_is_days_and_a_course_for_each_case():
    result = simulated(*NO_SPREAD, "isolation.days=4")
    assert by_day(result, "isolation_days")[:8].tolist() == [0, 0, 30, 30, 30, 30, 0, 0]
    assert total(result, "pills") == 30 * 5 * 2


def test_a_ward_stops_all_contacts_and_a_home_only_the_others():
    ward, home, anywhere = (
        total(simulated(*AT_ONCE, f"isolation.place={place}", runs=4), "infected") for place in ("ward", "home", "any")
    )
    assert ward == 500 < home < anywhere
    assert total(simulated(*AT_ONCE, "isolation.days=1"), "infected") > 1000


def test_treatment_shortens_the_infectious_period_by_a_day():
    untreated, treated = (simulated(*NO_SPREAD, f"isolation.treatment_days={days}") for days in (0, 5))
    assert by_day(untreated, "infectious").sum() - by_day(treated, "infectious").sum() == 30


def test_treatment_cuts_infectiousness_by_its_efficacy():
    settings = [
        *AT_ONCE,
        "disease.transmission_probability=0.01",
        "isolation.place=home",
        "seeding.cases=5000",
        "days=2",
    ]
    untreated, treated = (
        simulated(*settings, f"isolation.treatment_days={days}", scale=0.1, runs=20) for days in (0, 5)
    )
    assert (total(treated, "infected") - 5000) / (total(untreated, "infected") - 5000) == pytest.approx(0.38, abs=0.04)


def test_monitored_contacts_are_found_more_often_and_sooner():
    def detection(monitored):
        # At this scale, the standard error of the delay without monitoring is under 0.1 days.
        result = simulated("detection.share=0.3", f"isolation.monitored_share={monitored}", "days=250", scale=0.01)
        detected, ill = (np.average(range(250), weights=by_day(result, name)) for name in ("detected", "illnesses"))
        return total(result, "detected") / total(result, "ill"), detected - ill

    (share, delay), (monitored_share, monitored_delay) = detection(0), detection(1)
    assert share == pytest.approx(0.3, abs=0.02) and delay == pytest.approx(2, abs=0.5)
    assert monitored_share > 0.6 and monitored_delay < 1.2
