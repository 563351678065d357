"""`fangyi effectiveness`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

import numpy as np
import polars as pl

from fangyi.core.checking import level_of, seed_of
from fangyi.core.extras import require
from fangyi.core.notes import Note, Refusal, concerning
from fangyi.core.options import EffectivenessOptions
from fangyi.core.progress import tracked
from fangyi.data.calendar import to_date
from fangyi.data.cells.dates import option_date
from fangyi.data.example_options import with_settings
from fangyi.data.files.source import source_name
from fangyi.data.layout.variables import in_order
from fangyi.data.settings import file_request
from fangyi.disease.checks_view import warnings_of
from fangyi.disease.effectiveness.cohort import Cohort, Question, read_cohort
from fangyi.disease.effectiveness.design import design_for, eras_of, levels_of
from fangyi.disease.effectiveness.tables import Comparison
from fangyi.disease.effectiveness.view import Effectiveness, effectiveness_view
from fangyi.disease.models.protection import MEASURE_TERMS, Study, expected_events
from fangyi.disease.models.regression import RANDOM, Likelihood
from fangyi.disease.sampled import checks_table, draws_file
from fangyi.epi.bayes.diagnostics import Check, Posterior, sampling_checks
from fangyi.epi.estimates import Quantity, Summary
from fangyi.present.command import command
from fangyi.present.result import Result

if TYPE_CHECKING:
    from fangyi.disease.models.regression_model import Regression

# Above this risk, a Poisson interval for people who can have the event only once is too wide.
_COMMON = 0.1


@command
def effectiveness(source: object, **options: Unpack[EffectivenessOptions]) -> Result:
    """Estimate a vaccine's effectiveness: `effectiveness("strata.csv", exposure=..., events=..., population=...)`.

    The keywords are the options of `fangyi effectiveness --help`. The tables are `estimates`, `counts` and `checks`.
    Saving to `.nc` writes the posterior draws for ArviZ.
    """
    options, credit = with_settings(source, "effectiveness", options)
    level, seed, asked = level_of(options.get("level")), seed_of(options), options.get("likelihood")
    question = Question(
        options.get("exposure"),
        options.get("events") or (),
        options.get("population") or (),
        options.get("adjust") or (),
        options.get("period"),
        options.get("measures"),
        options.get("nested", False),
    )
    change = None if (date := options.get("change")) is None else option_date("--change", date)
    if change is not None and question.period is None:
        raise Refusal("error.needs", one="--change", other="--period")
    require("bayes")
    request = replace(file_request(options), by=tuple(options.get("by") or ()))
    cohort = read_cohort(source, request, question)
    notes = [*cohort.notes, *credit]
    if len(cohort.outcomes) > 1 and asked not in (None, "cumulative-logit"):
        raise Refusal("error.conflict", one=f"--likelihood {asked}", other=Note("reading.several_events"))
    with concerning(source_name(source)):
        levels = levels_of(cohort, options.get("reference"))
        eras = None if change is None else eras_of(cohort, change, str(question.period), request.dates, notes)
        design = design_for(cohort, levels, eras, asked == "negative-binomial" and not cohort.is_line_list)
        studies = _comparable({name: design.of(name) for name in in_order(design.series)}, levels[0], notes)

    is_logit = _is_logit(cohort, asked)
    parts, draws, likelihoods = [], {}, []
    for name, study in tracked(iter(studies.items()), len(studies), Note("progress.fit")):
        fit, posterior, tested = _fitted(study, is_logit, asked, seed)
        likelihoods.append(_worded(fit.likelihood, "overdispersion" in posterior.draws, len(cohort.outcomes)))
        expected = expected_events(study, posterior.pooled, is_logit)
        summary, rng = Summary(level, len(posterior.diverged)), np.random.default_rng(seed)
        comparison = Comparison(study, expected, levels, cohort.outcomes, is_logit, summary, rng)
        estimates, quantities = comparison.table(_spreads(posterior, cohort))
        draws[name], series = (quantities, posterior), pl.lit(name).alias("series")
        checks = checks_table(tested)
        parts.append(
            (estimates.with_columns(series), *(one.select(series, pl.all()) for one in (comparison.counts(), checks)))
        )
    tables = dict(zip(("estimates", "counts", "checks"), map(pl.concat, zip(*parts, strict=True)), strict=True))

    shown = Effectiveness(
        tables,
        source_name(source),
        levels,
        cohort.outcomes,
        [*cohort.adjusters.values(), *filter(None, (question.period, question.measures))],
        bool(cohort.adjusters),
        None if change is None else to_date(change),
        [*(Note(f"assume.{code}") for code in dict.fromkeys(likelihoods)), *design.assumptions],
        fit.graph,
        level,
    )
    notes = [*warnings_of(tables["checks"], "effectiveness"), *notes]
    return Result(tables, notes, effectiveness_view(shown, credit), draws_file(draws))


def _comparable(studies: dict[str, Study], reference: str, notes: list[Note]) -> dict[str, Study]:
    usable = {
        name: study
        for name, study in studies.items()
        if study.cells.events[study.level == 0].any() and study.cells.people[study.level > 0].any()
    }
    if not usable:
        raise Refusal("error.no_reference_events", name=reference)
    if len(usable) < len(studies):
        notes.append(
            Note("warning.no_comparison", names=[name for name in studies if name not in usable], name=reference)
        )
    return usable


def _is_logit(cohort: Cohort, asked: str | None) -> bool:
    if asked or len(cohort.outcomes) > 1:
        return asked in (None, "cumulative-logit")
    risks = cohort.frame.group_by("level").agg(pl.col("events 0").sum() / pl.col("people").sum())
    return cohort.is_line_list and bool((risks["events 0"] > _COMMON).any())


def _fitted(study: Study, is_logit: bool, asked: str | None, seed: int) -> "tuple[Regression, Posterior, list[Check]]":
    from fangyi.disease.models.regression_model import Regression

    fit = Regression.of(study.cells, Likelihood(is_logit, asked == "negative-binomial"))
    is_noisy = asked in (None, "cumulative-logit") and fit.is_overdispersed()
    if is_noisy and is_logit:
        fit = Regression.of(study.cells, Likelihood(True, True), fit)
    posterior = fit.sample(seed)
    checks = sampling_checks(posterior)
    if is_noisy and not is_logit:
        posterior = fit.widened(posterior, ("exposure_effects", *MEASURE_TERMS), seed)
    return fit, posterior, [*checks, fit.check(posterior, seed)]


def _spreads(posterior: Posterior, cohort: Cohort) -> list[Quantity]:
    draws = posterior.pooled
    names = [name for name in (*RANDOM.values(), "overdispersion") if name in draws]
    return [(name, outcome, one) for name in names for outcome, one in zip(cohort.outcomes, draws[name], strict=True)]


def _worded(likelihood: Likelihood, is_noisy: bool, outcomes: int) -> str:
    if likelihood == Likelihood(is_logit=False, is_overdispersed=True):
        return "negative_binomial_rates"
    return "noisy_" * is_noisy + ("rates" if not likelihood.is_logit else "ordered" if outcomes > 1 else "logit")
