"""Which encoding a text file is in."""

import codecs
import re
from collections.abc import Iterable

from fangyi.core.notes import Refusal

UTF8 = "utf-8"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: UTF8,
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Each national standard lists its everyday characters first. Text decoded the wrong way falls outside those ranges.
_EVERYDAY = {
    "cp950": [(b"\xa1\x40", b"\xa2\xfe"), (b"\xa4\x40", b"\xc6\x7e")],
    "gb18030": [(b"\xa1\xa1", b"\xa3\xfe"), (b"\xb0\xa1", b"\xd7\xf9")],
    "cp932": [(b"\x81\x40", b"\x83\x96"), (b"\x88\x9f", b"\x98\x72")],
}
_LATIN = "cp1252"
_LATIN_WORD = re.compile(
    r"(?<=[A-Za-z])[À-ÿŒœŠšŽž’]{1,2}(?![^\x00-\x7f])|(?<![^\x00-\x7f])[À-ÿŒœŠšŽž]{1,2}(?=[A-Za-z])"
)
_LATIN_SIGN = re.compile(r"(?<![^\x00-\x7f])[\xa0–—°µ£€à](?![^\x00-\x7f])")
_WINDOW = 1 << 18


def named_encoding(name: str) -> str:
    """The codec that `--encoding` names. Windows writes supersets of Big5, GB2312 and Shift-JIS under those names."""
    try:
        codec = codecs.lookup(name).name
        "".encode(codec)
    except (LookupError, ValueError):
        raise Refusal("error.unknown_encoding", name=name) from None
    wider = {"big5": "cp950", "gb2312": "gb18030", "gbk": "gb18030", "shift_jis": "cp932", "utf-8-sig": UTF8}
    return wider.get(codec, codec)


def detect_encoding(chunks: Iterable[bytes]) -> str:
    for position, chunk in enumerate(chunks):
        if position == 0 and (marked := _marked(chunk)):
            return marked
        if not chunk.isascii():
            first = re.search(rb"[\x80-\xff]", chunk)
            start = chunk.rfind(b"\n", 0, first.start() if first else 0) + 1
            window = chunk[start : start + _WINDOW]
            return UTF8 if _decoded(window, UTF8, len(chunk) < _WINDOW) is not None else _legacy(window)
    return UTF8


def _marked(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[:4000:2].count(0), head[1:4000:2].count(0)
    if max(even, odd) > len(head[:4000]) / 10 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decoded(window: bytes, encoding: str, final: bool = False) -> str | None:
    try:
        return codecs.getincrementaldecoder(encoding)().decode(window, final)
    except UnicodeDecodeError:
        return None


def _legacy(window: bytes) -> str:
    """charset-normalizer alone often errs on a table, whose only prose is a few place names, so it breaks ties."""
    damaged = window.decode(UTF8, "replace")
    if 10 * damaged.count("\ufffd") < sum(not char.isascii() for char in damaged):
        return UTF8
    scores = {
        encoding: _plausibility(text, encoding)
        for encoding in (*_EVERYDAY, _LATIN)
        if (text := _decoded(window, encoding)) is not None
    }
    best = max(scores.values(), default=0.0)
    if best < 0.6:
        raise Refusal("error.undetected_encoding")
    tied = [encoding for encoding, score in scores.items() if score > best - 0.02]
    if len(tied) > 1:
        from charset_normalizer import from_bytes

        match = from_bytes(window[: window.rfind(b"\n") + 1 or None], cp_isolation=tied).best()
        if match is not None and match.coherence > 0 and match.encoding in tied:
            return match.encoding
    return _LATIN if _LATIN in tied else tied[0]


def _plausibility(text: str, encoding: str) -> float:
    """The share of the characters beyond ASCII that ordinary text would hold."""
    others = re.findall(r"[^\x00-\x7f]", text)
    if encoding == _LATIN:
        return sum(map(len, _LATIN_WORD.findall(text) + _LATIN_SIGN.findall(text))) / max(len(others), 1)
    lowest_trail = 0xA1 if encoding == "gb18030" else 0
    everyday = {
        char
        for char in set(others)
        if len(code := char.encode(encoding, "replace")) == 2
        and code[1] >= lowest_trail
        and any(low <= code <= high for low, high in _EVERYDAY[encoding])
    }
    return len(everyday) / max(len(set(others)), 1)
