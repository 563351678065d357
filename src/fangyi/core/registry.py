"""The commands, and what installed packages add."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

from fangyi.core.notes import Refusal
from fangyi.core.settings import CommandSettings
from fangyi.core.wording import look_first_in

COMMANDS: dict[str, type[CommandSettings]] = {}
"""By name. A command's `analysis` and `view` modules lie beside that of its settings."""


def part_of(settings: type[CommandSettings], module: str) -> Any:
    return import_module(f"{settings.__module__.rpartition('.')[0]}.{module}")


def installed(group: str) -> dict[str, Callable[[], Any]]:
    """What loads each entry point of `fangyi.GROUP`. The search takes time, so built-in names are tried first."""
    from importlib.metadata import entry_points

    def load(entry: Any) -> Any:
        try:
            return entry.load()
        except Exception as error:
            raise Refusal("error.entry_point", name=entry.name, value=entry.value, reason=repr(error)) from error

    return {entry.name: partial(load, entry) for entry in entry_points(group=f"fangyi.{group}")}


def command_named(name: str) -> type[CommandSettings] | None:
    if name not in COMMANDS and (load := installed("commands").get(name)):
        COMMANDS[name] = load()
        look_first_in(COMMANDS[name].__module__)
    return COMMANDS.get(name)
