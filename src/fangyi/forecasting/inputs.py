"""What `forecast` and `backtest` read."""

from dataclasses import dataclass

from fangyi.core.notes import Note, Refusal
from fangyi.data.dataset import Dataset
from fangyi.data.opening import read_series, request_of
from fangyi.data.vintages import read_vintages
from fangyi.forecasting.lineup import Lineup
from fangyi.forecasting.settings import ModelSettings
from fangyi.forecasting.signals import Signal, read_signal
from fangyi.forecasting.vintages import Vintages


@dataclass(frozen=True, eq=False)
class Inputs:
    dataset: Dataset
    vintages: Vintages | None = None
    signal: Signal | None = None

    @property
    def notes(self) -> list[Note]:
        return [*self.dataset.notes, *(self.signal.notes if self.signal else [])]


def read_inputs(settings: ModelSettings, lineup: Lineup, as_known_then: bool) -> Inputs:
    """`as_known_then` makes `--to` leave out later vintages as well as later periods."""
    source, vintages = settings.source, None
    if "vintage" not in settings.given:
        dataset = read_series(source, settings, covariates=lineup.covariates, holds_back_late=True)
    elif "reported" in settings.given:
        raise Refusal("error.conflict", option="--vintage", other="--reported")
    else:
        request = request_of(source, settings, covariates=lineup.covariates, vintage=settings.vintage)
        dataset, dated = read_vintages(source, request, as_known_then and "to" in settings.given)
        vintages = Vintages(dated)
    return Inputs(dataset, vintages, read_signal(settings, dataset))
