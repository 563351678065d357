"""The real epidemics that the networks learn from. The files are read in place, from `../shared/real/`.

New Zealand's series is left out, because its licence is share-alike.
"""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np

import fangyi
from fangyi.data.calendar import day_number
from fangyi.forecasting.panels import panels_of

REAL = Path(__file__).resolve().parents[2] / "shared" / "real"


@dataclass(frozen=True, eq=False)
class Source:
    file: str
    region: str
    credit: str
    weights: dict[str, float]
    """By step: how often it is drawn, which follows the number of distinct waves that it holds."""
    options: dict = field(default_factory=dict)
    is_diluted: bool = False
    """Whether its waves stand on a broad base of other illness, as visits for a syndrome do."""
    adds_up: bool = True
    """Whether its series are places with one disease."""


_CDC = "Taiwan Centers for Disease Control"
_WEEKS = {"date": ["年", "週"], "by": "縣市"}
_ONSETS = {"date": "發病日", "count": "確定病例數", "by": "居住鄉鎮"}
_STATES = {"count": "value", "by": "location", "where": "location!=US"}
_RATES = {"count": "value", "by": "location", "kind": "level"}
_VISITS = {"by": "region", "count": "ilitotal"}
_LONG = {"month": 1, "quarter": 1}
SOURCES = [
    Source("us_ilinet_by_state.csv", "America", "US CDC, ILINet", {"week": 5, **_LONG}, _VISITS, True),
    Source(
        "us_ilinet_by_state.csv",
        "America",
        "US CDC, ILINet",
        {"week": 3},
        {**_VISITS, "out_of": "total_patients"},
        True,
    ),
    Source("flusight_admissions_to_2025.csv", "America", "US CDC, FluSight", {"week": 1.5, "month": 0.3}, _STATES),
    Source("flusight_emergency_share.csv", "America", "US CDC, NSSP", {"week": 1}, {**_STATES, "kind": "level"}),
    *(
        Source(
            "europe_consultation_rates.csv",
            "Europe",
            "ECDC and WHO Europe, by way of RespiCast",
            {"week": weight},
            {**_RATES, "where": f"target={target} incidence"},
            True,
        )
        for target, weight in (("ILI", 1.5), ("ARI", 1))
    ),
    Source("taiwan_emergency_influenza.csv", "Asia", _CDC, {"week": 2, **_LONG}, _WEEKS, True),
    Source("taiwan_emergency_enterovirus.csv", "Asia", _CDC, {"week": 2, **_LONG}, _WEEKS),
    *(
        Source(
            f"taiwan_insurance_{disease}_big5.csv",
            "Asia",
            _CDC,
            {"week": 0.4},
            {**_WEEKS, "count": f"{name}健保就診人次", "where": "就診類別=門診"},
        )
        for disease, name in (("influenza", "類流感"), ("enterovirus", "腸病毒"))
    ),
    Source("taiwan_covid_2022.csv", "Asia", _CDC, {"day": 1, "week": 0.1}, {"by": "county"}),
    Source("tainan_dengue_2015.csv", "Asia", _CDC, {"day": 1, "week": 0.15}, _ONSETS),
    Source("tainan_dengue_2023.csv", "Asia", _CDC, {"day": 1, "week": 0.15}, _ONSETS),
    *(
        Source(
            "singapore_weekly_bulletin.csv",
            "Asia",
            "Singapore Ministry of Health",
            {"week": weight, "month": weight, "quarter": weight},
            {"by": "disease", **options},
            adds_up=False,
        )
        for weight, options in ((1, {}), (0.6, {"where": "disease=Dengue Fever"}))
    ),
    Source(
        "san_juan_dengue_weather.csv",
        "America",
        "US CDC and NOAA, Dengue Forecasting Project",
        {"week": 0.8, **_LONG},
        {"count": "total_cases"},
    ),
]


@dataclass(frozen=True)
class Fold:
    """What is kept from a training, so that it can be scored."""

    since: date | None = None
    """Everything from this day on, in every place."""
    region: str | None = None

    def sources(self, step):
        found = [source for source in SOURCES if step in source.weights and source.region != self.region]
        return [source for source in found if self.history(source, step) is not None]

    def weight(self, source, step):
        return source.weights[step] * self.history(source, step).size / history_of(source, step).size

    def history(self, source, step):
        history = history_of(source, step)
        size = history.size if self.since is None else np.searchsorted(history.edges(), day_number(self.since)) - 1
        return replace(history, counts=history.counts[:, :size]) if size > 12 else None


FOLDS = {
    "all": Fold(),
    "before-2023-24": Fold(since=date(2023, 8, 1)),
    "before-2024-25": Fold(since=date(2024, 8, 1)),
    "without-asia": Fold(region="Asia"),
}


@cache
def history_of(source, step):
    dataset = fangyi.read(REAL / source.file, every=step, **source.options)
    (panel,) = panels_of([series for series in dataset if not series.is_total], dataset.reported.open_from, None, False)
    return replace(panel.history(dataset.series), scale=None)
