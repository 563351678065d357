"""Conditions that last some days, such as a quarantine or a course of pills, and the person-days spent in them."""

from collections import defaultdict

import numpy as np

from fangyi.epi.arrays import Ints
from fangyi.epi.compiling import Array, compiled
from fangyi.simulation.models.conditions import Effect
from fangyi.simulation.models.outbreak import Outbreak

_LIGHT = 8


class Spell:
    def __init__(self, outbreak: Outbreak, effect: Effect, column: str | None = None) -> None:
        """`column` is where its person-days go."""
        self._outbreak, self.column = outbreak, column
        self.bit = outbreak.conditions.declare(effect)
        self.ends = np.zeros(outbreak.population.size, np.uint16)
        """The day on which each person's latest spell is over."""
        self._ending: dict[int, list[Array]] = defaultdict(list)
        self.changes = np.zeros_like(outbreak.ledger["detected"])
        outbreak.shared(Spells).all.append(self)

    def begin(self, people: Array, days: int) -> None:
        """For anyone already in it, the days start again."""
        outbreak, end = self._outbreak, self._outbreak.day + days
        if len(people):
            state = end, self.bit, outbreak.conditions.of, self.ends, outbreak.population.first_person
            self.changes[outbreak.day] += sum(outbreak.team.in_parts(lambda part: _begin(part, *state), people, _LIGHT))
            self._ending[end].append(people)

    def end_those_due(self) -> None:
        outbreak = self._outbreak
        state = outbreak.day, self.bit, outbreak.conditions.of, self.ends, outbreak.population.first_person
        for people in self._ending.pop(outbreak.day, ()):
            self.changes[outbreak.day] -= sum(outbreak.team.in_parts(lambda part: _end(part, *state), people, _LIGHT))


class Spells:
    """All those of one run."""

    def __init__(self, outbreak: Outbreak) -> None:
        self._ledger = outbreak.ledger
        self.all: list[Spell] = []

    def end_those_due(self) -> None:
        for spell in self.all:
            spell.end_those_due()

    def close_accounts(self) -> None:
        for spell in self.all:
            if spell.column:
                self._ledger[spell.column] += spell.changes.cumsum(0)


@compiled
def _begin(people: Array, end: int, bit: int, conditions: Array, ends: Array, first_person: Ints) -> Ints:
    """Returns how many in each region are new to it."""
    counts, region = np.zeros(len(first_person) - 1, np.int64), 0
    for person in people:
        while person >= first_person[region + 1]:
            region += 1
        counts[region] += not conditions[person] & bit
        conditions[person] |= bit
        ends[person] = max(ends[person], end)
    return counts


@compiled
def _end(people: Array, day: int, bit: int, conditions: Array, ends: Array, first_person: Ints) -> Ints:
    counts, region = np.zeros(len(first_person) - 1, np.int64), 0
    for person in people:
        while person >= first_person[region + 1]:
            region += 1
        ending = conditions[person] & bit * (ends[person] == day)
        counts[region] += ending != 0
        conditions[person] ^= ending
    return counts
