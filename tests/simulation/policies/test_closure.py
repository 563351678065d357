import pytest
from simulating import by_day, simulated, total


def test_at_zero_strength_it_changes_nothing():
    baseline = simulated()
    assert simulated("closure.share=0").table.equals(baseline.table)
    never = simulated("closure.threshold=1")
    assert never.table.equals(baseline.table) and any("never came into force" in note for note in never.notes)


def test_everyone_with_two_places_loses_one_until_it_is_lifted():
    # A run's peak is on day 61 ± 3.4, and its attack rate is 0.40 ± 0.006, so four are averaged.
    result = simulated("closure.trigger=day", "closure.from_day=15", "closure.until_day=34", "days=300", runs=4)
    closed = by_day(result, "closure_days")
    assert closed[15] == closed[34] == pytest.approx(0.84 * total(result, "population"), rel=0.01)
    assert closed.sum() == 20 * closed[15]
    assert total(result, "peak_day") > 50 and total(result, "attack_rate") > 0.38


def test_with_two_places_each_it_leaves_only_the_home_and_its_neighbours():
    settings = ["contacts.places_per_person=2", "closure.trigger=day", "disease.transmission_probability=0.3"]
    result = simulated(*settings)
    assert result.table.filter(region="Taipei City")["infections"].sum() == total(result, "infected") > 100
