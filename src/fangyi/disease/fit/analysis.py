"""`fangyi fit`."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from fangyi.core.extras import require
from fangyi.core.notes import Note, Refusal, concerning
from fangyi.core.progress import tracked
from fangyi.data.calendar import to_date
from fangyi.data.cells.dates import option_date
from fangyi.data.dataset import SeriesFindings
from fangyi.data.files.examples import example_named
from fangyi.data.opening import read_series
from fangyi.data.series.series import Series
from fangyi.disease.fit.examples import MPOX_BREAKS
from fangyi.disease.fit.plan import breaks_of, design_of, what_ifs_of, with_study
from fangyi.disease.fit.regions import UNLIMITED, Region, regions_of
from fangyi.disease.fit.settings import FitSettings
from fangyi.disease.fit.tables import Fitted
from fangyi.disease.models.breaks import chosen_breaks, is_estimable
from fangyi.disease.models.counterfactual import WhatIf
from fangyi.disease.models.optimiser import best_fit, least_squares
from fangyi.disease.models.outbreak import Design, Values
from fangyi.disease.netcdf import Draws, Variable
from fangyi.disease.sampled import checks_table, warnings_of
from fangyi.epi.bayes.diagnostics import Graph, Posterior, sampling_checks
from fangyi.epi.diseases import disease_named
from fangyi.epi.estimates import Summary

# As a share of the cases. Two runs of the same course can differ by rounding.
NO_EFFECT = 1e-6


@dataclass(frozen=True, eq=False)
class FitFindings(SeriesFindings):
    series: Mapping[str, Series]
    scenarios: Mapping[str, Note]
    """Each what-if in words."""
    weaker: Collection[str]
    """Those with less control than there was."""
    assumptions: Sequence[Note]
    graph: Graph | None
    level: float
    efficacy: float
    draws: Mapping[str, Draws]


def analyse(settings: FitSettings) -> FitFindings:
    given, (settings, notes) = settings.given, with_study(settings)
    design, what_ifs, is_bayes = design_of(settings, notes), what_ifs_of(settings), settings.method == "bayes"
    level, seed, horizon, efficacy = settings.level, settings.seed, settings.horizon, _efficacy(settings)
    if is_bayes:
        require("bayes", "error.fit_extra")
    elif any(str(path).lower().endswith(".nc") for path in settings.output):
        raise Refusal("error.conflict", option="--method least-squares", other="-o FILE.nc")

    start = None if (date := settings.start) is None else option_date("--start", date)
    dates, dataset = breaks_of(settings), read_series(settings.source, settings, holds_back_late=True)
    notes = [*dataset.notes, *notes]
    with concerning(dataset.sources[0]):
        regions = regions_of(dataset, settings.population, start, design, notes)
        is_mpox = (
            "break_" not in settings.given
            and (example := example_named(settings.source)) is not None
            and example.name == "mpox"
        )
        regions = [_with_breaks(region, dates, is_mpox, design, notes) for region in regions]
        _check_what_ifs(what_ifs, regions if "what_if" in given else [], dates is None)

    sampled: dict[str, Draws] = {}
    parts, graph = [], None
    if is_bayes:
        draws, graph = _sampled(regions, design, seed)
    else:
        draws = ((least_squares(region.outbreak, design, np.random.default_rng(seed)), None) for region in regions)
    for region, (values, posterior) in zip(regions, tracked(draws, len(regions), Note("progress.fit")), strict=True):
        summary = Summary(level, len(posterior.diverged)) if posterior else Summary(level, is_bootstrap=True)
        parts.append(_tables(Fitted(region, design, values, summary, horizon, efficacy, what_ifs, seed), posterior))
        if posterior:
            sampled[region.name] = _draws(posterior, region.period_dates)
    tables = {name: pl.concat(part[name] for part in parts) for name in parts[0]}

    series, scenarios = (
        {region.name: region.series for region in regions},
        {text: _worded(what_if) for text, what_if in what_ifs.items()},
    )
    weaker = [text for text, what_if in what_ifs.items() if what_if.is_weaker]

    notes += [note for region in regions for note in cautions(region, tables, what_ifs)]
    notes = [*warnings_of(tables["checks"], "fit"), *notes]
    shown = series, scenarios, weaker, _described(design, settings), graph, level, efficacy, sampled
    return FitFindings(*shown, tables=tables, notes=notes, dataset=dataset)


def _draws(posterior: Posterior, periods: Sequence[str]) -> Draws:
    draws = posterior.draws.items()
    return {
        key: Variable(values, {"period": periods} if values.ndim > 2 else {}) for key, values in draws
    }, posterior.diverged


def _with_breaks(
    region: Region, dates: Sequence[int] | None, is_mpox: bool, design: Design, notes: list[Note]
) -> Region:
    if dates is None:
        region = region.with_breaks([])
        dates = (region.start + chosen_breaks(region.outbreak, design)).tolist()
        notes.append(Note("note.breaks_chosen", name=region.name, dates=[to_date(day) for day in dates]))
    elif is_mpox:
        dates = []
        for text in MPOX_BREAKS.get(region.name, ()):
            tried = np.array([*dates, option_date("--break", text)])
            dates = tried.tolist() if is_estimable(region.outbreak, tried - region.start).all() else dates
    return region.with_breaks(dates)


def _check_what_ifs(what_ifs: Mapping[str, WhatIf], regions: Sequence[Region], are_breaks_chosen: bool) -> None:
    for text, what_if in what_ifs.items():
        for region in regions:
            if what_if.kind in ("earlier", "later") and not len(region.outbreak.breaks) and not are_breaks_chosen:
                raise Refusal("error.needs", option=f"--what-if {text}", other="--break")
            if what_if.day is not None and what_if.day <= region.start:
                raise Refusal("error.what_if_early", value=text, first=to_date(region.start + 1))


def _sampled(
    regions: Sequence[Region], design: Design, seed: int
) -> tuple[Iterator[tuple[Values, Posterior | None]], Graph]:
    from fangyi.disease.models.compartment_model import Regions

    outbreaks = [region.outbreak for region in regions]
    model = Regions(outbreaks, [best_fit(outbreak, design) for outbreak in outbreaks], design)
    return ((posterior.pooled, posterior) for posterior in model.posteriors(seed)), model.graph()


def _tables(fitted: Fitted, posterior: Posterior | None) -> dict[str, pl.DataFrame]:
    checks = [*(sampling_checks(posterior) if posterior else []), *fitted.checks()]
    tables = {"curve": fitted.curve(), "control": fitted.control()}
    tables["checks"] = checks_table(checks)
    if curves := fitted.scenario_curves():
        tables["what_if"] = pl.concat(curves)
    if posterior:
        tables["priors"] = fitted.prior_against_posterior()
    name = pl.lit(fitted.region.name).alias("series")
    estimates = fitted.summary.table(fitted.quantities()).with_columns(name)
    return {"estimates": estimates} | {key: table.select(name, pl.all()) for key, table in tables.items()}


def _worded(what_if: WhatIf) -> Note:
    since = Note("course.from_measures") if what_if.day is None else Note("course.from_date", date=to_date(what_if.day))
    kind = "stop" if (what_if.kind, what_if.amount) == ("cut", 1) else what_if.kind
    return Note(f"course.{kind}", share=what_if.amount, since=since, n=int(what_if.amount))


def _described(design: Design, settings: FitSettings) -> list[Note]:
    """The model's assumptions."""
    names = {name for name, _ in (*design.priors, *design.fixed)}
    is_classical = settings.method == "least-squares"
    method = "least_squares" if is_classical else "cumulative" if design.is_cumulative else "negative_binomial"
    notes = [Note("assume.seir" if names & {"latent_days", "latent_rate"} else "assume.sir"), Note(f"assume.{method}")]
    notes += [Note("assume.fixed", name=Note(f"quantity.{name}"), value=value) for name, value in design.fixed]
    for name, prior in () if is_classical else design.priors:
        low, high = prior.quantiles(np.array([0.025, 0.975]))
        notes.append(
            Note(
                "assume.prior", name=Note(f"quantity.{name}"), family=Note(f"family.{prior.family}"), low=low, high=high
            )
        )
    return [*notes, Note("assume.compartments")]


