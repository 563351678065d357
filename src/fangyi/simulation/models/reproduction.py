"""R0, measured from index cases or solved for, and the true R of a run."""

from dataclasses import dataclass, replace

import numpy as np

from fangyi.core.notes import Refusal
from fangyi.epi.arrays import Floats, Ints
from fangyi.epi.compiling import Team
from fangyi.simulation.models.country import Country
from fangyi.simulation.models.outbreak import Outbreak
from fangyi.simulation.models.sections import Backdrop
from fangyi.simulation.models.transmission import PERSON
from fangyi.simulation.models.world import World

# About this many infections give R0 a standard error of 0.3%, and of 0.15% when it is solved for.
_INFECTIONS_TO_MEASURE, _INFECTIONS_TO_SOLVE = 150_000, 600_000
_FEWEST_INDEX_CASES, _MOST_INDEX_CASES, _MOST_ROUNDS, _MOST_STEPS = 5000, 400_000, 20, 25
_DAY_BITS = 12


@dataclass(frozen=True, eq=False)
class Basic:
    """What a case chosen at random does where everyone else is susceptible and no policy acts."""

    r0: float
    standard_error: float
    generation_interval: Floats
    """The share of its infections on each day since its own. All zero if there are none."""


def nominal_contacts(scenario: Backdrop, country: Country) -> float:
    """Nien's nominal R0 over the transmission probability. It ignores how contacts repeat and how the ill stay away."""
    disease, contacts = scenario.disease, scenario.contacts
    per_place = country.mean_place_size - 1 + contacts.neighbours_per_place.mean
    daily = contacts.most_per_place if contacts.mixing == "uniform" else contacts.places_per_person.mean * per_place
    weight = disease.symptomatic_share + (1 - disease.symptomatic_share) * disease.infectiousness_without_symptoms
    return weight * daily * disease.infectious_days.mean


def measure(model: World, team: Team, infections: int = _INFECTIONS_TO_MEASURE) -> Basic:
    """Index cases do not meet each other here. A small population is used again, with other random numbers."""
    size = model.population.size
    expected = nominal_contacts(model.scenario, model.country) * model.transmission_probability
    wanted = int(np.clip(infections / max(expected, 1), _FEWEST_INDEX_CASES, _MOST_INDEX_CASES))
    rounds = min(-(-wanted // size), _MOST_ROUNDS)
    batches = [_index_cases(model, min(size, wanted // rounds), (infections, turn), team) for turn in range(rounds)]
    offspring = np.concatenate([offspring for offspring, _ in batches])
    by_day = np.sum([by_day for _, by_day in batches], axis=0)
    return Basic(offspring.mean(), offspring.std() / np.sqrt(len(offspring)), by_day / max(by_day.sum(), 1))


def _index_cases(model: World, count: int, stream: tuple[int, int], team: Team) -> tuple[Ints, Ints]:
    """How many each infects, and how many are infected on each day."""
    outbreak = Outbreak(model, (model.seed, *stream), team, most_cases=count)
    people = ((np.arange(count) + 0.5) * (model.population.size / count)).astype(np.uint32)
    outbreak.seed(people)
    everyone_susceptible, exposed_on = np.zeros_like(outbreak.conditions.of), []
    for day in range(1, outbreak.longest_infection):
        outbreak.begin(day)
        outbreak.fall_ill()
        exposed = np.concatenate(outbreak.expose(everyone_susceptible))
        exposed_on.append(exposed[exposed & PERSON != people[exposed >> 32]] << _DAY_BITS | day)
    dated = np.sort(np.concatenate(exposed_on))
    first = dated[np.diff(dated >> _DAY_BITS, prepend=-1) != 0]
    sources, days = first >> (32 + _DAY_BITS), first & ((1 << _DAY_BITS) - 1)
    return np.bincount(sources, minlength=count), np.bincount(days, minlength=outbreak.longest_infection)


def solved_probability(model: World, r0: float, team: Team) -> float:
    """R0 is nearly in proportion to the transmission probability, so each step multiplies that by the shortfall."""
    probability = min(r0 / max(nominal_contacts(model.scenario, model.country), 1e-9), 1)
    for _ in range(_MOST_STEPS if r0 else 0):
        basic = measure(replace(model, transmission_probability=probability), team, _INFECTIONS_TO_SOLVE)
        is_close = abs(basic.r0 - r0) <= 3 * basic.standard_error
        if probability == 1 and basic.r0 < r0 and not is_close:
            raise Refusal("error.r0_out_of_reach", r0=r0, most=basic.r0)
        probability = min(probability * r0 / max(basic.r0, r0 / 100), 1)
        if is_close:
            break
    return probability


def instantaneous_r(infections: Ints, generation_interval: Floats) -> Floats:
    """Each day's infections over the earlier ones, weighted by the generation interval: what `rt` estimates."""
    pressure = np.convolve(infections, generation_interval)[: len(infections)]
    r: Floats = np.divide(infections, pressure, out=np.full(len(infections), np.nan), where=pressure > 0)
    return r


def case_r(infections: Ints, offspring: Ints, longest_infection: int) -> Floats:
    """The mean number infected by those infected on each day, unknown where they may outlast the run."""
    is_known = (infections > 0) & (np.arange(len(infections)) + longest_infection <= len(infections))
    r: Floats = np.divide(offspring, infections, out=np.full(len(infections), np.nan), where=is_known)
    return r
