"""Word a note in the reader's language, from the catalogues in each package's `words/`.

A message is a format string. Beyond Python's own formats, a list is joined with "and" and cut short, a tuple is joined
with "or", a note inside a note is worded, `{name:capital}` starts
that with a capital, and `{day:long}` spells a date out. A message with `one` and `other` forms
is chosen by its `n`.
"""

import re
import sys
import textwrap
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from datetime import date
from functools import cache
from numbers import Integral
from pathlib import Path
from string import Formatter
from typing import Any

from fangyi.core.chinese import in_myriads, with_groups
from fangyi.core.language import LANGUAGES, system_language
from fangyi.core.notes import Note, Worded
from fangyi.core.percent import percent

_PACKAGE = Path(__file__).parents[1]
_MOST_LISTED = 12
_LONGEST_VALUE = 300
# Text from a user's file must not move the cursor or reorder a line on their terminal.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_MARKS = "\u3000-\u303f\uff00-\uff65"
_WIDE = f"\u2e80-\u9fff\uf900-\ufaff{_MARKS}\U00020000-\U0003ffff"
CHINESE = re.compile(f"[{_WIDE}]")
# A Chinese message has spaces beside a value, which are wanted only if it turns out to be a number or a Latin name.
_BESIDE_VALUE = re.compile(r" (?=\{)|(?<=\}) ")
# These two are slow to compile, so that is left until Chinese is met.
_NEEDLESS = f"(?<=[{_WIDE}])\0(?=[{_WIDE}])|(?<=[{_MARKS}])\0|\0(?=[{_MARKS}])"
_UNBREAKABLE = f"[「（]*(?:[{_WIDE}]|[^ {_WIDE}]+)[，。、；：？」）]* *"

_ALWAYS_CASES = ("error.", "credit.", "choice.", "account.", "reading.")

# The comments in a stored file are for whoever edits it, and runs it by its command.
_IN_STORED_FILES = ("project.", "option.", "heading.")

rewording: ContextVar[Callable[[str], str] | None] = ContextVar("rewording", default=None)
"""Is given each message, where options go by other names than their flags."""

_folders = [_PACKAGE / "core" / "words", *sorted(_PACKAGE.glob("*/words"))]


def look_first_in(module: str) -> None:
    """The `words` folder nearest to a module will be wanted. One outside fangyi is known only through this."""
    for parent in Path(str(sys.modules[module].__file__)).parents[:2]:
        if (folder := parent / "words").is_dir():
            _folders[1:] = dict.fromkeys([folder, *_folders[1:]])
            return


@cache
def _words_in(folder: Path, lang: str) -> dict[str, Any]:
    """An added command may speak only English."""
    path = folder / f"{lang}.toml"
    sections = tomllib.loads((path if path.exists() else folder / "en.toml").read_text(encoding="utf-8"))
    return {f"{section}.{key}": text for section, texts in sections.items() for key, text in texts.items()}


class _Catalogue(Mapping[str, Any]):
    """Each question has its own words, which are read only when one is wanted."""

    def __init__(self, lang: str) -> None:
        self._lang = lang

    def __getitem__(self, code: str) -> Any:
        for folder in _folders:
            if code in (words := _words_in(folder, self._lang)):
                return words[code]
        raise KeyError(code)

    def __iter__(self) -> Iterator[str]:
        return iter({code: None for folder in _folders for code in _words_in(folder, self._lang)})

    def __len__(self) -> int:
        return sum(1 for _ in self)


def catalogue(lang: str) -> Mapping[str, Any]:
    return _Catalogue(lang)


def printable(text: str) -> str:
    return _CONTROL.sub(" ", text)


def _spaced(text: str) -> str:
    """A NUL marks each space that may not be needed."""
    return (text if text.isascii() else re.sub(_NEEDLESS, "", text)).replace("\0", " ")


def wrapped(text: str, width: int) -> list[str]:
    """Chinese has no spaces to break at, and its characters are twice as wide."""
    if not CHINESE.search(text):
        return textwrap.wrap(text, width)
    lines = [""]
    for piece in re.findall(_UNBREAKABLE, text):
        longer = lines[-1] + piece
        is_full = lines[-1] and len(longer.rstrip()) + len(CHINESE.findall(longer)) > width
        lines[-1:] = [lines[-1].rstrip(), piece] if is_full else [longer]
    return lines


