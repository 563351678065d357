"""What a reader of one region's what-ifs and projections must be told."""

from collections.abc import Iterator, Mapping

import polars as pl

from fangyi.core.notes import Note
from fangyi.disease.fit.regions import UNLIMITED, Region
from fangyi.disease.models.counterfactual import WhatIf


def cautions(region: Region, tables: Mapping[str, pl.DataFrame], what_ifs: Mapping[str, WhatIf]) -> Iterator[Note]:
    estimates, control = (tables[name].filter(series=region.name) for name in ("estimates", "control"))
    measures = [day for day in region.period_dates if day > control["uncontrolled_from"][0].isoformat()]
    if measures and any(what_if.day is None for what_if in what_ifs.values()):
        yield Note("note.measures", name=region.name, dates=measures)
    for text in what_ifs:
        effects = estimates.filter(pl.col("quantity").str.starts_with("reduction"), group=text)
        if (effects["estimate"] == 0).all():
            yield Note("warning.no_effect", name=region.name, value=text)
    most = estimates.filter(quantity="cases").select(pl.col("estimate").max()).item()
    if region.outbreak.population == UNLIMITED and most > max(1e6, 20 * region.whole.total):
        yield Note("warning.unbounded", name=region.name)
