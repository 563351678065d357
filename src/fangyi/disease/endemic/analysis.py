"""`fangyi endemic`."""

from dataclasses import replace
from typing import Unpack

import polars as pl

from fangyi.core.checking import check_count, level_of, seed_of
from fangyi.core.extras import require
from fangyi.core.notes import Note, Refusal
from fangyi.core.options import EndemicOptions
from fangyi.core.workers import each
from fangyi.data.example_options import with_settings
from fangyi.data.settings import request_of
from fangyi.disease.checks_view import warnings_of
from fangyi.disease.endemic.lag_model import lag_model
from fangyi.disease.endemic.outcomes import read_places
from fangyi.disease.endemic.tables import YEARS_FOR_VERDICT, Settings, described
from fangyi.disease.endemic.view import Endemic, endemic_view
from fangyi.disease.sampled import checks_table, draws_file
from fangyi.epi.bayes.comparison import loo_warnings
from fangyi.epi.estimates import Summary
from fangyi.present.command import command
from fangyi.present.result import Result

_LAGS, _MOST_LAGS, _MOST_REGIONS = 6, 26, 30


@command
def endemic(source: object, **options: Unpack[EndemicOptions]) -> Result:
    """Ask whether a disease has settled round a steady level: `endemic("weekly.csv")`.

    The keywords are the options of `fangyi endemic --help`. The tables are `estimates`, `verdicts` and `curve`, and for
    a year of counts or more `autocorrelations`, `descriptions`, `lags` and `checks`. Saving to `.nc` writes the lag
    model's draws for ArviZ.
    """
    options, credit = with_settings(source, "endemic", options)
    most, events = options.get("max_lags"), tuple(dict.fromkeys(options.get("events") or ()))
    covariates = tuple(dict.fromkeys(options.get("covariate") or ()))
    settings = Settings(_LAGS if most is None else most, covariates, level_of(options.get("level")), seed_of(options))
    check_count("max_lags", settings.most_lags, 1, _MOST_LAGS)
    if events and "count" in options:
        raise Refusal("error.conflict", one="--events", other="--count")
    require("bayes")
    request = request_of(source, options, covariates=covariates, holds_back_late=True)
    dataset, places = read_places(
        source,
        replace(request, count=events or request.count),
        max(len(events), 1),
        options.get("population"),
        options.get("period"),
        options.get("nested", False),
    )
    parts = list(each(described, [(place, settings) for place in places], Note("progress.settling")))
    names = dict.fromkeys(("estimates", "verdicts", *(name for part in parts for name in part)))
    tables = {name: pl.concat(part[name] for part in parts if name in part) for name in names}
    tables["estimates"] = pl.concat(tables["estimates"].partition_by("quantity"))

    usable = [place for place, part in zip(places, parts, strict=True) if "descriptions" in part]
    usable = [place for place in usable if not place.series.is_total] or usable
    usable = [place for place in usable if place.step == usable[0].step]
    notes, files = [*dataset.notes, *credit], {}
    if len(usable) > _MOST_REGIONS:
        notes.append(Note("note.largest_regions", most=_MOST_REGIONS, n=len(usable)))
        usable = sorted(usable, key=lambda place: -place.series.total)[:_MOST_REGIONS]
    model = lag_model(usable, events or ["cases"], settings.most_lags, settings.seed) if usable else None
    if model:
        summary = Summary(settings.level, len(model.posterior.diverged))
        chosen = pl.DataFrame({"quantity": "lags", "group": "all", "estimate": float(model.lags)})
        tables["estimates"] = pl.concat([tables["estimates"], chosen, summary.table(model.quantities)], how="diagonal")
        tables |= {"lags": model.comparison, "checks": checks_table(model.checks)}
        notes[:0], files = (
            warnings_of(tables["checks"], "endemic"),
            draws_file({"all": (model.quantities, model.posterior)}),
        )
        notes += loo_warnings(model.comparison)
        if model.lags == settings.most_lags:
            notes.append(Note("note.all_lags", n=model.lags))
    shown = Endemic(
        tables,
        {place.name: place.series for place in places},
        YEARS_FOR_VERDICT,
        "population" in options,
        model.graph if model else None,
        settings.level,
    )
    return Result(tables, notes, endemic_view(dataset, shown, credit), files)
