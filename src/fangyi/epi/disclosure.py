"""Which counts to hide, so that no small one is shown or can be worked out from the others."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

_EXACT = 1e-8


@dataclass(frozen=True)
class Sum:
    """What a reader knows. Whatever the parts leave of the total is a count too, though it is never printed."""

    total: Hashable
    parts: Sequence[Hashable]


def to_hide(counts: Mapping[Hashable, int], sums: Sequence[Sum], below: int) -> set[Hashable]:
    """Zeros are shown. Each sum hides at least two counts, which come to `below` or more, or else it hides none."""
    values, lines = dict(counts), []
    for known in sums:
        values[known] = max(counts[known.total] - sum(counts[part] for part in known.parts), 0)
        lines.append([cell for cell in (known.total, *known.parts, known) if values[cell] > 0])
    small = {cell for cell, value in values.items() if 0 < value < below}
    unseen = small | {known for known in sums if values[known]}

    def hide_one_more(line: Sequence[Hashable]) -> bool:
        shown = [cell for cell in line[1:] if cell not in unseen] or [cell for cell in line[:1] if cell not in unseen]
        unseen.update(sorted(shown, key=values.__getitem__)[:1])
        return bool(shown)

    def is_open(line: Sequence[Hashable]) -> bool:
        own = [cell for cell in line if cell in unseen]
        if len(own) == 1:
            return own[0] in small or own[0] in counts
        return bool(own) and line[0] not in unseen and sum(values[cell] for cell in own) < below

    while True:
        if any([hide_one_more(line) for line in lines if is_open(line)]):  # noqa: C419  # Each line is to be mended.
            continue
        exposed = _determined(lines, unseen) & small
        suspects = [line for line in lines if exposed & set(line)]
        if not any([hide_one_more(line) for line in suspects]):  # noqa: C419
            return {cell for cell in counts if cell in unseen}


def _determined(lines: Sequence[Sequence[Hashable]], unseen: Collection[Hashable]) -> set[Hashable]:
    """The unseen counts that some combination of the sums gives exactly."""
    lines = [line for line in lines if any(cell in unseen for cell in line)]
    columns = {cell: at for at, cell in enumerate({cell: None for line in lines for cell in line if cell in unseen})}
    if not columns:
        return set()
    equations = np.zeros((len(lines), len(columns)))
    for row, line in enumerate(lines):
        for at, cell in enumerate(line):
            if cell in columns:
                equations[row, columns[cell]] = 1 if at else -1
    _, sizes, directions = np.linalg.svd(equations, full_matrices=False)
    known = (directions[sizes > _EXACT] ** 2).sum(axis=0)
    return {cell for cell, at in columns.items() if known[at] > 1 - _EXACT}
