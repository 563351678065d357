import math
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from cluster_scan import is_found, null_cases, plain_scan, planted_cases
from helpers import MONDAY, refusal, said, shared
from margins import fewest, most

import fangyi
from fangyi.data.places import taiwan
from fangyi.warning.models import scan, zones

POINTS = {"x": "x", "y": "y"}


def small_case(seed):
    """Cases share locations, and on a grid many are equally far from a centre."""
    rng = np.random.default_rng(seed)
    spots = np.column_stack([rng.integers(-4, 5, 25) * 0.002, rng.integers(-4, 5, 25) * 0.002])
    at, day = rng.integers(0, 25, 120), rng.integers(0, 20, 120)
    day[:2] = 0, 19
    return pl.DataFrame({"date": np.datetime64(MONDAY) + day, "x": 30 + spots[at, 0], "y": spots[at, 1]})


@pytest.mark.parametrize("seed", range(6))
def test_it_equals_a_plain_scan(seed):
    cases = small_case(seed)
    ratio, observed, expected, days = plain_scan(cases, 0.7, 6)
    best = fangyi.clusters(cases, **POINTS, max_km=0.7, max_days=6, replicates=9).table.row(0, named=True)
    assert ratio > 0
    assert (best["observed"], (best["last"] - best["first"]).days + 1) == (observed, days)
    assert best["expected"] == pytest.approx(expected) and best["radius_km"] <= 0.7


def test_each_replicate_equals_a_plain_scan_of_its_shuffle():
    cases = small_case(7)
    points, location = np.unique(cases.select("x", "y").to_numpy(), axis=0, return_inverse=True)
    totals, age = np.bincount(location.ravel()), (cases["date"].max() - cases["date"]).dt.total_days().to_numpy()
    by_period = np.bincount(age)[:6]
    ours = scan._replicated(zones.zones_of(points, totals, 0.7), totals, by_period, 5, 4, 3, threads=2)
    for replicate, ratio in enumerate(ours):
        ages = np.full(len(cases), 19)
        dealt = np.random.default_rng([3, replicate]).choice(len(cases), by_period.sum(), replace=False)
        ages[dealt] = np.repeat(np.arange(6), by_period)
        x, y = np.repeat(points, totals, axis=0).T
        shuffled = pl.DataFrame({"date": np.datetime64(MONDAY) + 19 - ages, "x": x, "y": y})
        assert ratio == pytest.approx(plain_scan(shuffled, 0.7, 6)[0])


@pytest.mark.parametrize("trials", [100, pytest.param(1000, marks=pytest.mark.thorough)])
def test_p_values_are_honest_where_there_is_no_cluster(trials):
    tables = (
        fangyi.clusters(null_cases(np.random.default_rng(seed), 300), **POINTS, replicates=19, seed=seed).table
        for seed in range(trials)
    )
    p = np.array([table["p_value"][0] if len(table) else 1 for table in tables])
    assert fewest(trials, 0.05) <= (p <= 0.05).sum() <= most(trials, 0.05)
    assert fewest(trials, 0.5) <= (p <= 0.5).sum() <= most(trials, 0.5)


@pytest.mark.thorough
def test_a_planted_cluster_is_found():
    found = 0
    for seed in range(20):
        cases, spot = planted_cases(np.random.default_rng(seed))
        found += is_found(fangyi.clusters(cases, **POINTS, replicates=99).table, spot)
    assert found >= fewest(20, 0.95)


def test_threads_and_fewer_centres_do_not_lose_it(monkeypatch):
    cases, spot = planted_cases(np.random.default_rng(1))
    tables = []
    for cores in (1, 3):
        monkeypatch.setattr("os.cpu_count", lambda cores=cores: cores)
        tables.append(fangyi.clusters(cases, **POINTS, replicates=99).table)
    assert tables[0].equals(tables[1])
    monkeypatch.setattr(zones, "MOST_PAIRS", 20_000)
    thinned = fangyi.clusters(cases, **POINTS, replicates=99)
    assert "not on every one" in said(thinned) and is_found(thinned.table, spot)


def test_no_output_has_a_persons_location(tmp_path):
    cases, _ = planted_cases(np.random.default_rng(2))
    result = fangyi.clusters(cases, **POINTS, replicates=99, output=[tmp_path / "a.html", tmp_path / "a.svg"])
    assert " ".join(result.table.columns[:9]) == "cluster x y radius_km first last observed expected p_value"
    assert result.table["observed"].min() >= 5 and result.table["radius_km"].min() >= 0.1
    assert result.table["x"].equals(result.table["x"].round(3)) and result.table["p_value"].is_sorted()
    text = "".join(path.read_text(encoding="utf-8") for path in tmp_path.iterdir())
    assert not any(f"{x:.5f}"[:-1] in text for x in cases["x"])


