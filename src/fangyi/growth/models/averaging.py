"""Learn smoothness and noise from the counts, and average over the shapes of R that they leave open."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, special

from fangyi.epi.arrays import Floats, fill_gaps, local_mean
from fangyi.growth.models.posterior import CurveModel, Fit, Settings, State, Tangent

# Log-normal priors, as (median, SD of the logarithm). They matter only where the series is short or sparse.
_PRIORS = {"roughness": (0.035, 0.7), "overdispersion": (0.01, 2.5), "clustering": (0.002, 2.2)}
_NOISE_SPACING = {"overdispersion": 0.8, "clustering": 1.6}
# Poisson chance in transmission shows in the counts in proportion to the share of infections reported, which counts
# cannot reveal. A value near the middle keeps intervals honest at either end. Superspreading multiplies it.
_POISSON_CHANCE = 0.6
_SUPERSPREADING = (2.5, 9.0)
_MOST_DOUBTED = 3
_FAULT_DISPERSION = 1.0
_MOMENTUM = 0.95
_JUMP_SD = 0.4
_JUMPS_A_DAY = 1 / 100
_JUMP_REACH = 7
# The shapes are all approximations, so the counts' preference between them is taken at less than face value.
_TEMPER = 0.7
_NEGLIGIBLE_WEIGHT = 0.02
_MOST_STEPS = 40


@dataclass(frozen=True)
class Average:
    fits: list[Fit]
    weights: Floats
    doubted: int
    """How many of the last counts are more likely faults of reporting than changes in R."""


def plausible_fits(model: CurveModel, width: int) -> Average:
    """R wandering, bending or jumping, each at a few degrees of smoothness and noise."""
    state, settings = _first_guess(model)
    # Without daily counts, noise in transmission cannot be told from real changes in R, and would swallow them.
    is_daily = np.median(model.reporting.reports.lengths) < 3
    noises = ["overdispersion", "clustering"] if is_daily else ["overdispersion"]
    tangent, fit = _learn(Tangent(model, state, width), settings, noises)
    wildness = model.reporting.wildness(tangent.expected)
    if wildness.any():
        tangent, fit = _learn(_doubting(tangent, fit, wildness), fit.settings, noises)
    candidates = _shapes(tangent, fit, noises)
    doubted = [0] * len(candidates)

    # Only later counts can show whether a surprise at the end is real, so both readings are kept.
    log_prior = np.log((np.count_nonzero(wildness) + 1) / (len(wildness) + 100))
    for last in range(1, min(_MOST_DOUBTED if is_daily else 2, len(wildness) - 4) + 1):
        other = _doubting(tangent, fit, np.where(np.arange(len(wildness))[::-1] < last, _FAULT_DISPERSION, 0.0))
        if other.fit(fit.settings).log_evidence > fit.log_evidence + 1:
            shapes = _shapes(*_learn(other, fit.settings, noises), noises)
            candidates += [(score + log_prior / _TEMPER, fit) for score, fit in shapes]
            doubted += [last] * len(shapes)

    weights = special.softmax(_TEMPER * np.array([score for score, _ in candidates]))
    kept = np.flatnonzero(weights >= min(_NEGLIGIBLE_WEIGHT, weights.max() / 4))
    at_least = np.cumsum(np.bincount(doubted, weights)[::-1])[::-1]
    return Average(
        [candidates[at][1] for at in kept], weights[kept] / weights[kept].sum(), int((at_least[1:] > 0.5).sum())
    )


def _doubting(tangent: Tangent, fit: Fit, excess: Floats) -> Tangent:
    return Tangent(replace(tangent.model, reporting=tangent.model.reporting.doubting(excess)), fit.state, tangent.width)


def _shapes(tangent: Tangent, fit: Fit, noises: list[str]) -> list[tuple[float, Fit]]:
    """Fits, each with its log posterior, starting from the best wandering one."""
    bending = replace(fit.settings, momentum=_MOMENTUM, roughness=fit.settings.roughness / 2)
    candidates = _around(tangent, fit, 0.0) + _around(tangent, tangent.fit(bending), -0.5) + _jumping(tangent, fit)
    score, best = max(candidates, key=lambda candidate: candidate[0])
    return candidates + _noisier(tangent, noises, score, best) + _superspreading(tangent, score, best)


def _superspreading(tangent: Tangent, score: float, fit: Fit) -> list[tuple[float, Fit]]:
    """Fits in which a few cases cause most of the next, so that some of what looked like reporting noise is not."""
    fits = []
    typical = np.median(tangent.expected / tangent.model.reporting.reports.lengths) + 1
    for level in _SUPERSPREADING:
        rest = fit.settings.overdispersion - 0.5 * (level - _POISSON_CHANCE) / typical
        settings = replace(
            fit.settings, superspreading=level, overdispersion=max(rest, fit.settings.overdispersion / 10)
        )
        other = tangent.fit(settings)
        if _score(other) < _score(fit) - 4:
            break
        fits += _around(tangent, other, score - _score(fit) - 0.7)
    return fits


def _learn(tangent: Tangent, settings: Settings, noises: list[str]) -> tuple[Tangent, Fit]:
    """The most probable settings for a wandering R, and the mode under them."""
    tangent, fit = _settle(tangent, settings)
    names = [noises[0], "roughness", *noises[1:]]
    for _ in range(6):
        before = _score(fit)
        for name in names.copy():
            fit, earlier = _improve(tangent, fit, name), fit
            # Clustering seldom matters, and is not worth a second search where the first found nothing.
            if name == "clustering" and _score(fit) - _score(earlier) < 0.5:
                names.remove(name)
        gained = _score(fit) - before
        tangent, fit = _settle(Tangent(tangent.model, fit.state, tangent.width), _with_effect_sd(fit, tangent.model))
        if gained < 1.0 + len(fit.state.log_r) / 1000:
            break
    return tangent, fit


def _first_guess(model: CurveModel) -> tuple[State, Settings]:
    reporting = model.reporting
    reports = reporting.reports
    daily = reports.daily()
    level = (fill_gaps(local_mean(daily, 6)) + 0.05) / local_mean(np.exp(reporting.effects.offset), 6)
    ratio = local_mean(level / model.pressure(level), 6)
    state = State(np.log(np.clip(ratio, 0.3, 3.0)), np.log(level), np.zeros(len(reporting.effects.prior_sd)))
    return state, Settings(
        roughness=0.07, overdispersion=0.005, clustering=0.002, superspreading=_POISSON_CHANCE, effect_sd=0.3
    )


def _settle(tangent: Tangent, settings: Settings) -> tuple[Tangent, Fit]:
    """Newton's method, to the posterior mode."""
    fit = tangent.fit(settings)
    tolerance = len(tangent.state.log_r) / 1000
    previous = np.inf
    for _ in range(_MOST_STEPS):
        if fit.step.gain < tolerance:
            break
        # Where steps stop shrinking they are swinging across the mode, and half a step lands near it.
        state = fit.state if fit.step.gain < 0.7 * previous else _between(tangent.state, fit.state)
        previous = fit.step.gain
        tangent = Tangent(tangent.model, state, tangent.width)
        fit = tangent.fit(settings)
    return tangent, fit


