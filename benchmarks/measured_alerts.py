"""Alerts on shares and levels: how often they are false, and how often a doubling is caught."""

from datetime import date

import numpy as np
import polars as pl

import fangyi

WEEKS = 6 * 52
JUDGED_FROM = date(2022, 1, 31)


def _frame(**columns):
    places, weeks = next(iter(columns.values())).shape
    dates = np.datetime64("2018-01-01") + 7 * np.arange(weeks)
    keys = {"place": np.repeat(np.arange(places), weeks).astype(str), "date": np.tile(dates, places)}
    return pl.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})


def _season(rng, places, raised):
    """A threefold season. After four years, every 26th week from the last is `raised` by that factor."""
    weeks = np.arange(WEEKS)
    season = np.exp(0.55 * np.sin(2 * np.pi * (weeks / 52.18 + rng.uniform(size=(places, 1)))))
    return season * np.where((weeks[::-1] % 26 == 0) & (weeks > 4 * 52), raised, 1)


def shares(rng, places, usual, size, spread, raised=1):
    """The denominator swings fourfold from week to week, which hides an outbreak from a model of the counts alone."""
    sizes = np.rint(size * 2 ** rng.uniform(-1, 1, (places, WEEKS))).astype(int)
    odds = usual / (1 - usual) * _season(rng, places, raised) * rng.lognormal(0, spread, sizes.shape)
    return _frame(cases=rng.binomial(sizes, odds / (1 + odds)), visits=sizes), {"count": "cases", "out_of": "visits"}


def concentrations(rng, places, spread, raised=1):
    return _frame(copies=3e4 * _season(rng, places, raised) * rng.lognormal(0, spread, (places, WEEKS))), {
        "kind": "level"
    }


def rates(rng, places, cases, raised=1):
    return _frame(rate=rng.poisson(cases * _season(rng, places, raised)) / 7.3), {"kind": "level"}


KINDS = {
    "2% of 20,000 visits": lambda rng, places, raised=1: shares(rng, places, 0.02, 20_000, 0.1, raised),
    "5% of 200 visits": lambda rng, places, raised=1: shares(rng, places, 0.05, 200, 0, raised),
    "40% of 100 tests": lambda rng, places, raised=1: shares(rng, places, 0.4, 100, 0.2, raised),
    "wastewater, noise 25%": lambda rng, places, raised=1: concentrations(rng, places, 0.25, raised),
    "a rate made of 30 cases": lambda rng, places, raised=1: rates(rng, places, 30, raised),
    "a rate made of 1 case": lambda rng, places, raised=1: rates(rng, places, 1, raised),
}


def alerts_of(frame, options):
    return fangyi.alerts(frame, by="place", since=JUDGED_FROM, **options).table


def caught(table):
    return table.filter((pl.col("date").max() - pl.col("date")).dt.total_days() % 182 == 0)["alert"]


def main():
    print("| Series | False alerts | Doublings caught | The same, on the counts alone |\n|---|---|---|---|")
    for name, make in KINDS.items():
        frame, options = make(np.random.default_rng(0), 100)
        raised, _ = make(np.random.default_rng(1), 100, 2)
        false, alone = alerts_of(frame, options)["alert"].mean(), ""
        if "out_of" in options:
            alone = f"{caught(alerts_of(raised, {'count': 'cases'})).mean():.0%}"
        print(f"| {name} | {false:.1%} | {caught(alerts_of(raised, options)).mean():.0%} | {alone} |")


if __name__ == "__main__":
    main()
