"""What transmission would have been, day by day, under other measures."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fangyi.disease.models.outbreak import Design, Values
from fangyi.epi.arrays import Floats, Ints


def _is_faster(first: Floats, other: Floats) -> bool:
    return bool(np.mean(first > other) > 0.95)


def uncontrolled_period(transmission: Floats) -> int:
    """The first, or one that is clearly faster and comes before any clear fall. Later breaks are measures."""
    fastest = 0
    for period, draws in enumerate(transmission):
        if _is_faster(transmission[fastest], draws):
            break
        if _is_faster(draws, transmission[fastest]):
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
        fitted = design.rates(values).transmission
        before, measures = np.split(breaks, [uncontrolled := uncontrolled_period(fitted)])
        moved = np.maximum(measures + shift, before.max(initial=0))
        daily = design.daily_transmission(values, np.append(before, moved), days)
        if self.kind == "no-control":
            # A later wave that was faster still owed nothing to the measures.
            for period, first in enumerate(measures, uncontrolled + 1):
                if _is_faster(fitted[period], daily[first - 1]):
                    daily[first - 1 :] = fitted[period]
        if self.kind == "cut":
            first = self.day if self.day is not None else measures[0] if len(measures) else last + 1
            daily[np.arange(1, days + 1) >= first] *= 1 - self.amount
        return daily

    def effect(self, cases: Floats, actual: Floats | float) -> tuple[Floats, Floats]:
        """The cases averted by the stronger of the two courses, and their share of the weaker's."""
        without, despite = (cases, actual) if self.is_weaker else (actual, cases)
        averted = np.asarray(without - despite, np.float64)
        return averted, averted / without
