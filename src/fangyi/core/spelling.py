"""Spell a call out, so that a reader can make it again."""

import os
import re
import shlex
import subprocess
from collections.abc import Mapping
from datetime import date
from typing import Any

from fangyi.core.settings import as_list, flag

_PLAIN = re.compile(r"[\w+=:./-][\w+=:,./@-]*")
# What some shell still acts on between double quotes. Bash leaves `!=` alone.
_ACTIVE = re.compile(r'["$`\n]|!(?!=)|\\(?=\\|$)')


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def as_call(name: str, source: object, options: Mapping[str, Any]) -> str:
    """What gives this result again, where an input was an object, such as a data frame."""
    keywords = "".join(f", {key}={_in_python(value)}" for key, value in options.items())
    return f"fangyi.{name.replace('-', '_')}({_in_python(source)}{keywords})"


def _in_python(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_in_python, value))}]"
    if is_path(value) or isinstance(value, date):
        return repr(str(value))
    if isinstance(value, int | float):
        return repr(value)
    return "frame" if type(value).__name__.endswith("Frame") else type(value).__name__.lower()


def as_command(name: str, source: object, options: Mapping[str, Any]) -> str:
    words = ["fangyi", name, *map(_quoted, as_list(source))]
    for key, value in options.items():
        for part in value if isinstance(value, tuple) else [value]:
            words += [flag(key)] if part is True else ["-o" if key == "output" else flag(key), _quoted(part)]
    return " ".join(words)


def _quoted(value: object) -> str:
    """Double quotes are the only ones that sh, PowerShell and cmd.exe all take."""
    text = str(value).removesuffix(".0") if isinstance(value, float) else str(value)
    if _PLAIN.fullmatch(text):
        return text
    if not _ACTIVE.search(text):
        return f'"{text}"'
    return subprocess.list2cmdline([text]) if os.name == "nt" else shlex.quote(text)
