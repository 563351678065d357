"""The keys of a scenario, and what is said when one is wrong."""

import datetime
import difflib
from collections.abc import Collection, Mapping
from functools import cache
from typing import Any, Literal, get_args, get_origin

from pydantic import ValidationError

from fangyi.core.notes import Note, Refusal
from fangyi.core.text import nearest
from fangyi.core.toml_text import toml_value
from fangyi.simulation.models.draws import BOOKKEEPING, PROBABILITY, R0, SHARE, as_drawn, draws_of
from fangyi.simulation.models.scenario import Scenario
from fangyi.simulation.models.settings import Section

_WANTED = {bool: "switch", int: "int", float: "float", str: "quoted", datetime.date: "day"}


@cache
def sections() -> dict[str, type[Section]]:
    kinds = ((name, kind) for name, field in Scenario.model_fields.items() for kind in _alternatives(field.annotation))
    return {name: kind for name, kind in kinds if isinstance(kind, type) and issubclass(kind, Section)}


def all_keys() -> list[str]:
    keys = [name for name in Scenario.model_fields if name not in sections()]
    return keys + [f"{name}.{key}" for name, section in sections().items() for key in section.model_fields]


def checked(stored: Mapping[str, Any], overridden: Mapping[str, str], file: str) -> Scenario:
    """A fault is laid to the option by which its key was `overridden`, and otherwise to the file."""
    try:
        return Scenario.model_validate(stored)
    except ValidationError as error:
        # A misspelt key also leaves the right one missing.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        path = [str(part) for part in fault["loc"][: 2 if fault["loc"][0] in sections() else 1]]
        refusal = _refusal(path, dict(fault))
        refusal.file = next((flag for key, flag in overridden.items() if key.split(".")[: len(path)] == path), file)
        raise refusal from None


def check_draws(scenario: Scenario, regions: Collection[str]) -> None:
    draws = draws_of(scenario)
    for number, draw in enumerate(draws, 1):
        counts = [draw.get(key) for key in BOOKKEEPING]
        is_sound = draw.keys() == draws[0].keys() and all(type(count) is int and 0 <= count < 2**62 for count in counts)
        is_sound &= all(is_fittable(key) for key in draw if key not in BOOKKEEPING)
        is_sound &= all(
            not isinstance(share := draw.get(key, 0), str) and 0 <= share <= 1 for key in (PROBABILITY, SHARE)
        )
        is_sound &= not isinstance(draw.get(R0), str) and draw.get("seeding.region", "") in ("", *regions)
        try:
            is_sound = is_sound and as_drawn(scenario, number).seeding.day < scenario.days
        except ValidationError:
            is_sound = False
        if not is_sound:
            raise Refusal("error.draw", number=number)


def is_fittable(key: str) -> bool:
    """Whether runs on one population can differ in it."""
    section, _, name = key.partition(".")
    is_fixed = section in ("population", "contacts", "calibration")
    return not is_fixed and section in sections() and name in sections()[section].model_fields


def limits_of(key: str) -> dict[str, Any]:
    section, _, name = key.rpartition(".")
    field = (sections()[section] if section else Scenario).model_fields[name]
    return _limits([*field.metadata, *_alternatives(field.annotation)])


def _refusal(path: list[str], fault: dict[str, Any]) -> Refusal:
    key, kind, value = ".".join(path), fault["type"], fault["input"]
    section = sections()[path[0]] if len(path) > 1 else Scenario
    if kind == "extra_forbidden":
        inner = [next(iter(value))] if isinstance(value, dict) and value and len(path) == 1 else []
        return Refusal("error.unknown_key", key=".".join(path + inner), hint=nearest_key(path + inner))
    if path[0] == "calibration":
        return Refusal("error.calibration_section", key=key)
    if kind == "missing":
        return Refusal("error.missing_key", key="population.regions" if key == "population" else key)
    shown = {"key": key, "value": toml_value(value)[:60]}
    if kind.startswith("varying"):
        return Refusal(f"error.{kind}", **shown, **fault["ctx"])
    if key in sections():
        return Refusal("error.section_value", **shown, example=f"{key}.{[*sections()[key].model_fields][-1]}")
    field = section.model_fields[path[-1]]
    if get_origin(field.annotation) is Literal:
        return Refusal("error.choice", option=key, value=str(value), choices=get_args(field.annotation))
    limits = limits_of(key)
    if limits == {"ge": 0, "le": 1}:
        return Refusal("error.not_a_share", **shown)
    if kind.endswith("than_equal") and len(limits) == 2:
        return Refusal("error.count_range", option=key, value=shown["value"], least=limits["ge"], most=limits["le"])
    wanted = next(word for takes, word in _WANTED.items() if takes in _alternatives(field.annotation))
    return Refusal("error.key_type", **shown, wanted=Note(f"type.{wanted}"))


def _alternatives(annotation: Any) -> list[Any]:
    return [annotation, *(inner for part in get_args(annotation) for inner in _alternatives(part))]


def _limits(marks: list[Any]) -> dict[str, Any]:
    marks = [inner for mark in marks for inner in getattr(mark, "metadata", [mark])]
    return {side: getattr(mark, side) for mark in marks for side in ("ge", "le") if hasattr(mark, side)}


def nearest_key(path: list[str]) -> Note:
    """A slip in the key's own name is likelier than one in its section, unless the name is right for another."""
    keys = all_keys()
    own = [key for key in keys if key.startswith(f"{path[0]}.")]
    for group, cutoff in ((own, 0.75), (keys if own or len(path) == 1 else [], 0.9), (own, 0.5)):
        endings = {key.rpartition(".")[2]: key for key in reversed(group)}
        if close := difflib.get_close_matches(path[-1].casefold(), endings, 1, cutoff):
            return Note("hint.nearest", name=endings[close[0]])
    return nearest(".".join(path), keys)
