"""`clusters`: its false alarms and its power on simulated towns. The tests use its plain scan too.

python benchmarks/cluster_scan.py
"""

import sys

import numpy as np
import polars as pl
from scipy.special import xlogy
from timing import verdict

import fangyi

START, DAYS = np.datetime64("2024-01-01"), 60
_MIDDLE, _KM = np.array([120.2, 23.0]), np.array([1 / 102.4, 1 / 111.2])
_EARTH_KM = 6371.0088


def null_cases(rng, size=2000):
    """A town 10 km across with four dense quarters, and an epidemic that doubles every month in all of it alike."""
    quarters = rng.uniform(-3.5, 3.5, (4, 2))
    km = np.where(
        rng.random((size, 1)) < 0.5, rng.uniform(-5, 5, (size, 2)), rng.normal(quarters[rng.integers(0, 4, size)], 0.8)
    )
    curve = 2 ** (np.arange(DAYS) / 30)
    x, y = (_MIDDLE + km * _KM).T
    return pl.DataFrame({"date": START + rng.choice(DAYS, size, p=curve / curve.sum()), "x": x, "y": y})


def planted_cases(rng):
    """With 20 more in the last 7 days, within 300 m of a spot. That is a case's own, so it is often a crowded one."""
    cases = null_cases(rng)
    spot, turn, km = np.array(cases.row(0)[1:]), rng.uniform(0, 2 * np.pi, 20), 0.3 * np.sqrt(rng.random(20))
    x, y = (spot + np.column_stack([km * np.cos(turn), km * np.sin(turn)]) * _KM).T
    return pl.concat([cases, pl.DataFrame({"date": START + DAYS - 1 - rng.integers(0, 7, 20), "x": x, "y": y})]), spot


def is_found(table, spot):
    """The first cluster is significant, and centred within 500 m of the spot."""
    return bool(len(table) and table["p_value"][0] <= 0.05 and np.hypot(*((table.row(0)[1:3] - spot) / _KM)) < 0.5)


def plain_scan(cases, max_km, max_days, fewest=5):
    """Every centre, radius and length in turn: the best ratio, with its cases, expected cases and days."""
    east, north = np.radians(cases.select("x", "y").to_numpy()).T
    age, total, best = (cases["date"].max() - cases["date"]).dt.total_days().to_numpy(), len(cases), (0, 0, 0, 0)
    for x, y in set(zip(east, north, strict=True)):
        haversine = np.sin((north - y) / 2) ** 2 + np.cos(north) * np.cos(y) * np.sin((east - x) / 2) ** 2
        km = 2 * _EARTH_KM * np.arcsin(np.sqrt(haversine))
        for radius in np.unique(km[km <= max_km]):
            is_near = km <= radius + 1e-6
            for days in range(1, max_days + 1):
                observed, expected = (is_near & (age < days)).sum(), is_near.sum() * (age < days).sum() / total
                if observed > expected and observed >= fewest:
                    rest = xlogy(total - observed, (total - observed) / (total - expected))
                    ratio = observed * np.log(observed / expected) + rest
                    best = (ratio, observed, expected, days) if ratio > best[0] + 1e-9 else best
    return best


def main(nulls=1000, planted=300):
    def scanned(cases, seed):
        return fangyi.clusters(cases, x="x", y="y", seed=seed).table

    tables = [scanned(null_cases(np.random.default_rng([0, seed])), seed) for seed in range(nulls)]
    alarms = np.mean([len(table) and table["p_value"][0] <= 0.05 for table in tables])
    towns = (planted_cases(np.random.default_rng([1, seed])) for seed in range(planted))
    power = np.mean([is_found(scanned(cases, seed), spot) for seed, (cases, spot) in enumerate(towns)])
    return verdict(
        [
            (
                f"p was 0.05 or less in {alarms:.1%} of {nulls:,} towns with no cluster (3% to 7%)",
                0.03 <= alarms <= 0.07,
            ),
            (f"a planted cluster was found in {power:.1%} of {planted} (at least 90%)", power >= 0.9),
        ]
    )


if __name__ == "__main__":
    sys.exit(main())
