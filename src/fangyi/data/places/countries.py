"""Know a country by any of its usual names, in English or Chinese, or by its ISO code."""

import re
import unicodedata
from functools import cache

from fangyi.core.text import fold

# Official and older names that the Unicode locale data lacks.
_OTHER_NAMES = {
    "AE": "UAE|阿聯",
    "AU": "澳大利亞",
    "BD": "孟加拉國",
    "BN": "Brunei Darussalam",
    "BO": "Bolivia (Plurinational State of)",
    "CD": "Democratic Republic of the Congo|DR Congo|DRC|剛果民主共和國",
    "CG": "Republic of the Congo|Congo|剛果共和國",
    "CI": "Ivory Coast",
    "CN": "Mainland China|中國大陸|大陸",
    "CV": "Cabo Verde",
    "CZ": "Czech Republic",
    "FJ": "斐濟群島",
    "GB": "UK|Great Britain",
    "HK": "Hong Kong|香港",
    "ID": "印度尼西亞",
    "IR": "Iran (Islamic Republic of)",
    "KH": "高棉",
    "KP": "Democratic People's Republic of Korea",
    "KR": "Korea|Republic of Korea|Korea, Republic of|Korea, South|韓國",
    "LA": "Lao PDR|Lao People's Democratic Republic|Lao",
    "MM": "Myanmar|Burma",
    "MO": "Macao|Macau|澳門",
    "RU": "Russian Federation",
    "SY": "Syrian Arab Republic",
    "SZ": "Swaziland",
    "TL": "East Timor",
    "TR": "Turkey",
    "TZ": "United Republic of Tanzania",
    "US": "United States of America",
    "VE": "Venezuela (Bolivarian Republic of)",
}


def place_key(name: str) -> str:
    """Equal for two names of one country, or for two spellings of any other place."""
    countries = _countries()
    if code := countries.get(_plain(name)):
        return code
    # As in 越南(Vietnam). Both halves must agree, since China (Yunnan) is not China.
    halves = re.fullmatch(r"(.+?)\((.+)\)", fold(name))
    if halves and (code := countries.get(_plain(halves[1]))) and code == countries.get(_plain(halves[2])):
        return code
    if re.fullmatch("[A-Z]{2,3}", name):
        return _codes().get(name, fold(name))
    return fold(name)


def is_country(name: str) -> bool:
    return _plain(name) in _countries()


def _plain(name: str) -> str:
    words = unicodedata.normalize("NFKD", fold(name)).replace("&", " and ").replace("saint ", "st ")
    return "".join(filter(str.isalnum, words.removeprefix("the ")))


@cache
def _countries() -> dict[str, str]:
    from babel import localedata

    codes: dict[str, str] = {}
    for language in ("zh", "zh_Hant", "en"):
        territories = localedata.load(language, merge_inherited=False)["territories"]
        codes |= {_plain(name): code for code, name in territories.items() if code.isalpha() and code != "ZZ"}
    return codes | {_plain(name): code for code, names in _OTHER_NAMES.items() for name in names.split("|")}


@cache
def _codes() -> dict[str, str]:
    from holidays.registry import COUNTRIES

    return {code: code for code in _countries().values()} | {names[2]: names[1] for names in COUNTRIES.values()}
