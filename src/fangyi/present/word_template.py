"""The Word file that a document is written into: the user's own, with a letterhead, or a plain one."""

import io
import zipfile
from datetime import datetime
from pathlib import Path

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from fangyi.core.notes import Refusal, concerning
from fangyi.data import limits
from fangyi.data.files.source import content_of
from fangyi.present.word_xml import element

# By style: its size in points, whether it is bold, its colour, and the points before and after it.
_INK, _MUTED = "1c2630", "55626e"
_STYLES = {
    "Title": (17, True, _INK, 0, 3),
    "Heading 1": (12, True, _INK, 10, 3),
    "Heading 2": (9.5, True, _INK, 5, 1),
    "Caption": (8.5, False, _MUTED, 2, 4),
    "Fangyi Verdict": (12, True, _INK, 4, 3),
    "Fangyi Text": (9.5, False, _INK, 0, 3),
    "Fangyi Figure": (16, True, _INK, 6, 0),
    "Fangyi Table": (8.5, False, _INK, 1, 1),
}
# Windows has it, and Word elsewhere takes a font of the same kind.
_CHINESE_FONT = "Microsoft JhengHei"


def word_file(template: Path | None) -> Document:
    """A template keeps its page, headers, text and styles, and gains only the styles that it lacks."""
    file = _plain() if template is None else opened_template(template)
    for name, (size, is_bold, colour, before, after) in _STYLES.items():
        if template and name in file.styles:
            continue
        if name in file.styles:
            file.styles[name].delete()
        style = file.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=not name.startswith("Fangyi"))
        style.base_style = file.styles.default(WD_STYLE_TYPE.PARAGRAPH)
        style.font.size, style.font.bold, style.font.color.rgb = Pt(size), is_bold, RGBColor.from_string(colour)
        spacing = style.paragraph_format
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), Pt(round(1.35 * size))
        if name.startswith("Heading"):
            spacing.keep_with_next = True
            style.element.pPr.append(element("w:outlineLvl", val=int(name[-1]) - 1))
    return file


def _plain() -> Document:
    file = docx.Document()
    page = file.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = Mm(16)
    page.top_margin, page.bottom_margin, page.footer_distance = Mm(15), Mm(17), Mm(9)
    normal = file.styles["Normal"]
    normal.font.name, normal.font.size = "Calibri", Pt(9.5)
    normal.element.rPr.rFonts.set(qn("w:eastAsia"), _CHINESE_FONT)
    normal.element.rPr.append(element("w:lang", eastAsia="zh-TW"))
    page.footer.paragraphs[0].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    page.footer.paragraphs[0]._p.append(element("w:fldSimple", instr="PAGE"))
    about = file.core_properties
    about.author = about.comments = ""
    about.created = about.modified = datetime(2000, 1, 1)
    return file


def opened_template(path: Path) -> Document:
    with concerning(str(path)):
        content, held = content_of(path, "-o report.docx"), io.BytesIO()
        try:
            with content.open() as stream, zipfile.ZipFile(stream) as source, zipfile.ZipFile(held, "w") as copy:
                limits.check_unpacked(content.size, sum(member.file_size for member in source.infolist()))
                for name in source.namelist():
                    # A .dotx differs from a .docx in this word alone.
                    part = source.read(name)
                    is_index = name == "[Content_Types].xml"
                    copy.writestr(name, part.replace(b"ml.template.main", b"ml.document.main") if is_index else part)
            file = docx.Document(held)
            if not file.sections or not file.sections[-1].page_width:
                raise ValueError
        except (zipfile.BadZipFile, KeyError, ValueError, SyntaxError, OSError, RuntimeError):
            raise Refusal("error.template") from None
        return file
