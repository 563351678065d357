"""Bias and coverage of `progression`, `effectiveness` and `endemic` on simulated data, and their published figures.

python benchmarks/bayes_accuracy.py        # or name some of: published progression effectiveness endemic walks
"""

import sys

import numpy as np
import polars as pl
import simulations
from forecast_accuracy import REAL
from timing import verdict

import fangyi

US = {"adjust": "Age group", "period": "MMWR week"}
COHORT = {"exposure": "group", "events": "ill", "population": "people", "adjust": "age", "period": "week"}
ORDERED = {
    "exposure": "vaccination",
    "reference": "incomplete",
    "events": ["moderate", "severe", "death"],
    "population": "infected",
    "adjust": "age",
    "period": "week",
}
OUTCOMES = {"events": ["cases", "admissions", "intensive_care", "deaths"], "population": "population"}
# Cases, those who never had symptoms, contacts, and the published interval.
MARGINS = {"Alpha": (269, 24, 8018, (0.0583, 0.1267)), "Omicron": (1102, 265, 1_288_561, (0.2183, 0.2675))}


def row(result, quantity, **others):
    return result.table.filter(quantity=quantity, **others).row(0, named=True)


def shown(one):
    return f"{one['estimate']:.4g} ({one['lower']:.4g}–{one['upper']:.4g})"


def margins(name):
    """The study printed no times. These have its median, and everyone is followed for four weeks."""
    cases, never, contacts, _ = MARGINS[name]
    frame = simulations.contacts(
        np.random.default_rng(0), cases - never, 0, 0, {"Alpha": 4.07, "Omicron": 1.22}[name], (400, 401)
    )
    frame = frame.with_columns(positive=True, people=1, followed_to=pl.col("exposed").dt.offset_by("28d"))
    well = frame.head(2).with_columns(
        onset=None, positive=pl.Series([True, False]), people=pl.Series([never, contacts - cases])
    )
    return pl.concat([frame, well], how="vertical_relaxed")


def published():
    median = row(fangyi.progression(REAL / "covid_exposure_windows.csv"), "median_onset_days")
    yield f"Lauer: a median of {shown(median)} days (4.8–5.3)", 4.8 <= median["estimate"] <= 5.3
    for name, (*_, (low, high)) in MARGINS.items():
        share = row(fangyi.progression(margins(name), count="people"), "asymptomatic_share")
        yield f"{name}: {shown(share)} asymptomatic ({low}–{high})", low < share["estimate"] < high
    for outcome, crude, adjusted in (("death", 0.785, 0.926), ("case", 0.600, 0.667)):
        where = [f"outcome={outcome}", "Vaccine product=all_types"]
        result = fangyi.effectiveness(REAL / "us_covid_by_vaccination.csv", where=where, **US)
        found = row(result, "crude_effectiveness"), row(result, "effectiveness")
        is_met = round(found[0]["estimate"], 3) == crude and abs(found[1]["estimate"] - adjusted) < 0.02
        yield f"US {outcome}s: {shown(found[0])} crude ({crude}), {shown(found[1])} adjusted ({adjusted})", is_met
    result = fangyi.endemic(
        REAL / "taiwan_emergency_influenza.csv", date=["年", "週"], from_="2010-01-01", to="2019-12-31"
    )
    chance = row(result, "p_stationary")["estimate"]
    yield f"Taiwan's influenza: stationary with a chance of {chance:.4f}", result.verdict.startswith("It has settled")


def judged(name, rows, truths):
    """Bias is material if it is over a third of the usual error, and beyond chance."""
    table = pl.DataFrame(rows).with_columns(truth=pl.Series(truths))
    held, errors = (
        table.select(pl.col("truth").is_between("lower", "upper").mean()).item(),
        table["estimate"] - table["truth"],
    )
    is_unbiased = abs(errors.mean()) < errors.std() * max(1 / 3, 2.5 / len(errors) ** 0.5)
    words = f"{name}: {len(table)} intervals cover {held:.1%}; bias {errors.mean():+.4f} on {table['truth'].mean():.3f}"
    print(words, flush=True)
    return words, 0.88 <= held <= 0.99 and is_unbiased


def failed(name, results):
    tables = [result.tables["checks"] for result in results]
    fits = [
        part for table in tables for part in (table.partition_by("series") if "series" in table.columns else [table])
    ]
    print(f"{name}: a check failed in {sum(not one['passed'].all() for one in fits)} of {len(fits)} fits", flush=True)


