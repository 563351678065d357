"""The printed tables of Liao 2023 beside ours, and the settings of Liang 2006 recovered from simulated counts.

python benchmarks/studies.py        # Table 7 reads ../shared/tables/
"""

import sys
from datetime import date

import numpy as np
import polars as pl
from forecast_accuracy import REAL
from timing import verdict

import fangyi

# Each region's first day, and R from that day and from each break. Table 3 is by least squares, and Table 2 Bayesian.
TABLE_3 = {
    "Global": {"01-31": 1.119, "05-01": 2.251, "06-01": 1.532, "07-01": 1.271, "08-01": 1.153, "09-01": 0.817},
    "United States": {"05-18": 2.086, "07-01": 1.568, "08-01": 1.229, "09-01": 0.677},
    "Spain": {"05-18": 2.057, "06-17": 1.302, "07-17": 1.000, "09-01": 0.445},
    "Brazil": {"06-08": 2.346, "07-08": 1.600, "08-07": 1.080, "09-01": 0.915},
    "United Kingdom": {"06-08": 2.432, "07-08": 1.312, "08-07": 0.964, "09-01": 0.470},
}
TABLE_2 = {
    "Global": (2.678, {"01-31": 1.001, "05-01": 1.459, "06-01": 1.125, "08-01": 1.027}),
    "United States": (2.054, {"05-17": 1.198, "07-01": 1.164, "07-31": 1.024, "09-01": 0.837}),
    "Spain": (2.479, {"05-18": 1.191, "06-17": 1.126, "07-17": 0.963, "09-01": 0.739}),
    "Brazil": (2.740, {"06-08": 1.341, "07-08": 1.193, "08-07": 0.992}),
    "United Kingdom": (2.453, {"06-08": 1.330, "07-08": 1.071, "08-07": 0.969, "09-01": 0.443}),
}
"""With the days infectious that it found."""
# By variant, factor, reference and level: the ratio for infection, and the odds ratio for symptoms.
TABLE_7 = {
    ("Alpha", "ct", ">=25"): {"<18": (None, 10.25), "18-25": (None, 3.32)},
    ("Alpha", "sex", "female"): {"male": (0.91, 1.29)},
    ("Alpha", "age", "<20"): {"20-64": (0.86, 2.95), "65+": (1.52, 3.18)},
    ("Alpha", "cluster", "other"): {"fruit dealers": (1.35, 1.22)},
    ("Omicron", "ct", ">=25"): {"<18": (None, 2.42), "18-25": (None, 2.01)},
    ("Omicron", "sex", "female"): {"male": (0.92, 0.83)},
    ("Omicron", "age", "<20"): {"20-64": (0.57, 0.93), "65+": (0.25, 0.77)},
    ("Omicron", "doses", "0-1"): {"2+": (0.70, 0.95)},
}
TABLE_11 = {"<12": (0.004, 0.002, 0.001), "12-64": (0.041, 0.035, 0.030), "65-74": (0.232, 0.211, 0.197)}
OUTCOMES = ("moderate", "severe", "death")


def shown(row, key="estimate"):
    return f"{row[key]:.3g} ({row['lower']:.3g}–{row['upper']:.3g})"


def r_of(region, periods, **options):
    breaks = [f"2022-{day}" for day in list(periods)[1:]]
    table = fangyi.fit("example:mpox", where=f"region={region}", break_=breaks, **options).table
    return table.filter(quantity="r").to_dicts()[-len(periods) :], table.filter(quantity="infectious_days").to_dicts()[
        0
    ]


def as_the_study(region, periods):
    """It starts each country from one infectious person, and leaves out the United Kingdom's earlier cases."""
    first = f"2022-{next(iter(periods))}"
    return {"from_": first} if region == "United Kingdom" else {"start": first, "initial": 1}


def table_3():
    default, gaps, held = fangyi.fit("example:mpox").table.filter(quantity="r"), {}, 0
    for region, periods in TABLE_3.items():
        rows, _ = r_of(region, periods, method="least-squares", **as_the_study(region, periods))
        usual = default.filter(series=region).to_dicts()[-len(periods) :]
        for (day, printed), row, other in zip(periods.items(), rows, usual, strict=True):
            print(f"| {region} | {day} | {printed:.2f} | {row['estimate']:.2f} | {shown(other)} |")
            gaps[region] = max(gaps.get(region, 0), abs(row["estimate"] / printed - 1))
            held += other["lower"] <= printed <= other["upper"]
    print("Largest gaps:", {region: f"{gap:.0%}" for region, gap in gaps.items()}, f"; the default holds {held} of 22")
    return [(f"Brazil by least squares is within {gaps['Brazil']:.0%} of Table 3 (5%)", gaps["Brazil"] <= 0.05)]


