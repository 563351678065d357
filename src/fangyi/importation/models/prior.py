"""What a source's epidemic may look like, before its imports are seen.

    log(imports per traveller) = level + yearly season + course

The course is a second-order autoregression. Several forms of it are fitted, and averaged by their evidence.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fangyi.data.calendar import YEAR_DAYS
from fangyi.epi.arrays import Bools, Floats

# The chance that a source has the form that is common to all.
_ALIKE = 0.9
# Each form: the days over which the course returns to the level; the days for which growth lasts; the SD of daily
# growth; whether it has a season; and its prior weight.
_ENDEMIC = [
    *((250, 20, growth, 0, weight) for growth, weight in ((0.0003, 2), (0.007, 1))),
    *((250, 20, growth, 1, weight) for growth, weight in ((0.003, 1), (0.007, 2), (0.014, 2), (0.03, 1))),
    *((5000, 40, growth, 1, weight) for growth, weight in ((0.002, 1), (0.005, 1), (0.012, 1))),
]
_RUNNING_ON = [
    (5000, 200, growth, 1, weight) for growth, weight in ((0.025, 0.5), (0.05, 0.5), (0.1, 0.3), (0.25, 0.2))
]
# These swing back, as a damped spring does, and their first figure is the days of a whole swing.
_SWINGING = [
    *((days, 150, growth, 1, 20) for days, growth in ((150, 0.04), (150, 0.1), (100, 0.07), (100, 0.15))),
    (220, 200, 0.06, 1, 10),
]


@dataclass(frozen=True, eq=False)
class Course:
    """In steps of some days, for each form: next = first × this + second × last + a shock."""

    first: Floats
    second: Floats
    shock: Floats
    """Its variance."""
    start: Floats
    """The variance of the first value."""
    start_change: Floats
    """The variance of the first change."""


@dataclass(frozen=True, eq=False)
class Forms:
    table: Floats
    swings: Bools

    @classmethod
    def of(cls, wandering: Sequence[Sequence[float]], swinging: Sequence[Sequence[float]] = ()) -> "Forms":
        table = np.array([*wandering, *swinging], np.float64)
        return cls(table, np.arange(len(table)) >= len(wandering))

    @property
    def effect_sd(self) -> Floats:
        """By form: of the level, then of two yearly and two half-yearly waves."""
        return np.where(self.table[:, [3]], [3.0, 0.25, 0.25, 0.15, 0.15], [3.0, 1e-3, 1e-3, 1e-3, 1e-3])

    def course(self, days: int) -> Course:
        memory, momentum, growth = self.table.T[:3]
        keep, turn, change = np.exp(-days / memory), np.exp(-days / momentum), (growth * days) ** 2
        angle = 2 * np.pi / memory
        first = np.where(self.swings, 2 * np.sqrt(turn) * np.cos(angle * days), keep + turn)
        start = np.minimum(growth**2 * np.where(self.swings, angle**-2, memory * momentum), 9.0)
        return Course(first, -np.where(self.swings, 1, keep) * turn, change * (1 - turn**2), start, change)

    def weights(self, evidence: Floats) -> Floats:
        """From log evidence by source and form, the first two axes.

        One disease behaves much alike in different countries, so a source with few imports leans to their form."""
        prior = (self.table[:, 4] / self.table[:, 4].sum()).reshape(-1, *[1] * (evidence.ndim - 2))
        likelihood = special.softmax(evidence, axis=1)
        support = np.log(_ALIKE * likelihood + (1 - _ALIKE) * (prior * likelihood).sum(axis=1, keepdims=True))
        others = special.softmax(np.log(prior) + support.sum(axis=0) - support, axis=1)
        weights: Floats = likelihood * (_ALIKE * others + (1 - _ALIKE) * prior)
        weights /= weights.sum(axis=1, keepdims=True)
        return weights


IN_HINDSIGHT = Forms.of([*_ENDEMIC, *_RUNNING_ON])
# Before the turn is seen, it must be expected: an epidemic that has risen far is soon to fall. A swing also comes up
# again, which hindsight has no need to assume.
IN_REAL_TIME = Forms.of([*_ENDEMIC, *((*form[:4], 0.03 * form[4]) for form in _RUNNING_ON[1:3])], _SWINGING)


def effects_on(days: ArrayLike) -> Floats:
    """A row for each day."""
    angle = 2 * np.pi * np.asarray(days) / YEAR_DAYS
    return np.stack([np.ones(angle.shape), np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)], axis=-1)
