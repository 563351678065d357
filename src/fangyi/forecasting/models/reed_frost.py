"""The Reed–Frost chain binomial, for a closed group. Each period is one generation of cases.

cases[t + 1] ~ Binomial(susceptible[t], 1 - (1 - q) ^ cases[t])
"""

import numpy as np
from scipy import special

from fangyi.epi.arrays import Floats
from fangyi.forecasting.models.history import History
from fangyi.forecasting.models.model import PathModel

_DRAWS = 4000
_GRID = 600


class ReedFrost(PathModel):
    name = "reed-frost"

    def __init__(self, seed: int, population: int) -> None:
        super().__init__(seed)
        self.population = population

    def least_periods(self, history: History) -> int:
        return 2

    def draw_contact(self, counts: Floats, rng: np.random.Generator) -> Floats | None:
        """Posterior draws of `q`, the chance that one case infects a given person, under Jeffreys' prior.

        Cases that follow a period with none came from outside, and say nothing of it."""
        susceptible = (self.population - np.nancumsum(counts))[:-1]
        infectors, cases = counts[:-1], counts[1:]
        is_used = (infectors > 0) & ~np.isnan(cases) & (susceptible > 0)
        if not is_used.any():
            return None
        susceptible, infectors, cases = susceptible[is_used], infectors[is_used], cases[is_used]
        # The grid is of the hazard, -log(1 - q). It is drawn again round the peak, which may be very narrow.
        grid = np.linspace(np.log(1e-4 / (susceptible @ infectors)), np.log(10), _GRID)
        for _ in range(2):
            hazard = np.exp(grid)[:, None] * infectors
            log_density = (cases * np.log(-np.expm1(-hazard)) - (susceptible - cases) * hazard).sum(axis=1)
            log_density += 0.5 * np.log(
                (susceptible * hazard**2 * np.exp(-hazard) / -np.expm1(-hazard)).sum(axis=1) + 1e-300
            )
            points, plausible = grid, grid[log_density > log_density.max() - 15]
            grid = np.linspace(plausible[0] - (grid[1] - grid[0]), plausible[-1] + (grid[1] - grid[0]), _GRID)
        hazards: Floats = np.exp(rng.choice(points, _DRAWS, p=special.softmax(log_density)))
        return -np.expm1(-hazards)

    def parameters(self, history: History, series: int) -> dict[str, Floats]:
        contact = self.draw_contact(history.counts[series], self.generator())
        return {} if contact is None else {"contact_probability": contact, "r0": contact * (self.population - 1)}

    def simulate(self, history: History, series: int, origin: int, horizon: int) -> Floats | None:
        rng, counts = self.generator(), history.counts[series, : origin + 1]
        contact = self.draw_contact(counts, rng)
        if contact is None:
            return None
        susceptible = np.full(_DRAWS, max(self.population - round(np.nansum(counts)), 0))
        cases, paths = np.full(_DRAWS, round(counts[-1])), []
        for _ in range(horizon):
            cases = rng.binomial(susceptible, 1 - (1 - contact) ** cases)
            susceptible = susceptible - cases
            paths.append(cases)
        return np.array(paths, np.float64)

    def ceilings(self, history: History) -> Floats:
        return np.full(history.counts.shape, float(self.population))
