"""Imports and travellers by day, for several sources on one calendar."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fangyi.epi.arrays import Floats, Ints

# Until a source has this many imports, they are mostly taken to come one at a time.
_CLUSTER_PRIOR = 20


@dataclass(frozen=True, eq=False)
class Record:
    """Arrays have a row for each source and a column for each day."""

    start: int
    imports: Floats
    travellers: Floats
    """Both are zero on a day that is not to be used."""

    @property
    def size(self) -> int:
        return int(self.imports.shape[1])

    def binned(self, starts: Ints) -> tuple[Floats, Floats]:
        return np.add.reduceat(self.imports, starts, axis=1), np.add.reduceat(self.travellers, starts, axis=1)

    @cached_property
    def clustering(self) -> Floats:
        """A count's variance over its mean, by the days so far: families and tour groups fall ill together.

        It is the excess of pairs of imports within a few days over pairs a little further apart."""
        pairs = self.imports * (self.imports - 1)
        for lag in range(1, 4):
            pairs[:, lag:] += 2 * self.imports[:, lag:] * self.imports[:, :-lag]
        running = np.cumsum(np.pad(self.imports, ((0, 0), (11, 0))), axis=1)
        before = running[:, 7:-4] - running[:, :-11]
        expected = self.imports * before
        excess = np.cumsum(pairs - expected, axis=1) / (np.cumsum(self.imports, axis=1) + _CLUSTER_PRIOR)
        return np.clip(1 + excess, 1, 10)


@dataclass(frozen=True, eq=False)
class Trend:
    """Imports per traveller, by source and day. NaN where there is no estimate."""

    rate: Floats
    lower: Floats
    upper: Floats
