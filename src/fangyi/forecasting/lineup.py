"""Check the forecast options and turn them into models, before any file of cases is read."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from fangyi.core.checking import check_count, seed_of
from fangyi.core.notes import Note, Refusal
from fangyi.core.options import ModelOptions, TransmissionOptions, flag
from fangyi.data.calendar import Step
from fangyi.data.cells.dates import option_date
from fangyi.epi.delay import Delay, gamma_interval
from fangyi.forecasting.models.autoregressive import Autoregressive
from fangyi.forecasting.models.baseline import Baseline
from fangyi.forecasting.models.ensemble import Ensemble
from fangyi.forecasting.models.history import DEFAULT_HORIZON, LONGEST_HORIZON, History
from fangyi.forecasting.models.model import ForecastModel
from fangyi.forecasting.models.neural import Neural
from fangyi.forecasting.models.reed_frost import ReedFrost
from fangyi.forecasting.models.renewal import Renewal
from fangyi.forecasting.models.scale_free import Form, ScaleFree
from fangyi.forecasting.panels import Panel
from fangyi.growth.models.smooth import draw_present
from fangyi.growth.plan import has_interval, make_plan

# The renewal model fits each series at each origin, and adds little to the ensemble, so it joins only for a few series
# whose serial interval the user has given.
_MOST_RENEWED = 6
_ASSUMED_INTERVAL = (5.0, 3.0)
_LONGEST_DURATION = 30
_USED_BY = {
    "covariate": ("autoregressive", "scale-free", "ensemble"),
    "population": ("reed-frost",),
    **dict.fromkeys(("intensity", "duration", "invalid_rate", "stage", "what_if", "goal"), ("scale-free",)),
}


@dataclass(frozen=True)
class Lineup:
    seed: int = 0
    horizon: int | None = None
    covariates: tuple[str, ...] = ()
    form: Form = field(default_factory=Form)
    population: int = 0
    interval: Delay | None = None
    is_interval_given: bool = False

    def horizon_for(self, step: Step) -> int:
        if self.horizon is None:
            return DEFAULT_HORIZON[step]
        check_count("horizon", self.horizon, 1, LONGEST_HORIZON[step])
        return self.horizon

    def check(self, name: str, panel: Panel, history: History) -> None:
        """Refuse what the model cannot take."""
        totals = np.nansum(history.counts, axis=1)
        if name == "reed-frost" and totals.max() > self.population + 0.5:
            raise Refusal("error.population", name=panel.names[totals.argmax()], n=round(totals.max()))
        for covariate, values in zip(
            self.covariates, () if history.covariates is None else history.covariates, strict=False
        ):
            if np.isnan(values[:, : history.size]).all():
                raise Refusal("error.covariate_empty", name=covariate)
            if name == "scale-free" and (values < 0).any():
                raise Refusal("error.negative_index", name=covariate)

    def named(self, name: str, panel: Panel) -> ForecastModel:
        if name == "ensemble":
            # Only the autoregression sees covariates.
            members = [(Neural(), 0.55), (Autoregressive(), 0.55 if self.covariates else 0.3)]
            if self.is_interval_given and panel.step != "month" and len(panel.names) <= _MOST_RENEWED:
                members.append((self.named("renewal", panel), 0.15))
            return Ensemble(members)
        if name == "renewal":
            return Renewal(self.seed, self.interval or gamma_interval(*_ASSUMED_INTERVAL, None, None), draw_present)
        if name == "scale-free":
            return ScaleFree(self.seed, self.form)
        if name == "reed-frost":
            return ReedFrost(self.seed, self.population)
        return {model.name: model for model in (Baseline(), Autoregressive(), Neural())}[name]


def lineup_of(source: object, options: ModelOptions, names: Sequence[str]) -> tuple[Lineup, list[Note]]:
    for key, users in _USED_BY.items():
        if key in options and not set(users) & set(names):
            raise Refusal("error.needs", one=flag(key), other=f"--model {users[0]}")
    if "target" in options and options.get("format") != "hub":
        raise Refusal("error.needs", one="--target", other="--format hub")
    covariates = tuple(dict.fromkeys(options.get("covariate") or ()))
    if "scale-free" in names and len(covariates) > 1:
        raise Refusal("error.one_index")
    if "reed-frost" in names and "population" not in options:
        raise Refusal("error.needs", one="--model reed-frost", other="--population")
    population = options.get("population") or 0
    if "population" in options:
        check_count("population", population, 2, 10**9)
    models = Lineup(seed_of(options), options.get("horizon"), covariates, _form(options), population)
    transmission = cast(TransmissionOptions, options)
    is_given = any(key == "disease" or key.startswith("si_") for key in options)
    if is_given or has_interval(source, transmission):
        interval = make_plan(source, transmission).method.interval.central
        return replace(models, interval=interval, is_interval_given=is_given), []
    mean, sd = _ASSUMED_INTERVAL
    return models, [Note("warning.assumed_interval", mean=mean, sd=sd)] * ("renewal" in names)


def _form(options: ModelOptions) -> Form:
    duration, stage = options.get("duration"), options.get("stage")
    if duration is not None:
        check_count("duration", duration, 1, _LONGEST_DURATION)
    rate = options.get("invalid_rate", "constant" if stage is None else "staged")
    form = Form(options.get("intensity", "constant"), duration or Form.duration, rate)
    if stage is None:
        if rate == "staged":
            raise Refusal("error.needs", one="--invalid-rate staged", other="--stage")
        return form
    if rate != "staged":
        raise Refusal("error.conflict", one="--stage", other=f"--invalid-rate {rate}")
    days = [option_date("--stage", text.strip()) for text in stage.split(",")]
    if len(days) != 2 or days[0] > days[1]:
        raise Refusal("error.stage", value=stage)
    return replace(form, stage=(days[0], days[1]))
