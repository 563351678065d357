"""The line list of everyone infected, and the natural history that is drawn for each."""

from typing import NamedTuple

import numpy as np

from fangyi.epi.compiling import Array, compiled, inner, signed, unsigned
from fangyi.simulation.models.chance import (
    QUANTILES,
    Bits,
    below,
    key_for,
    quantile,
    quantile_table,
    random_bits,
    uniform,
)
from fangyi.simulation.models.conditions import STAYING_AWAY, WITHOUT_SYMPTOMS
from fangyi.simulation.models.population import FLAG_BITS, MOST_PLACES, NOWHERE, Population
from fangyi.simulation.models.sections import Backdrop

NEVER = 0xFFFF
_FARTHEST_CONTACT = 10**9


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
    kinds = {"person": "u4", "next_contact": "i4", "contacts": f"({MOST_PLACES},)u1", "neighbour_contacts": "u1"}
    return Cases(*(np.empty(rows, kinds.get(name, "u2")) for name in Cases._fields))


class History(NamedTuple):
    """The disease as the kernels read it. The arrays are quantile tables."""

    latent: Array
    incubation: Array
    infectious: Array
    detection_delay: Array
    skipped: Array
    """How many contacts pass before one could transmit: one geometric draw, in place of a draw for each."""
    symptomatic_share: float
    staying_away: float
    detected_share: float
    course_key: Bits
    contact_key: Bits


def history_of(scenario: Backdrop, transmission_probability: float, *stream: int) -> History:
    disease, detection = scenario.disease, scenario.detection
    stages = disease.latent_days, disease.incubation_days, disease.infectious_days, detection.delay_days
    latent, incubation, infectious, delay = (quantile_table(stage.shares) for stage in stages)
    with np.errstate(divide="ignore"):
        skipped = -np.log1p(-(np.arange(QUANTILES) + 0.5) / QUANTILES) / np.abs(np.log1p(-transmission_probability))
    skipped = np.minimum(skipped, _FARTHEST_CONTACT).astype(np.int32)
    shares = disease.symptomatic_share, disease.staying_away, detection.share
    keys = key_for("course", *stream), key_for("contacts", *stream)
    return History(latent, incubation, infectious, delay, skipped, *shares, *keys)


@inner
def day_of_contact(contact: int, daily_contacts: int, infectious_from: int) -> int:
    return min(infectious_from + int(contact / signed(daily_contacts)), NEVER)


@inner
def _count_contacts(people: Array, population: Population, neighbours: Array, contacts: Array) -> None:
    """The loops are short so that their reads, which land all over memory, can overlap."""
    visits, last_place = np.empty((len(people), MOST_PLACES), np.uint32), len(population.first_seat) - 2
    for at, person in enumerate(people):
        neighbours[at] = population.neighbour_contacts[person]
        for slot in range(MOST_PLACES):
            visits[at, slot] = population.places[person, slot]
    visited, counts = visits.ravel(), contacts.ravel()
    for at, visit in enumerate(visited):
        place = unsigned(min(signed(visit >> FLAG_BITS), last_place))
        size = signed(population.first_seat[place + unsigned(1)]) - population.first_seat[place]
        counts[at] = min(size, population.most_contacts)
    for at, visit in enumerate(visited):
        counts[at] = (counts[at] + neighbours[at // MOST_PLACES]) * (visit != NOWHERE)


@compiled
def open_cases(rows: Array, day: int, cases: Cases, population: Population, history: History) -> None:
    """Fill in consecutive rows, of which only `person` is known."""
    new, region = slice(rows[0], rows[0] + len(rows)), 0
    _count_contacts(cases.person[new], population, cases.neighbour_contacts[new], cases.contacts[new])
    for row in rows:
        person = cases.person[row]
        bits = random_bits(history.course_key, person)
        latent = history.latent[quantile(bits, 0)]
        while person >= population.first_person[region + 1]:
            region += 1
        cases.region[row] = region
        cases.infected_on[row] = day
        cases.infectious_from[row] = day + latent
        cases.recovered_on[row] = day + latent + history.infectious[quantile(bits, 1)]
        cases.onset[row] = day + max(latent, history.incubation[quantile(bits, 2)])
        cases.detected_on[row] = NEVER
        daily = cases.contacts[row, 0] + cases.contacts[row, 1] + cases.contacts[row, 2] + cases.contacts[row, 3]
        cases.next_contact[row] = contact = history.skipped[quantile(bits, 3)]
        cases.next_contact_on[row] = day_of_contact(contact, daily, day + latent)


@compiled
def fall_ill(rows: Array, day: int, cases: Cases, history: History, conditions: Array, symptoms: Array) -> None:
    """On the day of onset: whether there are symptoms, which places the case then stays away from, and detection."""
    staying_away, detected = int(history.staying_away * QUANTILES), int(history.detected_share * 2**30)
    chances = np.empty(len(rows), np.float32)
    for at, row in enumerate(rows):
        chances[at] = symptoms[conditions[cases.person[row]]]
    for at, row in enumerate(rows):
        person = cases.person[row]
        bits = random_bits(history.course_key, person)
        illness, habits = random_bits(bits, 1), random_bits(bits, 2)
        is_ill = uniform(illness) < history.symptomatic_share * chances[at]
        is_detected = is_ill & (below(illness, 2**30) < detected)
        changed = WITHOUT_SYMPTOMS
        for place in range(MOST_PLACES - 1):
            changed |= (STAYING_AWAY << place) * (signed(quantile(habits, place)) < staying_away)
        delay = history.detection_delay[quantile(habits, 3)]
        conditions[person] ^= changed * is_ill
        cases.onset[row] = day | NEVER * (not is_ill)
        cases.detected_on[row] = day + delay | NEVER * (not is_detected)
