"""From year and week numbers to dates, under the calendar that the file's own week 53s point to."""

from collections import Counter
from collections.abc import Collection

from epiweeks import Week, Year

from fangyi.core.notes import Note
from fangyi.data.calendar import Weeks, day_number

YearWeek = tuple[int, int]
_SYSTEMS = {"mmwr": "cdc", "iso": "iso"}


def first_days(weeks: Collection[YearWeek], asked: Weeks | None, usual: Weeks) -> tuple[dict[YearWeek, int], Note]:
    """The first day of each week. `usual` is the calendar to take where the file fits both."""
    lengths = _evident_lengths(weeks)
    choices: list[Weeks] = [asked] if asked else [usual, "iso" if usual == "mmwr" else "mmwr"]
    misfits = {
        system: [year for year, length in sorted(lengths.items()) if length != _length(year, system)]
        for system in choices
    }
    system = min(choices, key=lambda choice: len(misfits[choice]))

    # Each year begins where the last one ended, by the file's count of its weeks.
    years = range(min(year for year, _ in weeks), max(year for year, _ in weeks) + 1)
    drift, total = {}, 0
    for year in years:
        drift[year] = total
        total += lengths.get(year, _length(year, system)) - _length(year, system)
    # Of the ways to lay that run on the calendar, take the one that agrees with it most.
    anchor = Counter(drift[year] for year, _ in sorted(weeks, reverse=True)).most_common(1)[0][0]
    days = {
        (year, week): day_number(Week(year, 1, _SYSTEMS[system]).startdate()) + 7 * (week - 1 + drift[year] - anchor)
        for year, week in weeks
    }
    calendar = Note(f"calendar.{system}")
    if misfits[system]:
        return days, Note("note.weeks_consecutive", calendar=calendar, years=[str(year) for year in misfits[system]])
    return days, Note("note.weeks", calendar=calendar)


def _length(year: int, system: Weeks) -> int:
    return int(Year(year, _SYSTEMS[system]).totalweeks())


def _evident_lengths(weeks: Collection[YearWeek]) -> dict[int, int]:
    """A year has 53 weeks if the file has a week 53, and 52 if the file runs unbroken over its end without one."""
    lengths = {}
    for year in {year for year, _ in weeks}:
        if (year, 53) in weeks:
            lengths[year] = 53
        elif all(week in weeks for week in [(year, 51), (year, 52), (year + 1, 1), (year + 1, 2)]):
            lengths[year] = 52
    return lengths
