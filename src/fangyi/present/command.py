"""What every command does around its own work: check its options, word its refusals, write its outputs."""

import datetime
import inspect
import math
import numbers
import os
from collections.abc import Callable, Mapping
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec

from fangyi.core.errors import worded_errors
from fangyi.core.notes import Note, Refusal
from fangyi.core.options import COMMANDS, OWN_EXTENSIONS, Kind, as_list, flag, kinds
from fangyi.core.progress import progress_in
from fangyi.core.spelling import as_call, as_command, is_path
from fangyi.core.text import nearest
from fangyi.core.wording import Wording
from fangyi.data.cells.numbers import number
from fangyi.present.result import Result, contents_of
from fangyi.present.saving import check_output
from fangyi.simulation.scenario.toml_text import toml_value

Arguments = ParamSpec("Arguments")


def command(work: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make `work` a public function. It receives only the options that were given, each in its plain type."""
    name = work.__name__.replace("_", "-")
    known = kinds(COMMANDS[name])
    run: Callable[..., Result] = work

    @wraps(work)
    def public(source: object, **given: Any) -> Result:
        wording = Wording(given.get("lang"))
        with worded_errors(wording), progress_in(wording):
            options = checked_options(given, known)
            sources = [*as_list(source), *(value for key, value in options.items() if known[key].takes is object)]
            inputs = tuple(Path(path) for path in sources if is_path(path))
            outputs = options.get("output", ())
            if "save_scenario" in options:
                if Path(options["save_scenario"]).suffix.lower() != ".toml":
                    raise Refusal("error.scenario_extension", path=str(options["save_scenario"]))
                outputs = (*outputs, options["save_scenario"])
            for path in outputs:
                check_output(Path(path), inputs, as_list(OWN_EXTENSIONS.get(name)))
            spelled = (as_command if len(inputs) == len(sources) else as_call)(name, source, options)
            result = run(source, **options)
            held = contents_of(result)
            held.command, held.wording, held.inputs = spelled, wording, (*inputs, *held.inputs)
            held.main = held.showing(options.get("table", held.main)).main
            if outputs:
                result.save(*outputs)
            if held.tidy:
                held.tidy()
            return result

    parameter = inspect.Parameter
    public.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [
            parameter("source", parameter.POSITIONAL_OR_KEYWORD),
            *(parameter(key, parameter.KEYWORD_ONLY, default=None) for key in known),
        ]
    )
    return public  # type: ignore[return-value]


def checked_options(given: Mapping[str, Any], known: Mapping[str, Kind]) -> dict[str, Any]:
    options = {}
    for key, value in given.items():
        key = key + "_" if key in ("from", "break") else key
        if key not in known:
            raise Refusal("error.unknown_option", name=key, hint=nearest(key, known))
        kind = known[key]
        if value is None or value is False:
            continue
        if kind.repeats:
            is_table = key == "set" and isinstance(value, Mapping)
            values = [f"{name}={toml_value(one)}" for name, one in value.items()] if is_table else as_list(value)
            if kind.takes in (int, float):
                values = [number for one in values for number in (_numbers(one) if isinstance(one, str) else [one])]
            options[key] = tuple(_plain(key, one, kind) for one in values)
        else:
            options[key] = _plain(key, value, kind)
    return {key: options[key] for key in known if key in options and not (known[key].repeats and not options[key])}


def _numbers(text: str) -> list[object]:
    """From `4,7,10`. What is not a number is left for `_plain` to refuse."""
    return [part if number(part) is None else number(part) for part in text.split(",")]


def _plain(key: str, value: Any, kind: Kind) -> Any:
    if kind.choices:
        for choice in kind.choices:
            if str(value).casefold() == choice.casefold():
                return choice
        raise Refusal("error.choice", option=flag(key), value=str(value), choices=kind.choices)
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool) and abs(float(value)) < 1e18
    if kind.takes is float and is_number:
        return float(value)
    if kind.takes is int and is_number and value == math.floor(value):
        return int(value)
    if kind.takes is str and (isinstance(value, str | int) or is_number):
        return str(value)
    if kind.takes in (datetime.date, os.PathLike) and isinstance(value, str):
        return value
    if kind.takes not in (float, int) and isinstance(value, kind.takes):
        return value
    raise Refusal(
        "error.option_type", option=flag(key), value=str(value)[:60], wanted=Note(f"type.{kind.takes.__name__}")
    )
