"""A mean of several models' quantiles, each weighted by how its own earlier forecasts turned out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fangyi.epi.arrays import Floats, Ints
from fangyi.forecasting.models.baseline import Baseline
from fangyi.forecasting.models.history import DEFAULT_HORIZON, LEAST_PERIODS, LONGEST_GAP, STRIDE, History
from fangyi.forecasting.models.leading import following_signal, lessons, summarised
from fangyi.forecasting.models.model import ForecastModel
from fangyi.forecasting.models.present import from_the_present
from fangyi.forecasting.models.quantiles import MEDIAN
from fangyi.forecasting.models.scores import weighted_interval_score
from fangyi.forecasting.models.windows import known

# How many earlier origins, a stride apart, make a model's record.
RECORD = {"day": 8, "week": 26, "month": 36, "quarter": 24, "year": 15}
# With a full record, a model that scored 10% worse than another has about two thirds of its weight, priors aside.
_SHARPNESS = 4.0
# The length of record that has half that effect.
_HALF_RECORD = 8
# Of the earlier origins that a signal is judged on: this bounds the memory that they take.
_ORIGINS_AT_ONCE = 200


@dataclass(frozen=True, eq=False)
class Blend:
    quantiles: Floats
    members: dict[str, Floats]
    """Each model's own quantiles."""
    weights: dict[str, Floats]
    """By origin and series. The baseline has some where it stands in."""
    heed: Floats | None = None
    """By origin and series, from 0 to 1: how far the signal was followed."""


class Ensemble(ForecastModel):
    name = "ensemble"

    def __init__(self, members: Sequence[tuple[ForecastModel, float]]) -> None:
        """Each model comes with its weight before it has a record. The baseline stands in where the first sits out."""
        self.members = [model for model, _ in members]
        self._priors = np.array([prior for _, prior in members])

    def least_periods(self, history: History) -> int:
        return min(model.least_periods(history) for model in self.members)

    def project(self, history: History, origins: Ints, horizon: int) -> Floats:
        return self.blend(history, origins, horizon).quantiles

    def forecast(self, history: History, origins: Ints, horizon: int) -> Floats:
        """The members have dealt with gaps and limits already."""
        return self.project(history, origins, horizon)

    def blend(self, history: History, origins: Ints, horizon: int) -> Blend:
        blend = self._blend(history, origins, horizon)
        if history.signal is None:
            return blend
        times, steps = lessons(history, origins), max(horizon, DEFAULT_HORIZON[history.step])
        parts = np.array_split(times, -(-len(times) // _ORIGINS_AT_ONCE))
        earlier = np.concatenate([summarised(self._blend(history, part, steps).quantiles) for part in parts])
        quantiles, heed = following_signal(history, origins, blend.quantiles, earlier)
        return replace(blend, quantiles=quantiles, heed=heed)

    def _blend(self, history: History, origins: Ints, horizon: int) -> Blend:
        # The record is always judged at the same horizon, so that asking for a longer one changes no step.
        judged = DEFAULT_HORIZON[history.step]
        earlier = origins[:, None] - STRIDE[history.step] * np.arange(1, RECORD[history.step] + 1)
        needed = np.union1d(origins, earlier[earlier >= 0])
        made = [model.forecast(history, needed, max(horizon, judged)) for model in self.members]
        models, priors = self.members, self._priors
        if (stand_in := _stand_in(history, needed, made[0])) is not None:
            made, models, priors = [*made, stand_in], [*models, Baseline()], np.append(priors, priors[0])
        forecasts = np.array(made)
        outcomes = history.outcomes(needed, judged)
        losses = weighted_interval_score(forecasts[:, :, :, :judged], outcomes)
        # On the square-root scale of counts, neither the largest series nor the smallest decides alone.
        losses /= np.sqrt(1 + outcomes + np.fmax.reduce(forecasts[:, :, :, :judged, MEDIAN], axis=0))
        forecasts = forecasts[:, np.searchsorted(needed, origins), :, :horizon]

        skill = np.array(
            [_skill(losses, needed, origin, past[past >= 0]) for origin, past in zip(origins, earlier, strict=True)]
        )
        strides = (origins[:, None] + 1) / STRIDE[history.step]
        maturity = strides / (strides + [model.learning for model in models])
        weights = (priors * maturity * skill).T[..., None] * ~np.isnan(forecasts[..., 0, 0])
        weights /= np.where(weights.any(axis=0), weights.sum(axis=0), np.nan)
        # On the scale of counts, one model's long upper tail would become the ensemble's.
        quantiles = history.rounded(
            np.einsum("mos,moshl->oshl", weights, np.sqrt(np.sqrt(known(forecasts) + 1))) ** 4 - 1
        )
        shares: dict[str, Floats] = {}
        for model, own in zip(models, weights, strict=True):
            if model in self.members or (own > 0).any():
                shares[model.name] = shares.get(model.name, 0) + own
        members = {model.name: own for model, own in zip(self.members, forecasts, strict=False)}
        return Blend(from_the_present(history, origins, quantiles), members, shares)


def _stand_in(history: History, origins: Ints, first: Floats) -> Floats | None:
    """The baseline's forecasts, where the first model made none though the series has the counts for one."""
    is_possible = history.has_counts(origins, LEAST_PERIODS) & (history.gaps(origins) <= LONGEST_GAP[history.step])
    is_wanted = is_possible & np.isnan(first[..., 0, 0])
    if not (at := is_wanted.any(axis=1)).any():
        return None
    quantiles = np.full(first.shape, np.nan)
    quantiles[at] = Baseline().forecast(history, origins[at], first.shape[2])
    return np.where(is_wanted[..., None, None], quantiles, np.nan)


def _skill(losses: Floats, needed: Ints, origin: int, past: Ints) -> Floats:
    """A factor for each model's weight, from the forecasts whose outcome was known at the origin."""
    losses = losses[:, np.searchsorted(needed, past)]
    is_known = (past[:, None] + np.arange(1, losses.shape[-1] + 1) <= origin)[:, None]
    is_scored = is_known & ~np.isnan(losses)
    losses = np.where(is_scored, losses, 0.0)
    # Each model is set against the mean of all on the forecasts that it made, since some sit out.
    usual = losses.sum(axis=0) / np.maximum(is_scored.sum(axis=0), 1)
    relative = (losses.sum(axis=(1, 2, 3)) + 0.1) / ((usual * is_scored).sum(axis=(1, 2, 3)) + 0.1)
    length = is_scored.any(axis=2).mean(axis=2).sum(axis=1)
    factors: Floats = relative ** (-_SHARPNESS * length / (length + _HALF_RECORD))
    return factors
