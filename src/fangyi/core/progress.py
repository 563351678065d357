"""Progress bars on standard error, for work that turns out to be long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from fangyi.core.notes import Note
from fangyi.core.wording import Wording

Item = TypeVar("Item")
_PATIENCE_SECONDS = 0.5
Listener = Callable[[Note, int, int], None]
_wording: ContextVar[Wording | None] = ContextVar("wording", default=None)
listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
"""Is told each task, how much of it is done, and its total."""


@contextmanager
def progress_in(wording: Wording) -> Iterator[None]:
    before = _wording.set(wording)
    try:
        yield
    finally:
        _wording.reset(before)


def tracked(items: Iterator[Item], total: int, task: Note) -> Iterator[Item]:
    """Yield the items. A bar appears, on a terminal or in a notebook, once they have taken half a second."""
    is_watched = (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules
    deadline = time.monotonic() + _PATIENCE_SECONDS
    tell = listener.get() or (lambda *_: None)
    tell(task, 0, total)
    for done, item in enumerate(items, 1):
        tell(task, done, total)
        yield item
        if is_watched and time.monotonic() > deadline and done < total:
            yield from _with_bar(items, done, total, (_wording.get() or Wording())(task))


def _with_bar(items: Iterator[Item], done: int, total: int, description: str) -> Iterator[Item]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    with Progress(
        *Progress.get_default_columns(), MofNCompleteColumn(), console=Console(stderr=True), transient=True
    ) as bar:
        task = bar.add_task(description, total=total, completed=done)
        for item in items:
            yield item
            bar.advance(task)
