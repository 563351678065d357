"""`fangyi endemic`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import polars as pl

from fangyi.core.extras import require
from fangyi.core.notes import Note, Refusal
from fangyi.core.workers import each
from fangyi.data.dataset import SeriesFindings
from fangyi.data.opening import request_of, with_example
from fangyi.data.series.series import Series
from fangyi.disease.endemic.lag_model import lag_model
from fangyi.disease.endemic.outcomes import read_places
from fangyi.disease.endemic.settings import EndemicSettings
from fangyi.disease.endemic.tables import YEARS_FOR_VERDICT, Asked, described
from fangyi.disease.netcdf import Draws
from fangyi.disease.sampled import checks_table, draws_of, warnings_of
from fangyi.epi.bayes.comparison import loo_warnings
from fangyi.epi.bayes.diagnostics import Graph
from fangyi.epi.estimates import Summary

_MOST_REGIONS = 30
_EXAMPLE = {"population": "population", "period": "variant"}
_EXAMPLE_EVENTS = {"events": ("cases", "admissions", "intensive_care", "deaths")}


@dataclass(frozen=True, eq=False)
class EndemicFindings(SeriesFindings):
    series: Mapping[str, Series]
    years_needed: int
    has_population: bool
    graph: Graph | None
    level: float
    draws: Mapping[str, Draws]
    credit: Sequence[Note]


def analyse(settings: EndemicSettings) -> EndemicFindings:
    example = _EXAMPLE if settings.count else {**_EXAMPLE_EVENTS, **_EXAMPLE}
    settings, credit = with_example(settings, {"simulated-variants": example})
    events = tuple(dict.fromkeys(settings.events))
    covariates = tuple(dict.fromkeys(settings.covariate))
    asked = Asked(settings.max_lags, covariates, settings.level, settings.seed)
    if events and "count" in settings.given:
        raise Refusal("error.conflict", option="--events", other="--count")
    require("bayes")
    request = request_of(settings.source, settings, covariates=covariates, holds_back_late=True)
    dataset, places = read_places(
        settings.source,
        replace(request, count=events or request.count),
        max(len(events), 1),
        settings.population,
        settings.period,
        settings.nested,
    )
    parts = list(each(described, [(place, asked) for place in places], Note("progress.settling")))
    names = dict.fromkeys(("estimates", "verdicts", *(name for part in parts for name in part)))
    tables = {name: pl.concat(part[name] for part in parts if name in part) for name in names}
    tables["estimates"] = pl.concat(tables["estimates"].partition_by("quantity"))

    usable = [place for place, part in zip(places, parts, strict=True) if "descriptions" in part]
    usable = [place for place in usable if not place.series.is_total] or usable
    usable = [place for place in usable if place.step == usable[0].step]
    notes, draws = [*dataset.notes, *credit], {}
    if len(usable) > _MOST_REGIONS:
        notes.append(Note("note.largest_regions", most=_MOST_REGIONS, n=len(usable)))
        usable = sorted(usable, key=lambda place: -place.series.total)[:_MOST_REGIONS]
    model = lag_model(usable, events or ["cases"], asked.most_lags, asked.seed) if usable else None
    if model:
        summary = Summary(asked.level, len(model.posterior.diverged))
        chosen = pl.DataFrame({"quantity": "lags", "group": "all", "estimate": float(model.lags)})
        tables["estimates"] = pl.concat([tables["estimates"], chosen, summary.table(model.quantities)], how="diagonal")
        tables |= {"lags": model.comparison, "checks": checks_table(model.checks)}
        notes[:0] = warnings_of(tables["checks"], "endemic")
        draws["all"] = draws_of(model.quantities, model.posterior)
        notes += loo_warnings(model.comparison)
        if model.lags == asked.most_lags:
            notes.append(Note("note.all_lags", n=model.lags))
    return EndemicFindings(
        {place.name: place.series for place in places},
        YEARS_FOR_VERDICT,
        "population" in settings.given,
        model.graph if model else None,
        asked.level,
        draws,
        credit,
        tables=tables,
        notes=notes,
        dataset=dataset,
    )
