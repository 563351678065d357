"""A chart as a picture file."""

import json
from typing import Any

import vl_convert

from fangyi.core.notes import Refusal
from fangyi.core.wording import CHINESE


def image_bytes(spec: dict[str, Any], extension: str) -> bytes:
    if extension == ".svg":
        return vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]).encode()
    if CHINESE.search(json.dumps(spec, ensure_ascii=False)) and not _has_chinese_font():
        raise Refusal("error.no_font")
    return vl_convert.vegalite_to_png(spec, scale=2, allowed_base_urls=[])


def _has_chinese_font() -> bool:
    """Without one, every character is drawn as the same empty box."""
    text = '<text y="15" font-family="sans-serif">{}</text>'
    picture = f'<svg xmlns="http://www.w3.org/2000/svg" width="20" height="20">{text}</svg>'
    return len({vl_convert.svg_to_png(picture.format(character)) for character in "\u6578\u8b49"}) > 1
