"""`fangyi severity`."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np
import polars as pl

from fangyi.core.findings import Findings
from fangyi.core.notes import Note, Refusal, concerning
from fangyi.core.settings import check_range
from fangyi.data.calendar import to_date
from fangyi.data.files.source import source_name
from fangyi.data.opening import with_example
from fangyi.disease.groups import ALL, Estimate, estimates_table
from fangyi.disease.keeping import SAVED_LEVEL, Kept, kept
from fangyi.disease.models.delay_fit import FAMILIES, FEWEST_DELAYS, Draws, fit_delay, gamma_draws
from fangyi.disease.severity.counted import from_counts
from fangyi.disease.severity.listed import from_list
from fangyi.disease.severity.outbreak import Cohort, Outbreak
from fangyi.disease.severity.risks import OVER_TIME, Risks, crude_limits, has_changed, known_shares
from fangyi.disease.severity.settings import SeveritySettings
from fangyi.disease.timed import delay_named_by, numbers_its_days
from fangyi.epi.diseases import Duration, disease_named

_EXAMPLES = {"simulated-first-weeks": {"date": ("onset",), "outcomes": "died"}}
_DRAWS = 1000
# A gamma with a wider spread than this is not among our families.
_MOST_VARIED = 1.4


@dataclass(frozen=True, eq=False)
class SeverityFindings(Findings):
    source: str
    outcome: str
    cases: int
    outcomes: int
    last: date | None
    """None where the file only numbers its days."""
    delay: Note | None
    """Where there is one: its length and its source."""
    has_changed: bool
    level: float
    kept: Kept
    credit: Sequence[Note]


def analyse(settings: SeveritySettings) -> SeverityFindings:
    settings, credit = with_example(settings, _EXAMPLES)
    outcome, level, source = _outcome(settings), settings.level, source_name(settings.source)
    with concerning(source):
        outbreak = from_counts(settings) if settings.cases else from_list(settings)
        whole, notes = outbreak.cohorts[ALL], [*outbreak.notes, *credit]
        if whole.cases.sum() < 1:
            raise Refusal("error.no_cases_then")
        delay, described, is_fitted = _delay(settings, outcome, outbreak)
    risks = Risks(outbreak, known_shares(delay), is_fitted) if delay else None
    rows = [row for name, cohort in outbreak.cohorts.items() for row in _estimates(name, cohort, risks, level)]
    tables = {"estimates": estimates_table(rows)}
    tables["over_time"] = risks.over_time(level) if risks else pl.DataFrame(schema=OVER_TIME)
    cases, outcomes, keeping = round(whole.cases.sum()), round(whole.outcomes.sum()), Kept()
    if risks and rows[0][2] is not None:
        due = risks.due(whole)
        if outcomes > due + 3 * max(due, 1) ** 0.5 and not is_fitted:
            notes.append(Note("warning.delay_too_long", n=outcomes, due=round(due)))
        early, expected = tables["over_time"].head(2).select(pl.col("outcomes", "due").sum()).row(0)
        if not outbreak.is_list and early > rows[0][2] * expected + 4 * max(rows[0][2] * expected, 1) ** 0.5:
            notes.append(Note("warning.began_midway"))
        estimate, *limits = rows[0][2:] if level == SAVED_LEVEL else risks.limits(whole, SAVED_LEVEL, is_whole=True)
        record = {f"{outcome}_risk": {"estimate": estimate, "range": limits}}
        keeping = kept(record, settings, "severity", source, cases, notes)
    if settings.stay_mean is not None:
        from fangyi.disease.severity.beds import BEDS, beds_table

        with concerning(source):
            tables["beds"] = beds_table(risks, settings, notes) if risks else pl.DataFrame(schema=BEDS)
    last = None if numbers_its_days(notes) else to_date(outbreak.first + outbreak.days - 1)
    changed = has_changed(tables["over_time"])
    shown = source, outcome, cases, outcomes, last, described, changed, level, keeping, credit
    return SeverityFindings(*shown, tables=tables, notes=notes, keys=outbreak.keys)


def _outcome(settings: SeveritySettings) -> str:
    """Also checks the options, before any file is read."""
    if settings.outcomes is None:
        raise Refusal("error.which_outcomes")
    for name in ("delay", "stay"):
        settings.needs(f"{name}_mean", f"{name}_sd")
        settings.needs(f"{name}_sd", f"{name}_mean")
        if (mean := settings.given.get(f"{name}_mean")) is not None:
            check_range(
                f"{name}_sd",
                settings.given[f"{name}_sd"],
                0,
                round(_MOST_VARIED * mean if name == "delay" else 3 * mean, 2),
            )
    settings.needs("horizon", "stay_mean")
    named = {"onset_to_death": "death", "onset_to_admission": "admission"}.get(str(delay_named_by([settings.outcomes])))
    outcome = settings.outcome or named or ("death" if settings.stay_mean is None else "admission")
    if outcome == "death" and settings.stay_mean is not None:
        raise Refusal("error.beds_of_deaths")
    return outcome


def _delay(settings: SeveritySettings, outcome: str, outbreak: Outbreak) -> tuple[Draws | None, Note | None, bool]:
    """Its draws, its description, and whether it is the outbreak's own."""
    name, rng = f"onset_to_{outcome}", np.random.default_rng(settings.seed)
    described = partial(Note, event=Note(f"event.{outcome}"))
    if settings.delay_mean is not None:
        mean, sd = settings.delay_mean, settings.delay_sd or 0
        return _drawn(Duration(mean, sd), rng), described("severe.delay_given", mean=mean, sd=sd), False
    disease = None if settings.disease is None else disease_named(settings.disease)
    own = 0 if outbreak.delays is None else int(outbreak.delays.people.sum())
    if disease and (name in disease.delays or own < FEWEST_DELAYS):
        given = disease.delay(name)
        source = given.source or disease.title
        return _drawn(given, rng), described("severe.delay_of", mean=given.mean, sd=given.sd, source=source), False
    if outbreak.delays is not None and own >= FEWEST_DELAYS:
        fit = fit_delay(outbreak.delays, FAMILIES, settings.seed)
        mean = fit.estimate(lambda draws: draws.moments[0])
        return fit.draws.some(np.arange(_DRAWS)), described("severe.delay_own", mean=mean, n=own), True
    if not outbreak.is_list or outbreak.cohorts[ALL].outcomes.sum() >= 2 * FEWEST_DELAYS:
        raise Refusal("error.no_delay")
    return None, None, False


