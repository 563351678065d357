"""Counts, rates and captions as a report shows them."""

from collections.abc import Sequence
from functools import reduce

from fangyi.core.notes import Note
from fangyi.present.verdicts import Row
from fangyi.present.view import Text

HIDDEN = "*"


def count(row: Row, column: str) -> str:
    if row[column] is None:
        return HIDDEN if column.removesuffix("_estimate") in (row.get("hidden") or "") else ""
    return f"{row[column]:,}"


def rate(value: float | None) -> str:
    if value is None:
        return ""
    if value >= 100 or not value:
        return f"{value:,.0f}"
    return f"{value:.1f}" if value >= 1 else f"{value:.2g}"


def with_limits(value: float | None, lower: float | None, upper: float | None) -> Text:
    return "" if value is None else Note("cell.count", estimate=rate(value), lower=rate(lower), upper=rate(upper))


def sentences(notes: Sequence[Note]) -> Note | None:
    """As one paragraph."""
    return reduce(lambda first, other: Note("join.sentences", first=first, other=other), notes) if notes else None
