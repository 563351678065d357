"""Days on which clinics and offices are shut for a public holiday."""

from functools import cache

import numpy as np

from fangyi.core.notes import Refusal
from fangyi.core.text import nearest
from fangyi.data.calendar import day_number, to_date, weekday
from fangyi.data.series.series import Flags, runs

# A closure may begin before the days asked about, or run on after them.
_MARGIN = 14


def closed_days(place: str, first: int, last: int) -> Flags:
    """For each day: whether it is a holiday, or a weekend day joined to one. `place` is like `TW` or `GB-SCT`."""
    import holidays

    country, _, region = place.strip().upper().partition("-")
    days = np.arange(first - _MARGIN, last + _MARGIN + 1)
    try:
        years = range(to_date(days[0]).year, to_date(days[-1]).year + 1)
        calendar = holidays.country_holidays(country, subdiv=region or None, years=years)
    except (NotImplementedError, TypeError):
        known = holidays.list_supported_countries()
        choices = [f"{country}-{subdivision}" for subdivision in known[country]] if country in known else list(known)
        raise Refusal("error.unknown_country", name=place, hint=nearest(place, choices)) from None
    is_holiday = np.isin(days, [day_number(day) for day in calendar])
    is_worked = np.isin(days, [day_number(day) for day in calendar.weekend_workdays])
    is_weekend = np.isin(weekday(days), list(calendar.weekend)) & ~is_worked
    closed = np.zeros(len(days), bool)
    for start, stop in runs(is_holiday | is_weekend):
        closed[start:stop] = (is_holiday & ~is_weekend)[start:stop].any()
    return closed[_MARGIN:-_MARGIN]


@cache
def lunar_new_year(year: int) -> int | None:
    """Its first day; None in a year that the calendar does not reach."""
    import holidays

    # Singapore's calendar has just the feast's own two days, and has had them for longest.
    days = holidays.country_holidays("SG", years=year, observed=False, language="en_US").get_named("Chinese New Year")
    return day_number(min(days)) if days else None
