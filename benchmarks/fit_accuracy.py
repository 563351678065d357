"""Coverage of `fit`'s intervals for R on simulated outbreaks, and its figures for the two published ones.

python benchmarks/fit_accuracy.py
"""

import sys

import numpy as np
import polars as pl
from scipy import integrate
from timing import verdict

import fangyi

POPULATION, DAYS, BREAK, LATENT, INFECTIOUS = 100_000, 70, 40, 3.0, 5.0
FIRST = np.datetime64("2024-01-01")
OPTIONS = {"by": "place", "population": POPULATION, "latent_days": LATENT, "break_": str(FIRST + BREAK), "horizon": 0}
SHIP = {"R0": ("r", "2020-01-20"), "uncontrolled": ("cases", "no-control"), "earlier": ("cases", "stop=2020-02-14")}
PUBLISHED = {"R0": (4.23, 7.79), "uncontrolled": (1901, 2251), "earlier": (334, 474)}
# The medians of an independent Metropolis sampler, under the negative binomial.
INDEPENDENT = {"R0": 6.07, "uncontrolled": 2348, "earlier": 467}
BRAZIL = [2.346, 1.600, 1.080, 0.915]


def by_scipy(transmission, latent, infectious, population, state, days):
    """Susceptible, exposed, infectious and removed, from day 0. `transmission` is a function of the day."""

    def change(_, now, rate):
        infected = rate * now[0] * now[2] / population
        onsets = now[1] / latent if latent else infected
        return -infected, infected - onsets, onsets - now[2] / infectious, now[2] / infectious

    path = [np.array(state, float)]
    for day in range(1, days + 1):
        path.append(
            integrate.solve_ivp(change, (0, 1), path[-1], args=(transmission(day),), rtol=1e-10, atol=1e-10).y[:, -1]
        )
    return np.array(path).T


def with_noise(rng, r, infectious):
    """Reporting noise round the equations' curve."""
    path = by_scipy(
        lambda day: r[day > BREAK] / infectious, LATENT, infectious, POPULATION, [POPULATION - 40, 20, 20, 0], DAYS
    )
    expected, size = np.diff(path[2] + path[3]), rng.choice([5, 20, 100])
    return rng.negative_binomial(size, size / (size + expected))


def by_chance(rng, r, infectious):
    """Transmission is random too, which the model does not allow for."""
    susceptible, exposed, spreading, counts = POPULATION - 40, 20, 20, np.zeros(DAYS, int)
    for step in range(10 * DAYS):
        infected = rng.binomial(susceptible, r[step >= 10 * BREAK] / infectious * spreading / POPULATION / 10)
        onsets, removed = rng.binomial(exposed, 0.1 / LATENT), rng.binomial(spreading, 0.1 / infectious)
        susceptible, exposed, spreading = (
            susceptible - infected,
            exposed + infected - onsets,
            spreading + onsets - removed,
        )
        counts[step // 10] += onsets
    return rng.negative_binomial(20, 20 / (20 + counts + 1e-9))


def outbreaks(simulate, count, seed, spread=0.0):
    """Their counts, and each one's true R in its two periods. `spread` is that of the log infectious period."""
    rng = np.random.default_rng(seed)
    truths = [(rng.uniform(1.5, 2.6), rng.uniform(0.5, 1.2)) for _ in range(count)]
    periods = INFECTIOUS * np.exp(spread * rng.standard_normal(count) - spread**2 / 2)
    frames = [
        pl.DataFrame({"place": f"{at:03}", "date": FIRST + np.arange(DAYS), "cases": simulate(rng, r, periods[at])})
        for at, r in enumerate(truths)
    ]
    return pl.concat(frames), np.ravel(truths)


def judged(result, truth):
    """The share of intervals that hold R, and the mean error of its logarithm."""
    rows = result.table.filter(quantity="r")
    held = (rows["lower"].to_numpy() <= truth) & (truth <= rows["upper"].to_numpy())
    return held.mean(), np.log(rows["estimate"].to_numpy() / truth).mean()


def coverage():
    targets, doubted = [], f"{INFECTIOUS},4,6.2"
    for name, simulate, count, spread, options in (
        ("bayes", with_noise, 100, np.log(6.2 / 4) / 3.92, {"infectious_days": doubted}),
        ("bayes, random transmission", by_chance, 50, 0, {"infectious_days": INFECTIOUS}),
        ("least squares", with_noise, 50, 0, {"infectious_days": INFECTIOUS, "method": "least-squares"}),
    ):
        frame, truth = outbreaks(simulate, count, 2023, spread)
        result = fangyi.fit(frame, **OPTIONS, **options)
        held, bias = judged(result, truth)
        failed = result.tables["checks"].filter(~pl.col("passed"))["series"].n_unique()
        print(
            f"{name}: {count} outbreaks, coverage {held:.1%}, bias {bias:+.1%}, {failed} with a failed check",
            flush=True,
        )
        targets += [(f"coverage {held:.1%} (88–99%)", 0.88 <= held <= 0.99)] * (name == "bayes")
    return targets


def shown(row):
    return f"{row['estimate']:.4g} ({row['lower']:.4g}–{row['upper']:.4g})"


def published():
    targets = []
    for likelihood in ("cumulative-poisson", "negative-binomial"):
        result = fangyi.fit("example:diamond-princess", likelihood=likelihood)
        print(
            likelihood,
            result.tables["control"]["control_date"][0],
            result.table.drop("series").write_csv(float_precision=3),
        )
        for name, (quantity, group) in SHIP.items():
            row = result.table.filter(quantity=quantity, group=group).row(0, named=True)
            limits = (
                PUBLISHED[name] if likelihood == "cumulative-poisson" else np.array([0.95, 1.05]) * INDEPENDENT[name]
            )
            targets.append(
                (
                    f"{likelihood}, {name}: {shown(row)} (in {limits[0]:.4g}–{limits[1]:.4g})",
                    limits[0] < row["estimate"] < limits[1],
                )
            )
    result = fangyi.fit("example:mpox")
    for row, r in zip(result.table.filter(series="Brazil", quantity="r").iter_rows(named=True), BRAZIL, strict=True):
        targets.append((f"Brazil from {row['group']}: {shown(row)} holds {r}", row["lower"] < r < row["upper"]))
    classical = fangyi.fit("example:mpox", where="region=Brazil", method="least-squares", start="2022-06-08", initial=1)
    print("least squares:", *map(shown, classical.table.filter(quantity="r").iter_rows(named=True)))
    worst = result.table["r_hat"].max()
    return [*targets, (f"mpox: {result.table['series'].n_unique()} regions, R-hat at most {worst:.4f}", worst < 1.01)]


if __name__ == "__main__":
    sys.exit(verdict([*published(), *coverage()]))
