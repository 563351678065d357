"""A chart as a picture file."""

from functools import cache
from typing import Any

import vl_convert

from fangyi.present.fonts import FOLDER


def image_bytes(spec: dict[str, Any], extension: str) -> bytes:
    return svg_of(spec).encode() if extension == ".svg" else png_of(svg_of(spec))


def svg_of(spec: dict[str, Any]) -> str:
    _lend_font()
    return vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])


def png_of(svg: str) -> bytes:
    _lend_font()
    return vl_convert.svg_to_png(svg, scale=2)


@cache
def _lend_font() -> None:
    vl_convert.register_font_directory(str(FOLDER))
