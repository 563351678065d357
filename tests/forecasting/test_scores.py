"""`backtest` and `score`."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest
import scoringrules
from helpers import MONDAY, dated, refusal, shared

import fangyi
from fangyi.forecasting.models.quantiles import LEVELS, MEDIAN
from fangyi.forecasting.models.scores import weighted_interval_score

COLUMNS = ["model", "horizon", "n", "wis", "relative_wis", "mae", "coverage_50", "coverage_95"]
FORECAST = ["model", "series", "origin", "date", "median", "lower", "upper"]
HEADER = "model_id,location,horizon,target_end_date,output_type,output_type_id,value\n"


def two_places(periods=40, step=7, seed=0):
    rng = np.random.default_rng(seed)
    mean = 80 * np.exp(np.sin(np.arange(periods) / 6))
    return pl.concat(dated(rng.poisson(mean), step, place=place) for place in ("01", "02"))


def submitted(model, values, location="01", day="2024-01-06"):
    levels = (0.025, 0.25, 0.5, 0.75, 0.975)
    return "".join(f"{model},{location},0,{day},quantile,{a},{b}\n" for a, b in zip(levels, values, strict=True))


def test_the_score_is_that_of_an_independent_library():
    rng = np.random.default_rng(0)
    quantiles, observed = np.sort(rng.gamma(2, 50, (200, 23))), rng.gamma(2, 60, 200)
    pinball = scoringrules.crps_quantile(observed, quantiles, LEVELS, backend="numpy")
    np.testing.assert_allclose(weighted_interval_score(quantiles, observed), pinball)
    # The definition of Bracher et al. 2021.
    alphas, lower, upper = 2 * LEVELS[:MEDIAN], quantiles[:, :MEDIAN], quantiles[:, :MEDIAN:-1]
    intervals = (
        upper
        - lower
        + 2 / alphas * (np.maximum(lower - observed[:, None], 0) + np.maximum(observed[:, None] - upper, 0))
    )
    defined = (np.abs(observed - quantiles[:, MEDIAN]) / 2 + intervals @ alphas / 2) / 11.5
    np.testing.assert_allclose(weighted_interval_score(quantiles, observed), defined)


def test_a_backtest_by_model_and_horizon():
    result = fangyi.backtest(two_places(), by="place", since=MONDAY + timedelta(7 * 30), horizon=2)
    table, rows = result.table, result.tables["forecasts"].drop_nulls("wis")
    assert table.columns == COLUMNS and set(table["model"]) == {"ensemble", "neural", "autoregressive", "baseline"}
    assert table.filter(model="ensemble").select("horizon", "n").rows() == [("1", 18), ("2", 16), ("all", 34)]
    ratio = rows.filter(model="ensemble")["wis"].mean() / rows.filter(model="baseline")["wis"].mean()
    assert table.filter(model="ensemble", horizon="all")["relative_wis"].item() == pytest.approx(ratio)


@pytest.mark.parametrize(
    ("step", "options"),
    [
        pytest.param(7, {"model": "all", "population": 10**9}, marks=pytest.mark.thorough),
        (1, {}),
        (1, {"cumulative": True}),
        (1, {"every": "week", "weeks": "iso"}),
    ],
)
def test_changing_a_file_after_an_origin_changes_no_forecast_made_at_it(step, options):
    """The change is a batch and a correction, both of which the reader moves back into earlier periods."""
    size = 16 if step == 7 else 70
    frame, origin = two_places(size, step), MONDAY + timedelta(step * (size - 8))
    at = pl.int_range(pl.len()).over("place")
    frame = frame.with_columns(cases=pl.when(at == size - 8).then(0).otherwise("cases"))
    changed = frame.with_columns(
        cases=pl.when(at == size - 7)
        .then(5000)
        .when(at == size - 6)
        .then(-5200)
        .when(at > size - 6)
        .then(9)
        .otherwise("cases")
    )
    found = []
    for one in (frame, changed):
        one = one.with_columns(pl.col("cases").cum_sum().over("place")) if "cumulative" in options else one
        rows = fangyi.backtest(one, by="place", since=origin - timedelta(14), **options).tables["forecasts"]
        found.append(
            [rows.filter(test).select(FORECAST) for test in (pl.col("origin") <= origin, pl.col("origin") > origin)]
        )
    assert len(found[0][0]) > 20 and found[0][0].equals(found[1][0])
    assert "every" in options or not found[0][1].equals(found[1][1])


@pytest.mark.thorough
def test_a_backtest_makes_the_forecasts_that_forecast_would_have():
    rows = fangyi.backtest("example:mpox", since="2022-09-01", model="ensemble").tables["forecasts"]
    for origin in rows["origin"].unique().sort()[::6]:
        then = fangyi.forecast("example:mpox", to=origin).table.select(FORECAST[1], *FORECAST[3:])
        assert rows.filter(model="ensemble", origin=origin).select(then.columns).equals(then)


def vintages(final):
    """Each week's count is first reported a fifth too low."""
    days = final["date"].unique().sort()[20:]
    is_new = pl.col("date") == pl.col("as_of")
    return pl.concat(final.filter(pl.col("date") <= day).with_columns(as_of=day) for day in days).with_columns(
        cases=pl.when(is_new).then((0.8 * pl.col("cases")).round()).otherwise("cases")
    )


