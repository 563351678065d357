"""What a cell's words, or a column's name, say about it."""

import re
from collections import Counter
from collections.abc import Iterable

from fangyi.core.notes import Note
from fangyi.core.text import fold, tidy

_MISSING = {
    *("", "na", "n/a", "n.a.", "#n/a", "nan", "nat", "<na>", "null", "none", "\\n", "unknown", "missing"),
    *(
        ".",
        "..",
        "...",
        "-",
        "--",
        "–",
        "—",
        "?",
        "不詳",
        "不明",
        "未知",
        "無",
        "缺",
        "99999999",
        "00000000",
        "0000-00-00",
    ),
    *("-999", "-9999"),
}
YES = {"1", "y", "yes", "true", "t", "是"}
NO = {"0", "n", "no", "false", "f", "否"}
_TOTAL = re.compile(
    r"((grand|sub) ?)?totals?( .*)?|sum|all([ _-].*)?|overall|global|world(wide)?|national|nationwide"
    r"|.*(總計|合計|小計|总计|合计)|總數|總和|全國|全国|全部|全區|全市|全縣|全球|全年齡|計|共計|全台|全體|全体|不分.*"
    r"|both( sexes)?|persons"
)
_NATION = {"us", "usa", "united states", "uk", "united kingdom", "taiwan", "台灣", "台閩地區", "台灣地區"}

# Latin patterns match whole words of a name; Chinese ones match anywhere in it.
_HINTS = {
    role: re.compile(rf"\b({words})\b|{chinese}")
    for role, (words, chinese) in {
        "year": ("years?|yr|epiyear|isoyear", "年(?![齡龄紀級])"),
        "week": ("weeks?|wk|(epi|iso|year)week", "[週周]"),
        "month": ("months?|yearmonth|yyyymm|ym", "月"),
        "quarter": ("quarters?|qtr", "季"),
        "day": ("days?|dd", "日期?$"),
        "date": (r"\w*date|dates|day|dt|time|onset|period|fecha|datum", "日|時間"),
        "ending": (r"end|ended|\w*ending\w*", "迄|結束|截止|[週周]末"),
        "onset": ("onset|symptoms?", "發病|发病"),
        "other_date": (r"birth\w*|dob|updated?|extract\w*|export\w*|printed", "出生|生日|更新|列印|匯出"),
        "cases": ("cases|count|counts|freq|frequency", "例數|例数|案數|人次|件數|確診|发病数|發病數|^病例$"),
        "identifier": ("id|(case|patient|record|report) ?(no|num|number)|^no$", "編號|序號|案號|卡號"),
        "report": (r"report\w*|confirm\w*|notif\w*|diagnos\w*", "研判|通報|確診日|診斷日|報告日"),
        "vintage": (r"as ?of|vintage|issue|version|snapshot", "版本"),
        "disease": (r"diseases?|pathogens?|outcomes?", "病名|疾病|病原"),
        "new": ("new|daily|weekly", "新增|每日|本日|今日"),
        "count": (
            "cases|counts?|n|i|value|freq|frequency|incidence|confirmed|visits|admissions|deaths|total|cumulative"
            "|infections|notifications|positives|travellers|patients",
            "例數|例数|案數|人次|人數|人数|件數|數量|確診|新增|发病数|發病數|小計|合計|總計|累計|病例$",
        ),
        "rate": (
            r"rates?|percent\w*|pct|proportion|ratio|per ?\d+k?|per (million|capita)",
            r"%|‰|率|百分比|每.*萬|/ ?10",
        ),
        "cumulative": (r"cum|cumul\w*|running|to date", "累計|累積|累计"),
        "label": (
            r"id|age|ages|sex|gender|code|zip|postcode|fips|icd\w*|lat|latitude|lon|long|longitude|index|t|ct|days"
            "|county|district|region|state|ward|hospital|dose|doses|contacts",
            "編號|序號|代碼|年齡|年龄|性別|區號|經度|緯度|天數|接觸|縣市|鄉鎮|劑",
        ),
    }.items()
}


def is_missing(text: str | None) -> bool:
    return text is None or fold(text) in _MISSING


def is_total(text: str) -> bool:
    return _TOTAL.fullmatch(fold(text).rstrip(":").replace(" 計", "計")) is not None


def has_total(name: str) -> bool:
    """Whether it is a total, or a joined name with one in it, as in the `series` column that we write."""
    return any(map(is_total, name.split(" / ")))


def may_be_total(text: str) -> bool:
    """A country's name is a total among its own regions, but not among other countries."""
    return is_total(text) or fold(text) in _NATION


def suggests(role: str, *names: str) -> bool:
    """Whether any of a column's names suggests the role."""
    spaced = (re.sub(r"(?<=[a-z])(?=[A-Z])|[_.]", " ", name) for name in names)
    return any(_HINTS[role].search(fold(name)) for name in spaced)


def spellings_of(counted: Iterable[tuple[str, int]], notes: list[Note]) -> dict[str, Counter[str]]:
    """From each text and its rows, the rows of each spelling of a name. A note lists those with several."""
    spellings: dict[str, Counter[str]] = {}
    for text, rows in counted:
        spellings.setdefault(fold(text), Counter())[tidy(text)] += rows
    if merged := [" = ".join(variants) for variants in spellings.values() if len(variants) > 1]:
        notes.append(Note("note.spellings", names=merged))
    return spellings
