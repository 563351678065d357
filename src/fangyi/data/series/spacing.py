"""Whether dates stand for days, weeks, months, quarters or years, and the periods that they fall in."""

from dataclasses import dataclass

import numpy as np

from fangyi.core.notes import Refusal
from fangyi.data import calendar
from fangyi.data.calendar import Days, Step


@dataclass(frozen=True, eq=False)
class Spacing:
    step: Step
    dates: Days
    """The distinct dates in the file."""
    starts: Days
    """The first day of each one's period."""
    is_mixed: bool = False
    """Weeks and months together, all put into months."""

    def start_of(self, days: Days) -> Days:
        return self.starts[np.searchsorted(self.dates, days)]

    def edges(self) -> Days:
        first, last = int(self.starts[0]), int(self.starts[-1])
        if self.step != "week" or not (np.diff(self.starts) % 7).any():
            return calendar.edges(self.step, first, last)
        # Weeks that restart each new year are 6 to 9 days long; they keep their own dates.
        starts = np.unique(self.starts)
        weeks = np.maximum(np.rint(np.diff(starts, append=last + 7) / 7), 1).astype(np.int64)
        filled = [start + 7 * np.arange(count) for start, count in zip(starts, weeks, strict=True)]
        return np.concatenate([*filled, [last + 7]])


def infer_spacing(dates: Days, written: Step | None, least: int, are_ends: bool) -> Spacing:
    """`dates` are distinct and in order. It takes `least` of them to show a week or month that is not `written` as one.

    `are_ends` says that a week is dated by its last day.
    """
    if written:
        return Spacing(written, dates, dates)
    if len(dates) < least or dates[-1] - dates[0] < 2 * (len(dates) - 1):
        return Spacing("day", dates, dates)
    gaps = np.diff(dates)
    months = calendar.month_start(dates)
    if _is_monthly(dates, months, gaps):
        return Spacing("month", dates, months)
    weekdays = calendar.weekday(dates)
    usual = int(np.bincount(weekdays).argmax())
    on_usual = weekdays == usual
    shift = 6 if are_ends else 0
    if on_usual.all():
        return Spacing("week", dates, dates - shift)
    is_month = (dates == months) | (dates + 1 == calendar.month_start(dates, 1))
    if (on_usual | is_month).all() and (is_month & ~on_usual).sum() >= 3 and np.isin(dates + 7, dates).sum() >= 4:
        middles = np.where(on_usual, dates - shift + 3, dates)
        return Spacing("month", dates, np.maximum.accumulate(calendar.month_start(middles)), is_mixed=True)
    if np.median(gaps) == 7 and gaps.min() >= 4 and on_usual.mean() >= 0.8:
        # A holiday moves a weekly report by a day or two.
        return Spacing("week", dates, calendar.week_start(dates + 3, usual) - shift)
    if np.mean(gaps == 7) >= 0.8 and np.mean(gaps < 4) <= 0.03:
        return Spacing("week", dates, dates - shift)
    return Spacing("day", dates, dates)


def long_spacing(dates: Days, written: Step | None) -> Spacing | None:
    """For the rows of a table, if they are whole quarters or years apart. A fiscal year keeps its own start."""
    gaps = np.diff(calendar.month_number(dates))
    if written not in (None, "month") or len(gaps) < (3 if written else 2):
        return None
    # A long table may lack a row or two. A short one with uneven gaps is a few cases in scattered months.
    if np.mean(gaps == gaps.min()) < (0.75 if len(gaps) >= 8 else 1):
        return None
    firsts = calendar.month_start(dates)
    are_ends = (dates + 1 == calendar.month_start(dates, 1)).all()
    for step in calendar.STEPS[-2:]:
        months = calendar.MONTHS_IN[step]
        if gaps.min() == months and not (gaps % months).any() and (are_ends or np.ptp(dates - firsts) == 0):
            is_calendar_end = ((calendar.month_number(dates) + 1) % months == 0).all()
            return Spacing(step, dates, calendar.month_start(dates, 1 - months if are_ends or is_calendar_end else 0))
    return None


def refuse_long_steps(dates: Days) -> None:
    """Rows that are evenly a fortnight or half a year apart would pass for weeks or months with zeros between."""
    gaps = np.diff(dates)
    is_even = (
        len(gaps) >= 3 and gaps.min() > 9 and np.ptp(gaps) <= (0 if (gaps % 7 == 0).any() and len(gaps) < 6 else 4)
    )
    if is_even and not 27 <= np.median(gaps) <= 32:
        raise Refusal("error.long_steps", days=int(np.median(gaps)))


def _is_monthly(dates: Days, months: Days, gaps: Days) -> bool:
    if len(gaps) >= 5 and np.mean((gaps >= 28) & (gaps <= 31)) >= 0.8 and np.isin(gaps, (30, 31)).any():
        return True
    if (np.diff(months) == 0).any():
        return False
    day_of_month = dates - months
    is_end = dates + 1 == calendar.month_start(dates, 1)
    if (day_of_month == 0).all() or is_end.all():
        return True
    # The last month may be dated by the day of the export.
    if len(dates) > 3 and (is_end[:-1].all() or (day_of_month[:-1] == 0).all()):
        return True
    return bool(np.ptp(day_of_month) <= 3 and 28 <= np.median(gaps) <= 31 and (gaps != 28).any())
