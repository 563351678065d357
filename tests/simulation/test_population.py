"""The population against the published description of it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from simulating import model_of

from fangyi.epi.compiling import Team
from fangyi.simulation.models.building import build
from fangyi.simulation.models.country import Country
from fangyi.simulation.models.population import NOWHERE
from fangyi.simulation.models.sections import Contacts


@pytest.fixture(scope="module")
def model():
    return model_of(scale=0.01)


def seating(population):
    """For each seat: its person, slot and place, and the regions of the person and the place."""
    place = np.repeat(np.arange(len(population.first_seat) - 1), np.diff(population.first_seat))
    person, slot = population.seats >> 3, population.seats & 3
    home = np.searchsorted(population.first_person, person, "right") - 1
    return person, slot, place, home, np.searchsorted(population.first_place, place, "right") - 1


def assert_consistent(population):
    person, slot, place, home, region = seating(population)
    assert np.diff(population.first_seat.astype(int)).min() >= 1
    assert len(person) == (population.places != NOWHERE).sum() == len(np.unique(4 * person + slot))
    np.testing.assert_array_equal(population.places[person, slot] >> 3, place)
    np.testing.assert_array_equal(population.seats & 4 > 0, home != region)
    np.testing.assert_array_equal(person[slot == 0], np.arange(population.size))
    assert (home == region)[slot == 0].all()
    assert np.bincount(person[home != region], minlength=1).max() <= 1
    assert not set(place[slot == 0]) & set(place[slot > 0])


def test_everyone_has_one_home_and_a_seat_in_each_of_their_places(model):
    assert model.population.size == 222_477
    assert_consistent(model.population)


def test_places_and_habits_have_the_published_distributions(model):
    population = model.population
    sizes, owned = np.diff(population.first_seat), (population.places != NOWHERE).sum(1)
    assert sizes.mean() == pytest.approx(4.35, abs=0.05) and sizes.max() == 50
    assert sizes[population.places[:, 0] >> 3].max() == 9
    np.testing.assert_allclose(np.bincount(sizes) / len(sizes), model.country.place_sizes, atol=0.004)
    np.testing.assert_allclose(np.bincount(owned)[1:] / len(owned), [0.16, 0.34, 0.34, 0.16], atol=0.004)
    shares = np.bincount(population.neighbour_contacts)[2:] / population.size
    np.testing.assert_allclose(shares, [0.067, 0.242, 0.382, 0.242, 0.067], atol=0.004)


def test_commuters_follow_the_table_of_trips(model):
    *_, home, region = seating(model.population)
    flows, country = np.bincount(22 * home + region).reshape(22, 22), model.country
    assert np.abs(flows[country.origins, country.destinations] - country.commuters).max() <= 1
    assert (home != region).sum() == round(10_416_352 / 100)


def test_those_who_live_together_are_no_likelier_to_work_together(model):
    places, first, end = model.population.places, *model.population.first_person[2:4]
    second = places[first:end, 1]
    both = (second[:-1] != NOWHERE) & (second[1:] != NOWHERE)
    assert abs(stats.spearmanr(second[:-1][both], second[1:][both]).statistic) < 0.025


@settings(max_examples=40)
@given(
    st.lists(st.integers(1, 60), min_size=1, max_size=4),
    st.sampled_from([1, 1.5, 4, {"1": 0.5, "4": 0.5}]),
    st.floats(0, 2),
    st.sampled_from([[0, 1], [0, 0.1, *[0] * 20, 0.9], [0, 0, 0, 0.5, 0.5]]),
)
def test_any_small_country_can_be_built(people, places, commuting, sizes):
    origins, destinations = np.nonzero(~np.eye(len(people), dtype=bool))
    trips = commuting * np.array(people)[origins]
    country = Country(
        tuple("abcd"[: len(people)]), np.array(people), origins, destinations, trips, np.array(sizes, float)
    )
    assert_consistent(build(country, Contacts(places_per_person=places), 0, Team()))
