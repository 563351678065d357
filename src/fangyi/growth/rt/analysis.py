"""What `rt` and `report` share: R under each serial interval, after any nowcast, with its tables and view."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.options import TransmissionOptions
from fangyi.data.dataset import Dataset
from fangyi.data.series.series import Series
from fangyi.data.settings import read_series, report_dates
from fangyi.growth.closed_periods import new_year_warning
from fangyi.growth.estimation import awaiting_reports, estimate_growth, interval_table, late_reports, r_summary
from fangyi.growth.latest import RECENT
from fangyi.growth.nowcast.view import Nowcasts
from fangyi.growth.plan import Plan
from fangyi.growth.rt.sensitivity_view import with_sensitivity
from fangyi.growth.rt.view import growth_view
from fangyi.present.view import Section, View

_SETTING = {"si_mean": pl.Float64, "si_sd": pl.Float64, "si_max": pl.Int64}


@dataclass(frozen=True)
class Analysis:
    tables: dict[str, pl.DataFrame]
    notes: list[Note]
    view: View
    series: Sequence[Series]
    """Those analysed, as they were read, with any total."""


def read_cases(source: object, options: TransmissionOptions) -> Dataset:
    return read_series(source, options, imported=options.get("imported"), holds_back_late=True, **report_dates(options))


def analyse(dataset: Dataset, total: Series | None, plans: Sequence[Plan], options: TransmissionOptions) -> Analysis:
    """The verdict is that of the first plan."""
    series = dataset.series if total is None or total in dataset.series else [total, *dataset.series]
    late, late_notes = late_reports(dataset, series, options)
    growths = [estimate_growth(series, plan.method, options.get("holidays"), late) for plan in plans]
    growth, plan = growths[0], plans[0]
    if late:
        marked = {one: awaiting_reports(one, found) for one, found in zip(series, late, strict=True)}
        dataset = replace(dataset, series=[marked[one] for one in dataset.series])
        total = total and marked[total]
    tables = {"rt": growth.rt, "latest": growth.latest, "r_summary": r_summary(growth.rt)}
    tables["serial_interval"] = interval_table(plan.method)
    view = growth_view(dataset, growth.rt, growth.latest, total, RECENT, plan.method.level, plan.assumptions)
    lead = total or next(one for one in series if one.name == growth.latest["series"][0])

    if len(plans) > 1:
        table, latest = (
            pl.concat(
                getattr(found, name).with_columns(
                    **{key: pl.lit(one.setting[key], kind) for key, kind in _SETTING.items()}
                )
                for found, one in zip(growths, plans, strict=True)
            )
            for name in ("rt", "latest")
        )
        tables = {"sensitivity": table, **tables}
        view = with_sensitivity(view, table, latest, lead.name, lead.step)
    if late and dataset.as_of is not None:
        from fangyi.growth.late import nowcast_tables

        tables |= nowcast_tables(series, late)
        found = Nowcasts(tables["nowcast"], tables["unreported"], lead.step, dataset.as_of, plan.method.level)
        view = view.extended(
            lambda wording: Section(
                Note("section.nowcast"), [found.figure(lead.name, Note("figure.named", name=lead.name), wording)]
            ),
            *[found.sentence(lead.name)] * (total is not None or len(series) == 1),
            assumptions=[Note("assume.nowcast")],
        )
    notes = [*dataset.notes, *late_notes, plan.assumptions[0], *growth.notes]
    return Analysis(tables, [*notes, *new_year_warning(series, options.get("holidays"))], view, series)
