"""Count a finished run's line list by day and region."""

import numpy as np

from fangyi.epi.arrays import Ints
from fangyi.epi.compiling import Array, compiled
from fangyi.simulation.models.chance import Bits, quantile, quantile_table, random_bits, uniform
from fangyi.simulation.models.outbreak import Outbreak


def census(outbreak: Outbreak) -> dict[str, Ints]:
    """The states are as at the end of each day. The recovered include the dead."""
    cases, disease = outbreak.cases, outbreak.model.scenario.disease
    regions, shape = cases.region[: outbreak.count], outbreak.ledger["detected"].shape

    def tally(days: Array) -> Ints:
        counts = np.zeros(shape, np.int64)
        _tally(days, regions, counts)
        return counts

    columns = cases.infected_on, cases.onset, cases.infectious_from, cases.recovered_on
    infections, illnesses, turned_infectious, recoveries = outbreak.team.each(tally, columns)
    counts = {
        "infections": infections,
        "illnesses": illnesses,
        "susceptible": outbreak.model.country.people - infections.cumsum(0),
        "latent": (infections - turned_infectious).cumsum(0),
        "infectious": (turned_infectious - recoveries).cumsum(0),
        "recovered": recoveries.cumsum(0),
    }
    severe = {
        "admissions": (disease.admission_risk, disease.days_to_admission),
        "deaths": (disease.death_risk, disease.days_to_death),
    }
    for name, (risk, wait) in severe.items():
        if risk is not None:
            # One draw serves both, so the rarer outcome falls on people who also have the commoner.
            people, table = cases.person[: outbreak.count], quantile_table(wait.shares)
            counts[name] = tally(_outcome_days(people, cases.onset, risk, table, outbreak.key("severity")))
    return counts


@compiled
def _tally(days: Array, regions: Array, counts: Ints) -> None:
    for row, region in enumerate(regions):
        counts[min(days[row], len(counts) - 1), region] += days[row] < len(counts)


@compiled
def _outcome_days(people: Array, onsets: Array, risk: float, waits: Array, key: Bits) -> Array:
    days, never = np.empty(len(people), np.uint16), np.iinfo(np.uint16).max
    for row, person in enumerate(people):
        bits = random_bits(key, person)
        days[row] = min(onsets[row] + waits[quantile(bits, 0)], never) if uniform(bits) < risk else never
    return days