def test_missing_and_swapped_coordinates_are_counted_and_named(write):
    cases, _ = planted_cases(np.random.default_rng(3))
    row = pl.int_range(pl.len())
    is_swapped, x, y = row.is_in([3, 4]), pl.col("x"), pl.col("y")
    faulty = cases.with_columns(
        x=pl.when(is_swapped).then(y).when(row == 7).then(None).when(row == 8).then(0).otherwise(x),
        y=pl.when(is_swapped).then(x).when(row == 8).then(0).otherwise(y),
    )
    result = fangyi.clusters(write(faulty.write_csv()), **POINTS, replicates=99)
    assert '2 cases have "x" and "y" the wrong way round, and were put right, among them rows 5 and 6' in said(result)
    assert "2 cases have no usable" in said(result) and "rows 9 and 10" in said(result)
    assert result.table.equals(fangyi.clusters(cases.filter(~row.is_in([7, 8])), **POINTS, replicates=99).table)
    exchanged = fangyi.clusters(cases, x="y", y="x", replicates=99)
    assert "2,020 cases have" in said(exchanged)
    assert exchanged.table.equals(fangyi.clusters(cases, **POINTS, replicates=99).table)


def test_bad_requests():
    cases = small_case(0)
    assert "--x and --y" in refusal(fangyi.clusters, cases)
    assert "--x needs --y" in refusal(fangyi.clusters, cases, x="x")
    assert "TWD97" in refusal(fangyi.clusters, cases.with_columns(x=170_000.5, y=2_544_000.5), **POINTS)
    assert "no case has a number" in refusal(fangyi.clusters, cases.with_columns(x=pl.lit("unknown")), **POINTS)


def test_too_little_to_scan(tmp_path):
    few = fangyi.clusters(small_case(0).head(4), **POINTS, output=[tmp_path / "a.html", tmp_path / "a.png"])
    assert few.table.is_empty() and few.verdict.startswith("No cluster was found")
    assert "one period" in said(fangyi.clusters(small_case(0).with_columns(date=MONDAY), **POINTS))


def districts(raised, names):
    rng = np.random.default_rng(0)
    rows = [
        (MONDAY + timedelta(day), name, rng.poisson(12 if name in raised and day >= 33 else 4))
        for day in range(40)
        for name in names
    ]
    return pl.DataFrame(rows, ["date", "place", "cases"], orient="row")


def test_neighbouring_places_are_one_cluster():
    names = [place.name for code, place in taiwan.divisions().items() if code.startswith("67000") and len(code) > 5]
    cases = districts({"新營區", "鹽水區"}, names)
    best = fangyi.clusters(cases, place="place", replicates=99).table.row(0, named=True)
    assert set(best["places"].split("; ")) == {"新營區", "鹽水區"} and best["first"] == MONDAY + timedelta(33)
    assert math.dist((best["x"], best["y"]), (120.27, 23.3)) < 0.04
    own, late = pl.col("place").is_in(["新營區", "鹽水區"]), pl.col("date") >= best["first"]
    sums = [cases.filter(is_counted)["cases"].sum() for is_counted in (own & late, own, late, pl.lit(True))]
    assert (best["observed"], best["expected"]) == (sums[0], pytest.approx(sums[1] * sums[2] / sums[3]))


def test_places_without_outlines_are_scanned_alone(tmp_path):
    result = fangyi.clusters(districts({"C"}, "ABCDEF"), place="place", replicates=99, output=tmp_path / "a.html")
    assert result.table.select("places", "x", "p_value").row(0) == ("C", None, 0.01)
    assert "scanned alone" in said(result) and "in C:" in result.verdict


@pytest.mark.thorough
def test_a_month_of_tainan():
    options = {
        "date": "發病日",
        "x": "最小統計區中心點X",
        "y": "最小統計區中心點Y",
        "from_": "2023-06-12",
        "to": "2023-07-16",
    }
    source = shared("real/tainan_dengue_2023.csv")
    best = fangyi.clusters(source, **options, replicates=99).table.row(0, named=True)
    cases = pl.read_csv(source, try_parse_dates=True).select(date="發病日", x=options["x"], y=options["y"])
    _, observed, expected, _ = plain_scan(
        cases.filter(pl.col("date").is_between(date(2023, 6, 12), best["last"])), 1, 14
    )
    assert (best["observed"], best["expected"]) == (observed, pytest.approx(expected))
