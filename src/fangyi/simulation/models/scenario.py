"""A scenario, as it is stored. The defaults are the influenza and the contacts of Nien 2006."""

import datetime
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from fangyi.simulation.models.policies.antivirals import Antivirals
from fangyi.simulation.models.policies.closure import Closure
from fangyi.simulation.models.policies.isolation import Isolation
from fangyi.simulation.models.policies.policy import Policy
from fangyi.simulation.models.policies.prophylaxis import Prophylaxis
from fangyi.simulation.models.policies.quarantine import Quarantine
from fangyi.simulation.models.policies.travel import Travel
from fangyi.simulation.models.policies.vaccination import Vaccination
from fangyi.simulation.models.settings import (
    Days,
    Distribution,
    Name,
    Section,
    Share,
    SignedDay,
    Stage,
    Varying,
    Wait,
    varying,
)

VERSION = 1
TRANSMISSION_KEYS = ("r0", "nominal_r0", "transmission_probability")
# A file's name, or the table itself. The tables are checked as they are read.
Table = str | dict[str, Any]
Date = Annotated[
    datetime.date,
    BeforeValidator(lambda day: datetime.date.fromisoformat(day) if isinstance(day, str) else day),
    Field(le=datetime.date(9000, 1, 1)),
]


class Residents(Section):
    regions: Table
    trips: Table | None = None
    commuters_per_trip: Share = 1.0
    capital: Name | None = None


class Contacts(Section):
    mixing: Literal["places", "uniform"] = "places"
    places_per_person: Annotated[Distribution, Varying(1, 4)] = varying({"1": 0.16, "2": 0.34, "3": 0.34, "4": 0.16})
    place_sizes: Table = "example:place-sizes"
    largest_home: Annotated[int, Field(ge=1, le=10_000)] = 9
    most_per_place: Annotated[int, Field(ge=1, le=200)] = 20
    neighbours_per_place: Annotated[Distribution, Varying(0, 50)] = varying(
        {"2": 0.067, "3": 0.242, "4": 0.382, "5": 0.242, "6": 0.067}
    )


class Disease(Section):
    r0: Annotated[float, Field(ge=0, le=100)] | None = None
    nominal_r0: Annotated[float, Field(ge=0, le=1000)] | None = None
    transmission_probability: Share | None = None
    latent_days: Stage = varying({"1": 0.8, "2": 0.2})
    incubation_days: Stage = varying({"1": 0.3, "2": 0.5, "3": 0.2})
    infectious_days: Stage = varying({"3": 0.3, "4": 0.4, "5": 0.2, "6": 0.1})
    symptomatic_share: Share = 0.63
    infectiousness_without_symptoms: Share = 0.5
    staying_away: Share = 0.63
    admission_risk: Share | None = None
    days_to_admission: Wait = varying(4)
    death_risk: Share | None = None
    days_to_death: Wait = varying(10)


class Seeding(Section):
    cases: Annotated[int, Field(ge=1, le=10**9)] = 5
    region: Name | None = None
    day: SignedDay = 0


class Detection(Section):
    share: Share = 0.7
    delay_days: Wait = varying({"1": 0.3, "2": 0.4, "3": 0.3})


class Calibration(Section):
    """Runs that matched the observed counts. Each draw has the `luck` of its run, that run's `infections` and
    `detected` before day 0, and a value for each key that was fitted."""

    quality: Literal["good", "rough", "poor"]
    scale: Annotated[float, Field(ge=1e-9, le=1e6)]
    seed: Annotated[int, Field(ge=0, le=2**64)]
    draws: Annotated[list[dict[str, float | int | str]], Field(min_length=1)]


class Scenario(Section):
    version: int
    name: Name | None = None
    days: Days = 365
    start_date: Date | None = None
    population: Residents
    contacts: Contacts = Contacts()
    disease: Disease = Disease()
    seeding: Seeding = Seeding()
    detection: Detection = Detection()
    antivirals: Antivirals = Antivirals()
    # Policies act in this order, so treatment is served from the stockpile before prophylaxis.
    isolation: Isolation | None = None
    prophylaxis: Prophylaxis | None = None
    quarantine: Quarantine | None = None
    vaccination: Vaccination | None = None
    closure: Closure | None = None
    travel: Travel | None = None
    calibration: Calibration | None = None

    @property
    def policies(self) -> dict[str, Policy]:
        return {name: value for name, value in self if isinstance(value, Policy) and value.enabled}

    def value(self, key: str) -> Any:
        section, name = key.split(".")
        return getattr(getattr(self, section), name)

    def with_values(self, values: Mapping[str, object]) -> "Scenario":
        """Keys are `section.name`. One measure of spread replaces the others."""
        changes: dict[str, dict[str, object]] = {}
        for key, value in values.items():
            section, name = key.split(".")
            if section == "disease" and name in TRANSMISSION_KEYS:
                changes.setdefault(section, {}).update(dict.fromkeys(TRANSMISSION_KEYS))
            changes.setdefault(section, {})[name] = value
        return self.model_copy(update={name: getattr(self, name).changed(one) for name, one in changes.items()})

    def without_policies(self, *kept: str) -> "Scenario":
        return self.model_copy(
            update={name: None for name, value in self if isinstance(value, Policy) and name not in kept}
        )

    def counted_from(self, first_day: int) -> "Scenario":
        """The same scenario, on a calendar whose day 0 is `first_day`."""
        update: dict[str, object] = {
            "days": self.days - first_day,
            "seeding": self.seeding.model_copy(update={"day": self.seeding.day - first_day}),
        }
        for name, policy in self.policies.items():
            until = None if policy.until_day is None else policy.until_day - first_day
            update[name] = policy.model_copy(update={"from_day": policy.from_day - first_day, "until_day": until})
        return self.model_copy(update=update) if first_day else self
