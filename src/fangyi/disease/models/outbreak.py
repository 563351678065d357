"""What a compartment model is fitted to, and what is assumed of it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fangyi.disease.models.compartments import Amount, Rates, State, first_state, periods_by_day, solve
from fangyi.epi.arrays import Floats, Ints
from fangyi.epi.bayes.priors import Prior

# As the start of a span: before the first infectious were counted.
ORIGIN = -1
# Keeps a stray case, long after the model's outbreak has ended, from being impossible.
STRAY = 1e-3
BY_PERIOD = ("transmission_rate", "r")
Values = Mapping[str, Floats]
"""Named parameters, with draws or trials along the last axis."""


@dataclass(frozen=True, eq=False)
class Outbreak:
    """Days are counted from the first state. Each count holds the cases after day `after`, up to day `until`."""

    counts: Floats
    after: Ints
    until: Ints
    population: float
    breaks: Ints

    @property
    def days(self) -> int:
        return int(self.until[-1])

    @property
    def worth(self) -> Floats:
        """A count that spans several usual periods averages out their noise."""
        lengths = self.until - self.after
        worth: Floats = np.where(self.after == ORIGIN, 1.0, np.maximum(lengths / np.median(lengths), 1))
        return worth

    def expected(self, cases: Floats) -> Floats:
        """For each count, from the model's running total by day."""
        running = np.concatenate([cases, np.zeros((1, *cases.shape[1:]))])
        expected: Floats = np.maximum(running[self.until] - running[self.after], 0) + STRAY
        return expected


@dataclass(frozen=True)
class Design:
    priors: tuple[tuple[str, Prior], ...]
    """In order of name."""
    fixed: tuple[tuple[str, float], ...]
    is_cumulative: bool
    """Whether the likelihood is Poisson on running totals, not negative binomial on new cases."""

    @property
    def is_under_way(self) -> bool:
        return "initial" not in dict(self.fixed)

    def rates(self, values: Values) -> Rates:
        return Rates.of({**dict(self.fixed), **values})

    def course(self, values: Values, population: float, daily_transmission: Floats, steps: int) -> State:
        rates, initial = self.rates(values), {**dict(self.fixed), **values}["initial"]
        return solve(
            first_state(rates, initial, population, self.is_under_way), daily_transmission, rates, population, steps
        )

    def daily_transmission(self, values: Values, breaks: Ints, days: int) -> Floats:
        """`breaks` may have a column for each trial."""
        transmission: Floats = self.rates(values).transmission
        periods = periods_by_day(breaks, days)
        return np.take_along_axis(transmission, periods.reshape(days, -1), axis=0)


def size_of(overdispersion: Amount) -> Amount:
    """The negative binomial's, from the coefficient of variation of a count's noise beyond chance."""
    return 1 / (overdispersion**2 + 1e-6)


def noisy(expected: Floats, size: Floats, rng: np.random.Generator) -> Floats:
    return np.array(
        rng.poisson(np.minimum(expected * rng.gamma(np.broadcast_to(size, expected.shape)) / size, 1e15)), np.float64
    )
