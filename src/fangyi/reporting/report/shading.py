"""The shades of a report's map: by rate, by cases where the people are unknown, or by trend."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from itertools import pairwise

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.wording import Wording
from fangyi.present.verdicts import tone
from fangyi.reporting.report import cells
from fangyi.reporting.report.situation import Situation

# ColorBrewer's yellow to brown, which grows darker under any colour blindness and in grey print.
_RAMP = ("#fff3c4", "#fed98e", "#fe9929", "#d95f0e", "#993404")
_NONE, _UNKNOWN = "#ffffff", "#c9d0d6"
_TRENDS = {"rising": "#e8803a", "steady": "#f3e9c6", "falling": "#6fb1dc", "unknown": _NONE}


@dataclass(frozen=True)
class Shading:
    title: Note
    caption: Note
    colours: dict[str, str]
    """By the words of the legend."""
    cells: list[tuple[str, str]]
    """By place: its words in the legend, and its own value."""


def shading_of(places: pl.DataFrame, situation: Situation, wording: Wording) -> Shading:
    if situation.shade == "trend":
        names = {key: wording.say(f"key.{key}") for key in _TRENDS}
        tones = ["unknown" if row["borrowed"] else tone(row) for row in places.iter_rows(named=True)]
        colours = {names[key]: colour for key, colour in _TRENDS.items()}
        return Shading(
            Note("figure.map_trend"), Note("explain.map_trend"), colours, [(names[key],) * 2 for key in tones]
        )
    # Once an outbreak is over, the map shows where it was.
    is_recent, has_rates = bool(places["recent_estimate"].sum()), 2 * places["rate"].count() > places["cases"].count()
    counts = places["recent_estimate" if is_recent else "cases"]
    values = places["recent_rate" if is_recent else "steadied_rate"] if has_rates else counts
    shown = [value for value, count in zip(values, counts, strict=True) if count and value is not None]
    cuts = _cuts(min(shown, default=1), max(shown, default=1), has_rates)
    classes = _class_names(cuts, has_rates, wording) if cuts else [_range_of(shown, has_rates)]
    none, unknown = wording.say("key.no_case"), wording.say("key.hidden" if situation.hide_below else "key.not_known")
    found = [
        (none, none)
        if count == 0
        else (unknown, unknown)
        if value is None
        else (classes[bisect_right(cuts, value)], cells.rate(value) if has_rates else f"{value:,}")
        for value, count in zip(values, counts, strict=True)
    ]
    ramp = _RAMP if len(classes) > 3 else _RAMP[1:]
    colours = {none: _NONE, **dict(zip(classes, ramp, strict=False)), unknown: _UNKNOWN}
    used = {name for name, _ in found} | set(classes)
    when = Note(f"figure.map_this_{situation.periods.step}" if is_recent else "figure.map_all")
    title = Note("figure.map_rate" if has_rates else "figure.map_cases", when=when)
    caption = Note("explain.map_rate" if has_rates else "explain.map_cases")
    return Shading(title, caption, {name: colour for name, colour in colours.items() if name in used}, found)


def _cuts(least: float, most: float, are_rates: bool) -> list[float]:
    """Round numbers, each two or so times the last, down from the highest value."""
    top = math.floor(math.log10(most))
    ladder = [float(f"{size}e{power}") for power in range(top - 2, top + 1) for size in (1, 2, 5)]
    return [cut for cut in ladder if least < cut <= most and (are_rates or cut > 1)][1 - len(_RAMP) :]


def _range_of(values: list[float], are_rates: bool) -> str:
    ends = (min(values, default=1), max(values, default=1))
    return "–".join(dict.fromkeys(cells.rate(end) if are_rates else f"{end:,}" for end in ends))


def _class_names(cuts: list[float], are_rates: bool, wording: Wording) -> list[str]:
    last = wording.say("key.from", value=f"{cuts[-1]:,.10g}")
    if are_rates:
        return [f"<{cuts[0]:,.10g}", *(f"{low:,.10g}–{high:,.10g}" for low, high in pairwise(cuts)), last]
    return [
        *(f"{low:,.0f}" + (f"–{high - 1:,.0f}" if high > low + 1 else "") for low, high in pairwise([1, *cuts])),
        last,
    ]
