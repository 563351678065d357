"""A report's title, three sentences and four figures."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath

import numpy as np
import polars as pl
from epiweeks import Week

from fangyi.core.notes import Note
from fangyi.data.calendar import MEAN_DAYS, day_number, to_date
from fangyi.data.dataset import Dataset
from fangyi.epi.rates import PER
from fangyi.forecasting import is_poor, record_of
from fangyi.present import verdicts
from fangyi.present.numbers import value_of
from fangyi.present.verdicts import Row
from fangyi.present.view import Text
from fangyi.reporting.report.periods import is_dated_loosely
from fangyi.reporting.report.place_view import growing
from fangyi.reporting.report.situation import Situation

_NOTHING = Note("hint.none")
# By whether the recent record is poor, if that is known.
_DOUBTS = {False: _NOTHING, True: Note("headline.poor_record"), None: Note("headline.no_record")}
_DATINGS = ("verdict.dating", "verdict.dating_named", "verdict.dating_total")
_OVERVIEWS = ("verdict.none_growing", "verdict.some_growing", "verdict.many_growing")
_MOST_NAMED = 3
# Below this many cases, a change in percent says more than they can.
_FEWEST_FOR_PERCENT = 20


@dataclass(frozen=True)
class Headlines:
    situation: Situation
    own: Mapping[str, pl.DataFrame]
    """The rows of each table that are about all the cases."""
    dataset: Dataset

    @cached_property
    def _compared(self) -> dict[str, Row]:
        return {row["period"]: row for row in self.situation.tables["comparison"].iter_rows(named=True)}

    @property
    def _trend(self) -> Row:
        return self.own["latest"].row(0, named=True)

    def _about(self, code: str, **values: object) -> Note:
        """In the words for a week or for a month."""
        return Note(f"{code}_{self.situation.periods.step}", **values)

    def _named(self, code: str) -> Note:
        disease, area = self.situation.disease, self.situation.area
        return Note(f"{code}_{'disease' if disease else 'any'}{'_in' if area else ''}", disease=disease, area=area)

    @cached_property
    def _week(self) -> Week | None:
        """The numbered week that the latest seven days are, if they are one."""
        first = self._compared["recent"]["first"]
        week = Week.fromdate(to_date(day_number(first) + 3), "iso" if self.situation.weeks == "iso" else "cdc")
        return week if abs((week.startdate() - first).days) <= 1 else None

    def title(self) -> Note:
        recent = self._compared["recent"]
        if self.situation.periods.step == "month":
            when = Note("title.month", date=recent["first"])
        elif is_dated_loosely(self.situation.lead):
            when = Note("title.dated", date=recent["first"])
        elif week := self._week:
            when = Note("title.week", year=str(week.year), week=week.week, first=recent["first"], last=recent["last"])
        else:
            when = Note("title.days", last=recent["last"])
        label = Note("title.simulated") if self.situation.is_simulated else _NOTHING
        return Note("title.whole", what=self._named("title.of"), when=when, label=label)

    def subtitle(self) -> Note:
        lead, as_of = self.situation.lead, self.dataset.as_of
        last = lead.dates[-1] if is_dated_loosely(lead) else lead.edges[-1] - 1
        dating = Note("title.by_onset" if self.dataset.by_onset else "title.by_date", last=to_date(last))
        known = _NOTHING if as_of is None else Note("title.known", date=to_date(as_of))
        return Note(
            "title.under", dating=dating, known=known, source=[PurePath(name).name for name in self.dataset.sources]
        )

    def _amount(self, row: Row) -> Note:
        code = "amount.exact" if row["lower"] == row["upper"] else "amount.about"
        return self._marked(Note(code, n=row["estimate"]), row)

    def _marked(self, text: Text, row: Row) -> Note:
        """Wherever one period is set against another."""
        return Note("cell.at_holiday", value=text) if row["holiday"] else Note("figure.named", name=text)

    def _when(self, section: str) -> Note:
        first, last = self._compared["recent"]["first"], self._compared["recent"]["last"]
        if is_dated_loosely(self.situation.lead):
            return Note(f"{section}.in_dated", date=first)
        if self.situation.periods.step == "week" and self._week:
            return Note(f"{section}.in_numbered", week=self._week.week, first=first, last=last)
        return self._about(f"{section}.in", first=first, last=last)

    @property
    def _percent(self) -> int | None:
        """The change from the period before, where it means something."""
        recent, previous = self._compared["recent"], self._compared["previous"]
        is_comparable = recent["estimate"] is not None and not (recent["holiday"] or previous["holiday"])
        if not is_comparable or (previous["estimate"] or 0) < _FEWEST_FOR_PERCENT:
            return None
        percent: int = round(100 * (recent["estimate"] / previous["estimate"] - 1))
        return percent

    @property
    def _doubt(self) -> Note:
        return _DOUBTS[is_poor(record_of(self.own["past_forecasts"]))]

    def verdict(self) -> Note:
        recent, previous, trend = self._compared["recent"], self._compared["previous"], self._trend
        state = Note(f"headline.{trend['trend']}", subject=self._named("subject.of"))
        if recent["estimate"] is None:
            return Note("headline.alone", state=state)
        against, change = _NOTHING, 0
        if previous["estimate"] is not None:
            against = self._about("headline.against", amount=self._amount(previous))
            if percent := self._percent:
                code = "headline.more_than" if percent > 0 else "headline.fewer_than"
                against = self._about(code, amount=self._amount(previous), percent=abs(percent))
            change = np.sign(recent["estimate"] - previous["estimate"])
        is_contrary = change == {"rising": -1, "falling": 1}.get(verdicts.tone(trend))
        code = "headline.although" if is_contrary else "headline.because"
        return Note(code, state=state, amount=self._amount(recent), when=self._when("headline"), against=against)

    def sentences(self) -> list[Note]:
        """Those after the verdict: where, what next, and any doubt that the reader must not miss."""
        has_imports = self.situation.lead.imported is not None
        contrary = verdicts.where_r_differs(self._trend, has_imports) if self._shows_r else []
        return [*self._where(), *self._ahead(), *contrary, *self._unfinished()]

    @property
    def says_trend(self) -> bool:
        """In its verdict, or a sentence after it."""
        return "latest" in self.own

    def without_repeats(self, remarks: list[Note], trend: Note) -> list[Note]:
        """The summary has said which way cases are going, and in which places. Of `rt`'s answer, R is left to say."""
        said = (*_DATINGS, *(_OVERVIEWS if self._where() else ()))
        others = [note for note in remarks if note != trend and note.code not in said]
        if not verdicts.has_r(self._trend):
            return others
        when, pace = verdicts.when(self._trend, self.situation.lead.step), verdicts.pace(self._trend, "case_pace")
        return [Note("headline.r", **verdicts.r_figures(self._trend), when=when, pace=pace), *others]

    @property
    def _shows_r(self) -> bool:
        """Among the four figures, where last year's cases are not known."""
        return self._compared["year_before"]["estimate"] is None and verdicts.has_r(self._trend)

    def _unfinished(self) -> list[Note]:
        is_unfinished = self.dataset.by_onset and self.dataset.as_of is None and not self.situation.lead.provisional[-1]
        return [Note("verdict.by_onset")] if is_unfinished else []

    def _where(self) -> list[Note]:
        if (places := self.situation.tables.get("places")) is None or len(places) < 2:
            return []
        named = places.filter(pl.col("match").ne_missing("blank"), pl.col("recent_estimate") > 0)
        if named.is_empty():
            return []
        most = [
            Note("place.with_cases" if cases == estimate else "place.with_about", name=label, n=estimate)
            for label, cases, estimate in named.head(_MOST_NAMED)
            .select("label", "recent", "recent_estimate")
            .iter_rows()
        ]
        rising = growing(places)["label"].to_list()
        code = "headline.growing_in_many" if len(rising) > _MOST_NAMED else "headline.growing_in"
        growth = Note(code, names=rising[:_MOST_NAMED], n=len(rising)) if rising else _NOTHING
        return [self._about("headline.where", names=most, growth=growth)]

    def _ahead(self) -> list[Note]:
        if (totals := self.own.get("totals")) is None or totals.is_empty():
            return []
        row, span = totals.row(0, named=True), Note(f"span.{self.situation.lead.step}", n=len(self.own["forecast"]))
        has_recent = row["recent"] is not None and not self.situation.hide_below
        first, days = day_number(row["first"]), round(len(self.own["forecast"]) * MEAN_DAYS[self.situation.lead.step])
        ahead, behind = (
            Note("headline.with_holiday", span=span) if self.dataset.holidays.within(day, day + days) else span
            for day in (first, first - days)
        )
        return [
            Note(
                "headline.ahead",
                **{key: value_of("count", row[key]) for key in ("median", "lower", "upper")},
                span=ahead,
                first=row["first"],
                level=100 * self.situation.level,
                against=Note("headline.ahead_against", n=value_of("count", row["recent"]), span=behind)
                if has_recent
                else _NOTHING,
                doubt=self._doubt,
            )
        ]

    def facts(self) -> list[tuple[Text, Note]]:
        facts = self._counted_facts()
        if self._shows_r:
            figures = verdicts.r_figures(self._trend)
            facts.append((figures["r"], Note("fact.r", level=100 * self.situation.level, **figures)))
        return [*facts, self._total()]

    def _counted_facts(self) -> list[tuple[Text, Note]]:
        recent, previous, before = self._compared.values()
        late, change = _NOTHING, _NOTHING
        if recent["estimate"] is not None and recent["upper"] > recent["lower"]:
            late = Note("fact.with_late", **recent, level=100 * self.situation.level)
        if (percent := self._percent) is not None:
            change = Note("fact.up" if percent > 0 else "fact.down" if percent else "fact.same", percent=abs(percent))
        return [
            (f"{row['estimate']:,}", self._marked(self._about(code, late=late, change=change), row))
            for row, code in ((recent, "fact.this"), (previous, "fact.last"), (before, "fact.year_before"))
            if row["estimate"] is not None
        ]

    def _total(self) -> tuple[Text, Note]:
        own, is_hiding = self.situation.year or self.situation.lead, bool(self.situation.hide_below)
        parts = []
        if own.imported is not None and not is_hiding:
            parts.append(Note("fact.of_them_imported", n=round(np.nansum(own.imported))))
        if people := self.situation.people:
            is_whole = self.situation.atlas is not None and self.situation.atlas.is_whole
            parts.append(
                Note(
                    "fact.rate" if is_whole else "fact.rate_of_listed", rate=value_of("level", PER * own.total / people)
                )
            )
        first, other = [*parts, _NOTHING, _NOTHING][:2]
        return f"{own.total:,}", Note(
            "fact.reported_since", first=to_date(own.dates[0]), more=Note("join.both", first=first, other=other)
        )
