"""The parts of Word's XML that python-docx has no word for, or writes too slowly for a long table."""

from collections.abc import Iterable, Sequence
from typing import Any

from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from markupsafe import escape

from fangyi.present.document import TONES, Cell

_TWIPS_IN_EMU = 635


def element(tag: str, **attributes: object) -> Any:
    return OxmlElement(tag, {qn(f"w:{name}"): str(value) for name, value in attributes.items()})


def cell_xml(paragraphs: str, width: int, looks: str = "") -> str:
    size = f'<w:tcW w:type="dxa" w:w="{width // _TWIPS_IN_EMU}"/>'
    return f"<w:tc><w:tcPr>{size}{looks}</w:tcPr>{paragraphs}</w:tc>"


def paragraph_xml(cell: Cell, style: str, keeps_with_next: bool = False) -> str:
    looks = ("<w:keepNext/>" if keeps_with_next else "") + ('<w:jc w:val="right"/>' if cell.is_number else "")
    colour = f'<w:rPr><w:color w:val="{TONES[cell.tone][0]}"/></w:rPr>' if cell.tone else ""
    text = f'<w:r>{colour}<w:t xml:space="preserve">{escape(cell.text)}</w:t></w:r>'
    return f'<w:p><w:pPr><w:pStyle w:val="{escape(style)}"/>{looks}</w:pPr>{text}</w:p>'


def border_xml(side: str, colour: str, eighths: int = 4) -> str:
    return f'<w:tcBorders><w:{side} w:val="single" w:sz="{eighths}" w:color="{colour}"/></w:tcBorders>'


def table_element(rows: Iterable[Iterable[str]], widths: Sequence[int], has_headings: bool = False) -> Any:
    """No row is split between pages, and headings come again on each."""
    columns = "".join(f'<w:gridCol w:w="{width // _TWIPS_IN_EMU}"/>' for width in widths)
    body = "".join(
        f"<w:tr><w:trPr><w:cantSplit/>{'<w:tblHeader/>' if has_headings and not at else ''}</w:trPr>"
        f"{''.join(row)}</w:tr>"
        for at, row in enumerate(rows)
    )
    margins = '<w:tblCellMar><w:left w:w="70" w:type="dxa"/><w:right w:w="70" w:type="dxa"/></w:tblCellMar>'
    size = f'<w:tblW w:type="dxa" w:w="{sum(widths) // _TWIPS_IN_EMU}"/><w:tblLayout w:type="fixed"/>'
    return parse_xml(
        f"<w:tbl {nsdecls('w')}><w:tblPr>{size}{margins}</w:tblPr><w:tblGrid>{columns}</w:tblGrid>{body}</w:tbl>"
    )
