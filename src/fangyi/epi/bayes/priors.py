"""Prior distributions of quantities that are above zero."""

import re
from dataclasses import dataclass

import numpy as np
from scipy import special

from fangyi.epi.arrays import Floats

FAMILIES = {"gamma": 2, "lognormal": 2, "normal": 2, "uniform": 2, "exponential": 1}
_NUMBER = r"\d*\.?\d+(?:e[+-]?\d+)?"


@dataclass(frozen=True)
class Prior:
    """Gamma takes a shape and a rate, and exponential a rate. A normal is cut at zero."""

    family: str
    values: tuple[float, ...]

    @classmethod
    def from_range(cls, mean: float, low: float, high: float) -> "Prior":
        """The lognormal with that mean, whose 95% range has the same ratio of its ends."""
        sigma = float(np.log(high / low) / (2 * special.ndtri(0.975)))
        return cls("lognormal", (float(np.log(mean)) - sigma**2 / 2, sigma))

    def quantiles(self, levels: Floats) -> Floats:
        first, second = self.values[0], self.values[-1]
        values: Floats
        if self.family == "gamma":
            values = np.asarray(special.gammaincinv(first, levels) / second, np.float64)
        elif self.family == "lognormal":
            values = np.exp(first + second * special.ndtri(levels))
        elif self.family == "normal":
            values = first - second * special.ndtri((1 - levels) * special.ndtr(first / second))
        elif self.family == "uniform":
            values = first + levels * (second - first)
        else:
            values = -np.log1p(-levels) / first
        return np.maximum(values, 1e-12)

    @property
    def log_shape(self) -> tuple[float, float]:
        """The centre and spread of its logarithm."""
        low, middle, high = np.log(self.quantiles(np.array([0.16, 0.5, 0.84])))
        return float(middle), float(high - low) / 2


def mean_and_range(text: str) -> tuple[float, float, float] | None:
    match = re.fullmatch(rf"({_NUMBER}) *[,:(] *({_NUMBER}) *(?:[,:–-]|to) *({_NUMBER}) *\)?", text.strip().casefold())
    return (float(match[1]), float(match[2]), float(match[3])) if match else None


def parse_prior(text: str) -> Prior | float | None:
    """A fixed number; a mean and 95% range, as `7,5,10` or `7 (5-10)`; or such as `gamma(24,168)`. None if unsound."""
    text = text.strip().casefold().replace("log-normal", "lognormal")
    if named := re.fullmatch(rf"([a-z]+) *\( *(-?{_NUMBER})(?: *, *({_NUMBER}))? *\)", text):
        family, values = named[1], tuple(float(value) for value in named.groups()[1:] if value)
        if FAMILIES.get(family) != len(values) or not 0 < values[-1] < 1e9:
            return None
        is_sound = {"uniform": 0 <= values[0] < values[-1], "lognormal": abs(values[0]) < 25 and values[-1] < 10}
        return Prior(family, values) if is_sound.get(family, values[0] > 0) else None
    if ranged := mean_and_range(text):
        return Prior.from_range(*ranged) if 0 < ranged[1] < ranged[0] < ranged[2] < 1e9 else None
    return float(text) if re.fullmatch(_NUMBER, text) and 0 < float(text) < 1e12 else None