def progression(runs=200):
    rng = np.random.default_rng(2023)
    kinds = {
        "followed for 14 days": {},
        "followed for 2 to 8 days": {"followed": (2, 9), "cases": 600},
        "cases only, exposed for up to 7 days": {"window": 7, "escaped": 0, "cases": 150},
    }
    for name, settings in kinds.items():
        frames = [simulations.contacts(rng, **settings) for _ in range(runs)]
        results = [fangyi.progression(frame) for frame in frames]
        cases = [frame.filter("positive") if "positive" in frame.columns else frame for frame in frames]
        print(f"{name}: the naive share is {np.mean([one['onset'].is_null().mean() for one in cases]):.3f}")
        failed(name, results)
        late = 4.5 * simulations.LAWS["log-logistic"].ppf(0.95)
        for quantity, truth in (("asymptomatic_share", 0.25), ("median_onset_days", 4.5), ("quarantine_95_days", late)):
            yield judged(f"{name}, {quantity}", [row(result, quantity) for result in results], [truth] * runs)


def together(frames):
    return pl.concat(frame.with_columns(run=pl.lit(f"{at:03}")) for at, frame in enumerate(frames))


def effectiveness(runs=100):
    rng = np.random.default_rng(2023)
    for name, noise, likelihood in (
        ("Poisson", 0, None),
        ("noisy", 0.3, None),
        ("noisy, negative binomial", 0.3, "negative-binomial"),
    ):
        frame = together(simulations.cohort(rng, noise=noise) for _ in range(runs))
        result = fangyi.effectiveness(frame, by="run", likelihood=likelihood, **COHORT)
        failed(name, [result])
        print(f"{name}: crude {result.table.filter(quantity='crude_effectiveness')['estimate'].mean():.3f}")
        yield judged(name, result.table.filter(quantity="effectiveness"), [0.7] * runs)
    frames, ratios = zip(*(simulations.ordered(rng, 10**6, weeks=8) for _ in range(runs // 2)), strict=True)
    result = fangyi.effectiveness(together(frames), by="run", measures="measures", change="2022-05-13", **ORDERED)
    failed("ordered", [result])
    yield judged("ordered", result.table.filter(quantity="effectiveness"), 1 - np.array(ratios)[:, ::-1].ravel())


def endemic(runs=50):
    rng, truth = np.random.default_rng(2023), (7.24, -2.34)
    frames = [simulations.waves(rng, 4, 104, truth, (1.5, 2.6, 2.0, 2.9), 0.1) for _ in range(runs)]
    results = [fangyi.endemic(frame, by="region", period="variant", max_lags=3, **OUTCOMES) for frame in frames]
    failed("lag model", results)
    print("lags chosen, from 0:", np.bincount([int(row(result, "lags")["estimate"]) for result in results]))
    rows = pl.concat(result.table.filter(quantity="lag_coefficient") for result in results)
    rows = rows.with_columns(lag=pl.col("group").str.slice(-1).cast(int))
    yield judged("lag model", rows, [(*truth, 0.0)[lag - 1] for lag in rows["lag"]])
    sums = pl.concat(result.table.filter(quantity="lag_sum") for result in results)
    yield judged("lag model, summed", sums, [sum(truth)] * len(sums))


def chances(series):
    """The verdict's own model, without the lag model that the command adds."""
    from fangyi.disease.models.settling import Logs, settling

    found = []
    for counts in series:
        logs = Logs.of(counts.astype(float), np.ones(len(counts)), 7.0 * np.arange(len(counts)), 3)
        found.append(settling(logs, 6, np.random.default_rng(0)).p_stationary)
    return np.array(found)


def walks(runs=60):
    rng = np.random.default_rng(2023)
    kinds = {
        "plain": {},
        "two years": {"weeks": 104},
        "ten years": {"weeks": 520, "mean": 5000},
        "noisy": {"noise": 0.3, "step": 0.05},
        "small counts": {"mean": 20, "step": 0.05},
        "with momentum": {"momentum": 0.6, "step": 0.04},
    }
    for name, settings in kinds.items():
        walk, steady = (chances(simulations.weekly(rng, one, **settings) for _ in range(runs)) for one in (1, 0.8))
        words = f"{name}: {(walk >= 0.95).mean():.0%} of walks are called settled, {(walk > 0.5).mean():.0%} pass 50%"
        print(f"{words}; {(steady >= 0.95).mean():.0%} of stationary series are", flush=True)
        yield words, (walk >= 0.95).mean() <= 0.1
    flat = chances(simulations.weekly(rng, 0, 156, step=0, mean=25, noise=0.3) for _ in range(runs))
    print(f"three years of noise round a season, 25 a week: {(flat >= 0.95).mean():.0%} are called settled")


if __name__ == "__main__":
    parts = [
        one
        for one in (published, progression, effectiveness, endemic, walks)
        if one.__name__ in sys.argv or len(sys.argv) == 1
    ]
    sys.exit(verdict([target for part in parts for target in part()]))
