"""A column of dates: one reading is chosen for all of it, and each distinct value is parsed once."""

import itertools
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

from fangyi.core.notes import Note, Refusal
from fangyi.core.text import fold
from fangyi.data.calendar import Step, Weeks, day_number, to_date
from fangyi.data.cells import stamps
from fangyi.data.cells.names import suggests
from fangyi.data.cells.stamps import CERTAIN, Readings, Stamp
from fangyi.data.cells.weeks import first_days

# Joins the cells of a date that is split over several columns.
JOINER = "\x1f"
_ORDERS = {"dmy": "%d/%m/%Y", "mdy": "%m/%d/%Y", "dmy2": "%d/%m/%y", "mdy2": "%m/%d/%y", "ymd2": "%y/%m/%d"}
_SWAPPED = {"dmy": "mdy", "mdy": "dmy", "dmy2": "mdy2", "mdy2": "dmy2"}
_RIVALS = [{"dmy2", "mdy2", "ymd2", "minguo"}, {"dmy", "mdy"}, {"month", "week", "sas", "excel"}]


@dataclass(frozen=True)
class DateStyle:
    """What the user has said about the dates."""

    date_format: str | None = None
    weeks: Weeks | None = None


@dataclass(frozen=True)
class Dates:
    days: dict[str, int]
    """The day, or first day, of each value that could be read."""
    steps: dict[str, Step]
    notes: list[Note] = field(default_factory=list)


def read_dates(rows: Mapping[str, int], names: Sequence[str], style: DateStyle) -> Dates:
    """Read the distinct values of a column, each given with its first row. `names` are the column's."""
    notes: list[Note] = []
    if style.date_format and not any(JOINER in text for text in rows):
        stamped = {text: stamp for text in rows if (stamp := stamps.by_format(text, style.date_format))}
    elif years := _years(rows, names):
        stamped = years
    else:
        is_quarter = suggests("quarter", *names)
        options = {text: stamps.readings(_joined(text, is_quarter)) for text in rows}
        chosen = _choose(options, rows, names, style)
        stamped = {
            text: stamp
            for text, readings in options.items()
            if (stamp := next((readings[reading] for reading in (CERTAIN, *chosen) if reading in readings), None))
        }
        _refuse_unsound(options, chosen, rows, names)
        notes += [
            Note("note.date_reading", reading=Note(f"reading.{reading}"))
            for reading in chosen
            if reading not in ("week", "month")
        ]
    weeks = {text: (stamp.year, stamp.week) for text, stamp in stamped.items() if stamp.step == "week"}
    days = {text: stamp.day for text, stamp in stamped.items()}
    if weeks:
        iso_notation = any(re.fullmatch(r"\d{4}-?w\d\d", fold(text)) for text in weeks)
        is_iso = any("iso" in fold(name) for name in names) or (
            iso_notation and not any(re.search("mmwr|epi|cdc", fold(name)) for name in names)
        )
        starts, note = first_days(set(weeks.values()), style.weeks, "iso" if is_iso else "mmwr")
        days |= {text: starts[week] for text, week in weeks.items()}
        notes.append(note)
        in_order = sorted(weeks, key=rows.__getitem__)
        for before, text in itertools.pairwise(in_order):
            is_ascending = weeks[in_order[0]] < weeks[in_order[1]] and weeks[in_order[-2]] < weeks[in_order[-1]]
            if is_ascending and weeks[before] >= (weeks[text][0], 52) and weeks[text] == (weeks[before][0], 1):
                notes.append(Note("warning.week_order", row=rows[text], year=weeks[text][0]))
    return Dates(days, {text: stamp.step for text, stamp in stamped.items()}, notes)


def option_date(option: str, value: str | date) -> int:
    """The date in an option such as `--from`, which must have only one reading."""
    if isinstance(value, date):
        return day_number(value.date() if isinstance(value, datetime) else value)
    readings = stamps.readings(value)
    stamp = readings.get(CERTAIN) or readings.get("minguo")
    if stamp is None:
        raise Refusal("error.option_date", option=option, value=value)
    return stamp.day


def _years(texts: Collection[str], names: Sequence[str]) -> dict[str, Stamp]:
    """Empty unless it is a column of years. A total row and a footnote or two do not count against that."""
    numbered = [text for text in texts if any(map(str.isdigit, text))]
    is_named = suggests("year", *names)
    if not any(stamps.as_year(text, is_named) for text in numbered[:3]):
        return {}
    years = {text: stamp for text in numbered if (stamp := stamps.as_year(text, is_named))}
    return years if 2 * len(years) > len(numbered) else {}


def _joined(text: str, is_quarter: bool) -> str:
    """A year, a week, month or quarter, and perhaps a day, as one cell."""
    if JOINER not in text:
        return text
    parts = []
    for part in map(fold, text.split(JOINER)):
        digits = re.fullmatch(r"\D{0,4}?(\d{1,4})(\.0+)?\D{0,2}", part, re.ASCII)
        parts.append(int(digits[1]) if digits else stamps.MONTHS.get(part.rstrip("."), 0))
    if parts[0] < 60:
        return ""
    parts[0] += stamps.MINGUO_OFFSET if parts[0] < 1000 else 0
    second = fold(text.split(JOINER)[1])
    if len(parts) == 2 and (is_quarter or re.search("^q|季", second)):
        return f"{parts[0]}q{re.sub('[^0-9一二三四]', '', second.removesuffix('.0'))}"
    if len(parts) == 2 and (second.rstrip(".") in stamps.MONTHS or second.endswith("月")):
        return f"{parts[0]}m{parts[1]}"
    if len(parts) == 2 and re.search("^w|[週周]", second):
        return f"{parts[0]}w{parts[1]}"
    return "-".join(map(str, parts))


