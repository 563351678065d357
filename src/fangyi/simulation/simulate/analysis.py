"""`fangyi simulate`: run a scenario on every person in a country."""

from typing import Any, Unpack

from fangyi.core.checking import check_count, level_of
from fangyi.core.notes import Note, concerning
from fangyi.core.options import JobOptions
from fangyi.core.wording import Wording
from fangyi.present.command import command
from fangyi.present.result import Result
from fangyi.simulation.job import MOST_RUNS, scale_of, started
from fangyi.simulation.machine import room_for_tables
from fangyi.simulation.models.ensemble import Running
from fangyi.simulation.models.epidemic import Run
from fangyi.simulation.notes import assumptions, cautions, doubts
from fangyi.simulation.scenario.analysis import settings_table
from fangyi.simulation.scenario.opening import open_scenario
from fangyi.simulation.simulate.tables import simulation_tables
from fangyi.simulation.simulate.view import simulation_view

_RUNS = 10


@command
def simulate(source: object, **options: Unpack[JobOptions]) -> Result:
    """Simulate a scenario file, or `example:taiwan-2006`, person by person.

    The main table has counts by `run`, `day` and `region`. The others are `summary`, `national`, `regions`,
    `estimates`, `policies`, `generation_interval` and `settings`.
    """
    given: dict[str, Any] = {"runs": _RUNS, **options}
    runs, level = given["runs"], level_of(options.get("level"))
    check_count("runs", runs, 1, MOST_RUNS)
    found = open_scenario(source, tuple(options.get("set") or ()))
    scenario, scale = found.scenario, scale_of(options, found.scenario)
    with started(options) as job, concerning(found.name):
        ((setup, basic),) = job.measured([job.setup(found, scale, room_for_tables(scenario, found.country, runs))])
        orders = [(setup, Running(number)) for number in range(1, runs + 1)]
        finished = dict(job.outcomes(orders, Note("progress.simulate")))
    tables = simulation_tables(setup, basic, [Run.of(finished[at]) for at in range(runs)], level)
    tables["settings"] = settings_table(scenario, Wording(options.get("lang")))
    today = scenario.start_date if scenario.calibration else None
    view = simulation_view(scenario.name or found.name, tables, level, scale, assumptions(scenario), today)
    view = view.doubted(doubts(scenario))
    notes = [*doubts(scenario), *found.notes, *job.folder.notes, *cautions(setup, tables)]
    return Result(tables, notes, view, inputs=list(found.files.values()), tidy=job.folder.tidy)
