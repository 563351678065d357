"""From what the forms hold to one call of a workflow. Only declared fields count, and none is ever a path."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fangyi.core.wording import Wording
from fangyi.data.cells.numbers import number
from fangyi.data.files.examples import SCENARIOS
from fangyi.importation import EXAMPLE
from fangyi.web.analyses import ANALYSES, POLICIES, Analysis
from fangyi.web.fields import INTERVAL_KEYS, READING, Field, Values, fields_of, share_field, shared_keys

FITTED = "fitted.toml"
# Left on for ever, these two would show no rebound, and their price would run to the last day.
_LIFTED_AFTER = {"closure": 28, "travel": 28}
Files = Mapping[str, list[str]]
"""The names under which uploads are stored, by field. `data` is the visitor's main file, or an example."""


@dataclass(frozen=True)
class Call:
    command: str
    source: str
    options: dict[str, Any]


def reading_call(forms: Mapping[str, Values], files: Files, wording: Wording) -> Call:
    keys = [key for key in fields_of(READING) if key not in INTERVAL_KEYS]
    options = _options([fields_of(READING)[key] for key in keys], forms.get(READING, {}), files)
    return Call("counts", files["data"][0], options | {"lang": wording.lang})


def call_for(analysis: Analysis, forms: Mapping[str, Values], files: Files, wording: Wording) -> Call | None:
    """None if it needs a file, and there is none."""
    if analysis.reads != "nothing" and not files.get("data"):
        return None
    values, source = forms.get(analysis.name, {}), next(iter(files.get("data", [])), "")
    options = _options([fields_of(READING)[key] for key in shared_keys(analysis)], forms.get(READING, {}), files)
    options |= _options(list(fields_of(analysis.name).values()), values, files) | {"lang": wording.lang}
    if analysis is ANALYSES["overview"]:
        if options.keys().isdisjoint(INTERVAL_KEYS):
            return reading_call(forms, files, wording)
        options["horizon"] = 0
    elif analysis is ANALYSES["experiment"]:
        source = EXAMPLE
        if options.get("method") != "window":
            options.pop("window", None)
    elif analysis.has_scenario:
        options |= {"observed": source, "save_scenario": FITTED} if analysis.command == "calibrate" else {}
        source = options.pop("scenario", None) or next(iter(SCENARIOS))
        source = FITTED if options.pop("fitted", False) and files.get("fitted") else source
        options.pop("tables", None)
        if analysis.command == "compare":
            options["option"] = [
                *_policies(values, options.pop("together", False), wording),
                *options.get("option", []),
            ]
    return Call(analysis.command, source, options)


def _options(fields: list[Field], values: Values, files: Files) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for field in fields:
        held = files.get(field.key, []) if field.control == "file" else field.held(values)
        if not held or field.control == "policy":
            continue
        option, _, name = field.key.partition(".")
        if name or field.repeats:
            lines = [line.strip() for text in held for line in text.splitlines() if line.strip()]
            options.setdefault(option, []).extend(f"{name}={line}" if name else line for line in lines)
        elif field.control in ("number", "slider") and (parsed := number(held[0])) is not None:
            options[option] = parsed
        else:
            options[option] = field.control == "switch" or held[0]
    return options


def _policies(values: Values, is_together: bool, wording: Wording) -> list[str]:
    chosen = {}
    for name in POLICIES:
        if fields_of("compare")[f"policy.{name}"].held(values):
            settings = [f"{name}.share={share}" for share in share_field(name).held(values)[:1]]
            settings += [f"{name}.lift_after_days={_LIFTED_AFTER[name]}"] if name in _LIFTED_AFTER else []
            chosen[wording.say(f"field.policy_{name}")] = "; ".join(settings)
    if is_together and len(chosen) > 1:
        chosen[wording.say("app.together")] = "; ".join(chosen.values())
    return [f"{name}: {settings}" for name, settings in chosen.items()]
