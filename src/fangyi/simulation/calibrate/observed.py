"""The counts that a scenario is fitted to, and which of its regions they are of."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fangyi.core.notes import Note, Refusal, concerning
from fangyi.core.text import fold, nearest
from fangyi.data.files.examples import example_named
from fangyi.data.opening import read_series
from fangyi.data.series.series import Series
from fangyi.data.totals import total_of
from fangyi.epi.arrays import Bools, Floats
from fangyi.simulation.calibrate.match import Target, in_blocks
from fangyi.simulation.calibrate.settings import CalibrateSettings
from fangyi.simulation.scenario.regions import Regions

_FEWEST_CASES, _FEWEST_DAYS, _MOST_DAYS = 30, 10, 730
# Of the days without a case before the first, which show when the outbreak had not yet begun.
_QUIET_DAYS = 28
_EARLY = 0.1


@dataclass(frozen=True, eq=False)
class Observed:
    name: str
    total: Series
    parts: dict[int, Series]
    """By the scenario's number for each region. Empty where the counts are the whole country's."""
    today: int
    """The day after the counts end, which becomes day 0."""
    first_case: int
    by_onset: bool
    notes: list[Note]

    @property
    def span(self) -> int:
        return self.today - int(self.total.first[self.used(self.total)].min())

    @property
    def cases(self) -> float:
        return float(self.total.counts[self.used(self.total)].sum())

    def used(self, series: Series) -> Bools:
        return _known(series) & (series.first + series.days > self.first_case - _QUIET_DAYS)

    def cover(self, series: Series) -> Floats:
        """A row for each period that is used, which marks its days among the last `span`."""
        used, days = self.used(series), np.arange(self.today - self.span, self.today)
        first, end = series.first[used, None], (series.first + series.days)[used, None]
        return ((days >= first) & (days < end)).astype(np.float64)

    def target(self, scale: float) -> Target:
        counts, cover = in_blocks(scale * self.total.counts[self.used(self.total)], self.cover(self.total))
        so_far = np.cumsum(self.total.counts[self.used(self.total)])
        turn = self.total.first[self.used(self.total)][np.argmax(so_far >= _EARLY * so_far[-1])]
        phases = [
            [(series, (series.first[self.used(series)] <= turn) == is_early) for series in self.parts.values()]
            for is_early in (True, False)
        ]
        totals = np.array([[series.counts[self.used(series)] @ within for series, within in phase] for phase in phases])
        covers = np.array([[within @ self.cover(series) for series, within in phase] for phase in phases])
        return Target(counts, cover, scale * totals, covers, scale)


def read_observed(settings: CalibrateSettings, regions: Regions) -> Observed:
    if "observed" not in settings.given:
        raise Refusal("error.no_observed")
    source = settings.observed
    dataset = read_series(source, settings, holds_back_late=True)
    with concerning(dataset.sources[0]):
        example = example_named(source)
        parts = _by_region(dataset.series, regions, "by" in settings.given or bool(example and example.by))
        total = dataset.series[0] if len(dataset.series) == 1 else total_of(list(parts.values()), "total")
        known = _known(total)
        with_cases = known & (np.nan_to_num(total.counts) > 0)
        first = int(total.first[with_cases].min(initial=total.edges[-1]))
        days, cases = int(total.days[known & (total.first >= first)].sum()), int(total.counts[known].sum())
        if cases < _FEWEST_CASES or days < _FEWEST_DAYS or with_cases.sum() < 2:
            raise Refusal("error.too_few_to_fit", cases=cases, days=days, least=_FEWEST_CASES, span=_FEWEST_DAYS)
        # Days that are left out as incomplete have still passed, and no policy can start in them.
        today = max(
            int(np.max(np.where(series.days > 0, series.first + series.days, series.dates + 1)))
            for series in dataset.series
        )
        if today - first > _MOST_DAYS:
            raise Refusal("error.too_long_to_fit", days=today - first, most=_MOST_DAYS)
    notes = list(dataset.notes)
    if not parts:
        notes.append(Note("note.observed_nationally", people=sum(regions.people)))
    elif unseen := [name for at, name in enumerate(regions.names) if at not in parts]:
        notes.append(Note("note.regions_unobserved", names=unseen))
    if dataset.by_onset:
        notes.append(Note("warning.fitted_by_onset"))
    return Observed(dataset.sources[0], total, parts, today, first, dataset.by_onset, notes)


def _known(series: Series) -> Bools:
    return (series.days > 0) & ~series.provisional & ~np.isnan(series.counts)


def _by_region(all_series: Sequence[Series], regions: Regions, is_split: bool) -> dict[int, Series]:
    if len(all_series) == 1 and not is_split and fold(all_series[0].name) not in regions.numbers:
        return {}
    named = [series for series in all_series if not series.is_total or fold(series.name) in regions.numbers]
    if unknown := [series.name for series in named if fold(series.name) not in regions.numbers]:
        hint = nearest(unknown[0], regions.names)
        raise Refusal("error.observed_regions", n=len(unknown), names=unknown, hint=hint)
    grouped: dict[int, list[Series]] = {}
    for member in named:
        grouped.setdefault(regions.numbers[fold(member.name)], []).append(member)
    return {
        at: group[0] if len(group) == 1 else replace(total_of(group, regions.names[at]), key=group[0].key)
        for at, group in sorted(grouped.items())
    }
