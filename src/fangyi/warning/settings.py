"""The options of the commands that compare series."""

from collections.abc import Sequence
from dataclasses import field
from typing import Literal

from fangyi.core.settings import Maybe, Option
from fangyi.data.settings import MeasureSettings, Source
from fangyi.growth import TransmissionSettings


class SignalSettings(TransmissionSettings, MeasureSettings):
    takes_several = True

    source: Source | Sequence[Source] = field(kw_only=False)  # type: ignore[assignment]
    on: Maybe[Literal["r", "counts"]] = Option()
