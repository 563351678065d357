"""The SIR and SEIR equations, in plain arithmetic that serves NumPy and JAX alike.

infections = transmission × susceptible × infectious / population
onsets     = onset × exposed           (in SIR, the infections themselves)
removals   = removal × infectious
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fangyi.epi.arrays import Floats, Ints

# A number, or an array of them from either library.
Amount = Any
_STEPS_A_RATE, _MOST_STEPS = 2.5, 24


class State(NamedTuple):
    susceptible: Amount
    exposed: Amount
    infectious: Amount
    cases: Amount
    """The infectious and the removed."""


class Rates(NamedTuple):
    transmission: Amount
    """By period, along the first axis."""
    onset: Amount | None
    removal: Amount

    @classmethod
    def of(cls, values: Mapping[str, Amount]) -> "Rates":
        """Each may be given in an epidemiologist's terms instead."""
        removal = values["removal_rate"] if "removal_rate" in values else 1 / values["infectious_days"]
        onset = 1 / values["latent_days"] if "latent_days" in values else values.get("latent_rate")
        return cls(values["r"] * removal if "r" in values else values["transmission_rate"], onset, removal)

    @property
    def steps(self) -> int:
        """Those in a day that keep the solution true to about one part in 10,000."""
        onset = 0 if self.onset is None else self.onset
        return int(np.clip(np.ceil(_STEPS_A_RATE * np.max(self.transmission + onset + self.removal)), 1, _MOST_STEPS))


def first_state(rates: Rates, infectious: Amount, population: Amount, is_under_way: bool) -> State:
    """An outbreak that is under way has as many exposed as its growth implies; an introduction has none."""
    exposed = 0 * infectious
    if is_under_way and rates.onset is not None:
        root = ((rates.onset - rates.removal) ** 2 + 4 * rates.onset * rates.transmission[0]) ** 0.5
        exposed = infectious * (root + rates.removal - rates.onset) / 2 / rates.onset
    return State(population - exposed - infectious, exposed, infectious, infectious)


def next_step(state: State, transmission: Amount, rates: Rates, population: Amount, length: float) -> State:
    """By the classical Runge–Kutta method."""
    susceptible, exposed, infectious, cases = state
    contact = transmission / population

    def flows(susceptible: Amount, exposed: Amount, infectious: Amount) -> tuple[Amount, Amount, Amount]:
        infections = contact * susceptible * infectious
        return infections, infections if rates.onset is None else rates.onset * exposed, rates.removal * infectious

    def moved(by: tuple[Amount, ...], days: float) -> tuple[Amount, Amount, Amount]:
        latent = exposed if rates.onset is None else exposed + days * (by[0] - by[1])
        return susceptible - days * by[0], latent, infectious + days * (by[1] - by[2])

    first = flows(susceptible, exposed, infectious)
    second = flows(*moved(first, length / 2))
    third = flows(*moved(second, length / 2))
    fourth = flows(*moved(third, length))
    total = tuple(a + 2 * (b + c) + d for a, b, c, d in zip(first, second, third, fourth, strict=True))
    return State(*moved(total, length / 6), cases + length / 6 * total[1])


def solve(first: State, daily_transmission: Floats, rates: Rates, population: float, steps: int) -> State:
    """Each part by day, from the first state on. The transmission on a day takes the state from the day before."""
    shape = np.broadcast_shapes(daily_transmission.shape[1:], *map(np.shape, first))
    path = np.empty((4, len(daily_transmission) + 1, *shape))
    state = State(*(np.broadcast_to(part, shape) for part in first))
    path[:, 0] = state
    for day, transmission in enumerate(daily_transmission, 1):
        for _ in range(steps):
            state = next_step(state, transmission, rates, population, 1 / steps)
        path[:, day] = state
    return State(*path)


def periods_by_day(breaks: Ints, days: int) -> Ints:
    """For days 1 to `days`, along the first axis. A break is the first day of its period."""
    periods: Ints = (np.arange(1, days + 1).reshape(-1, *[1] * breaks.ndim) >= breaks).sum(axis=1)
    return periods
