"""What this machine can give a simulation."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from fangyi.data.notes import Refusal
from fangyi.simulation.country import Country
from fangyi.simulation.ensemble import runs_at_once
from fangyi.simulation.memory import bytes_per_person, most_people, table_bytes
from fangyi.simulation.scenario import Scenario

_CGROUPS = Path("/sys/fs/cgroup")


def cores() -> int:
    process = psutil.Process()
    return len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else psutil.cpu_count() or 1


def free_memory() -> float:
    """The least of what the system, a container and `ulimit -v` leave."""
    process, free = psutil.Process(), [psutil.virtual_memory().available]
    for path in _container_limits():
        with suppress(OSError, ValueError):
            free.append(int(path.read_text()) - process.memory_info().rss)
    if hasattr(psutil, "RLIMIT_AS") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
        free.append(limit - process.memory_info().vms)
    return max(min(free), 0)


def _container_limits() -> Iterator[Path]:
    """The files that may hold a limit, for this process's control group and those above it, in either version."""
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, kind, group = line.split(":", 2)
            if kind in ("", "memory"):
                for folder in (own := Path(group.lstrip("/")), *own.parents):
                    yield _CGROUPS / kind / folder / ("memory.limit_in_bytes" if kind else "memory.max")


def fitting_runs(scenario: Scenario, country: Country, scale: float, runs: int, threads: int) -> int:
    """How many runs to have under way at once. Refuses if not even one would fit."""
    free, tables, people = free_memory(), table_bytes(scenario, country, runs), country.size * scale
    if runs > 1 and tables > free / 2 > table_bytes(scenario, country, 1):
        each = table_bytes(scenario, country, 2) - table_bytes(scenario, country, 1)
        most = max(int(runs - (tables - free / 2) / each), 1)
        raise Refusal("error.too_many_runs", runs=runs, need=tables / 1e9, free=free / 1e9, most=_rounded_down(most))
    if people > (most_fitting := most_people(scenario, country, free - tables)):
        need = tables + people * bytes_per_person(scenario, country)
        if most_fitting < len(country.regions):
            raise Refusal("error.no_memory", need=need / 1e9, free=free / 1e9)
        # A little is held back, so that the scale still fits when it is tried.
        fits = _rounded_down(0.95 * most_fitting / country.size)
        code = "error.memory" if need > free else "error.too_many_people"
        raise Refusal(code, people=people, need=need / 1e9, free=free / 1e9, scale=fits)
    at_once = runs_at_once(max(int(people), 1), runs, threads)
    while at_once > 1 and tables + people * bytes_per_person(scenario, country, at_once) > free:
        at_once -= 1
    return at_once


def _rounded_down(value: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.floor(value / unit) * unit
