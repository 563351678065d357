"""Every experiment of Nien 2006, at its scale of 1/100, beside what was published. Prints a Markdown table.

python benchmarks/thesis_experiments.py [RUNS]

Figures are medians over the runs that did not die out. The thesis isolates a case in one of its own places, and does
not say how long contacts are monitored. The rows follow it, and monitor them for a year; "our ward" has the defaults.
"""

import sys

import polars as pl
from timing import verdict

import fangyi

RUNS = int(sys.argv[1]) if len(sys.argv) > 1 else 40
ISOLATION = {"isolation.place": "any", "isolation.monitoring_days": 365}


def drugs(pills):
    """The thesis gives its stockpile at 1/100."""
    return {"prophylaxis.share": 1, "antivirals.stockpile_pills": 100 * pills}


def vaccine(share, susceptibility, infectiousness):
    keys = ("share", "susceptibility_reduction", "infectiousness_reduction")
    return {
        f"vaccination.{key}": value for key, value in zip(keys, (share, susceptibility, infectiousness), strict=True)
    }


def experiments():
    """Each group is its published result, and its scenarios by name."""
    yield "46.5%; 46% within 2 months", {"Baseline": {}}
    yield "(not tried)", {"Half the trips are commuters": {"population.commuters_per_trip": 0.5}}
    yield (
        "all rise; little change near 2.0",
        {f"Nominal R0 {r0}": {"disease.nominal_r0": r0} for r0 in (1.6, 1.7, 1.9, 2.0)},
    )
    regions = ("Kaohsiung City", "Yunlin County", "Yilan County")
    published = "western seeds peak together, Yilan 4–5 days later; Taipei flatter"
    yield published, {f"Seeded in {name}": {"seeding.region": name} for name in regions}
    yield "from 5 up, only earlier; 10 and 20 alike", {f"{n} seeds": {"seeding.cases": n} for n in (2, 10, 20)}
    for shares, published in (((0.1, 0.3, 0.5, 0.7), "31.5–34.5%"), ((0.9,), "about 24.5%")):
        yield published, {f"Isolation, detection {share}": ISOLATION | {"detection.share": share} for share in shares}
    ours = {
        f"Our ward, detection {share}": {"isolation.place": "ward", "detection.share": share} for share in (0.1, 0.7)
    }
    unmonitored = {
        f"No monitoring, detection {share}": ISOLATION | {"isolation.monitored_share": 0, "detection.share": share}
        for share in (0.1, 0.9)
    }
    yield "(not tried)", unmonitored | ours
    with_drugs = {
        f"With prophylaxis, detection {share}": ISOLATION | drugs(222_477) | {"detection.share": share}
        for share in (0.5, 0.9)
    }
    yield "held low, then slightly above isolation alone", with_drugs
    quarantines = {f"With quarantine {n / 10}": ISOLATION | {"quarantine.share": n / 10} for n in range(5, 10)}
    yield "slower and uneven; alike from 0.6; 15–22%", quarantines
    everything = ISOLATION | drugs(2_224_770) | {"detection.share": 0.9, "quarantine.share": 0.9}
    yield "very slow; pills gone on day 210, then a surge", {"All three": everything}
    vaccines = {
        f"{name} vaccine, {share:.0%}": vaccine(share, *strength)
        for name, strength in (("Weak", (0.3, 0.5)), ("Strong", (0.7, 0.8)))
        for share in (0.1, 0.3, 0.5)
    }
    yield "at 50% either falls from day 20; coverage matters more than strength", vaccines
    for policy, published in (
        ("closure", "local: flatter, declines later; capital: most variable"),
        ("travel", "local clearly best"),
    ):
        triggers = ("global", "local", "capital")
        yield published, {f"{policy.title()}, {kind}": {f"{policy}.trigger": kind} for kind in triggers}


def summarised(settings):
    result = fangyi.simulate("example:taiwan-2006", scale=0.01, runs=RUNS, set={"days": 730} | settings)
    summary = result.tables["summary"]
    major = summary.filter(~pl.col("died_out") | pl.col("died_out").all())
    medians = major.select(
        pl.col("attack_rate", "peak_day", "peak_illnesses", "wave_day", "stockpile_empty_day").median()
    )
    return medians.row(0, named=True) | {"died": summary["died_out"].sum(), "peak_sd": major["peak_day"].std()}


def main():
    print("| Experiment | Published | Attack rate | Peak day (SD) | Ill at peak | 99% by day | Died out | Pills gone |")
    print("|---" * 8 + "|")
    found = {}
    for published, scenarios in experiments():
        for position, (name, settings) in enumerate(scenarios.items()):
            found[name] = row = summarised(settings)
            cells = [name, "same" if position else published, f"{row['attack_rate']:.1%}"]
            cells += [f"{row['peak_day']:.0f} ({row['peak_sd'] or 0:.0f})"]
            cells += ["" if row[key] is None else f"{row[key]:,.0f}" for key in ("peak_illnesses", "wave_day", "died")]
            cells += ["" if row["stockpile_empty_day"] is None else f"{row['stockpile_empty_day']:.0f}"]
            print("|", " | ".join(cells), "|", flush=True)
    rate, day = found["Baseline"]["attack_rate"], found["Baseline"]["wave_day"]
    return verdict(
        [
            (f"the baseline's attack rate is {rate:.1%} (40–50%)", 0.4 <= rate <= 0.5),
            (f"99% of its illnesses begin by day {day:.0f} (about two months)", 50 <= day <= 70),
        ]
    )


if __name__ == "__main__":
    sys.exit(main())
