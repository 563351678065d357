"""The drug, and the stockpile that treatment and prophylaxis share."""

from typing import Annotated

import numpy as np
from pydantic import Field

from fangyi.epi.compiling import Array, compiled
from fangyi.simulation.models.cases import Cases
from fangyi.simulation.models.conditions import Effect
from fangyi.simulation.models.outbreak import Outbreak
from fangyi.simulation.models.policies.spells import Spell

Pills = Annotated[int, Field(ge=1, le=100)]


class Stockpile:
    def __init__(self, outbreak: Outbreak) -> None:
        self._outbreak, self._drug = outbreak, outbreak.model.scenario.antivirals
        drug = self._drug
        effect = Effect(
            1 - drug.susceptibility_reduction, 1 - drug.infectiousness_reduction, 1 - drug.symptoms_reduction
        )
        self.course = Spell(outbreak, effect)
        self.pills = drug.pills_at(outbreak.model.scale)
        self.empty_on: int | None = None
        """The first day on which someone went without."""

    def can_supply(self, pills: int) -> bool:
        return self.pills is None or self.pills >= pills or self.empty_on is None

    def dispense(self, people: Array, days: int, pills_per_day: int) -> None:
        """Whole courses only. When they will not go round, lots decide."""
        outbreak, pills = self._outbreak, days * pills_per_day
        if self.pills is not None:
            if len(people) * pills > self.pills:
                lots = np.random.default_rng(outbreak.key("last pills"))
                people = np.sort(lots.choice(people, self.pills // pills, replace=False))
                self.empty_on = outbreak.day if self.empty_on is None else self.empty_on
            self.pills -= len(people) * pills
        outbreak.ledger["pills"][outbreak.day] += outbreak.population.by_region(people) * pills
        self.course.begin(people, days)

    def shorten_infections(self) -> None:
        """End those in their last days that have met the drug. A day already spent infectious is not taken back."""
        outbreak, day, cases = self._outbreak, self._outbreak.day, self._outbreak.cases

        def shorten(rows: slice) -> None:
            ends = cases.recovered_on[rows]
            ending = np.flatnonzero((ends > day) & (ends <= day + self._drug.days_shorter)) + rows.start
            _shorten(ending, day, cases, self.course.ends)

        outbreak.team.in_slices(shorten, outbreak.recent(outbreak.longest_infection), 16)


@compiled
def _shorten(rows: Array, day: int, cases: Cases, course_ends: Array) -> None:
    for at, course_end in enumerate(course_ends[cases.person[rows]]):
        row = rows[at]
        has_met_drug = course_end > cases.infected_on[row]
        cases.recovered_on[row] -= has_met_drug * (cases.recovered_on[row] - max(day, cases.infectious_from[row]))
