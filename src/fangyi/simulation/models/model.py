"""Everything that the runs of a scenario share."""

from dataclasses import dataclass

from fangyi.simulation.models.country import Country
from fangyi.simulation.models.population import Population
from fangyi.simulation.models.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Model:
    scenario: Scenario
    country: Country
    """At the scale of the run."""
    scale: float
    population: Population
    transmission_probability: float
    seed: int
