"""From a cohort to the cells and terms of its regression."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy import interpolate

from fangyi.core.notes import Note, Refusal
from fangyi.core.text import fold, nearest
from fangyi.data.calendar import to_date
from fangyi.data.cells.date_choice import DateStyle
from fangyi.data.cells.dates import read_dates
from fangyi.data.files.table import ROW
from fangyi.data.layout.tally import first_rows
from fangyi.data.layout.variables import in_order
from fangyi.disease.coding import MISSING
from fangyi.disease.effectiveness.cohort import Cohort
from fangyi.disease.models.protection import Factor, Study, exposure_index
from fangyi.disease.models.regression import LEAST_RANDOM, Cells, Term
from fangyi.epi.arrays import Floats, Ints

_UNEXPOSED = {"0", "no", "n", "false", "none", "control", "placebo", "unexposed", "0 doses", "否", "無"}
_UNVACCINATED = ("unvac", "unvax", "not vacc", "non-vacc", "no vacc", "未接種", "未施打", "未打")
MOST_LEVELS, MOST_STRATA, MOST_CELLS = 20, 400, 50_000
_BINS, _EFFECT_SD, _INTERCEPT_SD = 40, 3.0, 10.0


@dataclass(frozen=True, eq=False)
class Design:
    """The cells of every subgroup together, so that all have the same coefficients."""

    study: Study
    series: pl.Series
    levels: list[str]
    """The reference first."""
    assumptions: list[Note]
    factors: list[Factor]
    """The adjusting columns that have few enough levels to set each against the others."""

    def of(self, name: str) -> Study:
        chosen, study = np.flatnonzero((self.series == name).to_numpy()), self.study
        size = int(self.series.value_counts()["count"].to_numpy().max())
        at = np.pad(chosen, (0, size - len(chosen)))
        return Study(
            study.cells.rows(chosen, size), study.level[at], study.era[at], study.stratum[at], study.levels, study.eras
        )


def levels_of(cohort: Cohort, reference: str | None) -> list[str]:
    levels = in_order(cohort.frame["level"])
    if not 2 <= len(levels) <= MOST_LEVELS:
        raise Refusal("error.exposure_levels", n=len(levels), known=levels, most=MOST_LEVELS)
    if reference is None:
        unexposed = [level for level in levels if fold(level) in _UNEXPOSED or fold(level).startswith(_UNVACCINATED)]
        if len(unexposed) != 1:
            raise Refusal("error.which_reference", known=tuple(levels))
    elif not (unexposed := [level for level in levels if fold(level) == fold(reference)]):
        raise Refusal("error.unknown_reference", name=reference, hint=nearest(reference, levels), known=levels)
    return [unexposed[0], *(level for level in levels if level != unexposed[0])]


def eras_of(cohort: Cohort, change: int, column: str, style: DateStyle, notes: list[Note]) -> pl.Series:
    """1 for the periods that begin on or after the change."""
    rows = first_rows(cohort.frame.with_columns(pl.col("period").fill_null("")), "period")
    dates = read_dates(rows, [column], style)
    for text, row in rows.items():
        if text not in dates.days:
            raise Refusal("error.period_dates", column=column, row=row, value=text)
    if not min(dates.days.values()) < change <= max(dates.days.values()):
        raise Refusal(
            "error.change_outside", first=to_date(min(dates.days.values())), last=to_date(max(dates.days.values()))
        )
    notes += dates.notes
    return cohort.frame["period"].replace_strict({text: int(day >= change) for text, day in dates.days.items()})


def summed(cohort: Cohort, first: Sequence[str], keeps_rows: bool = False) -> pl.DataFrame:
    """Within the `first` columns and the strata."""
    frame = cohort.frame.filter(pl.col("people") > 0)
    numbers = [key for key in (*cohort.adjusters, "measures") if key in frame.columns and frame[key].dtype != pl.String]
    frame = frame.with_columns(_binned(key) for key in numbers if frame[key].n_unique() > _BINS)
    keys = [*first, *cohort.adjusters, *(key for key in ("period", "measures") if key in frame.columns)]
    keys += [ROW] if keeps_rows else []
    return frame.group_by(keys).agg(pl.col("people", *cohort.events).sort().sum()).sort(keys)


def adjusting_columns(cells: pl.DataFrame, keys: Sequence[str]) -> Floats:
    events = cells["events 0"].to_numpy()
    terms = [(_levels if cells[key].dtype == pl.String else _curve)(cells[key], events) for key in keys]
    columns = [term.times(np.eye(len(term.prior))) for term in terms if len(term.prior)]
    return np.hstack([np.zeros((len(cells), 0)), *columns])


def design_for(cohort: Cohort, levels: Sequence[str], eras: pl.Series | None, keeps_rows: bool) -> Design:
    """Rows are summed within strata, unless `keeps_rows`."""
    dated = replace(cohort, frame=cohort.frame.with_columns(era=0 if eras is None else eras))
    frame = summed(dated, ["series", "level", "era"], keeps_rows)
    if len(frame) > MOST_CELLS:
        raise Refusal("error.many_cells", n=len(frame), most=MOST_CELLS)

    level = frame["level"].replace_strict({name: at for at, name in enumerate(levels)}).to_numpy()
    era, count = frame["era"].to_numpy().astype(np.int64), 1 if eras is None else 2
    events = frame.select(cohort.events).to_numpy()
    terms = {
        "intercept": Term.of_columns(np.ones((len(frame), 1)), _INTERCEPT_SD),
        "exposure_effects": Term.of_levels(
            exposure_index(level, era, len(levels)), (len(levels) - 1) * count, _EFFECT_SD
        ),
    }
    adjusting, assumptions = [Term.of_levels(era - 1, 1, _EFFECT_SD)] * (count - 1), []
    factors = []
    for key, name in cohort.adjusters.items():
        is_curve = frame[key].dtype != pl.String
        column = frame[key].alias(name)
        term = _curve(frame[key], events[:, 0]) if is_curve else _levels(column, events[:, 0])
        if not is_curve and column.n_unique() <= MOST_LEVELS:
            factors.append(_factor(column, term, sum(len(earlier.prior) for earlier in adjusting)))
        adjusting.append(term)
        assumptions.append(Note("assume.curve" if is_curve else "assume.strata", column=name, n=frame[key].n_unique()))
    periods = _codes(frame["period"].alias("--period")) if "period" in frame.columns else None
    if periods is not None and periods.max() + 1 >= LEAST_RANDOM:
        terms["period_intercepts"] = Term.of_random(periods)
        assumptions.append(Note("assume.random_periods", n=int(periods.max() + 1)))
    elif periods is not None:
        adjusting.append(_levels(frame["period"], events[:, 0]))
    if adjusting := [term for term in adjusting if len(term.prior)]:
        terms["adjustment"] = Term.joined(adjusting)
    # Where a period has one level of measures, neither its own slope nor their effect can be told from its intercept.
    within = pl.col("measures").n_unique().over("series", "period").max() > 1
    varies = {"period", "measures"} <= set(frame.columns) and bool(frame.select(within).item())
    if "measures" in frame.columns:
        terms |= _measures(frame, periods if varies and "period_intercepts" in terms else None, assumptions)
        if periods is not None and not varies:
            assumptions.append(Note("assume.measures_by_period"))
    stratum = (
        frame.select(pl.struct("era", *cohort.adjusters, *(["period"] if varies else [])).rank("dense") - 1)
        .to_series()
        .to_numpy()
        .astype(np.int64)
    )
    study = Study(Cells(frame["people"].to_numpy(), events, terms), level, era, stratum, len(levels), count)
    return Design(study, frame["series"], list(levels), assumptions, factors)


def _binned(key: str) -> pl.Expr:
    """Each value becomes the mean of its near neighbours, so that a line list makes few cells."""
    value = pl.col(key)
    place = value.rank("min") / pl.len() + (value - value.min()) / (value.max() - value.min())
    return (value.dot("people") / pl.col("people").sum()).round(9).over((place * _BINS / 2).floor()) + 0 * value


def _codes(labels: pl.Series) -> Ints:
    if labels.n_unique() > MOST_STRATA:
        raise Refusal("error.many_levels", column=labels.name, n=labels.n_unique(), most=MOST_STRATA)
    return (labels.fill_null(MISSING).rank("dense") - 1).to_numpy().astype(np.int64)


def _levels(labels: pl.Series, events: Floats) -> Term:
    """Against the level with the most events."""
    codes = _codes(labels)
    usual = np.bincount(codes, events).argmax()
    return Term.of_levels(np.where(codes == usual, -1, codes - (codes > usual)), int(codes.max()), _EFFECT_SD)


def _factor(labels: pl.Series, term: Term, first: int) -> Factor:
    """Its coefficients are those of `term`, from `first` on."""
    assert term.at is not None
    places = dict(zip(labels, np.where(term.values[:, 0] > 0, first + term.at[:, 0], -1).tolist(), strict=True))
    return Factor(labels.name, {label: places[label] for label in in_order(labels)})


def _curve(values: pl.Series, events: Floats) -> Term:
    """A natural cubic spline through five knots, zero at the middle one. Missing values have their own level."""
    known, numbers = values.is_not_null().to_numpy(), values.fill_null(strategy="mean").to_numpy()
    inner = np.quantile(numbers[known], [0.2, 0.5, 0.8], weights=events[known] + 0.01, method="inverted_cdf")
    knots = np.unique([numbers.min(), *inner, numbers.max()])
    basis = (
        interpolate.CubicSpline(knots, np.eye(len(knots)), bc_type="natural")(numbers)
        if len(knots) > 1
        else known[:, None] * 1.0
    )
    columns = np.delete(basis, len(knots) // 2, axis=1) * known[:, None]
    return Term.of_columns(columns if known.all() else np.column_stack([columns, ~known]), _EFFECT_SD)


def _measures(frame: pl.DataFrame, periods: Ints | None, assumptions: list[Note]) -> dict[str, Term]:
    values = frame["measures"].to_numpy()
    if np.ptp(values) == 0:
        raise Refusal("error.one_measure")
    scores = (values - np.average(values, weights=frame["people"].to_numpy())) / values.std()
    terms = {"measures_slope": Term.of_columns(scores[:, None], _EFFECT_SD / 2)}
    if periods is not None:
        terms["period_slopes"] = Term.of_random(periods, scores)
    assumptions.append(Note("assume.random_slope" if len(terms) > 1 else "assume.one_slope"))
    return terms