def _choose(
    options: Mapping[str, Readings], rows: Mapping[str, int], names: Sequence[str], style: DateStyle
) -> list[str]:
    """From each set of rival readings, the one that fits the most values."""
    support = Counter(reading for readings in options.values() for reading in readings)
    named = [step for step in ("week", "month") if suggests(step, *names)]
    preferred = "week" if style.weeks and named != ["month"] else named[0] if len(named) == 1 else None
    if style.date_format and "%m" in style.date_format:
        preferred = "month"
    chosen = []
    for rivals in _RIVALS:
        most = max(support[reading] for reading in rivals)
        tied = sorted(reading for reading in rivals if support[reading] == most)
        if most == 0:
            continue
        # One stray value must not turn a column named as months into weeks.
        if preferred in rivals and support[preferred] >= 0.8 * most:
            tied = [preferred]
        if len(tied) > 1:
            tied = _break_tie(tied, options)
        elif tied[0] in _SWAPPED and _rests_on_a_slip(tied[0], options):
            tied = sorted([tied[0], _SWAPPED[tied[0]]])
        if len(tied) > 1:
            _refuse_if_different(tied, options, rows, names)
        chosen.append(tied[0])
    # A few numbers among written dates are likelier to be slips than day numbers from another program.
    return [reading for reading in chosen if reading != "sas" or support[reading] > support[CERTAIN]]


def _break_tie(tied: list[str], options: Mapping[str, Readings]) -> list[str]:
    def values(reading: str) -> list[Stamp]:
        return [readings[reading] for readings in options.values() if reading in readings]

    if "month" in tied and "week" in tied:
        # Weeks do not stop at 12 and start again in the new year, and 2015-09 is the standard way to write a month.
        is_month = len({stamp.year for stamp in values("week")}) > 1 or all(
            re.search(r"\d[-/]\d", text) for text, readings in options.items() if "month" in readings
        )
        return ["month"] if is_month else ["month", "week"]
    if "sas" in tied:
        return tied
    # Taking the day for the year scatters a few weeks over decades. Day and month are never told apart this way.
    spans = {
        reading: max(stamp.day for stamp in values(reading)) - min(stamp.day for stamp in values(reading))
        for reading in tied
    }
    compact = {reading for reading in tied if spans[reading] <= 5 * min(spans.values())}
    if compact & {"dmy", "mdy", "dmy2", "mdy2"}:
        compact |= {"dmy", "mdy", "dmy2", "mdy2"}
    return [reading for reading in tied if reading in compact]


def _rests_on_a_slip(reading: str, options: Mapping[str, Readings]) -> bool:
    """Whether a value or two overrule an order under which all the others would lie close together."""
    both = [readings for readings in options.values() if reading in readings and _SWAPPED[reading] in readings]
    deciding = sum(reading in readings for readings in options.values()) - len(both)
    if len(both) < 4 * deciding or deciding > 2:
        return False
    chosen, swapped = ([readings[order].day for readings in both] for order in (reading, _SWAPPED[reading]))
    return max(chosen) - min(chosen) > 5 * (max(swapped) - min(swapped))


def _refuse_unsound(
    options: Mapping[str, Readings], chosen: list[str], rows: Mapping[str, int], names: Sequence[str]
) -> None:
    """Two ways in which Excel damages dates beyond repair."""
    texts = sorted((text for text in options if options[text]), key=rows.__getitem__)
    months = [fold(text).partition("-")[0] for text in texts[:3] if re.fullmatch(r"[a-z]+-\d\d", fold(text))]
    if len(months) == 3 and len(set(months)) < 3:
        raise Refusal("error.no_year", column=names[0], row=rows[texts[0]], value=texts[0])
    stored = [to_date(options[text][CERTAIN].day) for text in texts if CERTAIN in options[text]]
    typed = [
        text for text in texts if CERTAIN not in options[text] and set(options[text]) & set(chosen) & set(_SWAPPED)
    ]
    is_split = all(day.day <= 12 for day in stored) and not any({"dmy", "mdy"} <= set(options[text]) for text in typed)
    if typed and is_split and len({day.month for day in stored}) > max(2, len({day.day for day in stored})):
        raise Refusal("error.half_swapped", column=names[0], row=rows[typed[0]], value=typed[0])


def _refuse_if_different(
    tied: list[str], options: Mapping[str, Readings], rows: Mapping[str, int], names: Sequence[str]
) -> None:
    differing = [text for text, readings in options.items() if len({readings.get(reading) for reading in tied}) > 1]
    if not differing:
        return
    text = min(differing, key=rows.__getitem__)
    raise Refusal(
        "error.ambiguous_dates",
        column=names[0],
        row=rows[text],
        value=text.replace(JOINER, " "),
        readings=tuple(Note(f"reading.{reading}") for reading in tied),
        options=tuple(_settling_option(reading, text) for reading in tied),
    )


def _settling_option(reading: str, text: str) -> str:
    if reading == "week":
        return "--weeks mmwr"
    if reading in stamps.NAMED_FORMATS:
        return f"--date-format {reading}"
    mark = re.search(r"\d([-/. ] ?)\d", text)
    pattern = _ORDERS.get(reading, "%Y/%m").replace("/", mark[1] if mark else "")
    return f'--date-format "{pattern}"'
