"""Every forecast model on real files that it was not trained on, and the default against the FluSight hub.

    make train                                    # also makes the networks that were kept from each of these files
    python benchmarks/forecast_accuracy.py        # or name some of: hub, rates, files, slow, paths, covariates

The files are read from `../shared/`.
"""

import sys
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
from held_out import by_training, held_out
from timing import verdict

import fangyi

REAL = Path(__file__).resolve().parents[2] / "shared" / "real"
STATES = {"count": "value", "by": "location", "where": "location!=US"}
# By season: the vintages, the hub's forecasts, the final counts, and the score to reach.
SEASONS = {
    "2023-24": ("flusight_vintages.parquet", "flusight_forecasts.parquet", "flusight_admissions.csv", 0.66),
    "2024-25": (
        "flusight_2024_25_vintages.parquet",
        "flusight_2024_25_forecasts.parquet",
        "flusight_admissions_to_2025.csv",
        0.57,
    ),
}
RATES = {
    "Europe, influenza-like illness": ("europe_consultation_rates.csv", "target=ILI incidence"),
    "Europe, acute respiratory infection": ("europe_consultation_rates.csv", "target=ARI incidence"),
    "US, share of emergency visits": ("flusight_emergency_share.csv", "location!=US"),
}
_WEEKS, _ASIA = {"date": ["年", "週"]}, "without-asia"
_INFLUENZA, _ENTEROVIRUS = (REAL / f"taiwan_emergency_{name}.csv" for name in ("influenza", "enterovirus"))
# By name: the fold, the file, its options, its disease, and the score of the released forecast.
FILES = {
    "Taiwan influenza, by county": (_ASIA, _INFLUENZA, {**_WEEKS, "by": "縣市"}, "influenza", 0.77),
    "Taiwan enterovirus, by county": (_ASIA, _ENTEROVIRUS, {**_WEEKS, "by": "縣市"}, "enterovirus", 0.74),
    "Taiwan enterovirus": (_ASIA, _ENTEROVIRUS, _WEEKS, "enterovirus", 0.67),
    "Singapore dengue": (
        _ASIA,
        REAL / "singapore_weekly_bulletin.csv",
        {"where": "disease=Dengue Fever"},
        "dengue",
        0.76,
    ),
    "Mpox, by week": ("all", "example:mpox", {"every": "week"}, "mpox", 0.76),
    "US influenza, from vintages": (
        "before-2023-24",
        REAL / "flusight_vintages.parquet",
        {**STATES, "vintage": "as_of"},
        "influenza",
        0.74,
    ),
    "Tainan dengue, daily": (
        _ASIA,
        REAL / "tainan_dengue_2015.csv",
        {"date": "發病日", "count": "確定病例數"},
        "dengue",
        0.55,
    ),
    "Taiwan enterovirus, monthly": (_ASIA, _ENTEROVIRUS, {**_WEEKS, "every": "month"}, "enterovirus", 0.59),
}
SLOW_MODELS = ["renewal", "scale-free", "reed-frost"]
# Reed–Frost is for closed groups, which none of these is. A group this large never runs short of people.
OPEN_POPULATION = 10**9
_PEAK_HORIZON = 12


def cell(row):
    return f"{row['relative_wis']:.3f} ({row['coverage_95']:.1%})"


def overall(table):
    return {row["model"]: row for row in table.filter(horizon="all").iter_rows(named=True)}


def scores(source, **options):
    return pl.DataFrame(fangyi.backtest(source, **options).table)


def flusight(season, signal=None):
    """Each model's scores on the forecasts that the hub's baseline made; and our coverage round the national peak."""
    vintages, theirs, truth, _ = (REAL / name if isinstance(name, str) else name for name in SEASONS[season])
    options = {"vintage": "as_of", "format": "hub", "target": "wk inc flu hosp", "signal": signal, **STATES}
    tables = fangyi.backtest(vintages, truth=truth, **options).tables
    table = fangyi.score([tables["hub"], theirs], truth=truth, baseline="FluSight-baseline", where="location!=US").table
    rows = tables["forecasts"].filter(model="ensemble").drop_nulls("observed")
    peak = rows.filter(horizon=1).group_by("date").agg(pl.sum("observed")).sort("observed")["date"][-1]
    # The four weeks can be those that are forecast, or those from which forecasts are made.
    near = [pl.col(name).is_between(peak - timedelta(14), peak + timedelta(7)) for name in ("date", "origin")]
    return overall(table), [rows.filter(is_near)["in_95"].mean() for is_near in near]


def hub():
    targets = []
    for season, (*_, aim) in SEASONS.items():
        rows, at_peak = held_out(f"before-{season}", flusight, season)
        for model, row in rows.items():
            print(f"| {season} | {model} | {row['n']:,} | {cell(row)} | {row['coverage_50']:.0%} |")
        alone = [found["ensemble"]["relative_wis"] for found, _ in by_training(f"before-{season}", flusight, season)]
        print(f"{season}, each training by itself:", np.round(alone, 3))
        led, _ = held_out(f"before-{season}", flusight, season, REAL / "flusight_emergency_share.csv")
        print(f"{season}, with emergency visits as a signal:", cell(led["ensemble"]), flush=True)
        score, held = rows["ensemble"]["relative_wis"], rows["ensemble"]["coverage_95"]
        targets += [
            (f"{season}: {score:.3f} of the hub's baseline (at most {aim})", score <= aim),
            (f"{season}: 95% intervals hold {held:.1%} (92% to 97%)", 0.92 <= held <= 0.97),
            (f"{season}: round the peak, {at_peak[0]:.1%} and {at_peak[1]:.1%} (at least 88%)", min(at_peak) >= 0.88),
        ]
    return targets


