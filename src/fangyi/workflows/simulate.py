"""`fangyi simulate`: run a scenario on every person in a country."""

from contextlib import closing
from typing import Any, Unpack

from fangyi.data.notes import Note, Refusal, concerning
from fangyi.present.progress import tracked
from fangyi.present.result import Result
from fangyi.present.simulation import simulation_view
from fangyi.present.wording import Wording
from fangyi.simulation.compiling import Team
from fangyi.simulation.consistency import check_seeds
from fangyi.simulation.ensemble import prepare, run_all
from fangyi.simulation.reproduction import measure
from fangyi.workflows.checking import check_count, level_of, seed_of
from fangyi.workflows.command import command
from fangyi.workflows.machine import cores, fitting_runs
from fangyi.workflows.options import SimulateOptions
from fangyi.workflows.scenario import settings_table
from fangyi.workflows.scenario_file import open_scenario
from fangyi.workflows.simulation_notes import assumptions, cautions
from fangyi.workflows.simulation_tables import simulation_tables

_RUNS, _MOST_RUNS, _MOST_THREADS = 10, 100_000, 1024
_SMALLEST_SCALE = 1e-9


@command
def simulate(source: object, **options: Unpack[SimulateOptions]) -> Result:
    """Simulate a scenario file, or `example:taiwan-2006`, person by person.

    The main table has counts by `run`, `day` and `region`. The others are `summary`, `national`, `regions`,
    `estimates`, `policies` and `settings`.
    """
    given: dict[str, Any] = {"runs": _RUNS, "threads": min(cores(), _MOST_THREADS), "scale": 1.0, **options}
    runs, threads, scale, level = given["runs"], given["threads"], given["scale"], level_of(options.get("level"))
    check_count("runs", runs, 1, _MOST_RUNS)
    check_count("threads", threads, 1, _MOST_THREADS)
    if scale < _SMALLEST_SCALE:
        raise Refusal("error.scale", value=scale)
    found = open_scenario(source, tuple(options.get("set") or ()))
    with concerning(found.name):
        at_once = fitting_runs(found.scenario, found.country, scale, runs, threads)
        check_seeds(found.scenario, found.country.scaled(scale))
        with Team(threads) as team:
            model = prepare(found.scenario, found.country, scale, seed_of(options), team)
            basic = measure(model, team)
    with closing(run_all(model, runs, threads, at_once)) as under_way:
        finished = list(tracked(under_way, runs, Note("progress.simulate")))
    tables = simulation_tables(model, basic, finished, level)
    tables["settings"] = settings_table(model.scenario, Wording(options.get("lang")))
    assumed = assumptions(model)
    view = simulation_view(model.scenario.name or found.name, tables, level, scale, assumed)
    notes = [*found.notes, *cautions(model, tables)]
    return Result(tables, notes, view, inputs=list(found.files.values()))
