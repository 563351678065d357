"""What this machine can give a simulation."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from fangyi.core.notes import Refusal
from fangyi.simulation.models.country import Country
from fangyi.simulation.models.memory import CODE, bytes_per_person, most_people, table_bytes
from fangyi.simulation.models.scenario import Scenario

_CGROUPS = Path("/sys/fs/cgroup")
# Small runs are quicker side by side than shared among threads. Large ones gain little and need the memory.
_MOST_TO_COPY = 5_000_000
_SHARED_MEMORY = 0.5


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


def room_for_tables(scenario: Scenario, country: Country, runs: int) -> float:
    """The bytes that the tables by day and region need. Refuses more than half of what is free."""
    free, tables = free_memory(), table_bytes(scenario, country, runs)
    if runs > 1 and CODE + tables > free / 2 > CODE + tables / runs:
        most = max(int((free / 2 - CODE) / (tables / runs)), 1)
        raise Refusal("error.too_many_runs", runs=runs, need=tables / 1e9, free=free / 1e9, most=_rounded_down(most))
    return tables


def check_room(
    scenario: Scenario, country: Country, scale: float, free: float, tables: float, worker_threads: int = 0
) -> None:
    """Here, or on a cluster's worker, each of whose threads has a run under way."""
    people, at_once = country.size * scale, max(worker_threads, 1)
    if people > (most_fitting := most_people(scenario, country, free - tables - CODE, at_once)):
        need = CODE + tables + people * bytes_per_person(scenario, country, at_once)
        if most_fitting < len(country.regions) and not worker_threads:
            raise Refusal("error.no_memory", need=need / 1e9, free=free / 1e9)
        # A little is held back, so that the scale still fits when it is tried.
        fits = _rounded_down(0.95 * max(most_fitting, 1) / country.size)
        code = "error.too_many_people" if need <= free else "error.worker_memory" if worker_threads else "error.memory"
        raise Refusal(code, people=people, need=need / 1e9, free=free / 1e9, scale=fits, threads=at_once)


def fitting_processes(scenario: Scenario, country: Country, scale: float, free: float, is_sparse: bool) -> int:
    """How many may each build the population, beside this one."""
    people = max(country.size * scale, 1)
    by_memory = _SHARED_MEMORY * free / (CODE + people * bytes_per_person(scenario, country)) - 1
    return max(int(by_memory if is_sparse or people <= _MOST_TO_COPY else 1), 1)


def _rounded_down(value: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.floor(value / unit) * unit
