"""Know Taiwan's counties and townships by code, or by any of their usual names."""

import gzip
import json
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import Path

from fangyi.data.cells.names import is_missing
from fangyi.data.places.names import is_address, loose_key, name_key
from fangyi.data.places.shapes import Shape, topojson_layers

ATLAS = Path(__file__).parents[1] / "bundled" / "taiwan_places.json.gz"
# By a county's code: its ISO 3166-2 code, and its names before the mergers of 2010 and 2014.
_OTHER_NAMES = {
    "63000": "TW-TPE|北市",
    "64000": "TW-KHH|高雄縣|Kaohsiung County",
    "65000": "TW-NWT|台北縣|Taipei County|10001",
    "66000": "TW-TXG|台中縣|Taichung County|10006|10019",
    "67000": "TW-TNN|台南縣|Tainan County|10011|10021",
    "68000": "TW-TAO|桃園縣|Taoyuan County|10003",
    "09007": "TW-LIE|馬祖|Matsu",
    "09020": "TW-KIN",
    "10002": "TW-ILA",
    "10004": "TW-HSQ",
    "10005": "TW-MIA",
    "10007": "TW-CHA",
    "10008": "TW-NAN",
    "10009": "TW-YUN",
    "10010": "TW-CYQ",
    "10013": "TW-PIF",
    "10014": "TW-TTT",
    "10015": "TW-HUA",
    "10016": "TW-PEN",
    "10017": "TW-KEE",
    "10018": "TW-HSZ",
    "10020": "TW-CYI",
}
# Townships that were renamed or merged, by their county and present name.
_FORMER_TOWNSHIPS = {
    ("64000", "那瑪夏區"): ["三民鄉"],
    ("67000", "中西區"): ["中區", "西區"],
    ("10010", "阿里山鄉"): ["吳鳳鄉"],
}
_DIRECTIONS = {"east", "west", "south", "north", "central", "westcentral"}
_LONGEST_NAME = 32
# The share of the cases of sure place that one county must hold, before unsure names are taken to be its own.
_ONE_COUNTY, _FEWEST_SURE = 0.95, 3


@dataclass(frozen=True, eq=False)
class Division:
    code: str
    """Five digits for a county, and three more for a township."""
    name: str
    english: str
    shape: Shape


@dataclass(frozen=True)
class Identity:
    """What a row's cells say, outermost first."""

    county: str = ""
    township: str = ""
    rest: str = ""
    """A village, or whatever else was not understood."""
    rivals: tuple[str, ...] = ()
    """The codes that an ambiguous name may stand for."""


@cache
def divisions() -> dict[str, Division]:
    layers = topojson_layers(json.loads(gzip.decompress(ATLAS.read_bytes())))
    found = [
        Division(**names, shape=shape) for layer in layers for names, shape in zip(*vars(layer).values(), strict=True)
    ]
    return {division.code: division for division in sorted(found, key=lambda division: division.code)}


@cache
def _codes_by_key() -> tuple[dict[str, list[str]], dict[str, list[str]]]:
    """By names as they are now, and by those that are only tried after them."""
    exact: dict[str, list[str]] = {}
    other: dict[str, list[str]] = {}
    for code, division in divisions().items():
        stem, is_county = division.name[:-1], len(code) == 5
        if is_county:
            names = [*_OTHER_NAMES[code].split("|"), code + "000", code + "00", code.removesuffix("000")]
            loose = [stem]
        else:
            # The ministry also drops the last digit, and Taiwan CDC writes a municipality's districts as 6703200.
            names = [code[:7], *([f"{code[:2]}{code[4:7]}00"] if code.startswith("6") else [])]
            names += _FORMER_TOWNSHIPS.get((code[:5], division.name), [])
            loose = [stem + kind for kind in ("鄉", "鎮", "市", "區", "")] if len(stem) > 1 else []
        for key in dict.fromkeys(map(name_key, [code, division.name, division.english, *names])):
            exact.setdefault(key, []).append(code)
        for key in dict.fromkeys([*map(name_key, loose), loose_key(division.english)]):
            if key not in _DIRECTIONS:
                other.setdefault(key, []).append(code)
    return exact, other


def _named(key: str, county: str, is_township: bool) -> list[str]:
    """The counties, or the townships, that have this name; in `county`, if it is known."""
    for codes in _codes_by_key():
        found = [code for code in codes.get(key, []) if (len(code) > 5) == is_township and code.startswith(county)]
        if found:
            return found
    return []


