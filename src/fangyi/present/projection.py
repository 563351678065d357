"""From longitude and latitude to the plane of a map, with Taiwan's outlying islands brought near."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fangyi.data.places.shapes import Ring, Shape, mainland, signed_area

# The plane is this many steps high, which is finer than any page shows.
HEIGHT = 1200
KM_IN_DEGREE = 111.2
# The usual width of a map over its height.
ASPECT = 1.75
_MARGIN = 0.05
_LEAST_DEGREES = 0.06
# A view of Taiwan that is wider or higher than this is one of the whole country.
_NATIONAL_DEGREES = 1.5
_NATION = np.array([[118.75, 21.85], [122.1, 25.4]])


@dataclass(frozen=True)
class Inset:
    name: str
    west: float
    south: float
    east: float
    north: float
    to: tuple[float, float]
    """Where its south-west corner is drawn."""
    scale: float

    def holds(self, point: Ring) -> bool:
        return bool(self.west <= point[0] <= self.east and self.south <= point[1] <= self.north)

    def moved(self, ring: Ring) -> Ring:
        return (ring - [self.west, self.south]) * self.scale + self.to

    @property
    def frame(self) -> Ring:
        corners = [(self.west, self.north), (self.east, self.north), (self.east, self.south), (self.west, self.south)]
        return np.array([*corners, corners[0]])


_INSETS = (
    Inset("matsu", 119.85, 25.9, 120.58, 26.44, (118.85, 24.65), 1.3),
    Inset("kinmen", 118.12, 24.33, 118.52, 24.58, (118.85, 23.88), 1.8),
    Inset("wuqiu", 119.42, 24.96, 119.5, 25.02, (119.63, 24.2), 2.1),
    Inset("penghu", 119.25, 23.15, 119.77, 23.83, (118.85, 22.3), 1.8),
)


@dataclass(frozen=True)
class Projection:
    origin: Ring
    """The south-west corner."""
    steps: Ring
    """In a degree of longitude, and of latitude."""
    width: float
    insets: Sequence[Inset]

    @classmethod
    def around(cls, focus: Sequence[Shape], is_taiwan: bool) -> "Projection":
        points = np.concatenate([mainland(shape) for shape in focus]) if focus else np.zeros((1, 2))
        # A region that lies across 180° is narrower when counted from 0 to 360.
        around = np.column_stack([points[:, 0] % 360, points[:, 1]])
        points = around if np.ptp(around[:, 0]) < np.ptp(points[:, 0]) - 90 else points
        is_national = is_taiwan and np.ptp(points, axis=0).max() > _NATIONAL_DEGREES
        low, high = _NATION if is_national else (points.min(axis=0), points.max(axis=0))
        middle = (low + high) / 2
        shrink = max(math.cos(math.radians(middle[1])), 0.1)
        size = np.maximum((high - low) * (1 + 2 * _MARGIN * (not is_national)), _LEAST_DEGREES)
        size[1] = max(size[1], size[0] * shrink / ASPECT)
        steps = HEIGHT / size[1] * np.array([shrink, 1])
        return cls(middle - size / 2, steps, float(size[0] * steps[0]), _INSETS if is_national else ())

    def plane(self, ring: Ring) -> Ring:
        inset = next((inset for inset in self.insets if inset.holds(ring[0])), None)
        ring = inset.moved(ring) if inset else ring
        middle = self.origin[0] + self.width / self.steps[0] / 2
        turns = np.round((ring[:, 0].mean() - middle) / 360)
        points: Ring = (ring - self.origin - [360 * turns, 0]) * self.steps
        return points

    def drawn(self, shape: Shape) -> Shape:
        """Without parts that are out of sight, or detail that is too fine to see. A hole turns against its outline."""
        polygons = []
        for polygon in shape:
            outline = self.plane(polygon[0])
            reach = HEIGHT * ASPECT
            if (outline.max(axis=0) < [-reach, 0]).any() or (outline.min(axis=0) > [self.width + reach, HEIGHT]).any():
                continue
            rings = [_coarse(outline), *(_coarse(self.plane(hole)) for hole in polygon[1:])]
            turned = [ring if (signed_area(ring) > 0) == (at == 0) else ring[::-1] for at, ring in enumerate(rings)]
            polygons.append(turned)
        return polygons


def _coarse(ring: Ring) -> Ring:
    cells = np.floor(ring / 2)
    is_kept = np.append(True, (cells[1:] != cells[:-1]).any(axis=1))
    is_kept[-1] = True
    points: Ring = np.round(ring[is_kept])
    return points
