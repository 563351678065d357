"""What a cell's words, or a column's name, say about it."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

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
        "空值",
        "0000-00-00",
    ),
    *("-999", "-9999"),
}
YES = {"1", "y", "yes", "true", "t", "是"}
NO = {"0", "n", "no", "false", "f", "否"}
_TOTAL = re.compile(
    r"((grand|sub) ?)?totals?( .*)?|sum|all([ _-].*)?|overall|global|world(wide)?|national|nationwide"
    r"|.*(總計|合計|小計|总计|合计)|總數|總和|全國|全国|全部|全區|全市|全縣|全球|全年齡|計|共計|全台|全體|全体|不分.*"
    r"|both( sexes)?|persons|(ins)?gesamt|summe|total[et]|totaal|total general|tod[oa]s|tous|ensemble|alle|nacional"
    r"|toplam|razem|ogółem|celkem|jumlah|всего|итого|합계|전국|전체|계|総数|総計|รวม"
)
_NATION = {"us", "usa", "united states", "uk", "united kingdom", "taiwan", "台灣", "台閩地區", "台灣地區", "eu/eea"}

_CASES = r"cases|counts?|freq|frequency|casos|casi|cas|f(ä|ae)lle|fallzahl|antal fall|anzahl fall|gevallen|kasus"
_OF_ANY_COUNT = re.compile(
    rf"{_CASES}|case|n|i|no|num|number|of|de|new|daily|weekly|monthly|total|confirmed|reported|value|incidence"
    r"|infections|notifications|nuevos|novos|nuovi|confirmados|anzahl|fall|(신규)?확진자수?"
    r"|(新增|每日|確定|確診|通報|本土|總|总|確|确诊|發病|发病|病例|個案|人|件)+[數数]?"
)
# A name is only a hint. Latin patterns match whole words of a name; Chinese ones match anywhere in it.
_HINTS = {
    role: rf"\b({words})\b|{chinese}"
    for role, (words, chinese) in {
        "year": (r"years?|yr|epiyear|isoyear|a[nñ]i?o|anno|année|\w*jahr|jaar|år|tahun", "年(?![齡龄紀級])|연도|년도"),
        "week": (
            r"weeks?|wk|(epi|iso|year)week|semanas?|semaine|\w*woche|kw|settimana|vecka|uke|uge|minggu",
            "[週周]|주차",
        ),
        "month": (r"months?|yearmonth|yyyymm|ym|m[eê]s|mese|mois|\w*monat|maand|månad|bulan", "月"),
        "quarter": ("quarters?|qtr", "季"),
        "day": ("days?|dd", "日期?$"),
        "date": (r"\w*date|dates|day|dt|time|onset|period|fecha|\w*datum|dato|tarih|tanggal|дата", "日|時間|날짜|일자"),
        "ending": (
            r"end|ended|\w*ending\w*|edate|w/e|last day|terminant|termina|fin|fim|hasta|bis|\w*ende",
            "迄|結束|截止|[週周]末",
        ),
        "onset": ("onset|symptoms?", "發病|发病"),
        "other_date": (r"birth\w*|dob|(last)?updated?|extract\w*|export\w*|printed", "出生|生日|更新|列印|匯出"),
        "cases": (_CASES, "例數|例数|案數|人次|件數|確診|发病数|發病數|^病例$|확진|陽性者|感染者"),
        "denominator": (
            r"tests?|tested|specimens?|samples|processed|population|pop|denominator|negati[vf]\w*"
            r"|(total|all)( \w+)? (patients|visits|consultations|admissions|attendances)|all causes?",
            "總人次|总人次|人口|檢驗數|採檢|分母",
        ),
        "reporters": (
            r"providers|sites|facilities|practices|laboratories|labs|hospitals|reporting units",
            "院所數|家數",
        ),
        "positive": (r"positi[vf]\w*|pos|detections?|detected", "陽性|阳性"),
        "smoothed": (r"avg|average|mean|smooth\w*|rolling|moving|7 ?days?", "平均"),
        "whole": (r"tota\w*|all|tod[oa]s|\w*gesamt", "總|总|合計"),
        "measure": (r"indi[ck]a\w*|measures?|metrics?|parameter|dataelement|kennzahl", "指標|指标|지표"),
        # Reshaping a table gives such a name to whatever its columns were: measures, or places.
        "stacked": ("variables?", "項目"),
        "link": (
            r"household|hh|family|cluster|outbreak|event|infector|source|contact|parent|school|facility|site|hospital"
            "|clinic|lab|ward|village|district|area|location",
            "家戶|戶號|群聚|感染源|指標個案|學校|院所",
        ),
        "outcome": (
            r"deaths?|died|deceased|\w*admissions|hospitali[sz]\w*|recovered|icu|[óo]bitos|fallecid[oa]s|muertes"
            r"|defunciones|mort[ei]s?|décès|deceduti|todesf\w+|verstorben\w*|meninggal|recupera[dt]\w+|curados"
            r"|guariti|guéris|genesen\w*|sembuh",
            "死亡|住院數|康復|治癒|治愈|사망",
        ),
        "age": (r"ages?|edad|idade|alter|âge", "年齡|年龄|歲|나이"),
        "place": (
            r"geo|place|area|country\w*|location|city|town\w*|village|province|municip\w*|org\w* ?unit|facility|site",
            "縣|市|鄉|區|地",
        ),
        "region": (r"states?|count(y|ies)|regions?|districts?|fips|jurisdiction", "州|省"),
        "age_band": (r"ages? ?\d+|\d+ ?(years?|yrs?)", r"\d ?歲"),
        "sex": (r"sex[eo]?|gender|geschlecht", "性別|性别|성별"),
        "coordinate": (r"lat|latitude|lon|long|lng|longitude", "經度|緯度|點x|點y"),
        "identifier": ("id|(case|patient|record|report) ?(no|num|number)|^no$", "編號|序號|案號|卡號"),
        "report": (r"report\w*|confirm\w*|notif\w*|diagnos\w*", "研判|通報|確診日|診斷日|報告日"),
        "vintage": (r"as ?of|vintage|issue|version|snapshot", "版本"),
        "disease": (r"diseases?|pathogens?|outcomes?|host|species", "病名|疾病|病原|宿主"),
        "condition": (
            r"rain\w*|precip\w*|temp|temperature|humidity|wind|mm|threshold|holiday",
            "雨量|溫度|氣溫|濕度|閾值",
        ),
        "new": ("new|daily|weekly|neu|nuev[oa]s|novos|nuovi|nouveaux|today", "新增|每日|本日|今日"),
        "count": (
            f"{_CASES}|n|i|value|freq|frequency|incidence|confirmed|visits|admissions|deaths|total|cumulative"
            "|infections|notifications|positives|travellers|patients",
            "例數|例数|案數|人次|人數|人数|件數|數量|確診|新增|发病数|發病數|小計|合計|總計|累計|病例$|확진|사망|陽性者|感染者",
        ),
        "rate": (
            r"rates?|percent\w*|pct|proportion|ratio|per ?\d+k?|per (million|capita)",
            r"%|‰|率|百分比|每.*萬|/ ?10",
        ),
        "cumulative": (r"cum|a?c?[ck]umul\w*|running|to date", "累計|累積|累计|누적"),
        "label": (
            r"id|age|ages|sex|gender|code|zip|postcode|fips|icd\w*|lat|latitude|lon|long|longitude|index|t|ct|days"
            "|county|district|region|state|ward|hospital|dose|doses|contacts",
            "編號|序號|代碼|年齡|年龄|性別|區號|經度|緯度|天數|接觸|縣市|鄉鎮|劑",
        ),
    }.items()
}


def is_missing(text: str | None) -> bool:
    return text is None or fold(text) in _MISSING


@lru_cache(maxsize=1 << 15)
def is_total(text: str) -> bool:
    return _TOTAL.fullmatch(fold(text).rstrip(":").replace(" 計", "計")) is not None


def is_plain_total(text: str) -> bool:
    """Not one with more words, which may be a part: "total A", or "All Saints"."""
    return is_total(text) and not re.fullmatch(r"(totals? |all[ _-]).*\w.*|.*小[計计]|sub ?totals?.*", fold(text))


def has_total(name: str) -> bool:
    """Whether it is a total, or a joined name with one in it, as in the `series` column that we write."""
    return any(map(is_total, name.split(" / ")))


def may_be_total(text: str) -> bool:
    """A country's name is a total among its own regions, but not among other countries."""
    return is_total(text) or fold(text) in _NATION


@lru_cache(maxsize=1 << 14)
def suggests(role: str, *names: str) -> bool:
    """Whether any of a column's names suggests the role."""
    spaced = (re.sub(r"(?<=[a-z])(?=[A-Z])|[_.]", " ", name) for name in names)
    return any(re.search(_HINTS[role], fold(name)) for name in spaced)


def names_only_a_count(name: str) -> bool:
    """As "new cases" does. "CD4 count" and "OPD cases" are counts of something, which may not be the cases."""
    words = re.findall(r"[^\W\d]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name)))
    return all(_OF_ANY_COUNT.fullmatch(word) for word in words)


def spellings_of(counted: Iterable[tuple[str, int]], notes: list[Note]) -> dict[str, Counter[str]]:
    """From each text and its rows, the rows of each spelling of a name. A note lists those with several."""
    spellings: dict[str, Counter[str]] = {}
    for text, rows in counted:
        spellings.setdefault(fold(text), Counter())[tidy(text)] += rows
    if merged := [" = ".join(variants) for variants in spellings.values() if len(variants) > 1]:
        notes.append(Note("note.spellings", names=merged))
    return spellings
