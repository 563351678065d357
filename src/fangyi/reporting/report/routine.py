"""The first pages for a routine indicator: a share, a level, or counts that keep seasons."""

from dataclasses import dataclass

from fangyi.core.notes import Note
from fangyi.core.wording import Wording
from fangyi.data.series.series import Series
from fangyi.present import verdicts
from fangyi.present.numbers import value_of
from fangyi.present.view import Badge, Block, Figure, Grid, Heading, Section, Text
from fangyi.reporting.report.headlines import Headlines
from fangyi.reporting.report.periods import value_in
from fangyi.warning import LEVELS, SeasonPage, season_badge

_NOTHING = Note("hint.none")
_MOST_NAMED = 3


@dataclass(frozen=True)
class Routine(Headlines):
    seasons: SeasonPage | None
    parts: list[Series]
    """With their late reports."""

    @property
    def _standing(self) -> verdicts.Row | None:
        """Of the whole, where it has thresholds."""
        row = self.seasons.standing[self.situation.lead.name] if self.seasons else None
        return row if row and row["threshold"] is not None else None

    @property
    def tone(self) -> str:
        return season_badge(self._standing).tone if self._standing else "unknown"

    def _shown(self, value: float | None) -> str:
        return value_of(self.situation.lead.kind, value)

    def verdict(self) -> Note:
        disease = self.situation.disease
        if self.seasons and self._standing:
            return self.seasons.verdict(
                self.situation.lead.name, Note("subject.season", name=disease) if disease else _NOTHING
            )
        if "latest" in self.own:
            return super().verdict()
        recent, previous, _ = self._compared.values()
        when = self._when("routine")
        if recent["value"] is None:
            return Note("routine.unknown", when=when)
        against = _NOTHING
        if previous["value"] is not None:
            against = self._about("headline.against", amount=self._marked(self._shown(previous["value"]), previous))
        value = self._marked(self._shown(recent["value"]), recent)
        return Note(f"routine.{self.situation.lead.kind}", value=value, when=when, against=against)

    @property
    def says_trend(self) -> bool:
        """Beside a season, a trend that a holiday may explain is left out."""
        recent, previous, _ = self._compared.values()
        return super().says_trend and not (self._standing and (recent["holiday"] or previous["holiday"]))

    def sentences(self) -> list[Note]:
        name, notes = self.situation.lead.name, []
        if self._standing and self.says_trend:
            notes.append(super().verdict())
        if self.seasons:
            notes += self.seasons.ahead(name) if self._standing else [self.seasons.lack(name)]
            notes += self.seasons.record(name)[1:]
        return [*notes, *(self._where_begun() or self._where()), *self._ahead(), *self._unfinished()]

    def _where_begun(self) -> list[Note]:
        if self.seasons is None:
            return []
        rows = [self.seasons.standing.get(series.name) for series in self.parts]
        judged = {row["series"] for row in rows if row and row["current"] and row["threshold"] is not None}
        begun = [name for name, row in self.seasons.standing.items() if name in judged and row["phase"] == "under_way"]
        if not begun:
            return [Note("routine.begun_nowhere", n=len(judged))] if len(judged) > 1 else []
        code = "routine.begun_in" if len(begun) <= _MOST_NAMED else "routine.begun_in_many"
        return [Note(code, n=len(begun), of=len(judged), names=begun[:_MOST_NAMED])]

    def _where(self) -> list[Note]:
        return super()._where() if "latest" in self.own else []

    def _ahead(self) -> list[Note]:
        if self.situation.lead.kind == "count" or "forecast" not in self.own or self.own["forecast"].is_empty():
            return super()._ahead()
        row = self.own["forecast"].row(
            min(len(self.own["forecast"]), 7 if self.situation.lead.step == "day" else 1) - 1, named=True
        )
        values = {key: self._shown(row[key]) for key in ("median", "lower", "upper")}
        when = Note(f"when.{self.situation.lead.step}", date=row["date"])
        return [Note("routine.ahead", **values, when=when, level=100 * self.situation.level, doubt=self._doubt)]

    def facts(self) -> list[tuple[Text, Note]]:
        recent, previous, before = self._compared.values()
        facts = [
            (self._shown(row["value"]), self._marked(self._about(code, late=_NOTHING, change=_NOTHING), row))
            for row, code in ((recent, "fact.now"), (previous, "fact.before"), (before, "fact.then"))
            if row["value"] is not None
        ]
        shown = self._counted_facts() if self.situation.lead.kind == "count" else facts
        threshold = [(self._shown(self._standing["threshold"]), Note("fact.threshold"))] if self._standing else []
        return [*shown, *threshold]

    def season_figure(self, wording: Wording) -> Figure | None:
        if self.seasons is None or len(self.seasons.findings.judged[self.situation.lead.name].seasons) < 2:
            return None
        return self.seasons.figure(self.situation.lead.name, wording, Note("section.this_season"))

    def grid(self) -> Grid:
        """The whole, and then its parts, of most concern first."""
        periods, standing = self.situation.periods, self.seasons.standing if self.seasons else {}
        order = {name: at for at, name in enumerate(standing)}
        has_seasons = any(row["threshold"] is not None for row in standing.values())
        parts = sorted(self.parts, key=lambda series: -(value_in(series, periods.back(0)) or 0))
        parts = sorted(parts, key=lambda series: order.get(series.name, len(order))) if has_seasons else parts
        names = (f"this_{periods.step}", f"last_{periods.step}", "a_year_earlier")
        headings = [Heading(Note("column.place" if self.situation.atlas else "column.group_name"), False)]
        headings += [Heading(Note("column.season"), False)] if has_seasons else []
        headings += [
            Heading(self._marked(Note(f"column.{name}"), row), is_minor=name == "a_year_earlier")
            for name, row in zip(names, self._compared.values(), strict=True)
        ]
        headings += [Heading(Note("column.epidemic_threshold"))] if has_seasons else []
        rows = []
        for series in (self.situation.lead, *parts):
            values = [value_in(series, periods.back(back)) for back in (0, 1, periods.in_year)]
            if series is self.situation.lead:
                values = [row["value"] for row in self._compared.values()]
            cells: list[Text | Badge] = list(map(self._shown, values))
            if has_seasons:
                own = standing.get(series.name)
                cells = [season_badge(own) if own else "", *cells, self._shown(own["threshold"] if own else None)]
            rows.append([series.name, *cells])
        return Grid(headings, rows)

    def map_figure(self, wording: Wording) -> Figure | None:
        atlas, standing = self.situation.atlas, self.seasons.standing if self.seasons else {}
        levels = {name: row["level"] for name, row in standing.items() if row["current"] and row["level"]}
        places = {label: place for label, place in atlas.places.items() if place.shape} if atlas else {}
        if atlas is None or not levels.keys() & places.keys():
            return None
        from fangyi.present.maps import Area, map_chart
        from fangyi.warning import LEVEL_COLOURS

        names = {level: wording.say(f"intensity.{level}") for level in LEVELS}
        shades = {label: names.get(levels.get(label, ""), wording.say("key.not_known")) for label in places}
        areas = [
            Area(place.shape, place.name, shades[label], f"{label}: {shades[label]}", True)
            for label, place in places.items()
        ]
        colours = {names[level]: colour for level, colour in LEVEL_COLOURS.items()}
        colours |= {shade: "#c9d0d6" for shade in shades.values() if shade not in colours}
        chart = map_chart(
            areas, colours, [], [area.shape for area in areas], atlas.background, atlas.is_taiwan, wording
        )
        return Figure(Note("figure.map_levels"), chart, Note("explain.map_levels"))

    def where(self, wording: Wording) -> list[Section]:
        blocks: list[Block] = [self.grid(), *filter(None, [self.map_figure(wording)])]
        return (
            [Section(Note("section.where" if self.situation.atlas else "section.groups"), blocks)] if self.parts else []
        )
