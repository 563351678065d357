"""A scenario written out in full, with a comment on every key."""

import datetime
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import polars as pl

from fangyi.core.notes import Note
from fangyi.core.toml_text import Entry, commented, toml_value
from fangyi.core.wording import Wording, catalogue
from fangyi.simulation.models.draws import drawn_keys, typical, typical_draw
from fangyi.simulation.models.policies.policy import Policy
from fangyi.simulation.models.scenario import Scenario
from fangyi.simulation.models.settings import Distribution, Section
from fangyi.simulation.scenario.keys import sections

# What a key without a value is shown with.
_EXAMPLES = {
    "name": "My scenario",
    "start_date": datetime.date(2030, 1, 1),
    "trips": "trips.csv",
    "capital": "North",
    "region": "North",
    "r0": 1.8,
    "nominal_r0": 1.8,
    "transmission_probability": 0.03,
    "admission_risk": 0.02,
    "death_risk": 0.002,
    "stockpile_pills": 20_000_000,
    "until_day": 90,
    "window_days": 7,
    "lift_after_days": 28,
    "lift_below": 0.0005,
}


def scenario_file(scenario: Scenario, files: Mapping[str, Path]) -> dict[str, Callable[[Wording, Path], bytes]]:
    def text(wording: Wording, path: Path) -> bytes:
        entries = [_moved(entry, files, path) for entry in entries_of(scenario)]
        headings = {entry.section: Note(f"heading.{entry.section or 'file'}") for entry in entries}
        if scenario.calibration:
            headings[""] = Note("heading.calibrated_file")
        return commented(entries, headings, wording).encode()

    return {".toml": text}


def settings_table(scenario: Scenario, wording: Wording) -> pl.DataFrame:
    rows = [
        (
            _dotted(entry),
            str(len(entry.value)) if isinstance(entry.value, list) else toml_value(entry.value),
            wording(entry.meaning),
        )
        for entry in entries_of(scenario)
        if entry.is_set
    ]
    return pl.DataFrame(rows, ["key", "value", "meaning"], orient="row")


def entries_of(scenario: Scenario) -> Iterator[Entry]:
    yield from _entries("", scenario, is_present=True)
    drawn, usual = drawn_keys(scenario), typical(scenario)
    for name, kind in sections().items():
        section = getattr(usual, name)
        if section is None and name == "calibration":
            continue
        for entry in _entries(name, section or kind(), section is not None):
            if _dotted(entry) in drawn:
                value = typical_draw(scenario)[_dotted(entry)] or entry.value
                entry = replace(
                    entry, value=value, is_example=True, meaning=Note("setting.drawn", meaning=entry.meaning)
                )
            yield entry


def _entries(name: str, section: Section, is_present: bool) -> Iterator[Entry]:
    """A policy's own keys come first. Those for its timing are shown only where they matter."""
    timing = Policy.model_fields if isinstance(section, Policy) else {}
    for key, value in sorted(section, key=lambda item: item[0] in timing):
        if isinstance(section, Scenario) and key in sections():
            continue
        is_triggered = getattr(section, "trigger", "day") != "day"
        is_usual = key in timing and value == timing[key].default and key != "from_day"
        if is_usual and (not is_triggered or key == "enabled"):
            continue
        own = f"setting.{name}_{key}"
        meaning = Note(own if own in catalogue("en") else f"setting.{key}")
        shown = value.given if isinstance(value, Distribution) else _EXAMPLES[key] if value is None else value
        yield Entry(name, key, shown, meaning, value is None, is_present)


def _dotted(entry: Entry) -> str:
    return f"{entry.section}.{entry.key}".lstrip(".")


def _moved(entry: Entry, files: Mapping[str, Path], output: Path) -> Entry:
    """A table's path, as seen from the folder of the new file."""
    if _dotted(entry) not in files:
        return entry
    path = files[_dotted(entry)]
    try:
        moved = (
            path if Path(str(entry.value)).is_absolute() else Path(os.path.relpath(path, output.expanduser().parent))
        )
    except ValueError:
        # On Windows there is no relative path to another drive.
        moved = path.absolute()
    return replace(entry, value=moved.as_posix())
