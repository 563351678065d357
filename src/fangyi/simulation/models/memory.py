"""How much memory a scenario needs, if everyone is infected."""

from fangyi.simulation.models.country import Country
from fangyi.simulation.models.draws import first_day
from fangyi.simulation.models.population import MOST_NUMBERED
from fangyi.simulation.models.reproduction import nominal_contacts
from fangyi.simulation.models.scenario import Scenario

# In bytes.
CODE = 150e6
_PERSON, _SEAT, _PLACE = 17, 4, 4
_CASE, _EXPOSURES_PER_R0, _POLICY = 32, 1.5, 6
# The runs' counts, the table made of them, and its text.
_TABLE_ROW = 450


def table_bytes(scenario: Scenario, country: Country, runs: int) -> float:
    return _TABLE_ROW * runs * (scenario.days - first_day(scenario)) * len(country.regions)


def bytes_per_person(scenario: Scenario, country: Country, runs_at_once: int = 1) -> float:
    """The runs share one population."""
    disease, places = scenario.disease, scenario.contacts.places_per_person.mean
    r0 = (
        disease.r0
        or disease.nominal_r0
        or (disease.transmission_probability or 0) * nominal_contacts(scenario, country)
    )
    run = _CASE + _EXPOSURES_PER_R0 * r0 + _POLICY * len(scenario.policies)
    return _PERSON + places * (_SEAT + _PLACE / country.mean_place_size) + runs_at_once * run


def most_people(scenario: Scenario, country: Country, memory: float, runs_at_once: int) -> float:
    """Fewer than `memory` alone would allow, if their places could not be numbered."""
    places = scenario.contacts.places_per_person.mean / country.mean_place_size
    return min(memory / bytes_per_person(scenario, country, runs_at_once), 0.9 * MOST_NUMBERED / max(places, 1))
