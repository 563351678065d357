"""Today's detected cases, and their close contacts: everyone who shares a place with one."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fangyi.simulation.compiling import Array, compiled
from fangyi.simulation.conditions import DETECTED
from fangyi.simulation.population import FLAG_BITS, MOST_PLACES, NOWHERE, Population

if TYPE_CHECKING:
    from fangyi.simulation.outbreak import Outbreak


class Detected:
    def __init__(self, outbreak: "Outbreak", cases: Array) -> None:
        self._outbreak, self.cases = outbreak, cases

    @cached_property
    def contacts(self) -> Array:
        """Each once, without those who are known cases themselves."""
        outbreak = self._outbreak
        places = outbreak.team.gathered(lambda cases: _places_of(cases, outbreak.population), self.cases)
        people = outbreak.team.gathered(lambda part: _members_of(part, outbreak.population), _distinct(places))
        return outbreak.conditions.lacking(_distinct(people), DETECTED)


def _distinct(numbers: Array) -> Array:
    numbers.sort()
    return numbers[np.diff(numbers, prepend=NOWHERE) != 0]


@compiled
def _places_of(people: Array, population: Population) -> Array:
    places, count = np.empty(len(people) * MOST_PLACES, np.uint32), 0
    for person in people:
        for slot in range(MOST_PLACES):
            places[count] = population.places[person, slot] >> FLAG_BITS
            count += population.places[person, slot] != NOWHERE
    return places[:count]


@compiled
def _members_of(places: Array, population: Population) -> Array:
    total = count = 0
    for place in places:
        total += population.first_seat[place + 1] - population.first_seat[place]
    people = np.empty(total, np.uint32)
    for place in places:
        for seat in range(population.first_seat[place], population.first_seat[place + 1]):
            people[count] = population.seats[seat] >> FLAG_BITS
            count += 1
    return people
