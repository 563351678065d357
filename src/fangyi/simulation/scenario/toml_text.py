"""Write TOML with comments."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from numbers import Integral, Real

from fangyi.core.notes import Note
from fangyi.core.wording import Wording, wrapped

_WIDTH = 110


@dataclass(frozen=True)
class Entry:
    section: str
    key: str
    value: object
    meaning: Note
    is_example: bool
    """Whether the key has no value, so that this one only shows how to write one."""
    is_in_use: bool
    """Whether its section is."""

    @property
    def is_set(self) -> bool:
        return self.is_in_use and not self.is_example


def toml_value(value: object) -> str:
    if value is None:
        return "none"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Real):
        return str(int(value)) if isinstance(value, Integral) else repr(float(value))
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(str(key))} = {toml_value(one)}" for key, one in value.items()) + " }"
    if isinstance(value, list):
        return "[\n" + "".join(f"  {toml_value(one)},\n" for one in value) + "]"
    text = os.fspath(value) if isinstance(value, os.PathLike) else str(value)
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def commented(entries: Sequence[Entry], headings: Mapping[str, Note], wording: Wording) -> str:
    """`headings` explains each section; that of `""` opens the file. What is not set is written as a comment."""
    lines: list[str] = []
    for section, heading in headings.items():
        own = [entry for entry in entries if entry.section == section]
        lines += ["", *_comment(wording(heading))]
        if section:
            lines.append(f"[{section}]" if any(entry.is_in_use for entry in own) else f"# [{section}]")
        for entry in own:
            setting = "# " * (entry.is_example + (not entry.is_in_use)) + f"{entry.key} = {toml_value(entry.value)}"
            meaning = wording(entry.meaning)
            beside = f"{setting:<34}  ## {meaning}"
            lines += [beside] if len(beside) <= _WIDTH + 10 else [*_comment(meaning), setting]
    return "\n".join(lines[1:]) + "\n"


def _comment(text: str) -> list[str]:
    return [f"## {line}" for part in text.splitlines() for line in wrapped(part, _WIDTH)]


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)
