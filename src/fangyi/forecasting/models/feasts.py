"""What Christmas and Lunar New Year do to weekly counts, as learnt from the earlier ones in the same file.

Clinics close, so one stream dips while another jumps, and neither is the epidemic. No country need be named: a feast
that has left no mark is given no effect.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy import special

from fangyi.data.calendar import Days, day_number, to_date
from fangyi.data.holidays import lunar_new_year
from fangyi.epi.arrays import Floats
from fangyi.forecasting.models.history import LONGEST_GAP, LONGEST_HORIZON, History
from fangyi.forecasting.models.windows import known, lagged, mean, pooled, total


@dataclass(frozen=True)
class Feast:
    day_in: Callable[[int], int | None]
    stretches: tuple[int, ...]
    """In days from the feast: where each stretch with an effect of its own begins, and where the last one ends."""
    chance: float
    """That a file feels it, before any count is seen."""
    effect_sd: float


CHRISTMAS = Feast(lambda year: day_number(date(year, 12, 25)), (-2, 3, 9, 14), 0.5, 0.25)
LUNAR_NEW_YEAR = Feast(lunar_new_year, (-2, 1, 4, 8), 0.1, 0.7)
# A series' own departure from the effect that all share, as a part of the feast's SD.
_OWN_SHARE = 0.6
# In SDs, the most that one of its bends counts for: among many series, some have a faulty count at any feast.
_MOST_OWN = 3.0
# The weeks by which noise is judged, and the SD of a bend in the curve before there are any.
_RECENT, _FIRST_BEND = 16, 0.3
# Feasts differ from year to year, and fall in restless seasons, so their weeks bend more than those before.
_RESTLESS = 1.7


def shares_of(feast: Feast, edges: Days) -> Floats:
    """By period and stretch: the share of the period's days that lie in it."""
    years = range(to_date(edges[0]).year - 1, to_date(edges[-1]).year + 1)
    days = np.array([day for year in years if (day := feast.day_in(year)) is not None], np.int64)
    bounds = days[:, None] + np.array(feast.stretches)
    passed = np.clip(edges[:, None, None] - bounds[:, :-1], 0, np.diff(feast.stretches)).sum(axis=1)
    shares: Floats = np.diff(passed, axis=0) / np.diff(edges)[:, None]
    return shares


def feast_effects(history: History, feast: Feast) -> tuple[Floats, Floats]:
    """The shares of each period, on into the future; and by series, origin and stretch, the effects on the log scale.

    An epidemic is nearly straight over three weeks, so the bends in the counts are regressed on those in the shares."""
    shares = shares_of(feast, history.edges(LONGEST_HORIZON["week"] + LONGEST_GAP["week"]))
    design = known(_bends(shares[: history.size].T)).T
    weeks = np.flatnonzero(design.any(axis=1))
    usual = known(mean(history.counts, 3))
    bends = _bends(np.log(history.counts + 0.5 + 0.02 * usual))
    shared = pooled(bends, usual / (usual + 10))
    is_ordinary = ~design.any(axis=1)

    def fitted(values: Floats, least_variance: Floats | float, sd: float, chance: float, most: float) -> Floats:
        sizes = np.where(is_ordinary, np.minimum(np.abs(values), 2), np.nan)
        typical = (total(sizes, _RECENT) + _FIRST_BEND) / (total(1.0 * ~np.isnan(sizes), _RECENT) + 1)
        variance = np.maximum((_RESTLESS * typical) ** 2, least_variance)
        weights = np.where(np.isnan(values), 0.0, 1 / variance)[:, weeks]
        values = np.clip(values, -most * np.sqrt(variance), most * np.sqrt(variance))
        return _running_effects(design[weeks], known(values[:, weeks]), weights, sd, chance)

    effects = fitted(shared, 6 / (usual.sum(axis=0) + 1), feast.effect_sd, feast.chance, np.inf)
    if len(bends) > 1:
        own_sd = _OWN_SHARE * feast.effect_sd
        effects = effects + fitted(bends - shared, 6 / (usual + 1), own_sd, feast.chance / 2, _MOST_OWN)
    seen = np.searchsorted(weeks, np.arange(history.size), "right")
    return shares, np.pad(effects, ((0, 0), (1, 0), (0, 0)))[:, seen]


def _bends(values: Floats) -> Floats:
    return values - 2 * lagged(values, 1) + lagged(values, 2)


def _running_effects(design: Floats, bends: Floats, weights: Floats, sd: float, chance: float) -> Floats:
    """After each week: the posterior mean, where the effects are either all nothing or normal with that SD."""
    weighted = weights[..., None] * design
    information = np.cumsum(weighted[..., None] * design[:, None], axis=1) + np.eye(design.shape[1]) / sd**2
    sums = np.cumsum(weighted * bends[..., None], axis=1)
    effects = np.linalg.solve(information, sums[..., None])[..., 0]
    log_odds = ((effects * sums).sum(axis=-1) - np.linalg.slogdet(information * sd**2)[1]) / 2 + special.logit(chance)
    believed: Floats = special.expit(log_odds)[..., None] * effects
    return believed
