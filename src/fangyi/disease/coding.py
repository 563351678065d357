"""A covariate as columns of a design: a standardised number, or one column for each level but the commonest."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from fangyi.data.layout.variables import in_order
from fangyi.epi.arrays import Floats

MISSING = "(missing)"


@dataclass(frozen=True)
class Coding:
    name: str
    typical: str | float
    """The reference level, or the mean."""
    spread: float | None
    """None for labels."""
    levels: Sequence[str]
    """Those with a column. Missing values have one too, so that their rows still count."""

    @classmethod
    def of(cls, values: pl.Series, people: Floats) -> "Coding":
        if values.dtype == pl.String:
            rows = pl.DataFrame({"level": values.fill_null(MISSING), "people": people}).group_by("level").sum()
            known = rows.filter((pl.col("level") != MISSING) | (len(rows) == 1))
            commonest = known.sort("people", "level", descending=[True, False])["level"][0]
            return cls(values.name, commonest, None, [label for label in in_order(rows["level"]) if label != commonest])
        weights = people * values.is_not_null().to_numpy() + 1e-300
        mean = float(np.average(numbers := values.fill_null(0).to_numpy(), weights=weights))
        spread = float(np.sqrt(np.average((numbers - mean) ** 2, weights=weights)))
        return cls(
            values.name, mean, spread if spread > 1e-9 * abs(mean) else 1.0, ([MISSING] if values.has_nulls() else [])
        )

    @property
    def labels(self) -> list[tuple[str, float]]:
        """Each column's name, and what turns its coefficient into one for a unit of the covariate."""
        return [
            *([(self.name, 1 / self.spread)] if self.spread else []),
            *((f"{self.name}: {level}", 1.0) for level in self.levels),
        ]

    def columns(self, values: pl.Series) -> list[pl.Series]:
        if self.spread is None:
            return [(values.fill_null(MISSING) == level).cast(pl.Float64) for level in self.levels]
        scores = ((values - self.typical) / self.spread).fill_null(0)
        return [scores, *[values.is_null().cast(pl.Float64)] * len(self.levels)]


def design_of(codings: Sequence[Coding], values: pl.DataFrame, height: int) -> Floats:
    """`values` has a column for each coding, under its name."""
    columns = [column.to_numpy() for coding in codings for column in coding.columns(values.get_column(coding.name))]
    return np.array(columns, np.float64).reshape(len(columns), height).T
