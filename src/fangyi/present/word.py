"""A document as a Word file: text and tables that can be edited, and charts as pictures."""

import io
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from docx.shared import Emu, Mm, Pt
from docx.table import Table
from docx.text.paragraph import Paragraph

from fangyi.core.wording import CHINESE
from fangyi.present.document import CARDS_ACROSS, TONES, Cell, Document, Piece
from fangyi.present.images import png_of
from fangyi.present.word_template import word_file
from fangyi.present.word_xml import border_xml, cell_xml, paragraph_xml, table_element

_PLAIN_STYLES = {"title": "Title", "annex": "Title", "heading": "Heading 1", "aside": "Caption", "code": "Fangyi Table"}
_RULE, _DARK_RULE = "dfe4e9", "55626e"
# In letters: a column's margins, the most that a heading alone claims, and the most that a cell does.
_MARGIN, _HEADING_WIDTH, _CELL_WIDTH = 3, 9, 45


def word_bytes(document: Document, template: Path | None) -> bytes:
    writer = _Writer(template)
    writer.file.core_properties.title, writer.file.core_properties.language = document.title[:255], document.lang
    for piece in document.pieces:
        writer.add(piece)
    dated, held = io.BytesIO(), io.BytesIO()
    writer.file.save(dated)
    # Without the time of writing, the same result is byte for byte the same.
    with zipfile.ZipFile(dated) as source, zipfile.ZipFile(held, "w") as copy:
        for name in source.namelist():
            copy.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)
    return held.getvalue()


class _Writer:
    def __init__(self, template: Path | None) -> None:
        self.file = word_file(template)
        page = self.file.sections[-1]
        self._width = (page.page_width or 0) - (page.left_margin or 0) - (page.right_margin or 0)
        self._styles = {style.name: style.style_id for style in self.file.styles}

    def add(self, piece: Piece) -> None:
        if piece.kind in _PLAIN_STYLES:
            paragraph = self.file.add_paragraph(piece.text, _PLAIN_STYLES[piece.kind])
            paragraph.paragraph_format.page_break_before = piece.kind == "annex" or None
        else:
            getattr(self, f"_{piece.kind}")(piece)

    def _answer(self, piece: Piece) -> None:
        lines = [
            self._line(Cell(piece.text), "Fangyi Verdict"),
            *(self._line(Cell(line), "Fangyi Text") for line in piece.lines),
            *(self._line(Cell(line, "rising"), "Caption") for line in piece.cautions),
        ]
        tone, tint = TONES[piece.tone]
        looks = border_xml("left", tone, 24) + f'<w:shd w:val="clear" w:fill="{tint}"/>'
        self._put([[cell_xml("".join(lines), self._width, looks)]], [self._width])

    def _facts(self, piece: Piece) -> None:
        self._across([self._line(value, "Fangyi Figure") + self._line(label, "Caption") for value, label in piece.rows])

    def _bullets(self, piece: Piece) -> None:
        for line in piece.lines:
            if "List Bullet" in self._styles:
                self.file.add_paragraph(line, "List Bullet")
            else:
                indents = self.file.add_paragraph(f"•\t{line}", "Fangyi Text").paragraph_format
                indents.left_indent, indents.first_line_indent = Mm(5), Mm(-5)

    def _figure(self, piece: Piece) -> None:
        self.file.add_paragraph(piece.text, "Heading 2")
        paragraph = self.file.add_paragraph()
        _draw(paragraph, piece.svg, piece.text, self._width)
        paragraph.paragraph_format.keep_with_next = bool(piece.lines)
        for line in piece.lines:
            self.file.add_paragraph(line, "Caption")

    def _table(self, piece: Piece) -> None:
        needs = [_need([cell.text for cell in column]) for column in zip(*piece.rows, strict=True)]
        widths = [round(self._width * need / sum(needs)) for need in needs]
        dark, pale = border_xml("bottom", _DARK_RULE) + '<w:vAlign w:val="bottom"/>', border_xml("bottom", _RULE)
        rows = (
            [
                cell_xml(paragraph_xml(cell, self._styles["Fangyi Table"], not at), width, pale if at else dark)
                for cell, width in zip(row, widths, strict=True)
            ]
            for at, row in enumerate(piece.rows)
        )
        self._put(rows, widths, has_headings=True)

    def _cards(self, piece: Piece) -> None:
        cards = [
            self._line(name, "Heading 2") + "".join(self._line(cell, "Fangyi Table") for cell in rest)
            for name, *rest in piece.rows
        ]
        table = self._across(cards, CARDS_ACROSS)
        for cell, (name, *_, detail) in zip(
            (cell for row in table.rows for cell in row.cells), piece.rows, strict=False
        ):
            cell.paragraphs[0].paragraph_format.keep_with_next = False
            picture = cell.paragraphs[-1].insert_paragraph_before()
            _draw(picture, detail.svg, name.text, self._width // CARDS_ACROSS - Mm(4))

    def _line(self, cell: Cell, style: str) -> str:
        return paragraph_xml(cell, self._styles[style])

    def _across(self, cells: Sequence[str], columns: int | None = None) -> Table:
        columns = columns or min(len(cells), 4)
        width, padded = self._width // columns, [*cells, *["<w:p/>"] * (-len(cells) % columns)]
        rows = [padded[start : start + columns] for start in range(0, len(padded), columns)]
        return self._put([[cell_xml(cell, width) for cell in row] for row in rows], [width] * columns)

    def _put(self, rows: Iterable[Iterable[str]], widths: Sequence[int], has_headings: bool = False) -> Table:
        """A thin paragraph follows, or Word would join this table to the next."""
        table, after = table_element(rows, widths, has_headings), self.file.add_paragraph()
        spacing = after.paragraph_format
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(0), Pt(0), Pt(3)
        after._p.addprevious(table)
        return Table(table, self.file)


def _draw(paragraph: Paragraph, svg: str, description: str, width: int) -> None:
    shape: Any = paragraph.add_run().add_picture(io.BytesIO(png_of(svg)), Emu(width))
    shape._inline.docPr.set("descr", description)
    # A style's fixed line height would cut the picture off.
    paragraph.paragraph_format.line_spacing, paragraph.paragraph_format.space_after = 1, Pt(0)


def _need(texts: Sequence[str]) -> float:
    """The width of a column, whose heading may fold."""
    heading, *cells = (len(text) + len(CHINESE.findall(text)) for text in texts)
    return min(max([*cells, min(heading, _HEADING_WIDTH), heading / 2.5]), _CELL_WIDTH) + _MARGIN
