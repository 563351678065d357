"""The circles of a scan: around each location, its neighbours in order of distance."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from fangyi.data.places.coordinates import EARTH_KM
from fangyi.epi.arrays import Floats, Ints

# Beyond this many pairs of a centre and a neighbour, time and memory are saved by using fewer centres.
MOST_PAIRS = 20_000_000
# Locations whose distances differ by less than a millimetre enter a circle together.
_SAME_KM = 1e-6


@dataclass(frozen=True, eq=False)
class Zones:
    """A zone is the first so many neighbours of a centre."""

    starts: Ints
    """Where each centre's neighbours begin, and where the last one's end."""
    neighbours: NDArray[np.int32]
    sizes: NDArray[np.int32]
    """By neighbour: the position in `totals` of the zone that ends with it. Zero where no circle can end there."""
    totals: Ints
    """Zero, and then each number of cases that some zone has in the whole period, in order."""
    spacing_km: float
    """Of the centres, where not every location is one."""


def on_sphere(points: Floats) -> Floats:
    """From longitude and latitude to kilometres in three dimensions, in which near and far are as on the ground."""
    east, north = np.radians(points).T
    unit: Floats = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    return EARTH_KM * unit


def along_ground(chord: float) -> float:
    return float(2 * EARTH_KM * np.arcsin(min(chord / (2 * EARTH_KM), 1)))


def zones_of(points: Floats, cases: Ints, max_km: float | None) -> Zones:
    """Without `max_km`, a zone holds up to half of the cases. A location without coordinates is a zone by itself."""
    located = np.flatnonzero(~np.isnan(points[:, 0]))
    space = on_sphere(points[located])
    reach = 2 * EARTH_KM * (1.01 if max_km is None else np.sin(min(max_km / (2 * EARTH_KM), np.pi / 2))) + _SAME_KM
    tree = KDTree(space)
    centres, spacing = _centres(tree, reach)
    members, sizes = [], []
    for centre in centres:
        near = np.array(tree.query_ball_point(space[centre], reach, return_sorted=True))
        distances = np.linalg.norm(space[near] - space[centre], axis=1)
        order = np.argsort(distances, kind="stable")
        near, running = located[near[order]], np.cumsum(cases[located[near[order]]])
        can_end = np.diff(distances[order], append=np.inf) > _SAME_KM
        count = (
            len(near)
            if max_km
            else max(int(np.searchsorted(running, cases.sum() / 2, "right")), int(can_end.argmax()) + 1)
        )
        members.append(near[:count].astype(np.int32))
        sizes.append((running * can_end)[:count].astype(np.int32))
    for alone in np.setdiff1d(np.arange(len(points)), located):
        members.append(np.array([alone], np.int32))
        sizes.append(cases[[alone]].astype(np.int32))
    is_size = np.zeros(cases.sum() + 1, bool)
    for own in [[0], *sizes]:
        is_size[own] = True
    positions = np.cumsum(is_size, dtype=np.int32) - 1
    starts = np.cumsum([0, *map(len, members)])
    return Zones(starts, np.concatenate(members), positions[np.concatenate(sizes)], np.flatnonzero(is_size), spacing)


def _centres(tree: KDTree, reach: float) -> tuple[Ints, float]:
    """Every location; or one in each cell of a grid. The choice takes no notice of dates, so the test stays exact."""
    space, spacing = tree.data, 0.0
    centres = np.arange(len(space))
    while len(centres) > 1:
        sample = centres[:: max(1, len(centres) // 500)]
        if np.mean(tree.query_ball_point(space[sample], reach, return_length=True)) * len(centres) <= MOST_PAIRS:
            break
        spacing = 1.3 * spacing or min(reach, float(np.ptp(space, axis=0).max())) / 100
        centres = np.sort(np.unique(np.floor(space / spacing), axis=0, return_index=True)[1])
    return centres, spacing
