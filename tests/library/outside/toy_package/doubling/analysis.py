import polars as pl

from fangyi.data.dataset import SeriesFindings
from fangyi.data.opening import read_series


def analyse(settings):
    dataset = read_series(settings.source, settings)
    table = pl.DataFrame([{"series": series.name, "total": settings.times * series.total} for series in dataset])
    return SeriesFindings(tables={"totals": table}, notes=dataset.notes, dataset=dataset)
