"""The prospective space–time permutation scan statistic of Kulldorff et al. 2005.

A cylinder is a zone over the last so many periods. If place and time are independent, it expects (its zone's cases) ×
(its periods' cases) ÷ (all cases). Dates are shuffled among the cases to see how unusual the best cylinder is.
"""

import math
from dataclasses import dataclass

import numpy as np

from fangyi.epi.arrays import Floats, Ints
from fangyi.epi.compiling import Array, Team, compiled, inner
from fangyi.warning.models.zones import Zones, along_ground, on_sphere

# Replicates are scanned together, so that the processor adds many counts at once. This many fit its nearest cache.
_LANES = 256
_TIED = 1e-9


@dataclass(frozen=True, eq=False)
class Cluster:
    members: Ints
    """Its locations, from the centre outwards."""
    periods: int
    observed: int
    expected: float
    log_likelihood_ratio: float
    p_value: float

    def radius_km(self, points: Floats) -> float:
        centre, edge = on_sphere(points[self.members[[0, -1]]])
        return along_ground(float(np.linalg.norm(edge - centre)))


def scan(
    zones: Zones, cases: Ints, recent: Ints, fewest: int, replicates: int, seed: int, threads: int
) -> list[Cluster]:
    """The best cluster of each centre, the most likely first, without any that shares a location with a better one.

    `cases` are each location's in the whole period. `recent` are by location and period, from the last one backwards.
    A cluster has at least the `fewest` cases."""
    within = np.cumsum(recent, axis=1)
    windows, total = within.sum(axis=0), int(cases.sum())
    found = _best_of_each_centre(
        zones.starts, zones.neighbours, zones.sizes, zones.totals, within, windows, total, fewest
    )
    ratios, ends, lengths = found
    if not ratios.any():
        return []
    rivals = _replicated(zones, cases, recent.sum(axis=0), fewest, replicates, seed, threads)
    clusters, is_taken = [], np.zeros(len(cases), bool)
    for centre in np.argsort(-ratios, kind="stable")[: np.count_nonzero(ratios)]:
        members, window = zones.neighbours[zones.starts[centre] : ends[centre] + 1].astype(np.int64), lengths[centre]
        if not is_taken[members].any():
            is_taken[members] = True
            observed, expected = within[members, window].sum(), cases[members].sum() * windows[window] / total
            p_value = (1 + np.count_nonzero(rivals >= ratios[centre] - _TIED)) / (replicates + 1)
            clusters.append(Cluster(members, int(window) + 1, int(observed), expected, ratios[centre], p_value))
    return clusters


def _replicated(
    zones: Zones, cases: Ints, by_period: Ints, fewest: int, replicates: int, seed: int, threads: int
) -> Floats:
    """The highest ratio under each shuffle. Only the recent dates matter, so only they are dealt out."""
    locations = np.repeat(np.arange(len(cases), dtype=np.int32), cases)
    ages, windows = np.repeat(np.arange(len(by_period)), by_period), np.cumsum(by_period)
    kind = np.int16 if min(zones.totals[-1], windows[-1]) < 2**15 else np.int32
    together = max(1, _LANES // len(windows))

    def batch(first: int) -> Floats:
        within = np.zeros((len(cases), together * len(windows)), kind)
        for at in range(together):
            rng = np.random.default_rng([seed, first + at])
            _deal(within, locations[rng.choice(len(locations), len(ages), replace=False)], ages, at, len(windows))
        most = _most_by_size(zones.starts, zones.neighbours, zones.sizes, len(zones.totals), within)
        ratios: Floats = _highest_ratios(most, zones.totals, windows, len(locations), fewest)
        return ratios

    with Team(threads) as team:
        return np.concatenate(team.each(batch, range(0, replicates, together)))[:replicates]


@inner
def _log_likelihood_ratio(observed: int, expected: float, total: int) -> float:
    if observed <= expected:
        return 0.0
    outside = (total - observed) * math.log((total - observed) / (total - expected)) if observed < total else 0.0
    return observed * math.log(observed / expected) + outside


@compiled
def _best_of_each_centre(
    starts: Array,
    neighbours: Array,
    sizes: Array,
    totals: Array,
    within: Array,
    windows: Array,
    total: int,
    fewest: int,
) -> tuple[Array, Array, Array]:
    centres = len(starts) - 1
    ratios, ends, lengths = np.zeros(centres), np.zeros(centres, np.int64), np.zeros(centres, np.int64)
    for centre in range(centres):
        observed = np.zeros(len(windows), np.int64)
        for at in range(starts[centre], starts[centre + 1]):
            for window in range(len(windows)):
                observed[window] += within[neighbours[at], window]
                expected = totals[sizes[at]] * windows[window] / total
                excess = observed[window] - expected
                # The ratio is below a chi-squared statistic, which needs no logarithm.
                may_win = excess > 0 and excess**2 * total > ratios[centre] * expected * (total - expected)
                if may_win and sizes[at] and observed[window] >= fewest:
                    ratio = _log_likelihood_ratio(observed[window], expected, total)
                    if ratio > ratios[centre] + _TIED:
                        ratios[centre], ends[centre], lengths[centre] = ratio, at, window
    return ratios, ends, lengths


@compiled
def _deal(within: Array, locations: Array, ages: Array, replicate: int, windows: int) -> None:
    for case in range(len(ages)):
        for window in range(ages[case], windows):
            within[locations[case], replicate * windows + window] += 1


@compiled
def _most_by_size(starts: Array, neighbours: Array, sizes: Array, size_count: int, within: Array) -> Array:
    """Zones of one size expect the same, so only the fullest of them can have the highest ratio."""
    lanes = within.shape[1]
    most, observed = np.zeros((size_count, lanes), within.dtype), np.zeros(lanes, within.dtype)
    for centre in range(len(starts) - 1):
        observed[:] = 0
        for at in range(starts[centre], starts[centre + 1]):
            added, fullest = within[neighbours[at]], most[sizes[at]]
            for lane in range(lanes):
                observed[lane] += added[lane]
                fullest[lane] = max(fullest[lane], observed[lane])
    return most


@compiled
def _highest_ratios(most: Array, totals: Array, windows: Array, total: int, fewest: int) -> Array:
    lanes = most.shape[1]
    ratios, to_beat = np.zeros(lanes // len(windows)), np.full(lanes, fewest - 1)
    for size in range(1, len(totals)):
        for lane in range(lanes):
            # A larger zone with no more cases cannot do better.
            if most[size, lane] > to_beat[lane]:
                to_beat[lane] = most[size, lane]
                replicate, window = divmod(lane, len(windows))
                ratio = _log_likelihood_ratio(to_beat[lane], totals[size] * windows[window] / total, total)
                ratios[replicate] = max(ratios[replicate], ratio)
    return ratios
