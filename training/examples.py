"""What a network learns from: the features at an origin, and what followed at a few steps ahead."""

import joblib
import numpy as np
from curves import between
from simulated import simulate
from surveillance import FOLDS
from variations import varied

from fangyi.forecasting.models.features import Features
from fangyi.forecasting.models.history import (
    DEFAULT_HORIZON,
    LEAST_PERIODS,
    LONGEST_GAP,
    LONGEST_HORIZON,
    STRIDE,
    History,
)
from fangyi.forecasting.models.turn_features import TurnFeatures

_FILES_A_BATCH = 100
_ORIGINS_A_FILE, _ROWS_A_FILE = 60, 60
# The share of files whose last count is not yet final, and the strides between the origins that are drawn from them.
_REVISED, _REVISED_APART = 0.25, 8


def examples(step, fold, files, seed):
    """Arrays by example. `fold` is None for simulated files."""
    batches = joblib.Parallel(-1)(
        joblib.delayed(_batch)(step, fold, [seed, at, len(step), fold is None]) for at in range(files // _FILES_A_BATCH)
    )
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}


def _batch(step, fold, seed):
    rng = np.random.default_rng(seed)
    parts = [_examples_of(rng, _file(rng, step, fold)) for _ in range(_FILES_A_BATCH)]
    return {name: np.concatenate([part[name] for part in parts]).astype(np.float16) for name in parts[0]}


def _file(rng, step, fold):
    if fold is None:
        return simulate(rng, step)
    sources = FOLDS[fold].sources(step)
    weights = np.array([FOLDS[fold].weight(source, step) for source in sources])
    source = sources[rng.choice(len(sources), p=weights / weights.sum())]
    return varied(rng, FOLDS[fold].history(source, step), source)


def _examples_of(rng, final):
    step = final.step
    # A long quiet spell must not crowd out the outbreak that ends it.
    activity = np.log1p(np.nansum(final.counts, axis=0))[LEAST_PERIODS - 1 : -1] + 0.5
    origins = np.unique(LEAST_PERIODS - 1 + rng.choice(len(activity), _ORIGINS_A_FILE, p=activity / activity.sum()))
    history = final
    if rng.random() < _REVISED:
        origins = origins[rng.random(len(origins)) < final.size / STRIDE[step] / _REVISED_APART / len(origins)]
        origins = origins if len(origins) else np.array([final.size - 2])
        history = _before_revision(rng, final, origins)
    signs = TurnFeatures(history)
    features = Features(signs, origins)
    is_usable = (history.has_counts(origins, LEAST_PERIODS) & (history.gaps(origins) == 0)).T
    # Busy periods matter most to users, and to scores in cases.
    busy = np.nan_to_num(signs.count[:, origins]) + 0.5
    busy = np.sqrt(busy / (np.nanmean(np.nan_to_num(signs.count) + 0.5, axis=1, keepdims=True))) + 0.2
    usable = np.flatnonzero(is_usable)
    odds = busy.ravel()[usable] / busy.ravel()[usable].sum() if len(usable) else None
    chosen = np.unravel_index(rng.choice(usable, min(len(usable), _ROWS_A_FILE), replace=False, p=odds), busy.shape)
    # Where there was a choice, the busy ones have been chosen already.
    weight = busy[chosen] ** min(_ROWS_A_FILE / max(len(usable), 1), 1)

    ahead, outcomes = [], []
    for steps in _steps_ahead(rng, step):
        centre, scale = features.centre_and_scale(steps)
        ahead.append(features.ahead(steps)[chosen])
        outcomes.append(((np.log1p(final.outcomes(origins, steps)[:, :, -1].T) - centre) / scale)[chosen])
    return {
        "state": features.state[chosen],
        "ahead": np.stack(ahead, axis=1),
        "outcome": np.stack(outcomes, axis=1),
        "weight": np.minimum(weight, 4),
    }


def _steps_ahead(rng, step):
    """Four within the usual horizon, and one beyond."""
    usual = max(DEFAULT_HORIZON[step], 4)
    near = [int(rng.choice(part)) for part in np.array_split(np.arange(1, usual + 1), 4)]
    return [*near, int(between(rng, usual + 1, LONGEST_HORIZON[step] + LONGEST_GAP[step] + 1))]


def _before_revision(rng, final, origins):
    """Most first counts are nearly right, and a few are far too low."""
    shape, stride = (len(final.counts), len(origins)), STRIDE[final.step]
    lacking = between(rng, 0.01, 0.12) * rng.exponential(size=shape) * rng.exponential(size=(1, shape[1])) ** 0.5
    lacking *= np.exp(rng.normal(0, 0.5, (shape[0], 1))) * rng.choice([1, -0.3], shape, p=[0.85, 0.15])
    counts = final.counts.copy()
    for age in range(1 + stride // 2):
        periods = np.maximum(origins - age, 0)
        counts[:, periods] = np.floor(counts[:, periods] * np.exp(-lacking / (1 + age)) + rng.random(shape))
    return History(final.step, final.start, counts)
