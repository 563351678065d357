"""What the cases counted so far in an unfinished week or month add to a forecast that starts with it."""

import numpy as np

from fangyi.epi.arrays import Floats

# The SD, on the log scale, by which the first days of a period may differ from the rest through reporting alone.
_UNEVENNESS = 0.15


def allowing_for(so_far: float, elapsed: float, median: float, values: Floats) -> Floats:
    """Quantiles or paths, by step ahead, given the first period's count after that share of it.

    A count that is ahead of the forecast raises every step. One that is behind may only be late, and lowers none."""
    if so_far == 0:
        return values
    doubt = np.sqrt(1 / so_far + _UNEVENNESS**2 * (1 - elapsed))
    ahead = max((so_far / elapsed * np.exp(-doubt) + 1) / (median + 1), 1.0) if so_far > 3 else 1.0
    values = (values + 1) * ahead - 1
    values[0] = np.maximum(values[0], so_far + (1 - elapsed) * values[0])
    return np.rint(values)
