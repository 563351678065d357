"""The settings that every policy has: when and where it is in force."""

from abc import abstractmethod
from typing import ClassVar, Literal

from fangyi.simulation.models.outbreak import Outbreak
from fangyi.simulation.models.policies.response import Response
from fangyi.simulation.models.settings import Days, Section, Share, SignedDay

TriggerKind = Literal["day", "global", "local", "capital"]


class Policy(Section):
    needs_detection: ClassVar[bool] = False
    needs_places: ClassVar[bool] = True

    enabled: bool = True
    from_day: SignedDay = 0
    until_day: SignedDay | None = None
    trigger: TriggerKind = "day"
    threshold: Share = 0.005
    window_days: Days | None = None
    lift_after_days: Days | None = None
    lift_below: Share | None = None
    repeats: bool = False

    @property
    def follows_cases(self) -> bool:
        """Whether it would act otherwise if other cases were detected."""
        return self.needs_detection or self.trigger != "day" or self.lift_below is not None

    @abstractmethod
    def response(self, outbreak: Outbreak) -> Response:
        """What carries it out in one run."""
