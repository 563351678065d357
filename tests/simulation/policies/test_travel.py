import numpy as np
import pytest
from simulating import by_day, by_region, outbreak_of, simulated


def test_at_zero_strength_it_changes_nothing():
    assert simulated("travel.share=0").table.equals(simulated().table)


def test_a_full_ban_keeps_the_epidemic_in_its_region():
    infections = by_region(simulated("travel.trigger=day", "travel.share=1", "disease.r0=3"), "infections")
    assert [region for region, count in infections.items() if count] == ["Taipei City"]


def test_it_stops_its_share_of_commuters():
    assert by_day(simulated("travel.trigger=day", "days=2"), "travel_days")[0] == pytest.approx(10_416, rel=0.03)


def test_one_region_stops_those_who_go_in_or_out_and_lifting_lets_them_go():
    outbreak = outbreak_of("travel.share=1")
    country, response = outbreak.model.country, outbreak.model.scenario.travel.response(outbreak)
    response.apply_in(np.arange(22) == 1)
    expected = country.commuters[(country.origins == 1) | (country.destinations == 1)].sum()
    assert (
        np.count_nonzero(outbreak.conditions.of)
        == outbreak.ledger["travel_days"].sum()
        == pytest.approx(expected, abs=10)
    )
    response.apply_in(np.zeros(22, bool))
    assert not outbreak.conditions.of.any()
