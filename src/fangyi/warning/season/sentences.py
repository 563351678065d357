"""Where a season stands, in words."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.percent import percent
from fangyi.epi.chances import LIKELY, VERY_LIKELY
from fangyi.present.numbers import value_of
from fangyi.present.verdicts import Row, chance_of
from fangyi.present.view import Badge
from fangyi.warning.models.season_thresholds import FEWEST_SEASONS, LEVELS
from fangyi.warning.season.analysis import SeasonFindings

_NOTHING = Note("hint.none")
_MOST_NAMED = 5
# Below this sensitivity or specificity, a threshold is a poor guide.
_POOR_SENSITIVITY, _POOR_SPECIFICITY = 0.5, 0.8
_MUCH_MISSED = 1 / 3


def season_badge(row: Row) -> Badge:
    if not row["current"]:
        return Badge(Note("trend.ended", date=row["date"]), "unknown")
    if row["phase"] == "under_way" and row["level"] == "baseline":
        return Badge(Note("phase.waning"), "steady")
    if row["phase"] == "under_way":
        return Badge(Note("phase.under_way_at", level=Note(f"intensity.{row['level'] or 'low'}")), "rising")
    return Badge(
        Note(f"phase.{row['phase']}"), {"not_begun": "steady", "ended": "falling"}.get(row["phase"], "unknown")
    )


@dataclass(frozen=True)
class SeasonSentences:
    findings: SeasonFindings

    @cached_property
    def standing(self) -> dict[str, Row]:
        return {row["series"]: row for row in self.findings.tables["standing"].iter_rows(named=True)}

    def peak(self, name: str, table: str = "peak") -> Row | None:
        return next(self.findings.tables[table].filter(series=name).iter_rows(named=True), None)

    def shown(self, name: str, value: float | None) -> str:
        return value_of(self.findings.judged[name].weekly.series.kind, value)

    def amount(self, name: str, value: float | None) -> Note:
        return Note(f"amount.of_{self.findings.judged[name].weekly.series.kind}", value=self.shown(name, value))

    def verdict(self, name: str, subject: Note = _NOTHING) -> Note:
        """`subject` names the disease."""
        row = self.standing[name]
        now: dict[str, object] = {
            "amount": self.amount(name, row["value"]),
            "when": Note("season.when", **row),
            "subject": subject,
        }
        if self.findings.judged[name].lack:
            return Note("join.sentences", first=self.lack(name), other=Note("season.latest", **now))
        now["threshold"] = self.shown(name, row["threshold"])
        phase = row["phase"]
        if row["holiday"]:
            phase += "_holiday"
        elif phase == "under_way" and row["began"] == row["date"]:
            phase = "just_begun" if row["waves"] == 1 else "begun_again"
        elif phase == "under_way" and row["level"] == "baseline":
            phase = "waning"
        elif phase == "not_begun" and row["level"] != "baseline":
            phase = "nearly_begun"
        level = Note(f"season.{row['level'] if row['level'] in LEVELS[1:] else 'low'}")
        return Note(f"season.{phase}", **now, level=level, began=row["began"], ended=row["ended"])

    def lack(self, name: str) -> Note:
        judged = self.findings.judged[name]
        return Note(f"season.{judged.lack}", n=len(judged.used), least=FEWEST_SEASONS)

    def overview(self) -> Note:
        rows = [row for row in self.standing.values() if row["current"]]
        judged = [row for row in rows if row["threshold"] is not None]
        if not judged:
            return Note("season.none_judged", n=len(self.standing))
        begun = [row for row in judged if row["phase"] == "under_way"]
        others = max(len(self.standing), len(self.findings.dataset)) - len(judged)
        rest = Note("season.unjudged", n=others) if others else _NOTHING
        if not begun:
            ended = sum(row["phase"] == "ended" for row in judged)
            return Note(
                "season.none_under_way" if ended else "season.none_begun", n=len(judged), ended=ended, rest=rest
            )
        names = [
            Note("season.named", name=row["series"], level=Note(f"season.{row['level'] or 'low'}")) for row in begun
        ]
        code = "season.some_under_way" if len(names) <= _MOST_NAMED else "season.many_under_way"
        return Note(code, n=len(names), of=len(judged), names=names[:_MOST_NAMED], rest=rest)

    def ahead(self, name: str) -> list[Note]:
        if (peak := self.peak(name)) is None:
            return []
        values = {key: self.shown(name, peak[key]) for key in ("lower", "upper")}
        values_and_days = {**peak, **values, "amount": self.amount(name, peak["median"])}
        values_and_days |= {"level": 100 * self.findings.level, "chance": chance_of(1 - peak["p_passed"])}
        is_over = self.standing[name]["date"].toordinal() + 6 >= peak["last"].toordinal()
        tense = "was" if is_over else "passed" if peak["p_passed"] >= LIKELY else "ahead"
        if tense == "ahead" and peak["date"] <= self.standing[name]["date"]:
            tense = "perhaps_passed"
        if tense in ("passed", "perhaps_passed") and peak["date"] == self.standing[name]["date"]:
            tense = "now"
        notes = [Note(f"season.peak_{tense}", **values_and_days)]
        busiest = self.peak(name, "busiest")
        if busiest and busiest["p_passed"] <= 1 - VERY_LIKELY and busiest["median"] > 1.2 * peak["median"]:
            limits = {key: self.shown(name, busiest[key]) for key in ("lower", "upper")}
            notes.append(Note("season.busiest", amount=self.amount(name, busiest["median"]), **limits))
        return notes

    def record(self, name: str) -> list[Note]:
        rows = self.findings.tables["record"].filter(series=name)
        if rows.is_empty():
            return []
        weeks, warning = pl.col("epidemic_weeks"), pl.col("weeks_of_warning")
        sensitivity, specificity, false, missed, lead = rows.select(
            (pl.col("sensitivity") * weeks).sum() / weeks.sum(),
            pl.col("specificity").mean(),
            pl.col("false_starts").sum(),
            missed=warning.null_count(),
            lead=warning.median(),
        ).row(0)
        note = Note(
            "season.record",
            n=len(rows),
            sensitivity=percent(sensitivity),
            false=Note("season.false_starts", n=false) if false else Note("season.no_false_start"),
            missed=Note("season.missed", n=missed) if missed else _NOTHING,
            lead=Note("season.lead", n=round(lead)) if lead and round(lead) > 0 else Note("season.no_lead"),
        )
        is_poor = sensitivity < _POOR_SENSITIVITY or specificity < _POOR_SPECIFICITY
        is_poor = is_poor or false > len(rows) or missed > _MUCH_MISSED * len(rows)
        return [note, *([Note("season.poor_record")] if is_poor else [])]