def test_each_origin_sees_only_its_vintage():
    final = two_places(30)
    whole, options = vintages(final), {"by": "place", "vintage": "as_of", "model": "ensemble"}
    rows = fangyi.backtest(whole, **options).tables["forecasts"].filter(model="ensemble")
    origin = MONDAY + timedelta(7 * 23)
    known = whole.filter(pl.col("as_of") <= origin)
    then = fangyi.forecast(known, **options).table.select(FORECAST[1], *FORECAST[3:])
    assert fangyi.forecast(whole, to=origin, **options).table.select(then.columns).equals(then)
    assert rows["origin"].n_unique() == 10 and rows.filter(origin=origin).select(then.columns).equals(then)
    assert rows.filter(origin=origin, horizon=1)["observed"].to_list() == list(
        final.filter(date=origin + timedelta(7))["cases"]
    )

    is_first = pl.col("as_of") == pl.col("as_of").min()
    changes = whole.filter(is_first | (pl.col("date") >= pl.col("as_of") - timedelta(7)))
    assert fangyi.backtest(changes, **options).table.equals(fangyi.backtest(whole, **options).table)
    truth = final.rename({"place": "location"}).with_columns(cases=7.0)
    assert set(fangyi.backtest(whole, truth=truth, **options).tables["forecasts"]["observed"].drop_nulls()) == {7}


def test_score_agrees_with_backtest_through_files(tmp_path):
    frame, options = two_places(), {"by": "place", "model": "neural", "since": "2024-06-01"}
    result = fangyi.backtest(frame, format="hub", output=tmp_path / "hub.csv", **options)
    fangyi.counts(frame, by="place", output=tmp_path / "truth.csv")
    scored = fangyi.score(tmp_path / "hub.csv", truth=tmp_path / "truth.csv")
    assert scored.table.columns == [*COLUMNS, "relative_skill"]
    assert scored.table["horizon"][:5].to_list() == ["0", "1", "2", "3", "all"]
    np.testing.assert_allclose(scored.table[:, 2:-1].to_numpy(), result.tables["scores"][:, 2:].to_numpy())
    assert "this is an input" in refusal(
        fangyi.score, tmp_path / "hub.csv", truth=tmp_path / "truth.csv", output=tmp_path / "truth.csv"
    )


def test_scores_worked_by_hand(write):
    rows = submitted("a", [2, 8, 10, 12, 18]) + submitted("flat", [0, 2, 4, 6, 8])
    rows += submitted("a", [1, 2, 3, 4, 5], "02") + submitted("a", [1, 2, 3, 4, 5], day="2024-01-13")
    path = write(HEADER + rows + "a,01,0,2024-01-06,pmf,increase,0.4\n")
    result = fangyi.score(
        path, truth=write("date,location,value\n2024-01-06,1,14\n2024-01-06,2,3\n", "truth.csv"), baseline="flat"
    )
    # Pinball losses: 0.3 + 1.5 + 2 + 1.5 + 0.1, and 0.35 + 3 + 5 + 6 + 5.85.
    assert result.table.row(1)[:-1] == ("a", "all", 1, pytest.approx(2.16), pytest.approx(5.4 / 20.2), 4, 0, 1)
    for words in ("not quantiles (pmf)", "1 of 4 forecasts have no observed value", "flat did not make"):
        assert words in "\n".join(result.notes)