def changes_nothing(estimates: pl.DataFrame, what_if: str) -> bool:
    """`estimates` are those of one series. A course like the fitted one still says something beside the cases seen."""
    effects = dict(estimates.filter(group=what_if).select("quantity", "estimate").iter_rows())
    return bool(abs(effects["reduction"]) < NO_EFFECT and effects.get("reduction_against_observed", 0) <= 0)


def cautions(region: Region, tables: Mapping[str, pl.DataFrame], what_ifs: Mapping[str, WhatIf]) -> Iterator[Note]:
    estimates, control = (tables[name].filter(series=region.name) for name in ("estimates", "control"))
    measures = [day for day in region.period_dates if day > control["uncontrolled_from"][0].isoformat()]
    if measures and any(what_if.day is None for what_if in what_ifs.values()):
        yield Note("note.measures", name=region.name, dates=measures)
    for text in what_ifs:
        if changes_nothing(estimates, text):
            yield Note("warning.no_effect", name=region.name, value=text)
    most = estimates.filter(quantity="cases").select(pl.col("estimate").max()).item()
    if region.outbreak.population == UNLIMITED and most > max(1e6, 20 * region.whole.total):
        yield Note("warning.unbounded", name=region.name)


def _efficacy(settings: FitSettings) -> float:
    known = disease_named(settings.disease).figures.get("vaccine_effectiveness") if settings.disease else None
    return settings.efficacy if known is None or "efficacy" in settings.given else max(known.estimate, 0.01)
