"""`rt` and `forecast` against the agent model, which obeys none of their assumptions.

    python benchmarks/agent_accuracy.py [--repeats 3] [--seed 0]

Its detected cases come after its own incubation and detection delays. They are then reported up to four days later,
with a weekday effect and noise. The truth is the R of each day's infections, and the counts that followed.
"""

import argparse
import itertools
import sys

import numpy as np
import polars as pl
from epidemics import reported
from timing import verdict

import fangyi

RESPONSES = {
    "none": [],
    "closure, lifted": ["closure.share=0.7", "closure.threshold=0.002", "closure.lift_after_days=21"],
    "vaccination": ["vaccination.share=0.4", "vaccination.from_day=15", "vaccination.campaign_days=30"],
}
R0S = (1.3, 1.6, 2.0)
REPORTING = np.array([0.3, 0.35, 0.2, 0.1, 0.05])
# The scenario's own days from infection to illness, and from illness to detection.
DELAY = np.convolve(np.convolve([0, 0.3, 0.5, 0.2], [0, 0.3, 0.4, 0.3]), REPORTING)
FEWEST_INFECTIONS, HORIZON = 100, 14


def epidemic(rng, r0, response, scale=0.05):
    """By day: the reported `cases` and the true `r`. Also the generation interval."""
    settings = [f"disease.r0={r0}", "seeding.cases=30", "days=210", "start_date=2024-01-01", *RESPONSES[response]]
    tables = fangyi.simulate(
        "example:taiwan-2006", scale=scale, runs=1, set=settings, seed=int(rng.integers(2**31))
    ).tables
    days = tables["national"]
    late = rng.multinomial(days["detected"].to_numpy(), REPORTING)
    arriving = sum(np.pad(late[:, lag], (lag, 0))[: len(days)] for lag in range(len(REPORTING)))
    days = days.select("date", "infections", "r", cases=reported(arriving, days["day"] + rng.integers(7), rng))
    busy = days.filter(pl.col("infections") >= FEWEST_INFECTIONS)["date"]
    return days.filter(pl.col("date") <= pl.lit(busy.max()) + pl.duration(days=HORIZON)), tables["generation_interval"]


def r_errors(days, interval):
    """Cori's estimate is moved back by the mean delay and half its window, as a careful user would move it."""
    lags = np.arange(len(DELAY))
    mean = float(DELAY @ lags)
    delay = {"delay_mean": mean, "delay_sd": float(np.sqrt(DELAY @ (lags - mean) ** 2))}
    counts, rows = days.select("date", "cases"), []
    for method, options, shift in (("smooth", delay, 0), ("cori", {}, round(mean + 3))):
        table = fangyi.rt(counts, si_file=interval, method=method, **options).table
        table = table.select(pl.col("date") - pl.duration(days=shift), "lower", "upper", estimate="r")
        rows.append(days.join(table, on="date").with_columns(method=pl.lit(method)))
    scored = pl.concat(rows).filter(pl.col("infections") >= FEWEST_INFECTIONS).drop_nulls()
    return scored.filter(pl.len().over("date") == 2).select(
        "method", error=(pl.col("estimate") - pl.col("r")).abs(), covers=pl.col("r").is_between("lower", "upper")
    )


def forecast_errors(days, interval):
    """From every fifth day of the wave, with three weeks of counts or more."""
    busy, rows = np.flatnonzero(days["cases"] >= 30), []
    for end in range(max(busy[0], 21), min(busy[-1], len(days) - HORIZON), 5):
        counts = days.head(end).select("date", "cases")
        for method, options in (("default", {"si_file": interval}), ("baseline", {"model": "baseline"})):
            table = fangyi.forecast(counts, horizon=HORIZON, **options).table.join(days, on="date").drop_nulls("median")
            rows.append(table.select("horizon", "median", "lower", "upper", "cases", method=pl.lit(method)))
    return pl.concat(rows).select(
        "method",
        week=(pl.col("horizon") + 6) // 7,
        error=(pl.col("median").log1p() - pl.col("cases").log1p()).abs(),
        covers=pl.col("cases").is_between("lower", "upper"),
    )


def figures(rows, ours, peer):
    """Our error, its ratio to the peer's, and the coverage of each."""
    found = {name: rows.filter(method=name).select(pl.col("error", "covers").mean()).row(0) for name in (ours, peer)}
    return found[ours][0], found[ours][0] / found[peer][0], found[ours][1], found[peer][1]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--seed", type=int, default=0)
    options, rs, forecasts = parser.parse_args(), [], []
    for at, (response, r0, _) in enumerate(itertools.product(RESPONSES, R0S, range(options.repeats))):
        days, interval = epidemic(np.random.default_rng([options.seed, at]), r0, response)
        rs.append(r_errors(days, interval).with_columns(group=pl.lit(response)))
        forecasts.append(forecast_errors(days, interval))
    r, ahead = pl.concat(rs), pl.concat(forecasts)
    lines = {"R, all": figures(r, "smooth", "cori")}
    lines |= {f"R, response: {name}": figures(r.filter(group=name), "smooth", "cori") for name in RESPONSES}
    lines |= {f"Forecast, week {week}": figures(ahead.filter(week=week), "default", "baseline") for week in (1, 2)}
    print("| Estimate | Mean error | ÷ the peer's | Coverage of 95% | The peer's |\n|---|---|---|---|---|")
    for name, (error, ratio, covered, theirs) in lines.items():
        print(f"| {name} | {error:.3f} | {ratio:.2f} | {covered:.0%} | {theirs:.0%} |")
    held = lines["Forecast, week 2"][2]
    return verdict(
        [
            ("every error is below the peer's", all(line[1] < 1 for line in lines.values())),
            (f"the forecast's second week holds {held:.0%} (at least 88%)", held >= 0.88),
        ]
    )


if __name__ == "__main__":
    sys.exit(main())