@lru_cache(maxsize=1 << 16)
def identity_of(cells: tuple[str, ...]) -> Identity:
    identity = Identity()
    for cell in cells:
        if not is_missing(cell):
            identity = _with_cell(identity, re.sub(r"\bDist\b\.?", "District", cell))
    # Whatever else is made of it, a street address is never shown.
    return replace(identity, rest="") if is_address(identity.rest) else identity


def _with_cell(known: Identity, cell: str) -> Identity:
    key = name_key(cell)
    if known.rivals and not known.rest:
        # As in 新竹 and then 竹北市.
        townships = [code for county in known.rivals for code in _named(key, county, True)]
        if len(townships) == 1:
            return Identity(townships[0][:5], townships[0])
    if known.rest or known.rivals:
        return replace(known, rest=f"{known.rest} {cell}".strip())
    if key.isdecimal() and len(key) in (10, 11) and (townships := _named(key[:-3], known.county, True)):
        return Identity(townships[0][:5], townships[0], key.zfill(11))
    if known.township:
        is_repeated = known.township in _named(key, known.county, True)
        return known if is_repeated else replace(known, rest=cell)
    return _whole_cell(known, key) or _joined_cell(known, cell) or replace(known, rest=cell)


def _whole_cell(known: Identity, key: str) -> Identity | None:
    counties = [] if known.county else _named(key, "", False)
    codes = counties or _named(key, known.county, True)
    if len(codes) > 1:
        return replace(known, rivals=tuple(codes))
    if codes:
        return Identity(codes[0][:5], "" if counties else codes[0])
    return known if known.county and known.county in _named(key, "", False) else None


def _joined_cell(known: Identity, cell: str) -> Identity | None:
    """Several names in one cell: 臺南市東區; East District, Tainan City; or a name in both languages."""
    chinese = re.sub(r"[\s/,-]", "", re.sub(r"[A-Za-z().']", "", cell))
    if re.match(r"\d*[\u2e80-\u9fff]", chinese):
        text = re.sub(r"^\d{3,6}|^[台臺]灣省?|^福建省", "", chinese)
        if text != cell and (whole := _whole_cell(known, name_key(text))):
            return whole
        for size in range(2, min(len(text), 5)):
            outer = _whole_cell(known, name_key(text[:size]))
            if outer and text[size - 1] in "縣市鄉鎮區" and not outer.rivals and text[size] != "區":
                return _with_cell(outer, text[size:])
        return None
    key = name_key(cell)
    for size in range(4, min(len(key), _LONGEST_NAME)):
        for county, township in ((key[:size], key[size:]), (key[-size:], key[:-size])):
            found = [code for own in _named(county, known.county, False) for code in _named(township, own, True)]
            if len(found) == 1 and not key.isdecimal():
                return Identity(found[0][:5], found[0])
    return None


def identities(cases: Mapping[tuple[str, ...], float]) -> tuple[dict[tuple[str, ...], Identity], list[str]] | None:
    """None unless most of the places are Taiwan's. Also gives the names that were settled by the company they keep."""
    found = {cells: identity_of(cells) for cells in cases}
    named = [identity for identity in found.values() if identity != Identity()]
    sure = {cells: identity for cells, identity in found.items() if identity.county}
    known = len(sure) + sum(bool(identity.rivals) and not identity.county for identity in named)
    # Codes alone may be another country's by chance, so nearly all must fit.
    are_codes = all(name_key("".join(cells)).isdecimal() for cells in sure)
    if not sure or known <= (0.9 if are_codes else 0.5) * len(named):
        return None
    by_county = defaultdict[str, float](float)
    for cells, identity in sure.items():
        by_county[identity.county] += cases[cells] + 1e-6
    county, most = max(by_county.items(), key=lambda item: item[1])
    settled = []
    if (
        most >= _ONE_COUNTY * sum(by_county.values())
        and len({identity.township for identity in sure.values()}) >= _FEWEST_SURE
    ):
        for cells, identity in found.items():
            # Where the county has a column and is left blank, it may well be another.
            is_open = identity.rivals and not identity.county and not is_missing(cells[0])
            if is_open and (own := identity_of((county, *cells))).township:
                found[cells] = own
                settled.append(cells[0])
    return found, list(dict.fromkeys(settled))
