"""A view as one HTML file that needs no network."""

import base64
import gzip
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from typing import Any

import jinja2
import platformdirs
import polars as pl
from markupsafe import Markup

from fangyi.core.notes import Note, Refusal
from fangyi.core.release import VERSION
from fangyi.core.wording import Wording
from fangyi.present.layout import Layout
from fangyi.present.saving import table_bytes, write_all
from fangyi.present.view import Badge, Figure, View


def page_html(layout: Layout, tables: Mapping[str, pl.DataFrame], wording: Wording) -> str:
    body = Markup(body_html(layout, tables, wording))
    return _render("page.html", wording, view=layout.view, body=body, vega=vega() if 'class="chart"' in body else "")


def body_html(layout: Layout, tables: Mapping[str, pl.DataFrame], wording: Wording) -> str:
    downloads = [(name, table.height, _packed(table)) for name, table in tables.items()]
    return _render("body.html", wording, **vars(layout), downloads=downloads, version=VERSION)


def notebook_html(view: View, notes: Sequence[Note], wording: Wording) -> str:
    return _render("notebook.html", wording, view=view, grid=view.brief(), notes=notes)


def _render(template: str, wording: Wording, **values: object) -> str:
    return _environment(wording.lang, wording.unit, wording.groups).get_template(template).render(values)


@cache
def _environment(lang: str, unit: str, groups: str | None) -> jinja2.Environment:
    """Kept with its compiled templates, for a project's many pages."""
    wording = Wording(lang, unit, groups)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("fangyi.present", "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"say": wording.say, "lang": wording.lang}
    environment.filters |= {"words": lambda text: wording.format_field(wording.shown(text), ""), "spec": _spec}
    environment.tests["badge"] = lambda cell: isinstance(cell, Badge)
    return environment


def _spec(figure: Figure) -> dict[str, Any]:
    from fangyi.present.charts import specification_of

    spec = {key: value for key, value in specification_of(figure).items() if key != "$schema"}
    return spec | {"width": "container", "autosize": {"type": "fit-x", "contains": "padding"}, "background": None}


def _packed(table: pl.DataFrame) -> str:
    """Compressed and rounded, since a year of 400 series would otherwise make a page too large to mail."""
    rounded = table.with_columns(pl.selectors.float().round_sig_figs(4))
    return base64.b64encode(gzip.compress(table_bytes(rounded, ".csv"), 6, mtime=0)).decode()


@cache
def vega() -> Markup:
    """With the notice that must go with every copy."""
    notice = files("fangyi.present").joinpath("assets", "vega_licence.txt").read_text(encoding="utf-8")
    return Markup(f"/*! {notice}*/\n{_bundled_vega()}")


def _bundled_vega() -> Markup:
    """Kept on disk, since bundling it takes most of a second, and memory that is never given back."""
    kept = platformdirs.user_cache_path("fangyi", appauthor=False) / f"vega-{version('vl-convert-python')}.js.gz"
    with suppress(OSError, EOFError, zlib.error):
        return Markup(gzip.decompress(kept.read_bytes()).decode())
    import vl_convert

    script = vl_convert.javascript_bundle("window.vegaEmbed = vegaEmbed;").replace("</script", r"<\/script")
    with suppress(OSError, Refusal):
        kept.parent.mkdir(parents=True, exist_ok=True)
        write_all({kept: gzip.compress(script.encode(), 1)})
    return Markup(script)