def rates():
    targets = []
    for name, (file, where) in RATES.items():
        for season in SEASONS:
            year = int(season[:4])
            options = {
                **STATES,
                "where": where,
                "kind": "level",
                "since": date(year, 10, 1),
                "to": date(year + 1, 5, 31),
            }
            row = overall(held_out(f"before-{season}", scores, REAL / file, **options))["ensemble"]
            targets.append(
                (f"{name}, {season}: {cell(row)} on {row['n']:,} (at most 0.85)", row["relative_wis"] <= 0.85)
            )
    return targets


def files():
    ratios = []
    for name, (fold, source, options, _, released) in FILES.items():
        table = held_out(fold, scores, source, **options)
        rows, steps = overall(table), table.filter(pl.col("horizon") != "all", model="ensemble")["relative_wis"]
        cells = " | ".join(cell(rows[model]) for model in ("ensemble", "neural", "autoregressive"))
        print(f"| {name} | {rows['ensemble']['n']:,} | {cells} | {steps.min():.2f}–{steps.max():.2f} |", flush=True)
        ratios.append(round(rows["ensemble"]["relative_wis"], 2) / released)
    return [
        (f"the worst file scores {max(ratios):.3f} of the released forecast (at most 1)", max(ratios) <= 1),
        (f"the mean is {np.mean(ratios):.3f} of it (at most 0.95)", np.mean(ratios) <= 0.95),
    ]


def slow():
    for name, (_, source, options, disease, _) in FILES.items():
        rows = overall(scores(source, model=SLOW_MODELS, disease=disease, population=OPEN_POPULATION, **options))
        print(f"| {name} |", " | ".join(cell(rows[model]) for model in SLOW_MODELS), "|", flush=True)
    return []


def outcomes_of_paths(source, options):
    """Totals, thresholds and peaks are in no backtest, so forecasts are made at 25 dates."""
    counts = fangyi.counts(source, **options).table.filter(status="ok").select("series", "date", "count")
    dates, rows = counts["date"].unique().sort(), []
    for at in np.linspace(len(dates) // 4, len(dates) - min(15, len(dates) // 4), 25).astype(int).tolist():
        threshold = counts.filter(date=dates[at])["count"].mean() or 0
        near = fangyi.forecast(counts, by="series", to=dates[at], threshold=threshold).tables["totals"]
        far = fangyi.forecast(counts, by="series", to=dates[at], horizon=_PEAK_HORIZON).tables["peak"]
        for total, peak in zip(near.iter_rows(named=True), far.iter_rows(named=True), strict=True):
            own = counts.filter(series=total["series"])
            ahead, wave = (own.filter(pl.col("date").is_between(row["first"], row["last"])) for row in (total, peak))
            if own["date"].max() < max(peak["last"], total["last"]) or ahead["count"].has_nulls() or ahead.is_empty():
                continue
            day, height, _ = wave.select("date", "count", "series").row(wave["count"].arg_max())
            is_open = peak["p_passed"] < 0.9
            rows.append(
                {
                    "total": total["lower"] <= ahead["count"].sum() <= total["upper"],
                    "p_above": total["p_above"],
                    "above": ahead["count"].max() > threshold,
                    "p_passed": peak["p_passed"],
                    "passed": day < total["first"],
                    "peak date": peak["earliest"] <= day <= peak["latest"] if is_open else None,
                    "peak height": peak["lower"] <= height <= peak["upper"] if is_open else None,
                }
            )
    return pl.DataFrame(rows, infer_schema_length=None)


def paths():
    parts = []
    for name, (fold, source, options, *_) in FILES.items():
        if "vintage" not in options:
            parts.append(rows := held_out(fold, outcomes_of_paths, source, options))
            held = ", ".join(
                f"{key} {rows[key].mean() or 0:.0%} of {rows[key].count()}"
                for key in ("total", "peak date", "peak height")
            )
            print(f"{name}: 95% intervals hold {held}", flush=True)
    rows = pl.concat(parts, how="vertical_relaxed")
    print("All:", rows.select("total", "peak date", "peak height").mean().row(0, named=True))
    for event in ("above", "passed"):
        bands = rows.group_by(band=pl.sum_horizontal(pl.col(f"p_{event}") > cut for cut in (0.1, 0.5, 0.9)))
        for _, said, came, size in bands.agg(pl.mean(f"p_{event}", event), pl.len()).sort(f"p_{event}").iter_rows():
            print(f"{event}: said {said:.1%}, came {came:.1%} of {size}")
    return []


def covariates():
    source, options = REAL / "san_juan_dengue_weather.csv", {"count": "total_cases", "horizon": 8}
    for model, given in (
        ("autoregressive", ["station_avg_temp_c", "station_precip_mm"]),
        ("scale-free", ["station_avg_temp_c"]),
    ):
        for covariate in (None, given):
            row = fangyi.backtest(source, model=model, covariate=covariate, **options).table
            print(f"San Juan, {model}, {covariate}:", cell(overall(row)[model]))
    return []


def main():
    if not REAL.exists():
        raise SystemExit(f"{REAL} was not found.")
    parts = {part.__name__: part for part in (hub, rates, files, slow, paths, covariates)}
    return verdict([target for name in sys.argv[1:] or parts for target in parts[name]()])


if __name__ == "__main__":
    sys.exit(main())
