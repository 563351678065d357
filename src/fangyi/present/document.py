"""A page as a run of worded parts with drawn charts, which the Word and PDF writers only set in type."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

from markupsafe import escape

from fangyi.core.notes import Note
from fangyi.core.release import VERSION
from fangyi.core.wording import Wording, printable
from fangyi.present.fonts import FAMILY
from fangyi.present.layout import Layout
from fangyi.present.view import Badge, Block, Bullets, Cards, Figure, Grid, Paragraph, Picture, Section, Text

# Text colour and background, as on the web page.
TONES = {
    "rising": ("a84300", "fdf0e6"),
    "falling": ("005a8e", "e8f3fa"),
    "steady": ("47525c", "eef1f4"),
    "unknown": ("55626e", "f4f6f8"),
}
_SIGNS = {"rising": "▲ ", "falling": "▼ ", "steady": "● ", "unknown": ""}
CARDS_ACROSS = 4
_MOST_CARDS = 24
# In pixels. On A4, a chart's text is then about 9 points high.
_CHART_WIDTH = 700
_NOT_IN_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")
_CARD_STYLES = {
    "bars": 'fill="#a9b3bc"',
    "band": 'fill="#0072b2" opacity=".2"',
    "one": 'fill="none" stroke="#55626e" stroke-width=".6" stroke-dasharray="1 2"',
    "line": 'fill="none" stroke="#0072b2"',
    "soft": 'fill="none" stroke="#0072b2" stroke-dasharray="1.5 2"',
}


@dataclass(frozen=True)
class Cell:
    text: str
    tone: str = ""
    is_number: bool = False
    svg: str = ""


@dataclass(frozen=True)
class Piece:
    kind: Literal[
        "title", "annex", "heading", "aside", "answer", "facts", "bullets", "figure", "table", "cards", "code"
    ]
    text: str = ""
    """A figure's is its title, and an answer's the verdict."""
    lines: Sequence[str] = ()
    """Bullets, the sentences after the verdict, or a figure's caption."""
    cautions: Sequence[str] = ()
    rows: Sequence[Sequence[Cell]] = ()
    """A table's, with its headings first; or one for each fact or card."""
    tone: str = ""
    svg: str = ""


@dataclass(frozen=True)
class Document:
    title: str
    lang: str
    pieces: list[Piece] = field(default_factory=list)


def document_of(layout: Layout, wording: Wording) -> Document:
    writer, view = _Writer(wording), layout.view
    cautions = [writer.note(note) for note in layout.cautions]
    if layout.warnings:
        cautions.append(wording.say("page.warnings", n=layout.warnings))
    pieces = [
        Piece("title", writer.words(view.title)),
        Piece("aside", writer.words(view.subtitle)),
        Piece("answer", writer.words(view.verdict), [*map(writer.words, layout.remarks)], cautions, tone=view.tone),
    ]
    if view.facts:
        pieces.append(Piece("facts", rows=[[Cell(writer.words(text)) for text in fact] for fact in view.facts]))
    pieces += writer.sections(layout.sections)
    if view.annex:
        pieces.append(Piece("annex", writer.words(view.annex)))
    pieces += writer.sections(layout.details)
    for code, notes in (("section.notes", layout.notes), ("section.assumptions", view.assumptions)):
        if notes:
            pieces += [Piece("heading", wording.say(code)), Piece("bullets", lines=[*map(writer.note, notes)])]
    pieces += [
        Piece("heading", wording.say("section.reproduce")),
        Piece("code", _NOT_IN_XML.sub("?", printable(layout.command))),
        Piece("aside", wording.say("page.document_made_by", version=VERSION)),
    ]
    return Document(pieces[0].text, wording.lang, pieces)


@dataclass(frozen=True)
class _Writer:
    wording: Wording

    def words(self, text: Text) -> str:
        return _NOT_IN_XML.sub("?", self.wording.format_field(self.wording.shown(text), ""))

    def note(self, note: Note) -> str:
        return (self.wording.say("terminal.warning") if note.is_warning else "") + self.words(note)

    def sections(self, sections: Sequence[Section]) -> Iterator[Piece]:
        for section in sections:
            yield Piece("heading", self.words(section.title))
            for block in section.blocks:
                yield from self._block(block)

    def _block(self, block: Block) -> Iterator[Piece]:
        match block:
            case Paragraph():
                yield Piece("aside", self.words(block.text))
            case Bullets():
                yield Piece("bullets", lines=[*map(self.words, block.items)])
            case Figure():
                caption = [self.words(block.caption)] if block.caption else []
                yield Piece("figure", self.words(block.title), caption, svg=_drawn(block))
            case Grid():
                numbers = [heading.is_number and at > 0 for at, heading in enumerate(block.headings)]
                rows = [[heading.text for heading in block.headings], *block.rows]
                yield Piece("table", rows=[[*map(self._cell, row, numbers)] for row in rows])
            case Cards():
                cards = [
                    [
                        Cell(self.words(card.name)),
                        *([self._cell(card.badge, False)] if card.badge else []),
                        Cell(self.words(card.detail), svg=self._picture(card.picture)),
                    ]
                    for card in block.cards[:_MOST_CARDS]
                ]
                yield Piece("cards", rows=cards)
                if len(block.cards) > _MOST_CARDS:
                    yield Piece("aside", self.wording.say("page.first_rows", shown=_MOST_CARDS, n=len(block.cards)))

    def _cell(self, cell: Text | Badge, is_number: bool) -> Cell:
        if isinstance(cell, Badge):
            return Cell(_SIGNS[cell.tone] + self.words(cell.text), cell.tone, is_number)
        return Cell(self.words(cell), is_number=is_number)

    def _picture(self, picture: Picture) -> str:
        places = {
            "first": (0, 112),
            "last": (170, 112),
            "one": (0, 20),
            "peak": (0, 62 if "one" in picture.paths else 10),
        }
        paths = "".join(f'<path {_CARD_STYLES[name]} d="{path}"/>' for name, path in picture.paths.items() if path)
        labels = "".join(
            f'<text x="{places[corner][0]}" y="{places[corner][1]}" '
            f'text-anchor="{"end" if corner == "last" else "start"}">'
            f"{escape(self.words(label))}</text>"
            for corner, label in picture.labels.items()
        )
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="170" height="116" font-family="{FAMILY}" font-size="10">'
            f'<g transform="scale(1.7 1)">{paths}</g><path d="M0 100H170" stroke="#8a97a3"/>'
            f'<g fill="#55626e">{labels}</g></svg>'
        )


def _drawn(figure: Figure) -> str:
    from fangyi.present.charts import specification_of
    from fangyi.present.images import svg_of

    spec = specification_of(figure) | {"width": _CHART_WIDTH, "autosize": {"type": "fit-x", "contains": "padding"}}
    return svg_of(spec | {"config": specification_of(figure)["config"] | {"font": FAMILY}})
