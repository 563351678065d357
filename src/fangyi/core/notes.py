"""Messages as values: a code and its numbers, which `present` words in the reader's language."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial


@dataclass(init=False)
class Note:
    code: str
    values: dict[str, object]

    def __init__(self, code: str, /, **values: object) -> None:
        self.code = code
        self.values = values

    @property
    def is_warning(self) -> bool:
        """Whether it could change what a reader concludes."""
        return self.code.startswith("warning.")


def distinct(notes: list[Note]) -> list[Note]:
    return [note for at, note in enumerate(notes) if note not in notes[:at]]


class Refusal(Exception):
    """The user's input cannot be used. Its note names the fault and the remedy."""

    def __init__(self, code: str, /, **values: object) -> None:
        super().__init__(code, values)
        self.note = Note(code, **values)
        self.file: str | None = None

    def __reduce__(self) -> tuple[object, ...]:
        """So that one raised in a worker arrives whole."""
        return partial(Refusal, self.note.code, **self.note.values), (), {"file": self.file}


@contextmanager
def concerning(file: str) -> Iterator[None]:
    """Name `file` in any refusal raised inside."""
    try:
        yield
    except Refusal as refusal:
        refusal.file = refusal.file or file
        raise
