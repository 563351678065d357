"""A row of the `latest` table, in words."""

from collections.abc import Mapping
from typing import Any

from fangyi.core.notes import Note
from fangyi.data.calendar import Step
from fangyi.epi.chances import LIKELY, VERY_LIKELY
from fangyi.present.view import Badge

Row = Mapping[str, Any]
_TONES = {"growing": "rising", "falling": "falling", "unclear": "steady"}
_MOST_NAMED = 5


def tone(row: Row) -> str:
    return _TONES.get(row["trend"].rpartition("_")[2], "unknown")


def has_estimate(row: Row) -> bool:
    return tone(row) != "unknown"


def has_r(row: Row) -> bool:
    return has_estimate(row) and row["r"] is not None


def badge(row: Row) -> Badge:
    if not row["current"]:
        return Badge(Note("trend.ended", date=row["date"]), "unknown")
    trend = Note(f"trend.{row['trend']}")
    return Badge(Note("trend.borrowed", trend=trend) if row["borrowed"] else trend, tone(row))


def r_figures(row: Row) -> dict[str, str]:
    return {name: f"{row[name]:.2f}" for name in ("r", "lower", "upper")}


def chance(row: Row) -> str:
    return chance_of(row["p_rising"])


def chance_of(share: float) -> str:
    """Never certainty."""
    return ">99%" if share > 0.99 else "<1%" if share < 0.01 else f"{share:.0%}"


def pace(row: Row, form: str) -> Note:
    """The doubling or halving time, where the direction is clear enough for one to mean anything."""
    days = row["doubling_days"]
    if days is None or tone(row) not in ("rising", "falling"):
        return Note("hint.none")
    direction = "doubling" if days > 0 else "halving"
    if abs(days) > 180:
        return Note(f"{form}.slow")
    return Note(f"{form}.{direction}", n=max(1, round(abs(days))))


def where_r_differs(row: Row, has_imports: bool) -> list[Note]:
    """R sets cases against those a serial interval before, so after a turn it is on the other side of 1."""
    if not has_r(row):
        return []
    side = "rising" if row["p_growing"] >= LIKELY else "falling" if row["p_growing"] <= 1 - LIKELY else "steady"
    is_sure = max(row["p_growing"], 1 - row["p_growing"]) >= VERY_LIKELY
    if side in ("steady", tone(row)) or (tone(row) == "steady" and not is_sure):
        return []
    return [
        Note(
            "verdict.r_above" if side == "rising" else "verdict.r_below_imported" if has_imports else "verdict.r_below"
        )
    ]


def where_recent_differs(row: Row, recent: Note) -> list[Note]:
    """A total over several periods trails a turn too."""
    latest, earlier = row["recent_cases"], row["earlier_cases"]
    if earlier is None or tone(row) != ("rising" if latest < earlier else "falling") or latest == earlier:
        return []
    return [Note(f"verdict.turned_{tone(row)}", span=recent)]


def when(row: Row, step: Step) -> Note:
    return Note(f"when.{step}", date=row["date"])


def sentence(row: Row, recent: Note) -> Note:
    if not has_estimate(row):
        return Note(f"verdict.{row['trend']}", n=row["recent_cases"], recent=recent)
    return Note(f"verdict.{row['trend']}", **r_figures(row), pace=pace(row, "pace"))


def overview(rows: list[Row]) -> Note:
    """Which of several series are growing, and which falling."""
    judged = [row for row in rows if row["current"] and has_estimate(row)]
    growing = [row["series"] for row in judged if tone(row) == "rising"]
    ended = sum(not row["current"] for row in rows)
    sparse, stopped = (
        Note(f"verdict.{code}", n=n) if n else Note("hint.none")
        for code, n in (("unjudged", len(rows) - len(judged) - ended), ("stopped", ended))
    )
    rest = Note("join.both", first=sparse, other=stopped)
    falling = [row["series"] for row in judged if tone(row) == "falling"]
    if falling and len(judged) > 1:
        code = "verdict.some_falling" if len(falling) <= _MOST_NAMED else "verdict.many_falling"
        rest = Note("join.both", first=Note(code, n=len(falling), names=falling), other=rest)
    if borrowed := sum(row["borrowed"] and tone(row) == "rising" for row in judged):
        rest = Note("join.both", first=Note("verdict.some_borrowed", n=borrowed), other=rest)
    if not judged:
        return Note("verdict.none_judged", series=len(rows))
    if not growing:
        return Note("verdict.none_growing", n=len(judged), rest=rest)
    code = "verdict.some_growing" if len(growing) <= _MOST_NAMED else "verdict.many_growing"
    return Note(code, n=len(growing), series=len(rows), names=growing[:_MOST_NAMED], rest=rest)
