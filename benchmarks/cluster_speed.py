"""What a second Dask worker adds, what the client needs as a job grows, and what a large cluster would take.

python benchmarks/cluster_speed.py        # needs the extra `cluster`, and two idle cores
"""

import sys
import tempfile
import time
from pathlib import Path

from clusters import cluster
from timing import FANGYI, measure, verdict

import fangyi

TAIWAN = "example:taiwan-2006"
SEEDED = ["seeding.cases=30", "days=150"]
RUNS, WORKERS, TRIES = 1000, 100, 3


def seconds(address, scale, runs, settings=SEEDED):
    start = time.perf_counter()
    fangyi.simulate(TAIWAN, scale=scale, runs=runs, set=settings, scheduler=address)
    return time.perf_counter() - start


def best(address, scale, runs, settings=SEEDED):
    """Once the workers have loaded the code and built the population."""
    seconds(address, scale, 4, settings)
    return min(seconds(address, scale, runs, settings) for _ in range(TRIES))


def client_memory(address, runs, folder):
    words = ["compare", TAIWAN, "--sweep", "vaccination.share=0,0.3", "--scale", "0.001", "--runs", runs // 2]
    words += ["--stress-runs", "0", "--scheduler", address, "-o", Path(folder) / "brief.csv"]
    return measure([FANGYI, *words])[1]


def main():
    with tempfile.TemporaryDirectory() as folder, cluster(folder, 1) as found:
        address = found.address
        # First, since a child's peak memory starts from its parent's.
        few, many = (client_memory(address, runs, folder) for runs in (100, 1000))
        one = best(address, 0.05, 60)
        start_up = seconds(address, 1, 1, [])
        full_run = (seconds(address, 1, 4, []) - seconds(address, 1, 1, [])) / 3
        found.add_workers()
        two = best(address, 0.05, 60)
        # Runs with next to nothing to do, and results of the full size.
        overhead = best(address, 0.0001, 500, ["disease.r0=0"]) / 500
    print(f"60 runs of 1.1 million people: {one:.1f} s on one worker and {two:.1f} s on two, {one / two:.2f} times.")
    print(f"The client's peak memory: {few / 1e6:.0f} MB for 100 runs and {many / 1e6:.0f} MB for 1,000.")
    print(f"A full-scale run takes a worker {full_run:.1f} s, and the first {start_up:.1f} s with building and R0.")
    print(f"Sending, gathering and storing a run takes at most {1000 * overhead:.0f} ms.")
    # One worker measures R0 while the others wait, and then each of them builds its own population.
    estimate = 2 * (start_up - full_run) + RUNS / WORKERS * full_run + RUNS * overhead
    print(f"Estimate, not measured: {RUNS:,} full-scale runs on {WORKERS} workers would take {estimate:.0f} s.")
    targets = {
        "two workers give at least 1.7 times the throughput of one": one / two >= 1.7,
        "the client's memory grows by under 10% from 100 runs to 1,000": many < 1.1 * few,
    }
    return verdict(targets.items())


if __name__ == "__main__":
    sys.exit(main())