def test_truth_on_another_calendar():
    daily = dated(np.random.default_rng(0).poisson(50, 140))
    result = fangyi.backtest(daily, every="week", weeks="iso", model="neural", format="hub")
    weekly = fangyi.counts(daily, every="week", weeks="iso").table
    ending = weekly.select(week_ending=pl.col("date") + timedelta(7), value="count")
    for truth, words in ((daily, "summed over the week"), (weekly, "first day"), (ending, "last day")):
        scored = fangyi.score(result.table, truth=truth)
        np.testing.assert_allclose(scored.table["wis"], result.tables["scores"]["wis"])
        assert words in "\n".join(scored.notes)
    assert "these values are weekly" in refusal(fangyi.score, fangyi.forecast(daily, format="hub").table, truth=weekly)


def test_fewer_quantiles_do_not_win_and_undated_targets_are_counted():
    frame = two_places().rename({"place": "location"})
    hub = fangyi.backtest(frame, by="location", model="baseline", format="hub").table
    sparse = hub.filter(pl.col("output_type_id").is_in([0.025, 0.5, 0.975])).with_columns(model_id=pl.lit("sparse"))
    peak = hub.head(23).with_columns(horizon=None, target_end_date=None)
    both = pl.concat([hub, sparse, peak], how="vertical_relaxed")
    result = fangyi.score(both, truth=frame)
    assert result.table.filter(model="sparse").select("n", "wis").rows() == [(0, None)]
    assert "by sparse lack some" in str(result.notes) and "23 rows are for a target with no date" in str(result.notes)
    fewer = fangyi.score(both, truth=frame, where="output_type_id=0.025,0.5,0.975")
    assert len(fewer.table) == 10 and set(fewer.table["relative_wis"]) == {1}
    np.testing.assert_allclose(
        fangyi.score(hub.drop("target_end_date"), truth=frame).table["wis"], result.table["wis"][:-1]
    )


def test_outcomes_that_are_not_scored_are_counted():
    assert "were not scored" in str(fangyi.backtest(dated([200] * 20 + [0] * 2, 7)).notes)


def test_a_hub_folder_and_its_oracle_output(tmp_path, write):
    for model, values in (("team-good", [9, 12, 14, 16, 19]), ("hub-baseline", [0, 2, 4, 6, 8])):
        (tmp_path / "out" / model).mkdir(parents=True)
        frame = pl.read_csv((HEADER + submitted(model, values)).encode(), infer_schema=False).drop("model_id")
        frame.with_columns(target=pl.lit("hosp")).write_csv(tmp_path / "out" / model / f"2024-01-06-{model}.csv")
    oracle = "location,target_end_date,target,output_type,output_type_id,oracle_value\n"
    oracle += "01,2024-01-06,hosp,quantile,NA,14\n01,2024-01-06,hosp,pmf,up,1\n01,2024-01-06,deaths,quantile,NA,0\n"
    table = fangyi.score(tmp_path / "out", truth=write(oracle)).table.filter(horizon="all")
    assert table.select("model", "mae").rows() == [("team-good", 0), ("hub-baseline", 10)]
    assert table["relative_wis"][1] == 1


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (submitted("a", [1, 5, 4, 6, 7]), "cases.csv: quantiles cross in row 4: the forecast by a for 2024-01-06"),
        (submitted("a", [1, 2, 3, 4, 5]) * 2, "repeats the 0.025 quantile"),
        (submitted("a", [1, 2, "", 4, 5]), 'row 4 has no number in "value"'),
        (submitted("a", [1, 2, "many", 4, 5]), 'row 4 of "value" holds "many"'),
        (submitted("a", [1, 2, 3, 4, 5]).replace("0.975", "97.5"), "quantile level"),
        (submitted("a", [1, 2, 3, 4, 5], day="soon"), '"target_end_date" holds "soon"'),
        (submitted("a", [1, 2, 3, 4, 5], "Ohio"), "no forecast has an observed value"),
        (submitted("a", [1, 2, 3, 4, 5]).replace("quantile", "sample"), "o row is a quantile"),
    ],
)
def test_faults_in_a_scored_file(write, rows, words):
    truth = write("date,location,value\n2024-01-06,01,14\n", "truth.csv")
    assert words in refusal(fangyi.score, write(HEADER + rows), truth=truth)


