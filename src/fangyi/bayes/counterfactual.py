"""What transmission would have been, day by day, under other measures."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fangyi.bayes.outbreak import Design, Values
from fangyi.epi.arrays import Floats, Ints


def uncontrolled_period(transmission: Floats) -> int:
    """The first, or a later one that is clearly faster, as when an outbreak takes off. Later breaks are measures."""
    fastest = 0
    for period, draws in enumerate(transmission):
        if np.mean(draws > transmission[fastest]) > 0.95:
            fastest = period
    return fastest


@dataclass(frozen=True)
class WhatIf:
    kind: Literal["no-control", "earlier", "later", "cut"]
    amount: float = 0.0
    """Days by which the measures move, or the share of transmission that is cut."""
    day: int | None = None
    """The first of the cut; by default that of the first measure, or else the day after the data."""

    @property
    def is_weaker(self) -> bool:
        return self.kind in ("no-control", "later")

    def transmission(self, design: Design, values: Values, breaks: Ints, last: int, days: int) -> Floats:
        """For days 1 to `days`, of which those up to `last` were fitted."""
        shift = {"no-control": days, "earlier": -int(self.amount), "later": int(self.amount), "cut": 0}[self.kind]
        before, measures = np.split(breaks, [uncontrolled_period(design.rates(values).transmission)])
        moved = np.maximum(measures + shift, before.max(initial=0))
        daily = design.daily_transmission(values, np.append(before, moved), days)
        if self.kind == "cut":
            first = self.day if self.day is not None else measures[0] if len(measures) else last + 1
            daily[np.arange(1, days + 1) >= first] *= 1 - self.amount
        return daily

    def effect(self, cases: Floats, actual: Floats | float) -> tuple[Floats, Floats]:
        """The cases averted by the stronger of the two courses, and their share of the weaker's."""
        without, despite = (cases, actual) if self.is_weaker else (actual, cases)
        averted = np.asarray(without - despite, np.float64)
        return averted, averted / without
