"""What a policy can do in a run. `run_epidemic` calls these in order each day."""

import numpy as np

from fangyi.epi.arrays import Bools
from fangyi.epi.compiling import Array
from fangyi.simulation.models.chance import Bits, chosen
from fangyi.simulation.models.outbreak import Outbreak
from fangyi.simulation.models.policies.tracing import Detected


class Response:
    def __init__(self, outbreak: Outbreak) -> None:
        self.outbreak = outbreak
        self.regions: Bools = np.zeros(len(outbreak.model.country.regions), bool)
        """Where it is in force today."""

    def apply_in(self, regions: Bools) -> None:
        changed, self.regions = regions != self.regions, regions
        if changed.any():
            self.switch(changed)
        self.begin_day()

    def switch(self, changed: Bools) -> None:
        """It has just come into force, or been lifted, in these regions."""

    def begin_day(self) -> None:
        """Before anyone falls ill today."""

    def look_for_cases(self) -> None:
        """After today's onsets, and before today's detections."""

    def answer(self, detected: Detected) -> None:
        """After today's detections, and before today's contacts."""

    def covered(self, people: Array) -> Array:
        """Those who live where it is in force."""
        if self.regions.all():
            return people
        kept: Array = people[np.repeat(self.regions, self.outbreak.population.by_region(people))]
        return kept

    def some(self, people: Array, share: float, key: Bits) -> Array:
        """The same people for the same key, on any day."""
        return people if share == 1 else self.outbreak.team.gathered(lambda part: chosen(part, share, key), people, 16)