def _between(start: State, other: State) -> State:
    return State(
        (start.log_r + other.log_r) / 2,
        (start.log_infections + other.log_infections) / 2,
        (start.effects + other.effects) / 2,
    )


def _score(fit: Fit) -> float:
    """Log posterior of the settings."""
    score = fit.log_evidence
    for name, (median, spread) in _PRIORS.items():
        if name == "roughness" and fit.settings.momentum:
            median /= 2
        score -= 0.5 * (np.log(getattr(fit.settings, name) / median) / spread) ** 2
    return score


def _scaled(tangent: Tangent, fit: Fit, name: str) -> Callable[[float], Fit]:
    return lambda shift: tangent.fit(replace(fit.settings, **{name: getattr(fit.settings, name) * np.exp(shift)}))


def _improve(tangent: Tangent, fit: Fit, name: str) -> Fit:
    """Move one setting to the top of a parabola through three tries."""
    spacing = 0.4 if name == "roughness" else 0.7
    trial = _scaled(tangent, fit, name)
    down, up = trial(-spacing), trial(spacing)
    slope, bend = (_score(up) - _score(down)) / 2, 2 * _score(fit) - _score(up) - _score(down)
    shift = float(np.clip(slope / bend if bend > 0 else np.sign(slope) * 3, -3, 3))
    tries = [down, fit, up] if abs(shift) < 0.1 else [down, fit, up, trial(shift * spacing)]
    return max(tries, key=_score)


