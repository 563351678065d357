"""Keys that are equal for two spellings of a place."""

import re
import unicodedata
from functools import lru_cache

from fangyi.core.text import fold

_KIND_OF_PLACE = re.compile(
    r"\b(county|city|district|dist|township|town|village|vil|province|state|region|municipality|parish|borough|of)\b"
)
_SIMPLIFIED = str.maketrans("县区乡镇东兰园云义门连莲", "縣區鄉鎮東蘭園雲義門連蓮")


@lru_cache(maxsize=1 << 16)
def name_key(name: str) -> str:
    """Without case, accents, spaces or punctuation; and for a code, without the zeros that a spreadsheet drops."""
    letters = unicodedata.normalize("NFKD", fold(name).removesuffix(".0").translate(_SIMPLIFIED))
    # In many scripts a vowel is a mark, so only the accents of Latin letters go.
    key = "".join(
        sign for sign in letters if sign.isalnum() or (unicodedata.category(sign)[0] == "M" and sign > "\u036f")
    )
    return key.lstrip("0") or key if key.isdecimal() else key


@lru_cache(maxsize=1 << 16)
def loose_key(name: str) -> str:
    """Also without a word such as County."""
    return name_key(_KIND_OF_PLACE.sub("", fold(name))) or name_key(name)


def is_address(name: str) -> bool:
    return bool(
        re.search(r"\d\s*[號号巷弄樓]|^\s*\d+[a-z]?,?\s.*\b(st|street|rd|road|ave|avenue|lane|drive)\b", fold(name))
    )
