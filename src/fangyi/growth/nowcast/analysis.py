"""`fangyi nowcast`."""

from typing import Unpack

from fangyi.core.checking import level_of, seed_of
from fangyi.core.notes import Refusal
from fangyi.core.options import NowcastOptions
from fangyi.data.example_options import with_settings
from fangyi.data.settings import read_series, report_dates
from fangyi.growth.late import nowcast_all, nowcast_tables
from fangyi.growth.nowcast.view import nowcast_view
from fangyi.present.command import command
from fangyi.present.result import Result


@command
def nowcast(source: object, **options: Unpack[NowcastOptions]) -> Result:
    """Estimate the cases that have happened but are not yet reported.

    `reported` names the column of report dates, and `as_of` replays a past day. The other keywords are the options of
    `fangyi nowcast --help`. The tables are `nowcast` and `unreported`.
    """
    options, credit = with_settings(source, "nowcast", options)
    level = level_of(options.get("level"))
    dataset = read_series(source, options, **report_dates(options))
    if dataset.as_of is None:
        raise Refusal("error.no_reported")
    late, notes = nowcast_all(dataset.series, dataset.as_of, options.get("holidays"), level, seed_of(options))
    tables = nowcast_tables(dataset.series, late)
    return Result(
        tables,
        [*dataset.notes, *credit[1:], *notes],
        nowcast_view(dataset, tables["nowcast"], tables["unreported"], level),
    )
