"""One run of a calibration, cut short once it is far beyond the observed counts."""

from dataclasses import asdict, dataclass, replace

import numpy as np

from fangyi.epi.compiling import Team
from fangyi.simulation.models.ensemble import Arrays, model_of
from fangyi.simulation.models.epidemic import run_epidemic
from fangyi.simulation.models.outbreak import Outbreak
from fangyi.simulation.models.setup import Setup, digest


@dataclass(frozen=True)
class Watch:
    regions: tuple[int, ...]
    """Those observed. If there are none, the country is, as a whole."""
    column: str
    days: int
    most_cases: float
    """Of the ill, within that many days."""


@dataclass(frozen=True)
class Trial:
    """Its outcome is `cases`, by day and watched region, as if all of the ill were detected."""

    luck: int
    values: dict[str, float | int | str | None]
    watch: Watch

    @property
    def name(self) -> str:
        return f"trial-{self.luck}-{digest(asdict(self))}"

    def carried_out(self, setup: Setup, team: Team) -> Arrays:
        scenario, watch = setup.scenario.with_values(self.values), self.watch
        probability = scenario.disease.transmission_probability
        model = replace(model_of(setup, team), scenario=scenario, transmission_probability=probability or 0.0)
        watched, share = list(watch.regions) or slice(None), max(scenario.detection.share, 1e-9)
        detected, days = [0], scenario.days

        def is_enough(outbreak: Outbreak) -> bool:
            nonlocal days
            detected.append(detected[-1] + outbreak.ledger["detected"][outbreak.day, watched].sum())
            if detected[-1] - detected[max(outbreak.day - watch.days, 0)] > watch.most_cases * share:
                days = outbreak.day + 1
                return True
            return outbreak.day > scenario.seeding.day and outbreak.is_over

        cases = run_epidemic(model, self.luck, team, is_enough=is_enough).counts[watch.column][:days, watched]
        cases = cases if watch.regions else cases.sum(1, keepdims=True)
        return {"cases": (cases / share if watch.column == "detected" else cases).astype(np.float32)}
