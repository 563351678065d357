"""The options of the commands that make forecasts."""

from typing import TYPE_CHECKING, Literal, Union

from fangyi.core.settings import Maybe, Option, Several, Value
from fangyi.data.settings import MeasureSettings, Source
from fangyi.growth import IntervalSettings

if TYPE_CHECKING:
    from fangyi.forecasting.models.model import ForecastModel

MODELS = ("ensemble", "neural", "autoregressive", "renewal", "scale-free", "reed-frost", "baseline")
ModelSource = Union[str, "ForecastModel"]


class ModelSettings(IntervalSettings, MeasureSettings):
    horizon: Maybe[int] = Option("STEPS")
    covariate: Several[str] = Option("COL")
    format: Maybe[Literal["hub"]] = Option(panel="output")
    target: Maybe[str] = Option("NAME", panel="output")
    population: Maybe[int] = Option("N", limits=(2, 10**9))
    intensity: Value[Literal["constant", "falling"]] = Option(default="constant")
    duration: Value[int] = Option("STEPS", 3, (1, 30))
    invalid_rate: Maybe[Literal["constant", "staged", "power"]] = Option()
    stage: Maybe[str] = Option("DATE,DATE")
    member: Several[ModelSource] = Option("NAME", names=MODELS[1:])
    vintage: Maybe[str] = Option("COL")
    signal: Maybe[Source] = Option("FILE")
    output_type: Several[Literal["quantile", "sample", "pmf"]] = Option(panel="output")

    @property
    def hub_types(self) -> tuple[str, ...]:
        """Empty unless the hubs' format is asked for."""
        return tuple(dict.fromkeys(self.output_type)) or (("quantile",) if self.format == "hub" else ())
