"""A document as a PDF, set by Typst. Its text goes in as data, so none of it can be read as markup."""

import json
import re
from dataclasses import asdict
from pathlib import Path

import typst

from fangyi.core.notes import Refusal
from fangyi.present.document import CARDS_ACROSS, TONES, Document
from fangyi.present.fonts import FAMILY, FOLDER

_TEMPLATE = Path(__file__).parent / "assets" / "page.typ"
_NO_GLYPH = re.compile(r'the text `?"(.+)"`? could not be displayed')


def pdf_bytes(document: Document) -> bytes:
    """In the archival form, PDF/A, which holds its fonts and refuses a character that none of them has."""
    page = json.dumps(asdict(document) | {"tones": TONES, "font": FAMILY, "across": CARDS_ACROSS})
    try:
        content = typst.compile(
            _TEMPLATE, font_paths=[FOLDER], sys_inputs={"page": page}, pdf_standards="a-2b", timestamp=0
        )
    except typst.TypstError as error:
        if lacking := _NO_GLYPH.search(error.message):
            raise Refusal("error.no_font", text=lacking[1]) from None
        raise
    assert isinstance(content, bytes)
    return content
