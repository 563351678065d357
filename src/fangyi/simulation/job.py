"""A command's runs: where they are made, and where they are kept."""

import gc
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from fangyi.core.executor import Executor
from fangyi.core.findings import Findings
from fangyi.core.notes import Note, Refusal, concerning
from fangyi.core.progress import tracked
from fangyi.core.workers import Cores, executor_for
from fangyi.simulation import machine
from fangyi.simulation.models.consistency import check_seeds
from fangyi.simulation.models.draws import as_drawn, draws_of, typical
from fangyi.simulation.models.ensemble import (
    Arrays,
    Measuring,
    Order,
    Surveying,
    carry_out,
    forget_population,
    unpacked,
)
from fangyi.simulation.models.reproduction import Basic
from fangyi.simulation.models.scenario import Scenario
from fangyi.simulation.models.setup import Setup
from fangyi.simulation.results_folder import ResultsFolder
from fangyi.simulation.scenario.opening import Opened
from fangyi.simulation.settings import MOST_THREADS, JobSettings

_RUNS_A_COLLECTION = 50
_SMALLEST_SCALE = 1e-9


@contextmanager
def started(settings: JobSettings) -> Iterator["Job"]:
    if (scale := settings.scale) is not None and scale < _SMALLEST_SCALE:
        raise Refusal("error.scale", value=scale)
    with executor_for(settings.scheduler) as executor:
        try:
            yield Job(settings, executor)
        finally:
            forget_population()


class Job:
    def __init__(self, settings: JobSettings, executor: Executor) -> None:
        self._settings, self._executor = settings, executor
        is_local = isinstance(executor, Cores)
        self._threads = self._processes = settings.threads or (min(machine.cores(), MOST_THREADS) if is_local else 1)
        results = settings.results
        self.folder = ResultsFolder(None if results is None else Path(results))

    def setup(self, opened: Opened, scale: float, tables: float = 0, is_sparse: bool = False) -> Setup:
        """Refuses a run that would not fit in memory, beside `tables` bytes here.

        `is_sparse` says that few people will be infected, so that threads could not share a run.
        """
        scenario, usual = opened.scenario, typical(opened.scenario)
        with concerning(opened.name):
            if isinstance(self._executor, Cores):
                free = machine.free_memory()
                machine.check_room(usual, opened.country, scale, free, tables)
                fitting = machine.fitting_processes(usual, opened.country, scale, free - tables, is_sparse)
                self._processes = min(self._processes, fitting)
                # Each worker loads the compiled model, and builds the people.
                self._executor = Cores(self._processes, is_slow_to_start=True)
            for memory, threads in getattr(self._executor, "memories", ()):
                machine.check_room(usual, opened.country, scale, memory, 0, threads)
            country = opened.country.scaled(scale)
            for run in range(1, max(len(draws_of(scenario)), 1) + 1):
                check_seeds(as_drawn(scenario, run, scale), country)
        return Setup(scenario, country, scale, self._settings.seed)

    def measured(self, setups: Sequence[Setup]) -> list[tuple[Setup, Basic]]:
        """Each with its chance of transmission, and its R0. A disease that several share is measured once."""
        diseases = [_disease_alone(setup) for setup in setups]
        distinct = list({setup.fingerprint: setup for setup in diseases}.values())
        outcomes = self.outcomes([(setup, Measuring()) for setup in distinct], Note("progress.measure"))
        measurements = {distinct[at].fingerprint: arrays for at, arrays in outcomes}
        return [
            _with_measurement(setup, measurements[disease.fingerprint])
            for setup, disease in zip(setups, diseases, strict=True)
        ]

    def surveyed(self, setup: Setup) -> Arrays:
        """The population of a scenario of version 2."""
        return dict(self.outcomes([(_disease_alone(setup), Surveying())], Note("progress.measure")))[0]

    def outcomes(self, orders: Sequence[tuple[Setup, Order]], progress: Note) -> Iterator[tuple[int, Arrays]]:
        """Each order's position and outcome, in no fixed sequence. Those that are stored are not made again."""
        with closing(self._outcomes(orders)) as outcomes:
            for done, outcome in enumerate(tracked(outcomes, len(orders), progress), 1):
                yield outcome
                # Each run leaves a little cyclic garbage, and the command line seldom collects.
                if not done % _RUNS_A_COLLECTION:
                    gc.collect(1)

    def _outcomes(self, orders: Sequence[tuple[Setup, Order]]) -> Generator[tuple[int, Arrays]]:
        missing = []
        for at, (setup, order) in enumerate(orders):
            if (arrays := self.folder.stored(setup, order.name)) is None:
                missing.append(at)
            else:
                yield at, arrays
        setups = {setup: which for which, setup in enumerate(dict.fromkeys(orders[at][0] for at in missing))}
        tasks = [(setups[orders[at][0]], orders[at][1]) for at in missing]

        def work(threads: int) -> Callable[..., bytes]:
            return partial(carry_out, list(setups), threads)

        if isinstance(self._executor, Cores):
            finished = self._executor.finished(work(self._threads // self._processes), tasks, work(self._threads))
        else:
            finished = self._executor.finished(work(self._threads), tasks)
        with closing(finished):
            for position, content in finished:
                setup, order = orders[missing[position]]
                self.folder.store(setup, order.name, content)
                yield missing[position], unpacked(content)


@dataclass(frozen=True, eq=False, kw_only=True)
class JobFindings(Findings):
    folder: ResultsFolder
    level: float
    assumptions: Sequence[Note]
    warnings: Sequence[Note] = ()
    fit_warnings: Sequence[Note] = ()
    """Those that a calibrated scenario brought with it."""

    def tidy(self) -> None:
        self.folder.tidy()


def scale_of(settings: JobSettings, scenario: Scenario) -> float:
    return settings.scale or (scenario.calibration.scale if scenario.calibration else 1.0)


def _with_measurement(setup: Setup, arrays: Arrays) -> tuple[Setup, Basic]:
    k = float(arrays["k"]) if "k" in arrays else None
    basic = Basic(float(arrays["r0"]), float(arrays["standard_error"]), arrays["generation_interval"], k)
    # A calibrated epidemic has taken off, and imports start one again.
    could_end = not (setup.scenario.calibration or setup.scenario.value("imports.reported_share"))
    ending = basic.chance_of_ending(setup.scenario.seeding.cases) * could_end
    return replace(
        setup, transmission_probability=float(arrays["transmission_probability"]), chance_of_ending=ending
    ), basic


def _disease_alone(setup: Setup) -> Setup:
    country = replace(setup.country, imports=None)
    return Setup(typical(setup.scenario).disease_alone(), country, setup.scale, setup.population_seed)
