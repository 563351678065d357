"""Who lives where, and who commutes."""

from dataclasses import dataclass, replace

import numpy as np

from fangyi.epi.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Country:
    regions: tuple[str, ...]
    people: Ints
    origins: Ints
    """In order. With `destinations` and `commuters`, one entry for each pair of different regions."""
    destinations: Ints
    commuters: Floats
    place_sizes: Floats
    """The share of places that hold each number of people."""

    @property
    def size(self) -> int:
        return int(self.people.sum())

    @property
    def mean_place_size(self) -> float:
        return float(self.place_sizes @ np.arange(len(self.place_sizes)))

    def scaled(self, scale: float) -> "Country":
        people = np.maximum(np.rint(self.people * scale), 1).astype(np.int64)
        return replace(self, people=people, commuters=self.commuters * scale)
