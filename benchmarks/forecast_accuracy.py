"""Every forecast model on real files, and the default against the FluSight hub. The files are read from `../shared/`.

python benchmarks/forecast_accuracy.py        # add `default` to leave out the slow models
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl
from timing import verdict

import fangyi

REAL = Path(__file__).resolve().parents[2] / "shared" / "real"
TAIWAN = {"date": ["年", "週"], "by": "縣市"}
STATES = {"count": "value", "by": "location", "where": "location!=US"}
TARGETS = {
    "Taiwan influenza, by county": (REAL / "taiwan_emergency_influenza.csv", TAIWAN, "influenza"),
    "Taiwan enterovirus, by county": (REAL / "taiwan_emergency_enterovirus.csv", TAIWAN, "enterovirus"),
    "Taiwan enterovirus": (REAL / "taiwan_emergency_enterovirus.csv", {"date": ["年", "週"]}, "enterovirus"),
    "Singapore dengue": (REAL / "singapore_weekly_bulletin.csv", {"where": "disease=Dengue Fever"}, "dengue"),
    "Mpox, by week": ("example:mpox", {"every": "week"}, "mpox"),
}
OTHERS = {
    "US influenza, from vintages": (REAL / "flusight_vintages.parquet", {**STATES, "vintage": "as_of"}, "influenza"),
    "Tainan dengue, daily": (REAL / "tainan_dengue_2015.csv", {"date": "發病日", "count": "確定病例數"}, "dengue"),
    "Taiwan enterovirus, monthly": (
        REAL / "taiwan_emergency_enterovirus.csv",
        {"date": ["年", "週"], "every": "month"},
        "enterovirus",
    ),
}
MODELS = ["ensemble", "neural", "autoregressive", "renewal", "scale-free", "reed-frost", "baseline"]
# Reed–Frost is for closed groups, which none of these is. A group this large never runs short of people.
OPEN_POPULATION = 10**9


def cell(row):
    return f"{row['relative_wis']:.2f} ({row['coverage_95']:.0%})"


def against_the_hub():
    truth = REAL / "flusight_admissions.csv"
    ours = fangyi.backtest(
        REAL / "flusight_vintages.parquet", vintage="as_of", format="hub", target="wk inc flu hosp", **STATES
    ).table
    sources = [ours, REAL / "flusight_forecasts.parquet"]
    table = fangyi.score(sources, truth=truth, baseline="FluSight-baseline", where="location!=US").table
    print(table.filter(horizon="all").write_csv(float_precision=3))
    hub, own = (
        table.row(by_predicate=(pl.col("model") == name) & (pl.col("horizon") == "all"), named=True)
        for name in ("FluSight-ensemble", "ensemble")
    )
    return [
        (f"the hub's ensemble scores {hub['relative_wis']:.3f} (0.742)", round(hub["relative_wis"], 3) == 0.742),
        (
            f"ours {own['relative_wis']:.3f} on {own['n']} (at most 0.80)",
            own["relative_wis"] <= 0.8 and own["n"] == 6234,
        ),
        (f"our 95% intervals cover {own['coverage_95']:.1%} (at least 88%)", own["coverage_95"] >= 0.88),
    ]


def every_model(is_quick):
    targets = []
    print("| Data | Forecasts |", " | ".join(MODELS), "| ensemble, by horizon |")
    for name, (source, options, disease) in (TARGETS | OTHERS).items():
        table = fangyi.backtest(source, **options).table
        steps = table.filter(pl.col("horizon") != "all", model="ensemble")["relative_wis"]
        if not is_quick:
            slow = {"model": MODELS[3:6], "disease": disease, "population": OPEN_POPULATION}
            table = pl.concat([table, fangyi.backtest(source, **slow, **options).table])
        rows = {row["model"]: row for row in table.filter(horizon="all").iter_rows(named=True)}
        cells = " | ".join(cell(rows[model]) if model in rows else "" for model in MODELS)
        print(f"| {name} | {rows['ensemble']['n']:,} | {cells} | {steps.min():.2f}–{steps.max():.2f} |", flush=True)
        if name in TARGETS:
            targets.append((f"{name}: at most {steps.max():.3f} at each horizon (below 0.9)", steps.max() < 0.9))
    return targets


def totals_and_thresholds():
    """Neither is in a backtest, so forecasts are made at 25 dates of each file."""
    chances, passed = [], []
    for name, (source, options, _) in (TARGETS | OTHERS).items():
        if "vintage" in options:
            continue
        counts = fangyi.counts(source, **options).table.filter(status="ok").select("series", "date", "count")
        dates, held = counts["date"].unique().sort(), []
        for at in np.linspace(len(dates) // 4, len(dates) - min(15, len(dates) // 4), 25).astype(int):
            threshold = counts.filter(date=dates[int(at)])["count"].mean() or 0
            found = fangyi.forecast(counts, by="series", to=dates[int(at)], threshold=threshold)
            outcomes = found.table.join(counts, on=["series", "date"], how="left").group_by("series")
            outcomes = outcomes.agg(
                total=pl.col("count").sum(), top=pl.col("count").max(), gap=pl.col("count").has_nulls()
            )
            rows = found.tables["totals"].join(outcomes, on="series").filter(~pl.col("gap"))
            held += rows.select(pl.col("total").is_between("lower", "upper")).to_series().to_list()
            chances += rows["p_above"].to_list()
            passed += (rows["top"] > threshold).to_list()
        print(f"{name}: 95% intervals hold {np.mean(held):.0%} of {len(held)} totals", flush=True)
    chances, passed = np.array(chances), np.array(passed)
    for low, high in ((0, 0.1), (0.1, 0.5), (0.5, 0.9), (0.9, 1.01)):
        chosen = (low <= chances) & (chances < high)
        print(f"threshold: said {chances[chosen].mean():.1%}, passed {passed[chosen].mean():.1%} of {chosen.sum()}")


def covariates():
    source, options = REAL / "san_juan_dengue_weather.csv", {"count": "total_cases", "horizon": 8}
    for model, given in (
        ("autoregressive", ["station_avg_temp_c", "station_precip_mm"]),
        ("scale-free", ["station_avg_temp_c"]),
    ):
        for covariate in (None, given):
            row = fangyi.backtest(source, model=model, covariate=covariate, **options).table
            print(f"San Juan, {model}, {covariate}:", cell(row.filter(model=model, horizon="all").row(0, named=True)))


def main():
    if not REAL.exists():
        raise SystemExit(f"{REAL} was not found.")
    is_quick = "default" in sys.argv
    targets = [*against_the_hub(), *every_model(is_quick)]
    totals_and_thresholds()
    if not is_quick:
        covariates()
    return verdict(targets)


if __name__ == "__main__":
    sys.exit(main())
