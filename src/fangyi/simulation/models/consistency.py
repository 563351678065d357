"""Check that the parts of a scenario agree with each other and with its country."""

import numpy as np

from fangyi.core.notes import Note, Refusal
from fangyi.simulation.models.country import Country
from fangyi.simulation.models.policies.policy import Policy
from fangyi.simulation.models.reproduction import nominal_contacts
from fangyi.simulation.models.scenario import Scenario
from fangyi.simulation.models.sections import TRANSMISSION_KEYS

_LEAST_HOME_SEATS = 0.01
_HISTORY_KEYS = ("latent_days", "incubation_days", "infectious_days", "symptomatic_share")


def check_scenario(scenario: Scenario, country: Country) -> list[Note]:
    """Returns what is allowed, but may not be what was meant."""
    disease, notes = scenario.disease, []
    given = [f"disease.{key}" for key in TRANSMISSION_KEYS if getattr(disease, key) is not None]
    if len(given) != 1:
        raise Refusal("error.transmission_twice", keys=given) if given else Refusal("error.no_transmission")
    if scenario.seeding.day >= scenario.days:
        raise Refusal("error.seeded_late", day=scenario.seeding.day, days=scenario.days)
    if scenario.contacts.mixing == "places":
        notes += _check_places(scenario, country)
    if (disease.nominal_r0 or 0) > (most := nominal_contacts(scenario, country)):
        raise Refusal("error.r0_out_of_reach", r0=disease.nominal_r0, most=most)
    for name, policy in scenario.policies.items():
        notes += _check_policy(name, policy, scenario)
    if (
        scenario.vaccination
        and scenario.vaccination.enabled
        and "from_day" not in scenario.vaccination.model_fields_set
    ):
        notes.append(Note("note.vaccination_day", day=scenario.vaccination.from_day))
    left_out = [key for key in _HISTORY_KEYS if key not in disease.model_fields_set]
    return notes + ([Note("note.influenza_defaults", keys=left_out)] if left_out else [])


def check_seeds(scenario: Scenario, country: Country) -> None:
    seeding = scenario.seeding
    people = country.size if seeding.region is None else country.people[country.regions.index(seeding.region)]
    if seeding.cases > people:
        raise Refusal("error.too_many_seeds", cases=seeding.cases, people=people)


def _check_places(scenario: Scenario, country: Country) -> list[Note]:
    contacts = scenario.contacts
    seats = country.place_sizes * np.arange(len(country.place_sizes))
    if seats[: contacts.largest_home + 1].sum() <= _LEAST_HOME_SEATS * seats.sum():
        raise Refusal("error.no_homes", size=contacts.largest_home)
    able = 1 - contacts.places_per_person.shares[1]
    leaving = np.bincount(country.origins, country.commuters, len(country.regions))
    worst = int(np.argmax(leaving / country.people))
    if leaving[worst] > able * country.people[worst]:
        room = able * country.people[worst]
        most = np.floor(100 * scenario.population.commuters_per_trip * room / leaving[worst]) / 100
        name = country.regions[worst]
        raise Refusal("error.too_many_trips", name=name, commuters=leaving[worst], able=room, most=most)
    linked = {*country.origins[country.commuters > 0], *country.destinations[country.commuters > 0]}
    alone = [name for number, name in enumerate(country.regions) if number not in linked]
    return [Note("warning.cut_off", names=alone)] if alone and len(country.regions) > 1 else []


def _check_policy(name: str, policy: Policy, scenario: Scenario) -> list[Note]:
    if policy.trigger == "capital" and scenario.population.capital is None:
        raise Refusal("error.no_capital", name=name)
    if policy.until_day is not None and policy.until_day < policy.from_day:
        raise Refusal("error.ends_before_start", name=name, first=policy.from_day, last=policy.until_day)
    if policy.needs_places and scenario.contacts.mixing == "uniform":
        raise Refusal("error.needs_places", name=name)
    fields = Policy.model_fields
    idle = [key for key in ("threshold", "window_days", "repeats") if getattr(policy, key) != fields[key].default]
    notes = [Note("warning.no_trigger", name=name, keys=idle)] if idle and policy.trigger == "day" else []
    is_blind = not scenario.detection.share and (policy.needs_detection or policy.trigger != "day")
    return notes + ([Note("warning.no_detection", name=name)] if is_blind else [])
