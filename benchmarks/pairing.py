"""How much common random numbers lower the variance of the difference between two close policies.

    python benchmarks/pairing.py [--runs 100] [--scale 0.01]

The outcome is illnesses up to the baseline's peak day. Runs on independent seeds are those with different numbers,
and the variance of their difference is the sum of the two variances.
"""

import argparse
import sys

from timing import verdict

import fangyi

PAIRS = {
    "vaccination of 20% and 25%": ("vaccination.share=0.2", "vaccination.share=0.25"),
    "vaccination from day 0, 10% and 12%": tuple(f"vaccination.from_day=0; vaccination.share={x}" for x in (0.1, 0.12)),
    "quarantine of 30% and 35%": ("quarantine.share=0.3", "quarantine.share=0.35"),
    "quarantine of 65% and 70%": ("quarantine.share=0.65", "quarantine.share=0.7"),
    "isolation of 50% and 60%": ("isolation.share=0.5", "isolation.share=0.6"),
    "prophylaxis of 30% and 35%": ("prophylaxis.share=0.3", "prophylaxis.share=0.35"),
    "closure at 0.5% and 0.6% detected": ("closure.threshold=0.005", "closure.threshold=0.006"),
    "travel cut by 50% and 60%": ("travel.share=0.5", "travel.share=0.6"),
}


def variance_ratio(pair, runs, scale, seed=0):
    options = [f"{name}: {settings}" for name, settings in zip(("one", "other"), pair, strict=True)]
    settings = {"option": options, "set": "days=70", "stress_runs": 0}
    table = fangyi.compare("example:taiwan-2006", scale=scale, runs=runs, seed=seed, **settings).tables["runs"]
    one, other = (table.filter(scenario=name)["illnesses_to_peak"] for name in ("one", "other"))
    return (one - other).var() / (one.var() + other.var())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--scale", type=float, default=0.01)
    options, ratios = parser.parse_args(), []
    print("| Policies | Paired variance ÷ independent |\n|---|---|")
    for name, pair in PAIRS.items():
        ratios.append(variance_ratio(pair, options.runs, options.scale))
        print(f"| {name} | {ratios[-1]:.3f} |", flush=True)
    return verdict([("pairing at least halves the variance", max(ratios) <= 0.5)])


if __name__ == "__main__":
    sys.exit(main())
