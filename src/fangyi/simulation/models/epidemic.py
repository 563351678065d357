"""One run, day by day."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from fangyi.epi.arrays import Bools, Ints
from fangyi.epi.compiling import Array, Team
from fangyi.simulation.models.cases import History
from fangyi.simulation.models.census import census
from fangyi.simulation.models.outbreak import Outbreak
from fangyi.simulation.models.policies.antivirals import Stockpile
from fangyi.simulation.models.policies.response import Response
from fangyi.simulation.models.policies.spells import Spells
from fangyi.simulation.models.policies.tracing import Detected
from fangyi.simulation.models.policies.trigger import Trigger
from fangyi.simulation.models.scenario import Scenario
from fangyi.simulation.models.world import World


@dataclass(frozen=True, eq=False)
class ScenarioWorld(World):
    scenario: Scenario
    """With its policies, which only the loop over days sees."""


@dataclass(frozen=True, eq=False)
class Run:
    counts: dict[str, Ints]
    """By day and region."""
    offspring: Ints
    """How many were infected by those who were infected on each day."""
    in_force: dict[str, Bools]
    """Each policy, by day and region."""
    stockpile_empty_on: int | None

    def national(self) -> "Run":
        """As if the country were one region."""
        counts = {name: values.sum(1, keepdims=True) for name, values in self.counts.items()}
        in_force = {name: np.asarray(values.any(1, keepdims=True)) for name, values in self.in_force.items()}
        return Run(counts, self.offspring, in_force, self.stockpile_empty_on)

    def arrays(self) -> dict[str, Array]:
        """As it is stored."""
        arrays: dict[str, Array] = {"offspring": self.offspring}
        arrays |= {f"counts.{name}": values for name, values in self.counts.items()}
        arrays |= {f"in_force.{name}": values for name, values in self.in_force.items()}
        empty_on = self.stockpile_empty_on
        return arrays if empty_on is None else arrays | {"stockpile_empty_on": np.array(empty_on)}

    @classmethod
    def of(cls, arrays: Mapping[str, Array]) -> "Run":
        def under(prefix: str) -> dict[str, Array]:
            return {name.removeprefix(prefix): values for name, values in arrays.items() if name.startswith(prefix)}

        empty_on = int(arrays["stockpile_empty_on"]) if "stockpile_empty_on" in arrays else None
        return cls(under("counts."), arrays["offspring"], under("in_force."), empty_on)


def run_epidemic(
    model: ScenarioWorld,
    number: int,
    team: Team,
    turns: Mapping[int, History] | None = None,
    is_enough: Callable[[Outbreak], bool] | None = None,
) -> Run:
    """`turns` gives the disease new random numbers or chances from a day on. `is_enough` is asked each evening."""
    outbreak = Outbreak(model, (model.seed, number), team)
    policies = model.scenario.policies
    triggers = {name: Trigger(policy, outbreak) for name, policy in policies.items()}
    responses: dict[str, Response] = {name: policy.response(outbreak) for name, policy in policies.items()}
    spells, stockpile = outbreak.shared(Spells), outbreak.existing(Stockpile)
    for day in range(model.scenario.days):
        outbreak.begin(day)
        if turns and day in turns:
            outbreak.history = turns[day]
        if day == model.scenario.seeding.day:
            outbreak.seed(_first_cases(outbreak))
        spells.end_those_due()
        for name, response in responses.items():
            response.apply_in(triggers[name].regions_today())
        if not outbreak.is_over:
            outbreak.fall_ill()
            for response in responses.values():
                response.look_for_cases()
            detected = Detected(outbreak, outbreak.detect())
            for response in responses.values():
                response.answer(detected)
            if stockpile:
                stockpile.shorten_infections()
            outbreak.transmit()
        if is_enough and is_enough(outbreak):
            break
    spells.close_accounts()
    in_force = {name: trigger.in_force for name, trigger in triggers.items()}
    return Run(
        census(outbreak) | outbreak.ledger, outbreak.offspring, in_force, stockpile.empty_on if stockpile else None
    )


def _first_cases(outbreak: Outbreak) -> Array:
    seeding, firsts = outbreak.model.scenario.seeding, outbreak.population.first_person
    if seeding.region is not None:
        firsts = firsts[outbreak.model.country.regions.index(seeding.region) :][:2]
    drawn = np.random.default_rng(outbreak.key("seeding")).choice(firsts[-1] - firsts[0], seeding.cases, replace=False)
    return np.sort(drawn + firsts[0]).astype(np.uint32)
