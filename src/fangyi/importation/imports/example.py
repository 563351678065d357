"""`example:seir`: the files of a simulated epidemic abroad, made on the spot."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from fangyi.core.notes import Note, Refusal
from fangyi.core.text import nearest
from fangyi.data.calendar import day_number
from fangyi.data.cells.numbers import number
from fangyi.importation.models.experiment import Experiment

_START = day_number(date(2023, 1, 1))
_RANGES = {
    "r0": (0.5, 20),
    "latent_days": (0.5, 60),
    "infectious_days": (0.5, 60),
    "population": (10**4, 2 * 10**9),
    "initial": (1, 10**4),
    "days": (30, 1000),
    "imports": (5, 10**5),
    "travellers": (1, 10**6),
    "travel_range": (1, 100),
}


def simulated(settings: Sequence[str], seed: int) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame, Note]:
    """The imports, the travel, the true curve, and a note that says what was simulated."""
    experiment = Experiment()
    for text in settings:
        key, _, cell = (part.strip() for part in text.partition("="))
        if key not in _RANGES:
            raise Refusal("error.unknown_setting", name=key, hint=nearest(key, _RANGES), known=list(_RANGES))
        value, (least, most) = number(cell), _RANGES[key]
        if value is None or not least <= value <= most:
            raise Refusal("error.count_range", option=f"--set {key}", value=cell, least=least, most=most)
        change: dict[str, Any] = {key: round(value) if key == "days" else value}
        experiment = replace(experiment, **change)
    infectious, travellers, imports = experiment.run(np.random.default_rng(seed))
    days = pl.DataFrame({"date": (_START + np.arange(experiment.days)).astype("datetime64[D]"), "source": "Simulated"})
    return (
        days.with_columns(count=imports),
        days.with_columns(travellers=travellers),
        days.with_columns(count=infectious),
        Note("credit.seir", **vars(experiment)),
    )
