"""Which of two series moves first, and whether that could be chance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, special

from fangyi.epi.arrays import Floats, fill_gaps

SURROGATES = 999
# The surrogates of this many leading series are held at once.
TILE = 6


@dataclass(frozen=True, eq=False)
class Lead:
    correlations: Floats
    """At lags from -`reach` to `reach` periods. At a positive lag, the first series moves first."""
    lag: float
    """Of the highest correlation, placed between whole periods by a parabola."""
    correlation: float
    p_value: float
    p_naive: float
    """Pearson's test at the best lag, as Lin 2010 printed it."""
    n: int


@dataclass(eq=False)
class _Surrogates:
    rows: Floats
    like: Floats
    """The series that they stand for. They count only where it is known."""
    _moments: dict[bytes, tuple[Floats, Floats]] = field(default_factory=dict)

    def correlations(self, other: Floats, reach: int) -> tuple[Floats, Floats]:
        """Pearson's r of each row with `other` at every lag; and the pairs at each lag."""
        lagged = sliding_window_view(np.pad(other, reach, constant_values=np.nan), 2 * reach + 1)
        is_pair = (~np.isnan(lagged) & ~np.isnan(self.like)[:, None]).astype(np.float64)
        lagged, pairs = np.nan_to_num(lagged) * is_pair, is_pair.sum(axis=0)
        size, other_sums = np.maximum(pairs, 1), lagged.sum(axis=0)
        if (gaps := np.isnan(other).tobytes()) not in self._moments:
            sums = self.rows @ is_pair
            self._moments[gaps] = sums, self.rows**2 @ is_pair - sums**2 / size
        sums, squares = self._moments[gaps]
        covariance = self.rows @ lagged - sums * (other_sums / size)
        spread = squares * ((lagged**2).sum(axis=0) - other_sums**2 / size)
        is_defined = (spread > 1e-9) & (pairs >= 5)
        pearson = np.where(is_defined, covariance / np.sqrt(np.where(is_defined, spread, 1.0)), 0.0)
        return np.clip(pearson, -1, 1), pairs


def periods_needed(reach: int) -> int:
    return max(2 * reach + 6, 12)


def find_leads(pairs: Sequence[tuple[Floats, Floats]], reach: int, seed: int) -> list[Lead | None]:
    """The series are on one calendar, with NaN where unknown. None if two overlap too little, or one never varies.

    Making surrogates is most of the work, so pairs that share a series should come together."""

    @lru_cache(maxsize=2 * TILE + 2)
    def surrogates(series: bytes, kind: int) -> _Surrogates:
        values, make = np.frombuffer(series), (_scrambled, _scrambled, _moved)[kind]
        rows = make(fill_gaps(values), np.random.default_rng([seed, kind]))
        return _Surrogates(rows, values)

    return [_find_lead(first, second, reach, surrogates) for first, second in pairs]


def _find_lead(
    first: Floats, second: Floats, reach: int, surrogates: Callable[[bytes, int], _Surrogates]
) -> Lead | None:
    shared = np.flatnonzero(~np.isnan(first + second))
    if len(shared) < periods_needed(reach):
        return None
    first, second = (series[shared[0] : shared[-1] + 1] for series in (first, second))
    if min(np.nanstd(series) / (np.nanmax(np.abs(series)) + 1e-300) for series in (first, second)) < 1e-9:
        return None
    first, second = ((series - np.nanmean(series)) / np.nanstd(series) for series in (first, second))
    correlations, sizes = _Surrogates(fill_gaps(first)[None], first).correlations(second, reach)
    curve = correlations[0]
    best = int(curve.argmax())
    correlation, n = float(curve[best]), int(sizes[best])

    exceeded = []
    for kind, (moved, other) in enumerate(((first, second), (second, first), (first, second))):
        peaks = surrogates(moved.tobytes(), kind).correlations(other, reach)[0].max(axis=1)
        exceeded.append((1 + (peaks >= correlation - 1e-12).sum()) / (1 + SURROGATES))
    t = correlation * np.sqrt((n - 2) / max(1 - correlation**2, 1e-300))
    return Lead(
        curve,
        best - reach + _vertex(curve, best),
        correlation,
        float(max(exceeded)),
        float(2 * special.stdtr(n - 2, -abs(t))),
        n,
    )


def _moved(series: Floats, rng: np.random.Generator) -> Floats:
    """The same curve, earlier or later and faster or slower: two unrelated waves often look this much alike."""
    last = len(series) - 1
    shift, speed = rng.uniform(-last / 3, last / 3, (SURROGATES, 1)), np.exp(rng.uniform(-0.5, 0.5, (SURROGATES, 1)))
    position = (np.arange(last + 1) - last / 2) * speed + last / 2 + shift
    mirrored = last - np.abs(position % (2 * last) - last)
    moved: Floats = np.interp(mirrored, np.arange(last + 1), series)
    return moved


def _scrambled(series: Floats, rng: np.random.Generator) -> Floats:
    """Series with the same spectrum and the same values, but unrelated to any other.

    Each cosine component gets a random sign. Unlike Fourier phases, that does not join a series' end to its start, so
    it also holds for trends and random walks.
    """
    signs = rng.choice([-1.0, 1.0], (SURROGATES, len(series)))
    shuffled = fft.idct(fft.dct(series) * signs, axis=1)
    surrogates = np.empty_like(shuffled)
    np.put_along_axis(surrogates, shuffled.argsort(axis=1), np.sort(series), axis=1)
    return surrogates


def _vertex(curve: Floats, best: int) -> float:
    if best in (0, len(curve) - 1):
        return 0.0
    before, peak, after = curve[best - 1 : best + 2]
    bend = 2 * peak - before - after
    return float((after - before) / (2 * bend)) if bend > 0 else 0.0