def table_2():
    for region, (days, periods) in TABLE_2.items():
        options = {"likelihood": "cumulative-poisson", **as_the_study(region, periods)}
        rows, _ = r_of(region, periods, infectious_days=days, **options)
        _, free = r_of(region, periods, infectious_days="8.5,4,17", **options)
        ours, printed = (
            ", ".join(f"{r:.2f}" for r in own) for own in ([row["estimate"] for row in rows], periods.values())
        )
        print(f"| {region} | {printed} | {ours} | {days:.1f} | {free['estimate']:.1f} |", flush=True)
    return []


def ratio(rows, reference, level, events, people, design):
    """`attack-rates` on the two rows of Table 5 that are compared."""
    cells = [
        {"exposed": name == level, "ill": is_ill, "people": row[events] if is_ill else row[people] - row[events]}
        for name in (level, reference)
        for row in rows.filter(level=name).to_dicts()
        for is_ill in (True, False)
    ]
    row = fangyi.attack_rates(pl.DataFrame(cells), ill="ill", count="people", design=design).table.to_dicts()[0]
    return row | {"estimate": row["risk_ratio" if design == "cohort" else "odds_ratio"]}


def table_7():
    margins = pl.read_csv(REAL.parent / "tables" / "taiwan_contact_tracing_2021_2022.csv")
    margins = margins.with_columns(symptomatic=pl.col("presymptomatic_at_test") + pl.col("symptomatic_at_test"))
    margins, held = margins.with_columns(followed=pl.col("symptomatic") + pl.col("never_symptomatic")), []
    for (variant, factor, reference), levels in TABLE_7.items():
        rows = margins.filter(variant=variant, factor=factor)
        for level, (infection, symptoms) in levels.items():
            ours = [
                infection and ratio(rows, reference, level, "cases", "contacts", "cohort"),
                ratio(rows, reference, level, "symptomatic", "followed", "case-control"),
            ]
            pairs = [(printed, row) for printed, row in zip((infection, symptoms), ours, strict=True)]
            held += [row["lower"] <= printed <= row["upper"] for printed, row in pairs if row]
            cells = " | ".join(f"{printed:.2f} | {shown(row)}" if row else " | " for printed, row in pairs)
            print(f"| {variant}: {factor} {level}, against {reference} | {cells} |")
    return [(f"our intervals hold {sum(held)} of Table 7's {len(held)} ratios", all(held))]


def two_doses():
    table = pl.DataFrame({"doses": ["0-1", "2+"], "cases": [335, 783], "contacts": [298_395, 990_166]})
    result = fangyi.effectiveness(table, exposure="doses", reference="0-1", events="cases", population="contacts")
    return result.table.filter(quantity="crude_effectiveness").to_dicts()[0]


def by_age(rng):
    """Table 11's age ratios and adjusted effectiveness, in an invented population whose old are the best vaccinated."""
    rows, oldest = [], np.array([0.012, 0.008, 0.005])
    people = {"<12": (2.2e6, 0.1), "12-64": (17e6, 0.6), "65-74": (2.5e6, 0.75), "75+": (1.5e6, 0.8)}
    for age, (size, boosted) in people.items():
        for level, share, left in (("incomplete", 1 - boosted, 1), ("booster", boosted, [0.275, 0.261, 0.261])):
            risks = oldest * TABLE_11.get(age, 1) * np.array(left)
            events = rng.poisson(size * share * -np.diff(risks, append=0))
            rows.append(
                {"age": age, "vaccination": level, "people": size * share, **dict(zip(OUTCOMES, events, strict=True))}
            )
    options = {"exposure": "vaccination", "reference": "incomplete", "population": "people", "adjust": "age"}
    return fangyi.effectiveness(pl.DataFrame(rows), events=list(OUTCOMES), **options).tables["adjusters"]