def _drawn(delay: Duration, rng: np.random.Generator) -> Draws:
    """With whatever doubt its source gives. A longer mean comes with a longer spread."""
    size = _DRAWS // 2 if delay.mean_range or delay.sd_range else 1
    scores = rng.standard_normal(size)
    means, sds = (
        value * np.exp(scores / 1.96 * np.log(np.where(scores > 0, limits[1] / value, value / limits[0])))
        if limits
        else np.full(size, value)
        for value, limits in ((delay.mean, delay.mean_range), (delay.sd, delay.sd_range))
    )
    sds = sds if delay.sd_range else sds * means / delay.mean
    return gamma_draws(means, sds.clip(0.02 * means, _MOST_VARIED * means))


def _estimates(name: str, cohort: Cohort, risks: Risks | None, level: float) -> list[Estimate]:
    cases, outcomes = cohort.cases.sum(), cohort.outcomes.sum()
    crude: Estimate = (
        ("crude_risk", name, *crude_limits(cohort, level)) if cases >= 1 else ("crude_risk", name, None, None, None)
    )
    if risks is None or cases < 1 or risks.due(cohort) < 1:
        return [("risk", name, None, None, None), crude]
    limits = risks.limits(cohort, level, is_whole=name == ALL)
    return [
        ("risk", name, *limits),
        crude,
        ("outcomes_to_come", name, max(limits[0] * cases - outcomes, 0), None, None),
    ]
