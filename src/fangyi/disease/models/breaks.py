"""The days on which transmission steps: whether their periods can be estimated, and which the counts suggest."""

from dataclasses import replace

import numpy as np

from fangyi.disease.models.optimiser import Mode, Problem, best_fit
from fangyi.disease.models.outbreak import Design, Outbreak
from fangyi.epi.arrays import Bools, Ints

LEAST_DAYS, LEAST_COUNTS = 5, 3
_MOST_BREAKS, _MOST_CANDIDATES, _AUTOMATIC_DAYS = 6, 60, 10


def chosen_breaks(outbreak: Outbreak, design: Design) -> Ints:
    """Breaks are added while each earns its place by BIC, and each is then moved to its best day.

    A date is the best of many, so it counts as two parameters."""
    design = replace(design, is_cumulative=False)
    best = best_fit(outbreak, design)
    while len(outbreak.breaks) < _MOST_BREAKS:
        candidate = _with_break(
            outbreak, design, best, outbreak.breaks, np.arange(1, outbreak.days, 1 + outbreak.days // _MOST_CANDIDATES)
        )
        if candidate is None:
            break
        for day in candidate[0].breaks.tolist():
            nearby = np.arange(day - 10, day + 11)
            candidate = (
                _with_break(candidate[0], design, candidate[1], candidate[0].breaks[candidate[0].breaks != day], nearby)
                or candidate
            )
        if candidate[1].log_likelihood - best.log_likelihood < 1.5 * np.log(len(outbreak.counts)):
            break
        outbreak, best = candidate
    return outbreak.breaks


def is_estimable(outbreak: Outbreak, breaks: Ints, least_days: int = LEAST_DAYS) -> Bools:
    """For each period."""
    edges = np.array([max(outbreak.after[0], 0) + 1, *breaks, outbreak.days + 1])
    edges[0] = min(edges[0], outbreak.until[0])
    enough: Bools = (np.diff(edges) >= least_days) & (np.diff(np.searchsorted(outbreak.until, edges)) >= LEAST_COUNTS)
    return enough


def _with_break(outbreak: Outbreak, design: Design, fit: Mode, kept: Ints, days: Ints) -> tuple[Outbreak, Mode] | None:
    """The best of the outbreaks that have the breaks `kept` and one on any of the days. `fit` is the outbreak's own."""
    tried = [np.sort(np.append(kept, day)) for day in days]
    tried = [breaks for breaks in tried if is_estimable(outbreak, breaks, _AUTOMATIC_DAYS).all()]
    if not tried:
        return None
    before = Problem(outbreak, design)
    problem = Problem(outbreak, design, np.array(tried).T, before.steps_at(fit.point))
    points = np.empty((len(problem.names), len(tried)))
    points[~problem.is_by_period] = fit.point[~before.is_by_period, None]
    for at, breaks in enumerate(tried):
        middles = (np.append(0, breaks) + np.append(breaks, outbreak.days)) / 2
        points[problem.is_by_period, at] = fit.point[before.is_by_period][np.searchsorted(outbreak.breaks, middles)]
    points, cost, _ = problem.minimised(points, problem.deviance(fit.overdispersion), 3e-3)
    moved = replace(outbreak, breaks=tried[cost.argmin()])
    return moved, Problem(moved, design, steps=problem.steps).mode(points[:, [cost.argmin()]])
