"""Cases that have happened but are not yet reported."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fangyi.epi.arrays import Floats
from fangyi.epi.delay import Delay
from fangyi.epi.effects import Effects
from fangyi.epi.observation import ReportingModel
from fangyi.epi.reports import Reports
from fangyi.epi.trend import draw_trend
from fangyi.growth.models.delays import Completeness, Triangle, estimate_completeness

DRAWS = 2000
# With fewer cases than this, a series borrows the delays of all series together.
OWN_DELAYS = 150
_FEW_CASES = 8


@dataclass(frozen=True, eq=False)
class Nowcast:
    """For the triangle's periods."""

    unreported: Floats
    """Draws, one to a column."""
    share: Floats
    effects: Effects
    """Lateness as an effect on reporting, so that another model can use the counts as they stand."""


def nowcast(triangle: Triangle, pooled: Completeness, elapsed: float, seed: int) -> Nowcast:
    """The counts so far are a known share of a smooth curve; what is missing is the rest of that curve.

    Only the share `elapsed` of the last period has passed, so only that share of its cases can have happened.
    """
    rng = np.random.default_rng(seed)
    counts = triangle.counts.sum(axis=1)
    completeness = estimate_completeness(triangle) if counts.sum() >= OWN_DELAYS else pooled
    share, periods = completeness.share, len(counts)
    clumping = (completeness.dispersion - 1) * (1 - share) / (counts + 2)
    directions = completeness.loadings.shape[1]
    lateness = Effects(
        (1 - share)[:, None] * completeness.loadings, np.ones(directions), np.log(share), np.sqrt(clumping)
    )

    if counts.sum() < _FEW_CASES:
        recent = slice(-14, None)
        level = rng.gamma(counts[recent].sum() + 0.5, 1 / max(share[recent].sum(), 1.0), DRAWS)
        expected, doubt = np.tile(level, (periods, 1)), rng.standard_normal((directions, DRAWS))
        overdispersion = np.full(DRAWS, 0.5)
    else:
        effects = lateness + Effects.weekdays(periods) if triangle.is_daily else lateness
        days = np.arange(periods)
        trend = draw_trend(ReportingModel(Reports(counts, days, days, periods), effects, Delay(np.ones(1))), DRAWS, rng)
        expected = np.exp(trend.log_curve + effects.design[:, directions:] @ trend.effects[directions:])
        doubt, overdispersion = trend.effects[:directions], trend.overdispersion

    drawn_share = special.expit(completeness.log_odds[:, None] + completeness.loadings @ doubt)
    # A period's own count says how far it lies from the curve, except for what came from reports clumping.
    size, trust = 1 / overdispersion, (1 / (1 + clumping * (counts + 2)))[:, None]
    deviation = rng.gamma(size + trust * counts[:, None]) / (size + trust * expected * drawn_share)
    happened = np.append(np.ones(periods - 1), elapsed)[:, None]
    mean = np.clip(expected * deviation * (happened - drawn_share), 0, 1e12)
    extra = max(completeness.dispersion - 1, 1e-6)
    return Nowcast(rng.poisson(rng.gamma(mean / extra, extra)).astype(np.float64), share, lateness)
