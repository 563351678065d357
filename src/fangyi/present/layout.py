"""What a page holds, and in what order, whether it becomes HTML, Word or PDF."""

from collections.abc import Sequence
from dataclasses import dataclass

from fangyi.core.notes import Note
from fangyi.core.wording import Wording
from fangyi.present.view import Section, View

_MOST_CAUTIONS = 3


@dataclass(frozen=True)
class Layout:
    view: View
    remarks: Sequence[Note]
    """Those that stand with the verdict."""
    cautions: Sequence[Note]
    """The warnings that stand with it too."""
    warnings: int
    """How many there are in all, where some are left to the notes."""
    sections: Sequence[Section]
    details: Sequence[Section]
    notes: Sequence[Note]
    """Warnings first."""
    command: str


def layout_of(view: View, notes: Sequence[Note], command: str, wording: Wording) -> Layout:
    notes = [note for note in notes if note not in view.assumptions]
    warnings, remarks = [note for note in notes if note.is_warning], view.remarks[: view.leading_remarks]
    return Layout(
        view,
        remarks,
        [note for note in warnings[:_MOST_CAUTIONS] if note not in remarks and note != view.verdict],
        len(warnings) if len(warnings) > _MOST_CAUTIONS else 0,
        view.sections(wording),
        view.details(wording),
        sorted(notes, key=lambda note: not note.is_warning),
        command,
    )
