"""The transmission kernel: from the cases with a contact due today to the people they infect.

Most contacts transmit nothing, so each case skips straight to the next one that would transmit at full
infectiousness and susceptibility, and that contact is then thinned by what is true of the two people today. Each step
is its own short loop, because its reads land all over memory and the processor can only overlap those it can see.
"""

import numpy as np

from fangyi.epi.arrays import Ints
from fangyi.simulation.cases import NEVER, Cases, History, contacts_skipped, day_of_contact
from fangyi.simulation.chance import below, random_bits, uniform
from fangyi.simulation.compiling import Array, compiled
from fangyi.simulation.conditions import INFECTED, WITHOUT_SYMPTOMS, Effects
from fangyi.simulation.population import FLAG_BITS, NEIGHBOURS, Population, kind_of, region_of

# An exposure is the source's row in its high half and the exposed person in its low half.
PERSON = 0xFFFFFFFF
_ROOM = 4096
_CONTACT = np.dtype([("row", "u4"), ("place", "u4"), ("pick", "u4"), ("margin", "f4")])
_ACROSS, _DOWN = np.array([[-1, 0, 1, -1, 1, -1, 0, 1], [-1, -1, -1, 0, 0, 1, 1, 1]])


def exposures(
    rows: Array,
    day: int,
    cases: Cases,
    population: Population,
    history: History,
    effects: Effects,
    own: Array,
    others: Array,
) -> Ints:
    """`own` are the conditions that the cases act by, and `others` those of the people they meet."""
    room = np.empty(len(rows) + _ROOM, _CONTACT)
    found = [np.empty(0, np.int64)]
    while len(rows):
        done, count = _make_contacts(rows, day, cases, population, history, effects, own, room)
        found.append(_meet(room[:count], population, effects, others))
        rows = rows[done:]
    return np.concatenate(found)


@compiled
def _make_contacts(
    rows: Array,
    day: int,
    cases: Cases,
    population: Population,
    history: History,
    effects: Effects,
    conditions: Array,
    room: Array,
) -> tuple[int, int]:
    """The contacts that the cases are present and infectious enough for. Returns the rows done, and the contacts."""
    count = 0
    for done, row in enumerate(rows):
        if day >= cases.recovered_on[row]:
            continue
        # Where in the day's contacts those of each place end.
        first = int(np.int64(cases.contacts[row, 0]))
        second = first + cases.contacts[row, 1]
        third = second + cases.contacts[row, 2]
        daily = third + cases.contacts[row, 3]
        if count + daily > len(room):
            return done, count
        person, contact = cases.person[row], int(np.int64(cases.next_contact[row]))
        infectiousness, absent = effects.infectiousness[conditions[person]], effects.absent[conditions[person]]
        before_today = (day - cases.infectious_from[row]) * daily
        stream = random_bits(history.contact_key, person)
        while contact < before_today + daily:
            meeting, onward = random_bits(stream, 2 * contact), random_bits(stream, 2 * contact + 1)
            turn = contact - before_today
            slot = (turn >= first) + (turn >= second) + (turn >= third)
            turn -= max((turn >= first) * first, (turn >= second) * second, (turn >= third) * third)
            is_next_door = turn < cases.neighbour_contacts[row]
            visit = population.places[person, slot]

            # Rows of the lattice run on into each other and the last into the first, so it has no edge.
            place = visit >> FLAG_BITS
            region, side = region_of(population.first_place, place), below(onward, 8)
            start, end = population.first_place[region], population.first_place[region + 1]
            place += is_next_door * (_ACROSS[side] + _DOWN[side] * population.lattice_width[region])
            if not start <= place < end:
                place = start + (place - start) % (end - start)

            chance = uniform(meeting)
            room[count].row, room[count].place, room[count].pick = row, place, meeting
            room[count].margin = chance / infectiousness
            count += (chance < infectiousness) & ((absent & (kind_of(visit) | NEIGHBOURS * is_next_door)) == 0)
            contact += 1 + contacts_skipped(onward, history.contacts_per_hazard)
        cases.next_contact[row] = contact
        next_day = day_of_contact(contact, daily, cases.infectious_from[row])
        cases.next_contact_on[row] = next_day if next_day < cases.recovered_on[row] else NEVER
    return len(rows), count


@compiled
def _meet(contacts: Array, population: Population, effects: Effects, conditions: Array) -> Ints:
    """Pick a member of each contact's place, and keep those who are present and susceptible enough."""
    found, count = np.empty(len(contacts), np.int64), 0
    for at, contact in enumerate(contacts):
        first, end = population.first_seat[contact.place], population.first_seat[contact.place + 1]
        found[at] = first + below(np.uint64(contact.pick), end - first)
    for at in range(len(found)):
        found[at] = population.seats[found[at]]
    for at, contact in enumerate(contacts):
        visit = found[at]
        state = conditions[visit >> FLAG_BITS]
        found[count] = np.int64(contact.row) << 32 | visit >> FLAG_BITS
        count += (contact.margin < effects.susceptibility[state]) & ((effects.absent[state] & kind_of(visit)) == 0)
    return found[:count]


@compiled
def infect(exposed: Ints, infected_on: Array, conditions: Array, offspring: Ints, people: Array) -> int:
    """Write the newly infected to `people`, each once, and credit the day on which their source was infected."""
    count = 0
    for exposure in exposed:
        person = exposure & PERSON
        if not conditions[person] & INFECTED:
            conditions[person] |= INFECTED | WITHOUT_SYMPTOMS
            offspring[infected_on[exposure >> 32]] += 1
            people[count] = person
            count += 1
    return count
