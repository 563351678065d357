"""Write the network's training examples: `python training/examples.py week FILE.npy`."""

import sys

import joblib
import numpy as np
from epidemics import between, simulate

from fangyi.forecasting.models.features import Features
from fangyi.forecasting.models.history import DEFAULT_HORIZON, LEAST_PERIODS, LONGEST_GAP, LONGEST_HORIZON
from fangyi.forecasting.models.turn_features import TurnFeatures

BATCHES = {"day": 100, "week": 300, "month": 60}
_PANELS_A_BATCH = 100
_STEPS_A_PANEL = 5
_ROWS_A_STEP = 40


def examples(step, batch):
    """A row holds the features, the outcome on the network's scale, and its weight."""
    rng, rows = np.random.default_rng([batch, len(step)]), []
    for _ in range(_PANELS_A_BATCH):
        history = simulate(rng, step)
        signs = TurnFeatures(history)
        # A long quiet spell must not crowd out the outbreak that ends it.
        activity = np.log1p(np.nansum(history.counts, axis=0))[LEAST_PERIODS - 1 : -1] + 0.5
        origins = np.unique(LEAST_PERIODS - 1 + rng.choice(len(activity), 100, p=activity / activity.sum()))
        features = Features(signs, origins)
        is_usable = (history.has_counts(origins, LEAST_PERIODS) & (history.gaps(origins) == 0)).T
        # Busy periods matter most to users, and to scores in cases.
        busy = signs.count[:, origins] + 0.5
        busy = np.sqrt(busy / (np.nanmean(np.nan_to_num(busy), axis=1, keepdims=True) + 1e-9)) + 0.2
        for draw in range(_STEPS_A_PANEL):
            longest = DEFAULT_HORIZON[step] + 1 if draw else LONGEST_HORIZON[step] + LONGEST_GAP[step]
            ahead = int(between(rng, 2, longest + 1)) if draw == 0 else int(rng.integers(1, longest + 1))
            centre, scale = features.centre_and_scale(ahead)
            outcome = (np.log1p(history.outcomes(origins, ahead)[:, :, -1].T) - centre) / scale
            usable = np.flatnonzero(is_usable & ~np.isnan(outcome))
            chosen = np.unravel_index(rng.permutation(usable)[:_ROWS_A_STEP], outcome.shape)
            rows.append(np.column_stack([features.ahead(ahead)[chosen], outcome[chosen], busy[chosen]]))
    return np.concatenate(rows).astype(np.float16)


if __name__ == "__main__":
    step, path = sys.argv[1:]
    batches = joblib.Parallel(-1)(joblib.delayed(examples)(step, batch) for batch in range(BATCHES[step]))
    np.save(path, np.concatenate(batches))
