"""People, and the places that they attend each day.

People are numbered by region and then by home, and places by region and then along its lattice. A place is a run of
seats, and each seat holds one visit: a person, which of their places this is, and whether they commute to it.
"""

from typing import NamedTuple

import numpy as np

from fangyi.epi.arrays import Ints
from fangyi.epi.compiling import Array, inner

MOST_PLACES = 4
# The low bits of a seat, and of an entry in `places`, are a slot from 0 to 3 and this flag.
COMMUTING, FLAG_BITS = 4, 3
BLOCK_BITS = 8
NOWHERE = np.uint32(0xFFFFFFFF)
MOST_NUMBERED = (1 << (32 - FLAG_BITS)) - 1

# Kinds of contact, from which a person can be absent. The slots after the first are alike but for their names.
HOME, SCHOOL_OR_WORK, THIRD_PLACE, FOURTH_PLACE, COMMUTE, NEIGHBOURS = (1 << bit for bit in range(6))
AWAY_FROM_HOME = SCHOOL_OR_WORK | THIRD_PLACE | FOURTH_PLACE


class Population(NamedTuple):
    first_person: Ints
    """Of each region, and then the number of people."""
    first_place: Ints
    block_region: Array
    """The region of the first place in each block of places, which saves a search."""
    lattice_width: Ints
    first_seat: Array
    """Of each place, and then the number of seats."""
    seats: Array
    places: Array
    """A row for each person: their places, home first, and then `NOWHERE`."""
    neighbour_contacts: Array
    """How many each person makes a day from each place."""
    most_contacts: int
    """Within one place in a day."""

    @property
    def size(self) -> int:
        return len(self.places)

    def by_region(self, people: Array) -> Ints:
        """How many of `people`, who are in order, live in each region."""
        return np.diff(np.searchsorted(people, self.first_person.astype(people.dtype)))

    def residents(self, region: int) -> Array:
        return np.arange(self.first_person[region], self.first_person[region + 1], dtype=np.uint32)


@inner
def kind_of(visit: int) -> int:
    return (1 << (visit & 3)) | (visit & COMMUTING) * (COMMUTE // COMMUTING)


@inner
def region_of(place: int, first_place: Ints, block_region: Array) -> int:
    region: int = block_region[place >> BLOCK_BITS]
    while place >= first_place[region + 1]:
        region += 1
    return region
