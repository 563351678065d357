"""What the draws of one region's fit come to."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from fangyi.data.calendar import MEAN_DAYS, month_start, to_date
from fangyi.disease.fit.regions import Region
from fangyi.disease.models.compartments import State
from fangyi.disease.models.counterfactual import WhatIf, uncontrolled_period
from fangyi.disease.models.outbreak import ORIGIN, Design, Values, noisy, size_of
from fangyi.epi.arrays import Floats, Ints
from fangyi.epi.bayes.diagnostics import Check, predictive_checks
from fangyi.epi.estimates import Quantity, Summary

_SURE = 0.95
# An outbreak has waned when a week has this share of the cases of its worst.
_WANED = 1 / 3
_LEVELS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])


@dataclass(frozen=True, eq=False)
class Fitted:
    region: Region
    design: Design
    values: Values
    summary: Summary
    horizon: int
    efficacy: float
    what_ifs: Mapping[str, WhatIf]
    seed: int

    @cached_property
    def _edges(self) -> Ints:
        """The last day before each period that is shown, and that of the last."""
        series, start = self.region.series, self.region.start
        fitted = series.edges[series.edges <= start + self.region.outbreak.days + 1]
        steps = np.arange(1, np.ceil(self.horizon / MEAN_DAYS[series.step]) + 1, dtype=np.int64)
        later = (
            month_start(fitted[-1:], steps)
            if series.step == "month"
            else fitted[-1] + steps * int(MEAN_DAYS[series.step])
        )
        edges = np.append(fitted, later) - 1 - start
        return np.arange(edges[-1] + 1) if series.step == "day" else edges[edges >= 0]

    @property
    def days(self) -> int:
        return max(int(self._edges[-1]), self.region.outbreak.days)

    def _course(self, what_if: WhatIf | None) -> State:
        outbreak, what_if = self.region.outbreak, what_if or WhatIf("cut")
        what_if = what_if if what_if.day is None else replace(what_if, day=what_if.day - self.region.start)
        transmission = what_if.transmission(self.design, self.values, outbreak.breaks, outbreak.days, self.days)
        return self.design.course(
            self.values, outbreak.population, transmission, self.design.rates(self.values).steps + 1
        )

    @cached_property
    def course(self) -> State:
        return self._course(None)

    def _counted(self, cases: Floats) -> Floats:
        """The running total from where the counts begin."""
        first = self.region.outbreak.after[0]
        return cases if first == ORIGIN else np.maximum(cases - cases[first], 0)

    @cached_property
    def _scenarios(self) -> dict[str, Floats]:
        return {name: self._counted(self._course(what_if).cases) for name, what_if in self.what_ifs.items()}

    @cached_property
    def _observed_totals(self) -> Floats:
        """By day; NaN where the file has no count. Counts after `--to` carry it on."""
        outbreak, whole = self.region.outbreak, self.region.whole
        ends = whole.edges[1:] - 1 - self.region.start
        is_later = (ends > outbreak.days) & ~np.isnan(whole.counts) & ~whole.provisional
        totals = np.full(max(self.days, ends[-1]) + 1, np.nan)
        totals[np.append(outbreak.until, ends[is_later])] = np.cumsum(
            np.append(outbreak.counts, whole.counts[is_later])
        )
        return totals

    @property
    def _has_gap(self) -> bool:
        """Whether the observed total lacks some days that the model's has."""
        outbreak, whole = self.region.outbreak, self.region.whole
        ends = whole.edges[1:] - 1 - self.region.start
        is_lost = (ends > outbreak.days) & (ends <= self.days) & np.isnan(whole.counts) & ~whole.awaiting_batch()
        return bool((outbreak.after[1:] > outbreak.until[:-1]).any() or is_lost.any())

    def _scalar(self, value: Floats | float) -> Floats:
        return np.broadcast_to(value, self.course.cases.shape[1:])

    def quantities(self) -> Iterator[Quantity]:
        rates, last, dates = self.design.rates(self.values), self.region.outbreak.days, self.region.period_dates
        r = rates.transmission / rates.removal
        yield from (("r", day, draws) for day, draws in zip(dates, r, strict=True))
        yield "r_effective", self._date(last), r[-1] * self.course.susceptible[last] / self.region.outbreak.population
        yield from (("transmission_rate", day, draws) for day, draws in zip(dates, rates.transmission, strict=True))
        if rates.onset is not None:
            yield "latent_days", None, self._scalar(1 / rates.onset)
        yield "infectious_days", None, self._scalar(1 / rates.removal)
        yield "initial", self._date(0), self.course.infectious[0]
        if "overdispersion" in self.values:
            yield "overdispersion", None, self.values["overdispersion"]
        coverage = np.maximum(1 - 1 / r, 0) / self.efficacy
        yield from (("vaccine_coverage", day, draws) for day, draws in zip(dates, coverage, strict=True))
        if rates.onset is not None:
            yield "undetected", self._date(last), self.course.exposed[last]
        fitted = self._counted(self.course.cases)[-1]
        yield "cases", "fitted", fitted
        for name, cases in self._scenarios.items():
            averted, reduction = self.what_ifs[name].effect(cases[-1], fitted)
            yield from (("cases", name, cases[-1]), ("cases_averted", name, averted), ("reduction", name, reduction))
            if not np.isnan(observed := self._observed_totals[self.days]) and not self._has_gap:
                yield "reduction_against_observed", name, self.what_ifs[name].effect(cases[-1], observed)[1]

    def _date(self, day: int) -> str:
        return to_date(self.region.start + day).isoformat()

    def _replicates(self, expected: Floats, worth: Floats | float) -> Floats:
        size = worth * size_of(self.values["overdispersion"]) if "overdispersion" in self.values else np.array(1e12)
        return noisy(expected, size, np.random.default_rng(self.seed))

    def checks(self) -> list[Check]:
        outbreak = self.region.outbreak
        expected = outbreak.expected(self.course.cases)
        return predictive_checks(outbreak.counts, self._replicates(expected, outbreak.worth[:, None]))

    def curve(self) -> pl.DataFrame:
        """New cases, whose limits are those of a count; and the running total, whose limits are those of its mean."""
        edges, region = self._edges, self.region
        dates = region.start + edges[:-1] + 1
        expected = np.maximum(np.diff(self.course.cases[edges], axis=0), 0)
        limits = replace(self.summary, is_bootstrap=False).limits(self._replicates(expected, 1.0))
        counts = dict(zip(region.whole.dates.tolist(), region.whole.counts.tolist(), strict=True))
        observed = np.array([counts.get(day, np.nan) for day in dates.tolist()])
        return pl.DataFrame(
            {
                "date": dates.astype("datetime64[D]"),
                "observed": observed,
                "expected": self.summary.limits(expected)[0],
                "lower": limits[1],
                "upper": limits[2],
                "observed_total": self._observed_totals[edges[1:]],
                **self._limit_columns("total", self._counted(self.course.cases)[edges[1:]]),
                "fitted": edges[1:] <= region.outbreak.days,
            }
        ).fill_nan(None)

    def _limit_columns(self, name: str, draws: Floats) -> dict[str, Floats]:
        return dict(zip((name, f"{name}_lower", f"{name}_upper"), self.summary.limits(draws), strict=True))

    def scenario_curves(self) -> list[pl.DataFrame]:
        dates = (self.region.start + self._edges[:-1] + 1).astype("datetime64[D]")
        return [
            pl.DataFrame({"scenario": name, "date": dates, **self._limit_columns("total", cases[self._edges[1:]])})
            for name, cases in self._scenarios.items()
        ]

    def control(self) -> pl.DataFrame:
        """When transmission came under control, by the model's R and by the rule of Liao 2023."""
        region, rates = self.region, self.design.rates(self.values)
        daily = self.design.daily_transmission(self.values, region.outbreak.breaks, region.outbreak.days)
        effective = daily / rates.removal * self.course.susceptible[1 : len(daily) + 1] / region.outbreak.population
        is_below = np.logical_and.accumulate(((effective < 1).mean(axis=1) >= _SURE)[::-1])[::-1]

        known = np.flatnonzero(~np.isnan(self._observed_totals))
        running, span = np.interp(np.arange(known[-1] + 1), known, self._observed_totals[known]), min(7, known[-1])
        weekly, final = running[span:] - running[:-span], running[-1]
        counted = self._counted(self.course.cases)
        upper = self.summary.limits(counted + self.course.exposed)[2]
        # The interval may be narrow enough to pass the final count between two days.
        is_reached = (upper >= final) & (weekly[-1] < _WANED * weekly.max())
        # A loose fit has a high upper limit, but a case cannot have been infected long before it was seen.
        latent = 0 if rates.onset is None else float(np.median(1 / rates.onset))
        is_reached &= np.arange(len(upper)) >= np.argmax(running >= 0.99 * final) - 3 * latent
        row = {
            "below_one_from": to_date(region.start + 1 + int(is_below.argmax())) if is_below.any() else None,
            "p_growing": float((effective[-1] > 1).mean()),
            "uncontrolled_from": date.fromisoformat(region.period_dates[uncontrolled_period(rates.transmission)]),
            "projected_to": to_date(region.start + self.days),
            "final_count": round(final),
            "control_date": to_date(region.start + int(is_reached.argmax())) if is_reached.any() else None,
        }
        return pl.DataFrame([row], schema_overrides={"below_one_from": pl.Date, "control_date": pl.Date})

    def prior_against_posterior(self) -> pl.DataFrame:
        """Rates of leaving a compartment are shown as days in it."""
        rows = []
        for name, prior in self.design.priors:
            groups = self.region.period_dates if self.values[name].ndim > 1 else [None]
            for group, draws in zip(groups, np.atleast_2d(self.values[name]), strict=True):
                shown = {"removal_rate": "infectious_days", "latent_rate": "latent_days"}.get(name, name)
                for stage, values in (("prior", prior.quantiles(_LEVELS)), ("posterior", np.quantile(draws, _LEVELS))):
                    rows.append((shown, group, stage, *(values if shown == name else 1 / values[::-1])))
        numbers = dict.fromkeys(("lower", "lower_50", "median", "upper_50", "upper"), pl.Float64)
        return pl.DataFrame(
            rows, {"quantity": pl.String, "group": pl.String, "stage": pl.String, **numbers}, orient="row"
        )
