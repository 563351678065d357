"""Keep close contacts at home, where they still meet their household and its neighbours."""

from typing import TYPE_CHECKING

from fangyi.simulation.conditions import Effect
from fangyi.simulation.policies.policy import Policy
from fangyi.simulation.policies.response import Response
from fangyi.simulation.policies.spells import Spell
from fangyi.simulation.policies.tracing import Detected
from fangyi.simulation.population import AWAY_FROM_HOME
from fangyi.simulation.settings import Days, Share

if TYPE_CHECKING:
    from fangyi.simulation.outbreak import Outbreak


class Quarantine(Policy):
    needs_detection = True

    share: Share = 0.7
    days: Days = 10

    def response(self, outbreak: "Outbreak") -> Response:
        return _Quarantining(self, outbreak)


class _Quarantining(Response):
    def __init__(self, policy: Quarantine, outbreak: "Outbreak") -> None:
        super().__init__(outbreak)
        self._policy, self._key = policy, outbreak.key("quarantine")
        self._at_home = Spell(outbreak, Effect(absent=AWAY_FROM_HOME), "quarantine_days")

    def answer(self, detected: Detected) -> None:
        """Whether someone complies is a trait, so asking again does not wear them down."""
        if self.regions.any():
            willing = self.some(self.covered(detected.contacts), self._policy.share, self._key)
            self._at_home.begin(willing, self._policy.days)
