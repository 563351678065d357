"""Close schools and workplaces: each resident with two or more places loses one, which is not their home."""

import numpy as np

from fangyi.epi.arrays import Bools
from fangyi.simulation.models.chance import chosen
from fangyi.simulation.models.conditions import Effect
from fangyi.simulation.models.outbreak import Outbreak
from fangyi.simulation.models.policies.policy import Policy, TriggerKind
from fangyi.simulation.models.policies.response import Response
from fangyi.simulation.models.population import NOWHERE, SCHOOL_OR_WORK
from fangyi.simulation.models.settings import Share


class Closure(Policy):
    share: Share = 1.0
    trigger: TriggerKind = "global"

    def response(self, outbreak: Outbreak) -> Response:
        return _Closing(self, outbreak)


class _Closing(Response):
    def __init__(self, policy: Closure, outbreak: Outbreak) -> None:
        super().__init__(outbreak)
        self._share, self._key = policy.share, outbreak.key("closure")
        self._bit = outbreak.conditions.declare(Effect(absent=SCHOOL_OR_WORK))
        self._kept_away = np.zeros(len(self.regions), np.int64)

    def switch(self, changed: Bools) -> None:
        population = self.outbreak.population

        def open_or_close(region: int) -> int:
            people = chosen(population.residents(region), self._share, self._key)
            self.outbreak.conditions.set(people, self._bit, bool(self.regions[region]))
            return int(np.count_nonzero(population.places[:, 1][people] != NOWHERE))

        self._kept_away[changed] = self.outbreak.team.each(open_or_close, np.flatnonzero(changed).tolist())

    def begin_day(self) -> None:
        self.outbreak.ledger["closure_days"][self.outbreak.day] = self._kept_away * self.regions
