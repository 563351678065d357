"""The output of Lin 2010's SAS macro."""

from collections.abc import Sequence

import polars as pl

from fangyi.data.dataset import Dataset
from fangyi.growth.estimation import epidemic_of
from fangyi.growth.models.wallinga_teunis import as_published
from fangyi.growth.plan import Plan


def sas_table(dataset: Dataset, plans: Sequence[Plan], smoothing: int) -> pl.DataFrame:
    """The date, then for each series its count and, for each serial interval, `<Var>_R_<lag>` and its moving mean."""
    has_several_means = len({plan.setting["si_mean"] for plan in plans}) > 1
    frames = []
    for series in dataset.series:
        columns = {
            dataset.date_column: pl.Series(series.dates.astype("datetime64[D]")),
            series.name: pl.Series(series.counts, nan_to_null=True).cast(pl.Int64),
        }
        for plan in plans:
            interval = plan.method.interval.central
            daily, mean = as_published(epidemic_of(series, as_filed=True), interval, smoothing or 1)
            name = f"{series.name}_R_{interval.longest}" + (
                f"_Mean_{plan.setting['si_mean']:g}" if has_several_means else ""
            )
            columns[name] = pl.Series(daily)
            if smoothing:
                columns[f"{name}_Smoothing"] = pl.Series(mean, nan_to_null=True)
        frames.append(pl.DataFrame(columns))
    return pl.concat(frames, how="align")
