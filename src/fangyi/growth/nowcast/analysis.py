"""`fangyi nowcast`."""

from dataclasses import dataclass

from fangyi.core.notes import Refusal
from fangyi.data.dataset import SeriesFindings
from fangyi.data.opening import read_series, with_example
from fangyi.growth.late import nowcast_all, nowcast_tables
from fangyi.growth.nowcast.settings import NowcastSettings


@dataclass(frozen=True, eq=False)
class NowcastFindings(SeriesFindings):
    level: float


def analyse(settings: NowcastSettings) -> NowcastFindings:
    settings, credit = with_example(settings, {"simulated-line-list": {"reported": "confirmed"}})
    dataset = read_series(settings.source, settings)
    if dataset.as_of is None:
        raise Refusal("error.no_reported")
    late, notes = nowcast_all(dataset.series, dataset.as_of, settings.holidays, settings.level, settings.seed)
    tables = nowcast_tables(dataset.series, late)
    return NowcastFindings(settings.level, tables=tables, notes=[*dataset.notes, *credit[1:], *notes], dataset=dataset)
