"""A real Dask scheduler and its workers, as separate processes on loopback."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

DASK = [sys.executable, "-m", "dask"]
# Without an address, even a disabled dashboard answers on every interface.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_until(is_so, seconds=120):
    deadline = time.monotonic() + seconds
    while not is_so():
        if time.monotonic() > deadline:
            raise TimeoutError
        time.sleep(0.02)


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = Path(folder), []

    def start(self, *words, **environment):
        """Gives the process, and the file that it logs to."""
        log = self.folder / f"dask-{len(self.processes)}.log"
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(self.folder)} | environment
        with log.open("w") as stream:
            process = subprocess.Popen([*DASK, *words, *LOOPBACK], stdout=stream, stderr=stream, env=environment)
        self.processes.append(process)
        return process, log

    def add_workers(self, count=1, memory="0", **environment):
        words = ["worker", self.address, "--nthreads", "1", "--no-nanny", "--memory-limit", memory]
        started = [self.start(*words, **environment) for _ in range(count)]
        wait_until(lambda: all("Registered to" in log.read_text() for _, log in started))
        return [process for process, _ in started]


@contextmanager
def cluster(folder, workers=0):
    found, described = Cluster(folder), Path(folder) / "scheduler.json"
    try:
        found.scheduler, _ = found.start("scheduler", "--port", "0", "--scheduler-file", str(described))
        wait_until(lambda: described.exists() and described.read_text().rstrip().endswith("}"))
        found.address = json.loads(described.read_text())["address"]
        found.workers = found.add_workers(workers)
        yield found
    finally:
        for process in found.processes:
            process.kill()
            process.wait()