class Wording(Formatter):
    def __init__(self, lang: str | None = None, unit: str = "cases", groups: str | None = None) -> None:
        """`unit` is what cases are to be called, such as `visits`; and `groups` what series are, in Chinese."""
        self.unit, self.groups = unit, groups
        self.lang = {language.casefold(): language for language in LANGUAGES}.get(
            str(lang).casefold()
        ) or system_language()

    def __call__(self, note: Note) -> str:
        text, reword = self._worded(note), rewording.get()
        return reword(text) if reword and not note.code.startswith(_IN_STORED_FILES) else text

    def _worded(self, note: Note) -> str:
        if isinstance(note, Worded):
            return printable(str(note.values["text"]))
        text = catalogue(self.lang)[note.code]
        if isinstance(text, dict):
            text = text.get("one", text["other"]) if note.values["n"] == 1 else text["other"]
        if self.unit != "cases" and not note.code.startswith(_ALWAYS_CASES):
            text = self._in_unit(text)
        if self.lang == "en":
            return self.vformat(text, (), note.values)
        # What is said about a file must keep to the file's own names.
        is_literal = note.code.startswith(
            ("error.", "note.", "warning.", "reading.", "hint.", "join.", "place.", "choice.", "account.")
        )
        values = note.values if is_literal else {key: self.shown(value) for key, value in note.values.items()}
        if note.is_warning and "{names}" in text:
            # Unquoted, these are series and not columns.
            values = {**values, "names": self.shown(values["names"])}
        is_finding = text.endswith("。") and not note.code.startswith(_ALWAYS_CASES + _IN_STORED_FILES)
        if self.groups and not note.code.startswith((*_ALWAYS_CASES, "note.reading")):
            text = with_groups(text, self.groups)
        text = _spaced(self.vformat(_BESIDE_VALUE.sub("\0", text), (), values))
        return in_myriads(text) if is_finding else text

    def _in_unit(self, text: str) -> str:
        """Before the values go in, so that a user's own text is left alone."""
        words = catalogue(self.lang)
        if re.search(words["unit.of_infection"], text):
            return text
        for pattern, noun in zip(words["unit.cases"].split(), words[f"unit.{self.unit}"].split(), strict=True):
            text = re.sub(pattern, noun, text)
        return text

    def shown(self, value: object) -> object:
        """The series that fangyi adds up has one name in every language's tables, and the reader's own on a page."""
        if isinstance(value, list):
            return list(map(self.shown, value))
        return self.say("column.total") if isinstance(value, str) and value == "Total" else value

    def say(self, code: str, /, **values: object) -> str:
        return self(Note(code, **values))

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Note):
            text = self(value)
            return text[:1].upper() + text[1:] if format_spec == "capital" else text
        if format_spec == "capital":
            return self.format_field(value, "")
        if isinstance(value, list | tuple):
            return self._joined(value, format_spec)
        if isinstance(value, date):
            return self._long_date(value, format_spec) if format_spec else value.isoformat()
        if isinstance(value, str):
            return printable(value if len(value) <= _LONGEST_VALUE else value[:_LONGEST_VALUE] + "…")
        if format_spec in (".0%", ".1%"):
            return percent(value, int(format_spec[1]))
        return format(value, format_spec or ("," if isinstance(value, Integral) else "g"))

    def _joined(self, values: list[Any] | tuple[Any, ...], format_spec: str) -> str:
        """`{names:quoted}` puts each in quotes."""
        words = [self.format_field(value, "") for value in values[:_MOST_LISTED]]
        words = [self.say("join.quoted", text=word) for word in words] if format_spec == "quoted" else words
        if len(values) > _MOST_LISTED and self.lang != "en":
            # Chinese ends a list that is cut short with the number of them all.
            return _spaced(self.say("join.comma").join(words) + "\0" + self.say("join.more", n=len(values)))
        if len(values) > _MOST_LISTED:
            words.append(self.say("join.more", n=len(values) - _MOST_LISTED))
        if len(words) < 2:
            return words[0] if words else self.say("join.nothing")
        last = self.say("join.and" if isinstance(values, list) else "join.or")
        if self.lang != "en":
            last = last.replace(" ", "\0")
        return _spaced(self.say("join.comma").join(words[:-1]) + last + words[-1])

    def _long_date(self, day: date, form: str) -> str:
        from babel.dates import format_date

        return format_date(day, self.say(f"date.{form}"), locale=self.lang.replace("-", "_"))


def option_help(command: str, key: str, wording: Wording) -> str:
    """A command may have its own words for an option."""
    own = f"option.{command}_{key}"
    return wording.say(own if own in catalogue("en") else f"option.{key}")
