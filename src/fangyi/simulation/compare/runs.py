"""Run the scenarios of a comparison, and keep a few numbers and one curve from each run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fangyi.core.notes import Note
from fangyi.epi.arrays import Floats
from fangyi.epi.compiling import Array
from fangyi.simulation.job import Job
from fangyi.simulation.models.draws import first_day, past_of, retraces
from fangyi.simulation.models.ensemble import Running
from fangyi.simulation.models.epidemic import Run
from fangyi.simulation.models.setup import Setup
from fangyi.simulation.simulate.tables import PRICES, is_minor

PERSON_DAYS = tuple(name for name in PRICES if name.endswith("_days"))
# An epidemic is as good as over if its last days hold less than this share of its illnesses.
_LAST_DAYS, _TRICKLE = 28, 0.005


@dataclass(frozen=True, eq=False)
class Ensemble:
    setup: Setup
    values: dict[str, Floats]
    """By run. What a run does not have is NaN."""
    illnesses: Array
    """By run and day, from the scenario's first day."""
    in_force: set[str]
    """The policies that ever were."""

    @property
    def first_day(self) -> int:
        return first_day(self.setup.scenario)


def run_ensembles(job: Job, setups: Sequence[Setup], runs: int, progress: Note) -> dict[str, Ensemble]:
    """By fingerprint, so that scenarios which are the same are run once."""
    by_fingerprint = {
        setup.fingerprint: Ensemble(
            setup, {}, np.zeros((runs, setup.scenario.days - first_day(setup.scenario)), np.int32), set()
        )
        for setup in setups
    }
    ensembles = sorted(by_fingerprint.values(), key=lambda ensemble: ensemble.setup.population_key)
    orders = [
        (ensemble.setup, Running(number, by_region=False)) for ensemble in ensembles for number in range(1, runs + 1)
    ]
    for at, arrays in job.outcomes(orders, progress):
        ensemble, row, run = ensembles[at // runs], at % runs, Run.of(arrays)
        ensemble.illnesses[row] = run.counts["illnesses"][:, 0]
        ensemble.in_force.update(name for name, days in run.in_force.items() if days.any())
        for name, value in _summary(ensemble, row + 1, run).items():
            if name not in ensemble.values:
                ensemble.values[name] = np.full(runs, np.nan)
            ensemble.values[name][row] = value
    return by_fingerprint


def _summary(ensemble: Ensemble, number: int, run: Run) -> dict[str, float]:
    """Outcomes count from day 0, since no choice can change what came before."""
    setup, first = ensemble.setup, ensemble.first_day
    counts = {name: daily[-first:, 0] for name, daily in run.counts.items()}
    ill, is_over = counts["illnesses"], counts["latent"][-1] + counts["infectious"][-1] == 0
    totals = {name: counts[name].sum() if name in counts else 0 for name in ("illnesses", *PRICES)}
    totals |= {name: counts[name].sum() if name in counts else np.nan for name in ("admissions", "deaths")}
    return totals | {
        "peak_illnesses": ill.max(),
        "person_days": sum(daily.sum() for name, daily in counts.items() if name.endswith("_days")),
        "peak_day": ill.argmax() if ill.any() else np.nan,
        "stockpile_empty_day": np.nan if run.stockpile_empty_on is None else run.stockpile_empty_on + first,
        "died_out": is_over and is_minor(setup, number, run),
        "unfinished": not is_over and ill[-_LAST_DAYS:].sum() >= _TRICKLE * ill.sum(),
        "never_lifted": is_over and any(counts[name][-1] for name in ("closure_days", "travel_days") if name in counts),
        "retraced": retraces(setup.scenario, number, run.counts),
        **{f"past_{name}": total for name, total in past_of(setup.scenario, run.counts).items()},
    }
