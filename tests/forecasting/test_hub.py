"""Whole paths, the hubs' files, and how `score` ranks models."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from helpers import MONDAY, dated, said

import fangyi

SATURDAY = MONDAY + timedelta(5)
TYPES = ["quantile", "sample", "pmf"]
TASK = ["reference_date", "target", "horizon", "location"]


def wave(weeks, seed=0):
    """It peaks at 2,050 in week 40."""
    return np.random.default_rng(seed).poisson(50 + 2000 * np.exp(-(((np.arange(weeks) - 40) / 6) ** 2)))


def states(weeks=37):
    return pl.concat(dated(wave(weeks, at), 7, SATURDAY, location=code) for at, code in enumerate(("01", "06")))


@pytest.mark.parametrize("where", ["location=06", "location=6", None])
def test_one_place_keeps_its_code(where):
    frame = states() if where else states().filter(location="06")
    for command in (fangyi.forecast, fangyi.backtest):
        assert set(command(frame, where=where, format="hub", model="baseline").table["location"]) == {"06"}


def test_a_file_without_a_place_draws_a_warning_and_one_place_finds_its_truth():
    assert "location is written as" in said(fangyi.forecast(dated(wave(30), 7), format="hub"))
    options = {"where": "location=06", "model": "baseline"}
    assert fangyi.backtest(states(), truth=states(), **options).table.equals(fangyi.backtest(states(), **options).table)


def test_samples_peaks_totals_and_thresholds_come_from_the_same_paths():
    options = {"by": "location", "horizon": 12, "threshold": 2000, "target": "wk inc flu hosp"}
    tables = fangyi.forecast(states(), output_type=TYPES, **options).tables
    quantiles, samples, chances = (tables["hub"].filter(output_type=name, location="06") for name in TYPES)
    total, peak = (tables[name].filter(series="06").row(0, named=True) for name in ("totals", "peak"))
    paths = (
        samples.group_by("output_type_id").agg(pl.col("value").sort_by("horizon"))["value"].list.to_array(12).to_numpy()
    )
    assert len(paths) == 100 and tables["hub"].filter(output_type="sample")["output_type_id"].n_unique() == 200
    assert np.median(paths.sum(axis=1)) == pytest.approx(total["median"], rel=0.02)
    # A share of a hundred paths has a standard error of 0.05 at most.
    assert np.mean(paths.max(axis=1) > 2000) == pytest.approx(total["p_above"], abs=0.15)
    assert np.mean(paths.max(axis=1) > peak["median"]) == pytest.approx(0.5, abs=0.15)
    medians = quantiles.filter(output_type_id="0.5").sort("horizon")["value"].to_numpy()
    assert np.mean(paths > medians) == pytest.approx(0.5, abs=0.15)
    assert np.corrcoef(np.log(paths[:, 2:4]).T)[0, 1] > 0.7

    assert chances["value"].sum() == pytest.approx(1) and set(chances["target"]) == {"peak week inc flu hosp"}
    assert chances["horizon"].is_null().all() and chances["target_end_date"].is_null().all()
    days = chances["output_type_id"].str.to_date()
    assert (days.diff().drop_nulls() == timedelta(7)).all() and days[0] == peak["first"]
    assert days.filter(chances["value"].cum_sum() >= 0.5)[0] == peak["date"]
    assert peak["earliest"] <= SATURDAY + timedelta(7 * 40) <= peak["latest"] and peak["lower"] < 2050 < peak["upper"]


def test_a_peak_that_has_passed_is_the_one_observed_and_an_earlier_wave_does_not_count():
    counts = wave(48)
    peak = fangyi.forecast(dated(counts, 7)).tables["peak"].row(0, named=True)
    assert (peak["date"], peak["median"]) == (MONDAY + timedelta(7 * int(counts.argmax())), counts.max())
    assert peak["p_passed"] > 0.95
    result = fangyi.forecast(dated([*3 * wave(56), *wave(36)[26:]], 7), output_type="pmf")
    peak = result.tables["peak"].row(0, named=True)
    assert peak["first"] > MONDAY + timedelta(7 * 50) and peak["p_passed"] < 0.2
    assert "Give a --horizon" in said(result) and "The peak may come later" in said(result)


def test_a_backtest_has_the_samples_that_forecast_had_and_score_takes_the_file(tmp_path):
    origin, options = SATURDAY + timedelta(7 * 34), {"by": "location", "output_type": TYPES}
    hub = fangyi.backtest(states(), since=origin, model="ensemble", output=tmp_path / "hub.csv", **options).table
    then = fangyi.forecast(states(35), **options).table
    rows = hub.filter(model_id="ensemble", reference_date=origin + timedelta(7)).drop("model_id")
    assert rows.equals(then)
    assert fangyi.score(tmp_path / "hub.csv", truth=states()).table.filter(horizon="all")["n"].to_list() == [6, 6]


def forecasts(model, errors):
    """A point forecast for each place, so that its score is its error. The truth is 100."""
    rows = [(model, f"p{at}", 100.0 + error) for at, error in enumerate(errors) if error is not None]
    table = pl.DataFrame(rows, ["model_id", "location", "value"], orient="row")
    return table.with_columns(
        horizon=0, target_end_date=date(2024, 1, 6), output_type=pl.lit("quantile"), output_type_id=0.5
    )


TRUTH = pl.DataFrame({"date": date(2024, 1, 6), "location": ["p0", "p1", "p2", "p3"], "value": 100})
ERRORS = {"baseline": [4, 4, 8, 8], "whole": [2, 2, 4, 4], "most": [None, 3, 6, 3], "few": [0.4, None, None, None]}


def test_the_verdict_ranks_by_relative_skill_among_those_that_made_enough():
    result = fangyi.score(pl.concat(forecasts(*item) for item in ERRORS.items()), truth=TRUTH)
    table = result.table.filter(horizon="all")
    # Each model's ratios to the baseline, whole, most and few, on the places that both forecast.
    ratios = {
        "baseline": [1, 2, 20 / 12, 10],
        "whole": [0.5, 1, 10 / 12, 5],
        "most": [0.6, 1.2, 1],
        "few": [0.1, 0.2, 1],
    }
    skills = {model: np.prod(own) ** (1 / len(own)) for model, own in ratios.items()}
    expected = {model: pytest.approx(skill / skills["baseline"]) for model, skill in skills.items()}
    assert dict(table.select("model", "relative_skill").iter_rows()) == expected
    assert table["model"][-1] == "few" and f'"{min(("whole", "most"), key=skills.get)}"' in result.verdict
    assert "few made under 75%" in said(result)


def test_no_winner_is_named_if_none_made_enough():
    errors = {"baseline": [4] * 4, "a": [1, None, None, None], "b": [None, 2, 2, None]}
    assert "No model made enough" in fangyi.score([forecasts(*item) for item in errors.items()], truth=TRUTH).verdict


def test_the_log_scale():
    result = fangyi.score(forecasts("a", [102, -100, 0, 0]), truth=TRUTH, log=True)
    assert result.table["wis"][0] == pytest.approx((np.log(203 / 101) + np.log(101)) / 4)
    shares = forecasts("a", [100] * 4).with_columns(pl.col("value") / 1e4)
    result = fangyi.score(shares, truth=TRUTH.with_columns(value=0.01), log=True)
    assert result.table["wis"][0] == pytest.approx(np.log(0.03 / 0.02)) and "plus 0.01" in said(result)


@pytest.mark.parametrize("kind", ["pmf", "undated", "blank", "header", "nothing", "filtered"])
@pytest.mark.parametrize("name", ["a", "z"])
def test_a_file_with_nothing_to_score_does_not_stop_a_folder(tmp_path, kind, name):
    good = forecasts("good", [1, 1, 2, 2])
    good.write_csv(tmp_path / "good.csv")
    idle = {
        "pmf": good.drop("horizon").with_columns(output_type=pl.lit("pmf"), output_type_id=pl.lit("increase")),
        "undated": good.with_columns(horizon=None, target_end_date=None),
        "blank": good.with_columns(value=pl.lit("NA")),
        "header": good.clear(),
        "nothing": pl.DataFrame(),
        "filtered": good.with_columns(location=pl.lit("US")),
    }[kind]
    idle.write_csv(tmp_path / f"{name}.csv")
    result = fangyi.score(tmp_path, truth=TRUTH, where="location!=US")
    assert result.table.select("horizon", "wis").rows() == [("0", 1.5), ("all", 1.5)]
    assert kind == "filtered" or f"no quantile that can be scored: {name}.csv" in said(result)
