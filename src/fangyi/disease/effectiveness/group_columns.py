"""The layout with a column of events and a column of people for each group, as in the US CDC's vaccine tables."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from fangyi.core.notes import Refusal
from fangyi.core.text import fold
from fangyi.data.cells.names import suggests
from fangyi.data.files.table import Column, Table

_PEOPLE = re.compile(r"(?<![a-z])(population|pop|at[ _]risk|denominator|person[ _-]?[a-z]+|n)(?![a-z])|人口數?|分母")


@dataclass(frozen=True)
class Group:
    name: str | None
    """None where a column gives each row's group."""
    events: Sequence[Column]
    population: Column | None


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", _PEOPLE.sub(" ", fold(name))))


def paired(table: Table, events: Sequence[Column], populations: Sequence[Column]) -> list[Group]:
    """Each population takes its share of `events`, in order. Columns that were not named are found by name."""
    are_named = bool(populations)
    populations = populations or [column for column in table.columns if _PEOPLE.search(fold(column.name))]
    populations = [column for column in populations if len(populations) < 3 or not suggests("rate", column.name)]
    known = [column.name for column in table.columns]
    if len(populations) < 2:
        raise Refusal("error.no_groups", known=known)
    marks = {
        column: _words(column.name).difference(*(_words(other.name) for other in populations if other != column))
        for column in populations
    }
    if not events:
        for own in marks.values():
            partners = [column for column in table.columns if column not in populations and own & _words(column.name)]
            partners = [column for column in partners if not suggests("rate", column.name)]
            if len(partners) != 1:
                raise Refusal("error.no_groups", known=known)
            events = [*events, *partners]
    size, spare = divmod(len(events), len(populations))
    if spare:
        raise Refusal("error.group_columns", events=len(events), groups=len(populations))
    matches = [[people for people, own in marks.items() if own & _words(column.name)] for column in events[::size]]
    by_name = [owners[0] for owners in matches if len(owners) == 1]
    if len(set(by_name)) == len(populations):
        if are_named and by_name != list(populations):
            raise Refusal(
                "error.group_order",
                events=[column.name for column in events[::size]],
                known=[column.name for column in by_name],
            )
        populations = by_name
    elif not are_named:
        raise Refusal("error.no_groups", known=known)
    names = differences([column.name for column in events[::size]])
    return [Group(name, events[at * size : (at + 1) * size], populations[at]) for at, name in enumerate(names)]


def _shared(lists: Sequence[Sequence[str]]) -> int:
    return next((at for at, words in enumerate(zip(*lists, strict=False)) if len(set(words)) > 1), 0)


def differences(names: Sequence[str]) -> list[str]:
    """Each name without the words that all begin or end with."""
    words = [re.findall(r"[A-Za-z0-9]+|.", name) for name in names]
    head = _shared(words)
    tail = _shared([word[head:][::-1] for word in words])
    short = ["".join(word[head : len(word) - tail]).strip(" _-.()") for word in words]
    return short if all(short) and len(set(short)) == len(short) else list(names)
