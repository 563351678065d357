"""Share long work among the machine's cores or a cluster's, and leave short work alone."""

import os
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, nullcontext, suppress
from itertools import islice

from fangyi.core.executor import Executor, Outcome, Task
from fangyi.core.notes import Note, Refusal
from fangyi.core.process import claim_process, collect_seldom
from fangyi.core.progress import tracked

# Two workers save half of the time, and take about half of this to start.
_WORTHWHILE_SECONDS = 1.5
_TRIAL_SECONDS = 0.3
_IDLE_SECONDS = 30
_WORTH_A_WORKER, _BATCHES_EACH = 2, 2


def executor_for(scheduler: str | None) -> AbstractContextManager[Executor]:
    if scheduler is None:
        return nullcontext(Cores())
    from fangyi.core.cluster import connected

    return connected(scheduler)


def each(
    work: Callable[..., Outcome], tasks: Sequence[Task], progress: Note, scheduler: str | None = None
) -> Iterator[Outcome]:
    """`work(*task)` for each task, in order. `progress` labels the bar that long work shows."""
    early: dict[int, Outcome] = {}
    due = 0
    with executor_for(scheduler) as executor, closing(executor.finished(work, tasks)) as finished:
        for at, outcome in tracked(finished, len(tasks), progress):
            early[at] = outcome
            while due in early:
                yield early.pop(due)
                due += 1


def each_apart(
    work: Callable[..., Outcome], tasks: Iterable[Task], count: int, progress: Note, most_workers: int
) -> Iterator[Outcome]:
    """For tasks that are whole analyses, in any order. Each is made only when a worker is nearly free for it."""
    import joblib

    workers = min(joblib.cpu_count(), most_workers, count // _WORTH_A_WORKER)
    if workers > 1:
        # What the tasks of a batch share, such as a file, is sent only once.
        size, waiting = -(-count // (_BATCHES_EACH * workers)), iter(tasks)
        outcomes = _in_workers(work, iter(lambda: list(islice(waiting, size)), []), workers)
    else:
        outcomes = (work(*task) for task in tasks)
    with closing(outcomes):
        yield from tracked(outcomes, count, progress)


def _in_workers(work: Callable[..., Outcome], batches: Iterator[list[Task]], workers: int) -> Generator[Outcome]:
    from concurrent.futures import FIRST_COMPLETED, wait

    from joblib.externals.loky.process_executor import ProcessPoolExecutor, TerminatedWorkerError

    # The cores are all taken, so a task must start no workers of its own.
    alone = {"LOKY_MAX_CPU_COUNT": "1", "OPENBLAS_NUM_THREADS": "1"}
    pool = ProcessPoolExecutor(workers, initializer=end_with, initargs=(os.getpid(),), env=alone)
    warnings.filterwarnings("ignore", "A worker stopped while some jobs were given", UserWarning)
    try:
        running = {pool.submit(_batch, work, batch) for batch in islice(batches, workers + 1)}
        while running:
            finished, running = wait(running, return_when=FIRST_COMPLETED)
            running |= {pool.submit(_batch, work, batch) for batch in islice(batches, len(finished))}
            yield from (outcome for future in finished for outcome in future.result())
    except TerminatedWorkerError:
        raise Refusal("error.process_killed") from None
    finally:
        pool.shutdown(kill_workers=True)


def _batch(work: Callable[..., Outcome], tasks: Sequence[Task]) -> list[Outcome]:
    collect_seldom()
    return [work(*task) for task in tasks]


class Cores:
    """The first few tasks run here, and show whether the rest need worker processes."""

    def __init__(self, most_workers: int | None = None, is_slow_to_start: bool = False) -> None:
        self._most_workers, self._has_workers = most_workers, False
        self._worthwhile = _WORTHWHILE_SECONDS * (2 if is_slow_to_start else 1)

    def finished(
        self, work: Callable[..., Outcome], tasks: Sequence[Task], alone: Callable[..., Outcome] | None = None
    ) -> Generator[tuple[int, Outcome]]:
        """`alone` does the same work where it has the machine to itself."""
        start = 0.0
        for done, task in enumerate(tasks):
            # The first task also pays for imports, so the clock starts after it.
            elapsed = time.monotonic() - start if done > 1 else 0.0
            is_long = elapsed > _TRIAL_SECONDS and elapsed / (done - 1) * (len(tasks) - done) > self._worthwhile
            if (is_long or self._has_workers) and self._most_workers != 1:
                yield from self._shared(work, tasks, done)
                return
            yield done, (alone or work)(*task)
            start = start or time.monotonic()

    def _shared(
        self, work: Callable[..., Outcome], tasks: Sequence[Task], first: int
    ) -> Generator[tuple[int, Outcome]]:
        import joblib
        from joblib.externals.loky.process_executor import TerminatedWorkerError

        workers = min(joblib.cpu_count(), self._most_workers or len(tasks) - first)
        self._has_workers = True
        # Joblib replaces a worker that has grown, as one that builds a population does, and warns from its own thread.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs were given", UserWarning)
        settings = {"initializer": end_with, "initargs": (os.getpid(),), "idle_worker_timeout": _IDLE_SECONDS}
        pool = joblib.Parallel(workers, return_as="generator_unordered", max_nbytes=None, **settings)
        outcomes = pool(joblib.delayed(_numbered)(work, at, tasks[at]) for at in range(first, len(tasks)))
        try:
            for outcome in outcomes:  # noqa: UP028  # `yield from` would close it before the warning is silenced.
                yield outcome
        except TerminatedWorkerError:
            raise Refusal("error.process_killed") from None
        finally:
            # Joblib warns of the tasks that are dropped when a job is stopped.
            with warnings.catch_warnings(action="ignore"):
                outcomes.close()


def _numbered(work: Callable[..., Outcome], at: int, task: Task) -> tuple[int, Outcome]:
    return at, work(*task)


def end_with(parent: int) -> None:
    """In a worker: leave Ctrl-C to the command, and do not outlive one that is killed."""
    import signal

    import psutil

    def watch() -> None:
        with suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    claim_process()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
