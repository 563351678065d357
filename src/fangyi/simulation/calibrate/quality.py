"""What a fit's warnings say of it."""

from collections.abc import Sequence

from fangyi.core.notes import Note
from fangyi.core.wording import catalogue

GRAVE = ("warning.poor_fit", "warning.off_today", "warning.few_matches")


SERIOUS = ("warning.r0_below_growth", "warning.high_start", "warning.immunity")


def key_name(key: str) -> Note | str:
    code = f"fitted.{key.replace('.', '_')}"
    return Note(code) if code in catalogue("en") else key


def quality_of(warnings: Sequence[Note]) -> str:
    grave = {note.code for note in warnings}.intersection(GRAVE)
    return "good" if not grave else "rough" if grave == {"warning.few_matches"} else "poor"
