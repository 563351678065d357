"""What shares out tasks: this machine's cores, or a cluster."""

from collections.abc import Callable, Generator, Sequence
from typing import Any, Protocol, TypeVar

Outcome = TypeVar("Outcome")
Task = tuple[Any, ...]


class Executor(Protocol):
    def finished(self, work: Callable[..., Outcome], tasks: Sequence[Task]) -> Generator[tuple[int, Outcome]]:
        """Each task's position and `work(*task)`, as soon as it is done."""