def vaccines():
    crude, held = two_doses(), []
    for row in by_age(np.random.default_rng(2023)).to_dicts():
        truth = TABLE_11[row["level"]][OUTCOMES.index(row["outcome"])]
        print(row["level"], "against", row["reference"], row["outcome"], truth, shown(row, "risk_ratio"))
        held.append(row["lower"] <= truth <= row["upper"])
    return [
        (f"two doses: {shown(crude)}, where Table 7 has 30% (20–38)", abs(crude["estimate"] - 0.3) < 0.01),
        (f"one run holds {sum(held)} of Table 11's {len(held)} age ratios, in simulation", sum(held) >= 7),
    ]


def ship():
    for likelihood in ("cumulative-poisson", "negative-binomial"):
        for last in ("2020-02-12", "2020-02-13", "2020-02-19"):
            result = fangyi.fit("example:diamond-princess", likelihood=likelihood, to=last)
            undetected, control = result.table.filter(quantity="undetected").to_dicts()[0], result.tables["control"]
            print(f"{likelihood}, to {last}: undetected {shown(undetected)}; control by {control['control_date'][0]}")
    return []


def new_links(cohort, age, p):
    """Liang's equation 16, written apart from the package's."""
    attraction = p * (2 * cohort / (1 - p) + 1)
    return (attraction + cohort + 1) * np.diff(np.array([age, age + 1.0]) ** (cohort / (2 * cohort + 1 - p)))[0]


def like_hiv(rng, base=0.093):
    """From 9 cases in 1984, with the study's falling H and p = C ^ log m; H is raised until it ends near 6,762."""
    cases = [9]
    for _ in range(20):
        cohorts = enumerate(cases[:-5:-1], 1)
        links = ((1 - age / 10) * new_links(m, age, min(base ** np.log10(max(m, 1)), 0.5)) for age, m in cohorts)
        cases.append(rng.poisson(1.62 * sum(links) + 1))
    frame = pl.DataFrame({"date": [date(1984 + year, 1, 1) for year in range(21)], "cases": cases})
    return frame, {"invalid_rate": "power", "intensity": "falling", "duration": 4}, {"invalid_rate_base": base}


def like_hantavirus(rng, p=0.007, scale=7.9):
    """Eleven years of quarters, behind a cycle of voles, with the study's p, w and delay."""
    voles = 1.6 * np.exp(np.sin(2 * np.pi * np.arange(47) / 14) + 0.3 * rng.standard_normal(47))
    expected = [scale * sum(new_links(voles[now - age], age, p) for age in (1, 2, 3)) for now in range(3, 47)]
    dates = [date(1991 + quarter // 4, 1 + 3 * (quarter % 4), 1) for quarter in range(44)]
    frame = pl.DataFrame({"date": dates, "cases": rng.poisson(expected), "voles": voles[3:]})
    return frame, {"covariate": "voles", "count": "cases"}, {"invalid_rate": p, "scale": scale, "delay": 1}


def scale_free(runs=40):
    targets = []
    for simulate in (like_hiv, like_hantavirus):
        rng, found, totals = np.random.default_rng(2006), {}, []
        for _ in range(runs):
            frame, options, truths = simulate(rng)
            totals.append(frame["cases"].sum())
            table = fangyi.forecast(frame, model="scale-free", **options).tables["parameters"]
            for name, truth in truths.items():
                row = table.filter(quantity=name).to_dicts()[0]
                limits = [row["estimate"] if row[key] is None else row[key] for key in ("lower", "upper")]
                found.setdefault(name, []).append([row["estimate"], *limits, limits[0] <= truth <= limits[1]])
        for name, rows in found.items():
            (estimate, lower, upper, _), held = np.median(rows, axis=0), np.mean(rows, axis=0)[3]
            words = f"{simulate.__name__}, {np.median(totals):.0f} cases: {name} {truths[name]} is found as"
            targets.append((f"{words} {estimate:.3g} ({lower:.3g}–{upper:.3g}), held in {held:.0%}", held >= 0.85))
    return targets


PARTS = {part.__name__: part for part in (table_3, table_2, table_7, vaccines, ship, scale_free)}

if __name__ == "__main__":
    sys.exit(verdict([target for name in sys.argv[1:] or PARTS for target in PARTS[name]()]))
