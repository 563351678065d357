"""What the mechanistic models add to a forecast: their parameters, and what stronger measures would do."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

import numpy as np
import polars as pl

from fangyi.core.notes import Refusal
from fangyi.data.cells.numbers import number
from fangyi.epi.arrays import Floats
from fangyi.epi.estimates import Summary
from fangyi.forecasting.forecast.outlook import Outlook
from fangyi.forecasting.forecast.tables import limits_of
from fangyi.forecasting.models.model import PathModel
from fangyi.forecasting.models.scale_free import Measures, ScaleFree

_SHARES = [share / 20 for share in range(1, 20)]


def measures_of(text: str, duration: int) -> Measures:
    """From such as `prevention=0.3,treatment=20%`."""
    given = {}
    for part in text.split(","):
        key, _, cell = (word.strip() for word in part.casefold().partition("="))
        value = number(cell.removesuffix("%"))
        if value is None or key in given:
            raise Refusal("error.what_if", value=text, most=duration)
        given[key] = value / 100 if cell.endswith("%") else value
    days = given.pop("duration", None)
    is_sound = set(given) <= {"prevention", "treatment"} and all(0 <= share <= 1 for share in given.values())
    if not is_sound or days not in (None, *range(1, duration + 1)):
        raise Refusal("error.what_if", value=text, most=duration)
    return Measures(given.get("prevention"), given.get("treatment", 0.0), None if days is None else int(days))


def parameter_table(outlooks: Sequence[Outlook], level: float) -> pl.DataFrame | None:
    quantities = [
        (quantity, outlook.panel.names[at], draws)
        for outlook in outlooks
        for at in outlook.forecast
        if isinstance(model := outlook.models[at], PathModel)
        for quantity, draws in model.parameters(outlook.history, at).items()
    ]
    if not quantities:
        return None
    # Draws that all fall on one point of a coarse grid show no precision.
    return (
        Summary(level)
        .table(quantities)
        .with_columns(pl.when(pl.col("lower") < pl.col("upper")).then(pl.col("lower", "upper")))
    )


def what_if_table(
    outlooks: Sequence[Outlook], asked: Sequence[Measures], goal: float | None, level: float
) -> pl.DataFrame | None:
    """Total cases over the horizon: as now, under each set of measures, and under the weakest that meet the goal."""
    rows = [
        row
        for outlook in outlooks
        for at in outlook.forecast
        if isinstance(model := outlook.models[at], ScaleFree)
        for row in _scenarios(model, outlook, at, asked, goal, level)
    ]
    kinds = {"prevention": pl.Float64, "treatment": pl.Float64, "duration": pl.Int64, "reduction": pl.Float64}
    return pl.DataFrame(rows, schema_overrides=kinds) if rows else None


def _scenarios(
    model: ScaleFree, outlook: Outlook, at: int, asked: Sequence[Measures], goal: float | None, level: float
) -> Iterator[dict[str, object]]:
    def totals(measures: Measures) -> Floats:
        sums: Floats = outlook.paths(at, model.under(measures), model.seed).sum(axis=0)
        return sums

    def row(scenario: str, measures: Measures, sums: Floats) -> dict[str, object]:
        return {
            "series": outlook.panel.names[at],
            "scenario": scenario,
            **asdict(measures),
            **{name: round(value) for name, value in limits_of(sums, level).items()},
            "reduction": max(1 - np.median(sums) / np.median(now), 0.0) if np.median(now) else None,
            **({} if goal is None else {"p_goal": np.mean(sums <= goal)}),
        }

    now = totals(Measures())
    yield row("as_now", Measures(), now)
    for measures in asked:
        yield row("asked", measures, totals(measures))
    if goal is None or np.median(now) <= goal:
        return
    for ladder in (
        [Measures(prevention=share) for share in _SHARES],
        [Measures(treatment=share) for share in _SHARES],
        [Measures(duration=periods) for periods in range(model.form.duration - 1, 0, -1)],
    ):
        for measures in ladder:
            sums = totals(measures)
            if np.median(sums) <= goal or measures is ladder[-1]:
                yield row("meets_goal" if np.median(sums) <= goal else "misses_goal", measures, sums)
                break
