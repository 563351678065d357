"""What the draws of one subgroup's regression come to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from fangyi.disease.models.protection import Expected, Study, crude_risks, highest_ratio
from fangyi.epi.arrays import Floats
from fangyi.epi.estimates import SCHEMA, Quantity, Summary

_ORDER = ("effectiveness", "crude_effectiveness", "risk_ratio", "effectiveness_before", "effectiveness_after")


@dataclass(frozen=True, eq=False)
class Comparison:
    study: Study
    expected: Expected
    levels: Sequence[str]
    outcomes: Sequence[str]
    is_logit: bool
    summary: Summary
    rng: np.random.Generator

    def table(self, others: Sequence[Quantity]) -> tuple[pl.DataFrame, list[Quantity]]:
        """The estimates, by quantity; and the draws of those that came from the sampler."""
        events, people = self.study.sums(self.study.cells.events), self.study.sums(self.study.cells.people)
        crude = crude_risks(events.sum(axis=1), people.sum(axis=1), self.is_logit, self.rng)
        parts, sampled = [], []
        for level, outcome in np.ndindex(len(self.levels), len(self.outcomes)):
            if level == 0 or not people[level].any():
                continue
            group = f"{self.levels[level]} / {self.outcomes[outcome]}"
            adjusted, bounded = self._adjusted(level, outcome, events[:, :, outcome], people)
            sampled += [(quantity, group, draws) for quantity, draws in adjusted]
            parts += [_bound(quantity, group, ratio) for quantity, ratio in bounded]
            if not events[0, :, outcome].any():
                parts.append(_bound("crude_effectiveness", group, None))
            elif not events[level, :, outcome].any():
                ratio = highest_ratio(
                    events[0, :, outcome].sum(),
                    people.sum(axis=1)[[level]] / people[0].sum(),
                    self.summary.level,
                    self.rng,
                )
                parts.append(_bound("crude_effectiveness", group, ratio))
            else:
                draws = 1 - crude[level, outcome] / crude[0, outcome]
                risks = events[[level, 0], :, outcome].sum(axis=1) / people[[level, 0]].sum(axis=1)
                row = replace(self.summary, chains=0).table([("crude_effectiveness", group, draws)])
                parts.append(row.with_columns(estimate=1 - risks[0] / risks[1]))
        table = pl.concat([self.summary.table(sampled), *parts])
        kinds = list(dict.fromkeys([*_ORDER, *table["quantity"]]))
        groups = list(dict.fromkeys(f"{level} / {outcome}" for level in self.levels for outcome in self.outcomes))
        table = table.sort(pl.col("quantity").cast(pl.Enum(kinds)), pl.col("group").cast(pl.Enum(groups)))
        return pl.concat([table, self.summary.table(others)]), [*sampled, *others]

    def _adjusted(
        self, level: int, outcome: int, events: Floats, people: Floats
    ) -> tuple[list[tuple[str, Floats]], list[tuple[str, float | None]]]:
        """The quantities that have draws, and those that have at most a bound on their risk ratio."""
        draws_by_name: dict[str, Floats] = {}
        bounded: list[tuple[str, float | None]] = []
        for quantity, eras in self._spans():
            eras = [era for era in eras if people[level, era] > 0]
            if not events[0, eras].any():
                bounded.append((quantity, None))
            elif not events[level, eras].any():
                unprotected = self.expected.unprotected[:, eras, outcome].sum(axis=1)
                bounded.append(
                    (
                        quantity,
                        highest_ratio(
                            events[0, eras].sum(), unprotected[level] / unprotected[0], self.summary.level, self.rng
                        ),
                    )
                )
            else:
                totals = self.expected.everyone[:, eras, outcome].sum(axis=1)
                draws_by_name[quantity] = 1 - totals[level] / totals[0]
        bounded += [("risk_ratio", ratio) for quantity, ratio in bounded if quantity == "effectiveness"]
        if {"effectiveness_before", "effectiveness_after"} <= draws_by_name.keys():
            draws_by_name["effectiveness_change"] = (
                draws_by_name["effectiveness_after"] - draws_by_name["effectiveness_before"]
            )
        if "effectiveness" in draws_by_name:
            draws_by_name["risk_ratio"] = 1 - draws_by_name["effectiveness"]
            if self.expected.confounding is not None:
                draws_by_name["effectiveness_ignoring_measures"] = ignoring = (
                    1 - draws_by_name["risk_ratio"] * self.expected.confounding[level, outcome]
                )
                # A share of a protection that may be none at all means nothing.
                if np.mean(ignoring > 0) > 0.99:
                    draws_by_name["share_owed_to_measures"] = 1 - draws_by_name["effectiveness"] / ignoring
        return list(draws_by_name.items()), bounded

    def _spans(self) -> Iterator[tuple[str, list[int]]]:
        yield "effectiveness", list(range(self.study.eras))
        if self.study.eras > 1:
            yield from (("effectiveness_before", [0]), ("effectiveness_after", [1]))

    def counts(self) -> pl.DataFrame:
        events, people = (
            self.study.sums(amounts).sum(axis=1) for amounts in (self.study.cells.events, self.study.cells.people)
        )
        rows = [
            (name, outcome, round(events[level, at]), float(people[level]), events[level, at] / people[level])
            for level, name in enumerate(self.levels)
            for at, outcome in enumerate(self.outcomes)
            if people[level]
        ]
        return pl.DataFrame(rows, ["level", "outcome", "events", "population", "risk"], orient="row")


def _bound(quantity: str, group: str, highest: float | None) -> pl.DataFrame:
    limits = (None, highest) if quantity == "risk_ratio" or highest is None else (1 - highest, None)
    return pl.DataFrame([(quantity, group, None, *limits, None, None)], SCHEMA, orient="row")
