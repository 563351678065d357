"""Ages and sexes, as files write them."""

import math
import re
from collections.abc import Collection

from fangyi.core.text import fold
from fangyi.data.cells.bands import band_of
from fangyi.data.cells.names import is_missing

Ages = tuple[int, float]
"""The first year of age, and the first that is past the band."""
_OLDEST = 125
_BAND_YEARS, _LAST_CUT = 5, 85
_UNSTATED = r"[uxoi]|unk|other|not (stated|known)|unspecified|non-?binary|ignorado|其他|第三性"
_SEXES = {
    "female": r"f|females?|wom[ae]n|girls?|w|女性?|女生|femenino|feminino|mujer(es)?|weiblich|femmes?",
    "male": r"m|males?|m[ae]n|boys?|男性?|男生|masculino|hombres?|männlich|hommes?",
    "both": r"t|totals?|all|both( sexes)?|persons|[合總小]?計|全部",
}


def sex_of(text: str) -> str | None:
    """Numbers are not read: 1 is male in one file and female in the next."""
    words = re.findall(r"[^\W\d_]+", fold(text))
    found = {next((sex for sex, pattern in _SEXES.items() if re.fullmatch(pattern, word)), None) for word in words}
    return "both" if fold(text) == "both sexes" else found.pop() if len(found) == 1 else None


def sexes_of(texts: Collection[str]) -> dict[str, str]:
    """Of a column's values, those that are female or male. Beside H and without F, M is mujer."""
    letters = set(map(fold, texts))
    spanish = {"h": "male", "m": "female"} if "h" in letters and "f" not in letters else {}
    found = {text: spanish.get(fold(text)) or sex_of(text) for text in texts}
    return {text: sex for text, sex in found.items() if sex and sex != "both"}


def is_unstated(text: str) -> bool:
    return is_missing(text) or bool(re.fullmatch(_UNSTATED, fold(text)))


def ages_of(text: str) -> Ages | None:
    # Eurostat writes Y5-9, Y_LT5 and Y_GE85.
    text = re.sub(r"^y(?=\d)| years?(?= (and|or) )", "", fold(text)).replace("y_lt", "<").replace("y_ge", ">=")
    text = re.sub(r"[ _]?(up|plus|or over|or older|& over)$", "+", text).removesuffix(" of age")
    if re.fullmatch(r"\d+ ?(d|days?|w|weeks?|天|週)", text):
        return 0, 1
    band = band_of(text)
    if band is None or not 0 <= band[0] <= min(band[1], _OLDEST):
        return None
    # "Over 65" begins just above 65.
    first = math.ceil(band[0]) if band[1] == math.inf else math.floor(band[0])
    return first, math.inf if band[1] >= _OLDEST else math.floor(band[1]) + 1


def common_cuts(bands: Collection[Ages]) -> list[int]:
    """The first age of each band that all of these fit into: five years wide, unless they are wider."""
    edges = {int(edge) for band in bands if band[1] - band[0] > 1 for edge in band if edge < math.inf}
    cuts = sorted(edges | set(range(0, _LAST_CUT + 1, _BAND_YEARS)))
    return [cut for cut in cuts if cut <= _LAST_CUT and not any(first < cut < past for first, past in bands)]


def band_names(cuts: list[int]) -> list[str]:
    lasts = [cut - 1 for cut in cuts[1:]]
    return [
        *(f"{first}–{last}" if last > first else str(first) for first, last in zip(cuts, lasts, strict=False)),
        f"{cuts[-1]}+",
    ]