def test_other_refusals(write):
    path = write(HEADER + submitted("a", [1, 2, 3, 4, 5]) + submitted("a", [1, 2, 3, 4, 5], "02"))
    for truth, options, words in (
        (None, {}, "Add --truth"),
        ("date,location,value\n2024-01-06,01,1\n", {"baseline": "b"}, 'The models are "a"'),
        ("date,location,value\n2024-01-06,01,1\n2024-01-06,01,2\n", {}, "truth.csv: row 3 gives a second"),
        ("date,value\n2024-01-06,1\n", {}, 'no column "location"'),
        ("day,n\n2024-01-06,1\n", {}, "not clear which"),
        ("date,value\n2024-01-06,1\n", {"where": "state=01"}, 'no column "state"'),
    ):
        assert words in refusal(fangyi.score, path, truth=truth and write(truth, "truth.csv"), **options)
    assert "not in the hubverse format" in refusal(fangyi.score, two_places(), truth=path)
    assert "earlier --since" in refusal(fangyi.backtest, two_places(), by="place", since="2030-01-01")
    assert "--reported" in refusal(
        fangyi.backtest, vintages(two_places()).drop("cases"), vintage="as_of", line_list=True
    )


@pytest.mark.thorough
def test_flusight_is_scored_as_the_hub_scores_it():
    """The networks have seen this season, so our own score here shows nothing. The benchmarks hold it out."""
    truth, hub = shared("real/flusight_admissions.csv"), shared("real/flusight_forecasts.parquet")
    options = {"vintage": "as_of", "by": "location", "count": "value", "format": "hub", "target": "wk inc flu hosp"}
    ours = fangyi.backtest(shared("real/flusight_vintages.parquet"), **options).table
    table = fangyi.score([hub, ours], truth=truth, baseline="FluSight-baseline", where="location!=US").table
    rows = {row["model"]: row for row in table.filter(horizon="all").iter_rows(named=True)}
    assert {row["n"] for row in rows.values()} == {6234}
    assert [round(rows[name]["wis"], 2) for name in ("FluSight-baseline", "FluSight-ensemble")] == [47.32, 35.10]
    assert rows["baseline"]["relative_wis"] == pytest.approx(1, abs=0.02)


def test_the_default_beats_the_baseline_on_mpox():
    assert fangyi.backtest("example:mpox", every="week").table.filter(model="ensemble")["relative_wis"].max() < 0.9


def quantiles(centre, **columns):
    return pl.DataFrame(
        {"output_type_id": [0.25, 0.5, 0.75], "value": [centre - 5.0, centre, centre + 5]}
    ).with_columns(output_type=pl.lit("quantile"), **{name: pl.lit(value) for name, value in columns.items()})


def test_targets_in_different_units_are_not_averaged():
    targets = {"wk inc flu hosp": 100, "wk inc flu prop ed visits": 6}
    forecasts = pl.concat(quantiles(n, target=name, target_end_date="2024-01-06") for name, n in targets.items())
    truth = pl.DataFrame({"date": "2024-01-06", "target": list(targets), "observation": list(targets.values())})
    assert '--where "target=' in refusal(fangyi.score, forecasts, truth=truth)
    assert fangyi.score(forecasts, truth=truth, where="target=wk inc flu hosp").table["mae"].to_list() == [0]


def test_a_single_week_is_scored_against_all_its_days():
    forecasts = quantiles(105, target="wk inc flu hosp", target_end_date="2024-01-13")
    assert fangyi.score(forecasts, truth=dated([15] * 28)).table["mae"].to_list() == [0]


def test_a_hubs_folder_names_its_models_whatever_the_round_or_format(tmp_path):
    (folder := tmp_path / "hub-baseline").mkdir()
    quantiles(20, target_end_date="2024-01-01").write_csv(folder / "round_1-hub-baseline.csv")
    quantiles(20, target_end_date="2024-01-08").write_parquet(folder / "2024-01-01-hub-baseline.gzip.parquet")
    quantiles(20, target_end_date="2024-01-15").write_ipc(folder / "2024-01-08-hub-baseline.arrow")
    truth = dated([22] * 3, 7).with_columns(output_type=pl.lit("mean"))
    assert fangyi.score(tmp_path, truth=truth).table.select("model", "n", "mae").rows() == [("hub-baseline", 3, 2)]


def test_the_older_hubs_pair_a_sunday_with_a_monday():
    forecasts = pl.concat(
        quantiles(n, model=model, forecast_date=day, target=f"{ahead} wk ahead inc death", target_end_date=end)
        for model, day, n in (("baseline", "2024-01-01", 40), ("team", "2023-12-31", 22))
        for ahead, end in ((1, "2024-01-06"), (2, "2024-01-13"))
    )
    table = fangyi.score(forecasts, truth=dated([20, 20], 7, MONDAY + timedelta(5))).table
    assert table.filter(model="team").select("horizon", "mae").rows() == [("1", 2), ("2", 2), ("all", 2)]
