"""The experiment of Du 2020: an SEIR epidemic in a source country, and the imports that its travellers bring."""

from dataclasses import dataclass

import numpy as np

from fangyi.epi.arrays import Floats

_STEPS_A_DAY = 10


@dataclass(frozen=True)
class Experiment:
    r0: float = 1.8
    latent_days: float = 6.0
    infectious_days: float = 5.0
    population: float = 5e6
    initial: float = 200.0
    days: int = 365
    imports: float = 150.0
    """Expected in all."""
    travellers: float = 1000.0
    """On an average day."""
    travel_range: float = 3.0
    """The busiest time's travel over the quietest's."""

    def infectious(self) -> Floats:
        """By day. Each small step moves exponential shares, so that no compartment can go below zero."""
        susceptible, exposed, infectious = self.population - self.initial, 0.0, self.initial
        onset, recovery = -np.expm1(-1 / _STEPS_A_DAY / np.array([self.latent_days, self.infectious_days]))
        curve = np.empty(self.days * _STEPS_A_DAY)
        for step in range(len(curve)):
            curve[step] = infectious
            infected = susceptible * -np.expm1(-self.r0 * recovery * infectious / self.population)
            susceptible, exposed, infectious = (
                susceptible - infected,
                exposed + infected - onset * exposed,
                infectious + onset * exposed - recovery * infectious,
            )
        return curve[::_STEPS_A_DAY]

    def run(self, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """The infectious, the travellers and the imports, by day. Travel has two peaks a year."""
        season = np.sin(2 * np.pi * (np.arange(self.days) / 182.6 + rng.random()))
        travellers = self.travel_range ** (season / 2)
        travellers = np.ceil(self.travellers * travellers / travellers.mean())
        infectious = self.infectious()
        imports = rng.poisson(self.imports * travellers * infectious / (travellers @ infectious))
        return infectious, travellers, imports.astype(np.float64)
