"""The line list of everyone infected, and the natural history that is drawn for each."""

from typing import NamedTuple

import numpy as np

from fangyi.simulation.chance import Bits, below, key_for, quantile, quantile_table, random_bits, uniform
from fangyi.simulation.compiling import Array, compiled
from fangyi.simulation.conditions import STAYING_AWAY, WITHOUT_SYMPTOMS
from fangyi.simulation.population import FLAG_BITS, MOST_PLACES, NOWHERE, Population, region_of
from fangyi.simulation.scenario import Scenario

NEVER = 0xFFFF
_FARTHEST_CONTACT = 1e9


class Cases(NamedTuple):
    """A row for each case, in order of the day of infection and then of the person."""

    person: Array
    region: Array
    infected_on: Array
    infectious_from: Array
    recovered_on: Array
    onset: Array
    """`NEVER` once that day has passed without symptoms."""
    detected_on: Array
    contacts: Array
    """How many the case makes a day from each of its places, the neighbours' included."""
    neighbour_contacts: Array
    next_contact: Array
    """Counting all its contacts from the first infectious day, the next that could transmit."""
    next_contact_on: Array


def empty_cases(rows: int) -> Cases:
    """The system gives memory only to the rows that come to be used."""
    wide = {"person": np.uint32, "next_contact": np.int32, "contacts": (np.uint8, 4), "neighbour_contacts": np.uint8}
    return Cases(*(np.empty(rows, np.dtype(wide.get(name, np.uint16))) for name in Cases._fields))  # type: ignore[arg-type]


class History(NamedTuple):
    """The disease as the kernels read it. The arrays are quantile tables of days."""

    latent: Array
    incubation: Array
    infectious: Array
    detection_delay: Array
    symptomatic_share: float
    staying_away: float
    detected_share: float
    contacts_per_hazard: float
    """The inverse of the hazard that one contact transmits, at full infectiousness and susceptibility."""
    course_key: Bits
    contact_key: Bits


def history_of(scenario: Scenario, transmission_probability: float, *luck: int) -> History:
    disease, detection = scenario.disease, scenario.detection
    stages = disease.latent_days, disease.incubation_days, disease.infectious_days, detection.delay_days
    latent, incubation, infectious, delay = (quantile_table(stage.shares) for stage in stages)
    with np.errstate(divide="ignore"):
        contacts_per_hazard = float(1 / np.abs(np.log1p(-transmission_probability)))
    shares = disease.symptomatic_share, disease.staying_away, detection.share
    keys = key_for("course", *luck), key_for("contacts", *luck)
    return History(latent, incubation, infectious, delay, *shares, contacts_per_hazard, *keys)


@compiled
def contacts_skipped(bits: Bits, contacts_per_hazard: float) -> int:
    """How many contacts pass before one could transmit: a geometric draw, in place of a draw for each."""
    return int(min(-np.log(uniform(bits)) * contacts_per_hazard, _FARTHEST_CONTACT))


@compiled
def day_of_contact(contact: int, daily_contacts: int, infectious_from: int) -> int:
    return min(infectious_from + int(contact / daily_contacts), NEVER)


@compiled
def open_cases(rows: Array, day: int, cases: Cases, population: Population, history: History) -> None:
    """Fill in the rows, of which only `person` is known. The first loop is apart so that its reads can overlap."""
    for row in rows:
        person = cases.person[row]
        cases.neighbour_contacts[row] = neighbours = population.neighbour_contacts[person]
        for slot in range(MOST_PLACES):
            visit = population.places[person, slot]
            is_used = visit != NOWHERE
            place = (visit >> FLAG_BITS) * is_used
            size = population.first_seat[place + 1] - population.first_seat[place]
            cases.contacts[row, slot] = (min(size, population.most_contacts) + neighbours) * is_used
    for row in rows:
        person = cases.person[row]
        luck = random_bits(history.course_key, person)
        latent = history.latent[quantile(luck, 0)]
        cases.region[row] = region_of(population.first_person, person)
        cases.infected_on[row] = day
        cases.infectious_from[row] = day + latent
        cases.recovered_on[row] = day + latent + history.infectious[quantile(luck, 1)]
        cases.onset[row] = day + max(latent, history.incubation[quantile(luck, 2)])
        cases.detected_on[row] = NEVER
        daily = cases.contacts[row, 0] + cases.contacts[row, 1] + cases.contacts[row, 2] + cases.contacts[row, 3]
        cases.next_contact[row] = contact = contacts_skipped(random_bits(luck, 0), history.contacts_per_hazard)
        cases.next_contact_on[row] = day_of_contact(contact, daily, day + latent)


@compiled
def fall_ill(rows: Array, day: int, cases: Cases, history: History, conditions: Array, symptoms: Array) -> None:
    """On the day of onset: whether there are symptoms, which places the case then stays away from, and detection."""
    staying_away = history.staying_away * 2**16
    for row in rows:
        person = cases.person[row]
        luck = random_bits(history.course_key, person)
        illness, habits = random_bits(luck, 1), random_bits(luck, 2)
        is_ill = uniform(illness) < history.symptomatic_share * symptoms[conditions[person]]
        is_detected = is_ill & (below(illness, 2**30) < history.detected_share * 2**30)
        changed = conditions[person] & ~WITHOUT_SYMPTOMS
        for place in range(MOST_PLACES - 1):
            changed |= (STAYING_AWAY << place) * (quantile(habits, place) < staying_away)
        delay = history.detection_delay[quantile(habits, 3)]
        conditions[person] = changed if is_ill else conditions[person]
        cases.onset[row] = day if is_ill else NEVER
        cases.detected_on[row] = day + delay if is_detected else NEVER
