"""`fangyi counts`."""

from fangyi.core.wording import Wording
from fangyi.data.dataset import SeriesFindings
from fangyi.data.opening import read_series
from fangyi.data.tables import counts_table, repairs_table, summary_table
from fangyi.growth.counts.settings import CountsSettings


def analyse(settings: CountsSettings) -> SeriesFindings:
    dataset = read_series(settings.source, settings)
    tables = {"counts": counts_table(dataset.series), "summary": summary_table(dataset.series)}
    tables["repairs"] = repairs_table(dataset.repairs, Wording(settings.lang))
    return SeriesFindings(tables=tables, notes=dataset.notes, dataset=dataset)
