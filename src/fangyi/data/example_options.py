"""The options that the simulated examples bring."""

from typing import Any, TypeVar, cast

from fangyi.core.notes import Note
from fangyi.core.options import flag
from fangyi.data.examples import example_named

Options = TypeVar("Options")
_SETTINGS: dict[tuple[str, str], dict[str, Any]] = {
    ("nowcast", "simulated-line-list"): {"reported": "confirmed"},
    ("score", "simulated-forecasts"): {"truth": "example:simulated-weekly", "by": "region"},
    ("progression", "simulated-contacts"): {"count": "people", "covariate": ("ct", "age")},
    ("effectiveness", "simulated-vaccines"): {
        "exposure": "vaccination",
        "reference": "incomplete",
        "events": ("moderate", "severe", "death"),
        "population": ("infected",),
        "adjust": ("age",),
        "period": "week",
        "measures": "measures",
        "change": "2022-05-13",
    },
    ("endemic", "simulated-variants"): {
        "events": ("cases", "admissions", "intensive_care", "deaths"),
        "population": "population",
        "period": "variant",
    },
}


def with_settings(source: object, command: str, options: Options) -> tuple[Options, list[Note]]:
    """And for an example, the note that says where it comes from, and then what it set."""
    if (example := example_named(source)) is None:
        return options, []
    given = cast(dict[str, Any], options)
    settings = {key: value for key, value in _SETTINGS.get((command, example.name), {}).items() if key not in given}
    if command == "endemic" and "count" in given:
        settings.pop("events", None)
    shown = [Note("note.example_options", names=[flag(key) for key in settings])] * bool(settings)
    return cast(Options, settings | given), [Note(f"credit.{example.name}"), *shown]
