from datetime import date

import numpy as np
import polars as pl
import pytest
from alerts import quiet
from helpers import dated, refusal, shared
from scipy import optimize, stats

import fangyi
from fangyi.warning.models.alerts import upper_quantile
from fangyi.warning.models.quasi_poisson import History, regress


def test_it_equals_surveillance():
    ours = fangyi.alerts(shared("reference/alerts/salmonella_newport.csv"), since="2011-01-01").table
    theirs = pl.read_csv(shared("reference/alerts/salmonella_newport_farrington.csv"))
    assert ours["alert"].to_list() == theirs["alert"].to_list()
    assert ours["threshold"].to_list() == theirs["threshold"].to_list()
    assert (ours["expected"] / theirs["expected"] - 1).abs().max() < 1e-4


def test_the_regression_is_the_poisson_maximum_likelihood():
    rng = np.random.default_rng(0)
    groups, times, weights = np.arange(60) % 3, np.linspace(-4, -0.5, 60), rng.uniform(0.5, 1.5, 60)
    counts = rng.negative_binomial(5, 0.3, 60).astype(float)
    design = np.column_stack([np.eye(3)[groups], times])
    best = optimize.root(lambda beta: design.T @ (weights * (counts - np.exp(design @ beta))), [2, 2, 2, 0]).x
    fitted = np.exp(design @ best)
    scaled = design * np.sqrt(weights * fitted)[:, None]

    ours = regress(History(counts[None], groups[None], times[None], np.ones((1, 60))), weights[None], with_trend=True)
    assert ours.expected[0] == pytest.approx(np.exp(best[0]))
    assert ours.dispersion[0] == pytest.approx((weights * (counts - fitted) ** 2 / fitted).sum() / 56)
    np.testing.assert_allclose(ours.leverage[0], np.diag(scaled @ np.linalg.pinv(scaled)), rtol=1e-6)


def test_the_threshold_is_the_negative_binomials_quantile():
    mean, dispersion = np.array([0.2, 3, 40, 90_000]), np.array([1.5, 1.1, 6, 300])
    expected = stats.nbinom.ppf(0.99, mean / (dispersion - 1), 1 / dispersion)
    np.testing.assert_array_equal(upper_quantile(mean, dispersion, np.full(4, 0.01)), expected)
    np.testing.assert_array_equal(upper_quantile(mean, np.ones(4), np.full(4, 0.01)), stats.poisson.ppf(0.99, mean))


@pytest.mark.parametrize(
    ("periods", "step", "season", "method", "words"),
    [
        (400, 7, 0.7, "farrington", "Noufaily"),
        (120, 7, 0, "short_baseline", "under three years"),
        (200, 1, 0, "short_baseline", "daily"),
    ],
)
def test_few_false_alerts_and_a_planted_outbreak(periods, step, season, method, words):
    frame = quiet(np.random.default_rng(1), periods, step, 40, 30, season, places=12)
    is_planted = pl.col("date") == pl.col("date").max()
    # Five times the usual level. A multiple of the period's own count could by chance be no outbreak at all.
    result = fangyi.alerts(frame.with_columns(cases=pl.when(is_planted).then(200).otherwise("cases")), by="place")
    assert result.table.columns[:6] == ["series", "date", "count", "expected", "threshold", "alert"]
    assert result.table.filter(is_planted)["alert"].all()
    # The aim is 1%, and the shortest design gives it a standard error of 0.3%.
    assert 0.001 < result.table.filter(~is_planted)["alert"].mean() < 0.025
    assert set(result.table["method"]) == {method} and words in " ".join(result.notes)
    assert result.verdict.startswith("Alert: 12 series")


def test_months():
    months = pl.date_range(date(2015, 1, 1), date(2020, 12, 1), "1mo", eager=True)
    counts = np.rint(200 + 150 * np.sin(np.arange(72) * np.pi / 6))
    counts[-3] = 300
    table = fangyi.alerts(pl.DataFrame({"date": months, "cases": counts})).table
    assert table.filter("alert")["date"].to_list() == [date(2020, 10, 1)]


def test_later_counts_change_no_threshold():
    frame = quiet(np.random.default_rng(2), 300, 7, 20, 10, 0.5, places=1)
    early = fangyi.alerts(frame.head(250)).table
    np.testing.assert_allclose(fangyi.alerts(frame).table["expected"][: len(early)], early["expected"])


def test_a_batch_is_no_alert():
    assert not fangyi.alerts(dated([50] * 60 + [0, 0, 0, 200] + [50] * 5)).table["alert"].any()


def test_alerts_appear_in_the_report(tmp_path):
    result = fangyi.report(dated([40] * 200 + [130], 7), disease="influenza")
    result.save(tmp_path / "a.html")
    assert result.tables["alerts"]["alert"][-1]
    assert "Alert: 130 cases" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_bad_input():
    assert "at least 8 weeks" in refusal(fangyi.alerts, dated([9] * 5, 7))
    assert "--alpha" in refusal(fangyi.alerts, dated([9] * 50, 7), alpha=0)
    assert "after the last date" in refusal(fangyi.alerts, dated([9] * 50, 7), since="2030-01-01")


def test_a_new_series_beside_an_old_one_is_still_judged():
    old = dated([50] * 260, 7, place="old")
    new = dated([50] * 19 + [500], 7, old["date"][240], place="new")
    assert fangyi.alerts(pl.concat([old, new]), by="place").verdict.startswith("Alert: new")


def test_no_all_clear_for_periods_that_were_not_judged():
    assert "cannot be judged" in fangyi.alerts(dated([50] * 30 + [None] * 3, 7)).verdict
    assert "1 count there could not be judged" in fangyi.alerts(dated([50] * 142), every="week", weeks="iso").verdict