def _with_effect_sd(fit: Fit, model: CurveModel) -> Settings:
    """Shrink weekday effects by how little the counts show of them (MacKay's update)."""
    learnt = np.isnan(model.reporting.effects.prior_sd)
    effects = fit.state.effects[learnt]
    if len(effects) == 0:
        return fit.settings
    determined = len(effects) - np.diag(fit.step.effect_covariance)[learnt].sum() / fit.settings.effect_sd**2
    return replace(fit.settings, effect_sd=float(np.sqrt((effects @ effects + 0.05**2) / (determined + 1))))


def _around(tangent: Tangent, fit: Fit, log_prior: float) -> list[tuple[float, Fit]]:
    """Fits on a grid of roughness that spans the peak of its posterior."""
    spacing = 0.45
    trial = _scaled(tangent, fit, "roughness")
    grid = {0: fit}
    for _ in range(10):
        best = max(grid, key=lambda point: _score(grid[point]))
        missing = [point for point in (best - 1, best + 1) if point not in grid]
        if not missing:
            break
        grid[missing[0]] = trial(missing[0] * spacing)
    return [(_score(point) + log_prior, point) for point in grid.values()]


def _noisier(tangent: Tangent, noises: list[str], score: float, fit: Fit) -> list[tuple[float, Fit]]:
    """Fits that put more down to noise. Short or weekly series can seldom tell noise from changes in R."""
    fits = []
    for name in noises:
        trial, spacing = _scaled(tangent, fit, name), _NOISE_SPACING[name]
        for shift in (spacing, 2 * spacing):
            noisier = trial(shift)
            if _score(noisier) < _score(fit) - 4:
                break
            fits += _around(tangent, noisier, score - _score(fit))
    return fits


def _jumping(tangent: Tangent, fit: Fit) -> list[tuple[float, Fit]]:
    """A calmer walk that is free to jump near the days where it fits worst."""
    calm = tangent.fit(replace(fit.settings, roughness=fit.settings.roughness / 3))
    jumps, log_prior = _likely_jumps(calm)
    if not jumps.any():
        return []
    return _around(tangent, tangent.fit(replace(calm.settings, jumps=jumps)), log_prior)


def _likely_jumps(fit: Fit) -> tuple[Floats, float]:
    """Extra variance by day, spread by where each jump may lie, and the log prior of that many jumps."""
    variance, covariance = fit.log_r_covariance(2)
    prior = fit.settings.roughness**2
    change_variance = variance[1:] + variance[:-1] - 2 * covariance[:-1]
    slope = np.diff(fit.state.log_r) / prior
    information = np.maximum(prior - change_variance, 0.0) / prior**2
    widening = 1 + _JUMP_SD**2 * information
    log_odds = 0.5 * (slope**2 * _JUMP_SD**2 / widening - np.log(widening)) + np.log(_JUMPS_A_DAY)

    jumps, log_prior = np.zeros(len(variance)), -_JUMPS_A_DAY * len(variance)
    peaks = (log_odds == ndimage.maximum_filter1d(log_odds, 2 * _JUMP_REACH + 1)) & (log_odds > -1)
    for peak in np.flatnonzero(peaks).tolist():
        start = max(peak - _JUMP_REACH, 0)
        where = special.softmax(_TEMPER * log_odds[start : peak + _JUMP_REACH + 1])
        jumps[start + 1 : start + 1 + len(where)] += _JUMP_SD**2 * where
        log_prior += np.log(_JUMPS_A_DAY / (where @ where))
    return jumps, float(log_prior)
