"""A scenario as it is to be run, and the fingerprint under which its runs are stored."""

import hashlib
import json
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from fangyi.simulation.models.country import Country
from fangyi.simulation.models.draws import drawn_keys
from fangyi.simulation.models.scenario import Scenario
from fangyi.simulation.models.settings import Section

# Raise this with any change to what a given scenario and seed produce, so that no stored run is reused.
MODEL_REVISION = 1
# Labels change no run, and the tables are known by their contents.
_UNREAD = ("name", "start_date", "regions", "trips", "place_sizes", "quality")


@dataclass(frozen=True, eq=False)
class Setup:
    scenario: Scenario
    country: Country
    """At the scale of the run."""
    scale: float
    seed: int
    transmission_probability: float = 0.0
    """Known once the disease has been measured."""
    transmission_change: float = 1.0
    detection_change: float = 1.0
    """Factors that act from day 0, and so leave a calibrated past alone."""

    @property
    def population_seed(self) -> int:
        return self.scenario.calibration.seed if self.scenario.calibration else self.seed

    @cached_property
    def population_key(self) -> str:
        return digest([self._country_key, _differences(self.scenario.contacts), self.population_seed])

    @cached_property
    def description(self) -> dict[str, Any]:
        numbers = {
            part.name: getattr(self, part.name) for part in fields(self) if part.name not in ("scenario", "country")
        }
        settings = _differences(self.scenario)
        # A key that is set overrides its draws, even if it is set to its default.
        settings |= {"drawn": drawn} if (drawn := drawn_keys(self.scenario)) else {}
        return {"model": MODEL_REVISION, "country": self._country_key, **numbers, "scenario": settings}

    @cached_property
    def fingerprint(self) -> str:
        return digest(self.description)

    @cached_property
    def _country_key(self) -> str:
        country = self.country
        columns = country.people, country.origins, country.destinations, country.commuters, country.place_sizes
        hashes = [hashlib.sha256(np.asarray(column, "<f8").tobytes()).hexdigest() for column in columns]
        return digest([country.regions, hashes])


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:24]


def _differences(section: Section) -> dict[str, Any]:
    """From the defaults, so that a key added in a later release leaves a fingerprint as it was."""
    differences = {}
    for key, value in section.given.items():
        default = type(section).model_fields[key].default
        if isinstance(value, Section):
            value, default = _differences(value), {} if isinstance(default, Section) else None
        if value != default and key not in _UNREAD:
            differences[key] = value
    return differences
