"""Word and PDF."""

import html
import re
import subprocess
import sys
import zipfile

import docx
import polars as pl
import pypdfium2
import pytest
from commands import EXAMPLES, example_of
from docx.shared import Mm
from fontTools.ttLib import TTFont
from helpers import dated, refusal

import fangyi
from fangyi.core.wording import catalogue
from fangyi.data.places import taiwan
from fangyi.present.fonts import FOLDER

HOSTILE = ["<b>&amp;</b>", '#read("/x") $x$ *a* _b_', "]] \\u{41} @ref", "=1+1"]


def squeezed(text):
    return re.sub(r"[\s▲▼●]", "", text)


def pdf_pages(path):
    return [page.get_textpage().get_text_range() for page in pypdfium2.PdfDocument(path)]


def word_text(path):
    return "\n".join(text.text or "" for text in docx.Document(path).element.body.iter("{*}t"))


def html_rows(path):
    rows = re.findall(r"<tr.*?>(.*?)</tr>", path.read_text(encoding="utf-8").partition("</main>")[0], re.DOTALL)
    return [
        [html.unescape(re.sub("<.*?>", "", cell)) for cell in re.findall(r"<t[hd].*?>(.*?)</t[hd]>", row)]
        for row in rows
    ]


@pytest.mark.xdist_group("command report")
def test_a_reports_figures_are_the_same_in_every_form(tmp_path):
    result = example_of("report")
    result.save(*(tmp_path / f"a.{kind}" for kind in ("html", "docx", "pdf", "xlsx")))
    tables = docx.Document(tmp_path / "a.docx").tables
    in_word = {tuple(squeezed(cell.text) for cell in row.cells) for table in tables for row in table.rows}
    pages, rows = pdf_pages(tmp_path / "a.pdf"), html_rows(tmp_path / "a.html")
    in_pdf = squeezed("".join(pages))
    assert len(rows) > len(result.tables["places"]) + len(result.tables["ages"])
    for row in rows:
        assert tuple(map(squeezed, row)) in in_word
        assert not any(map(str.isdigit, row[-1][:1])) or squeezed("".join(row)) in in_pdf, row
    for sentence in (result.verdict, *result.remarks[:2]):
        assert squeezed(sentence) in squeezed(pages[0]) and sentence in word_text(tmp_path / "a.docx")
    assert "Cases by age" in pages[1] and pages[2].startswith("Annex")
    sheet = pl.read_excel(tmp_path / "a.xlsx", sheet_name="places")
    for place, cases, people in sheet.select("place", "cases", "population").iter_rows():
        assert any(row[0] == place and row[3:5] == [f"{cases:,}", f"{people:,}"] for row in rows)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(
            name, marks=[pytest.mark.xdist_group(f"command {name}"), *[pytest.mark.thorough] * (name != "counts")]
        )
        for name in EXAMPLES
        if name != "app"
    ],
)
def test_every_commands_page(tmp_path, name):
    result = example_of(name)
    result.save(tmp_path / "a.docx", tmp_path / "a.pdf")
    assert result.verdict in word_text(tmp_path / "a.docx")
    assert squeezed(result.verdict)[:30] in squeezed(pdf_pages(tmp_path / "a.pdf")[0])


def test_names_stay_text_and_the_bytes_are_the_same(tmp_path):
    result = fangyi.counts(pl.concat(dated([3, 9, 4, 7], place=name) for name in HOSTILE), by="place")
    result.save(*(tmp_path / name for name in ("a.docx", "b.docx", "a.pdf", "b.pdf")))
    for name in HOSTILE:
        assert name in word_text(tmp_path / "a.docx") and squeezed(name) in squeezed(
            "".join(pdf_pages(tmp_path / "a.pdf"))
        )
    assert all(
        (tmp_path / f"a.{kind}").read_bytes() == (tmp_path / f"b.{kind}").read_bytes() for kind in ("docx", "pdf")
    )


def test_the_font_has_every_word_and_place():
    entries = [
        entry.values() if isinstance(entry, dict) else [entry]
        for lang in ("en", "zh-TW")
        for entry in catalogue(lang).values()
    ]
    text = "".join(form for forms in entries for form in forms) + "".join(
        place.name for place in taiwan.divisions().values()
    )
    assert set(map(ord, text + "▲▼●")) - {10} - TTFont(FOLDER / "fangyi_sans.otf").getBestCmap().keys() == set()


@pytest.mark.thorough
def test_chinese_needs_no_font_of_the_machines(tmp_path):
    script = (
        "import functools, sys, typst, fangyi\n"
        "typst.compile = functools.partial(typst.compile, ignore_system_fonts=True)\n"
        "fangyi.counts('example:diamond-princess', lang='zh-TW', output=sys.argv[1:])"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "a.pdf", tmp_path / "a.png"], check=True)
    assert "每日病例數" in squeezed(pdf_pages(tmp_path / "a.pdf")[0])


def test_a_character_that_no_font_has_is_not_left_as_a_box(tmp_path):
    cases = dated([3, 9, 4], place="\U0010fff0")
    assert "no font" in refusal(fangyi.counts, cases, by="place", output=[tmp_path / "a.csv", tmp_path / "a.pdf"])
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", ["docx", "dotx"])
def test_a_letterhead(tmp_path, kind):
    letter, template = docx.Document(), tmp_path / f"letter.{kind}"
    letter.sections[0].header.paragraphs[0].text = "衛生局"
    letter.sections[0].page_width = Mm(180)
    letter.add_paragraph("Reference:")
    for style in ("Heading 1", "List Bullet"):
        letter.styles[style].delete()
    letter.save(tmp_path / "plain.docx")
    with zipfile.ZipFile(tmp_path / "plain.docx") as source, zipfile.ZipFile(template, "w") as copy:
        for name in source.namelist():
            copy.writestr(
                name,
                source.read(name).replace(b"document.main", b"template.main" if kind == "dotx" else b"document.main"),
            )
    result = fangyi.counts(dated([3, 9, 4]), template=template, output=tmp_path / "a.docx")
    written = docx.Document(tmp_path / "a.docx")
    page = written.sections[0]
    assert (page.header.paragraphs[0].text, written.paragraphs[0].text) == ("衛生局", "Reference:")
    assert written.inline_shapes[0].width == page.page_width - page.left_margin - page.right_margin
    assert result.verdict in word_text(tmp_path / "a.docx")


def test_a_template_is_checked_and_never_overwritten(tmp_path, write):
    assert "not a Word file" in refusal(fangyi.counts, dated([3, 9, 4]), template=write("text", "a.docx"))
    docx.Document().save(path := tmp_path / "letter.docx")
    assert "input" in refusal(fangyi.counts, dated([3, 9, 4]), template=path, output=path)
