"""Cori and Wallinga–Teunis, against EpiEstim's tables and against direct sums."""

import numpy as np
import polars as pl
import pytest
from helpers import MONDAY, dated, shared
from scipy import stats

import fangyi

LAGS = pl.DataFrame({"lag": [1, 2, 3], "probability": [0.2, 0.5, 0.3]})


def reference(name):
    return pl.read_csv(shared(f"reference/rt/{name}.csv"))


def assert_close(ours, theirs):
    assert ours.is_null().to_list() == theirs.is_null().to_list()
    np.testing.assert_allclose(ours.drop_nulls(), theirs.drop_nulls(), rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize(
    ("outbreak", "table", "options"),
    [
        ("flu2009", "flu2009_cori", {}),
        ("sars2003", "sars2003_cori", {}),
        ("flu2009", "flu2009_cori_parametric", {"si_mean": 2.6, "si_sd": 1.5}),
        ("mers", "mers_cori", {"si_mean": 6.8, "si_sd": 4.1, "count": "local", "imported": "imported"}),
    ],
)
def test_cori_equals_epiestim(outbreak, table, options):
    cases, expected = reference(f"{outbreak}_incidence"), reference(table)
    cases = cases if "date" in cases.columns else dated(cases["cases"])
    options = options or {"si_file": shared(f"reference/rt/{outbreak}_si.csv")}
    ours = fangyi.rt(cases, method="cori", **options).table
    assert ours["r"][:7].is_null().all()
    for mine, theirs in {"mean": "mean", "sd": "sd", "r": "median", "lower": "q025", "upper": "q975"}.items():
        assert_close(ours[mine][7:], expected[theirs])


@pytest.mark.parametrize("outbreak", ["flu2009", "sars2003"])
@pytest.mark.parametrize("window", [1, 7])
def test_wallinga_teunis_equals_epiestim(outbreak, window):
    cases, lags = dated(reference(f"{outbreak}_incidence")["cases"]), reference(f"{outbreak}_si")
    expected = reference(f"{outbreak}_wt").filter(pl.col("window") == window)
    ours = fangyi.rt(cases, method="wallinga-teunis", window=window, si_file=lags).table[expected["t_end"] - 1]
    assert_close(ours["r_uncorrected"], expected["mean"])
    is_early = expected["t_end"] <= len(cases) - lags["lag"].max()
    assert_close(ours["r"].filter(is_early), expected["mean"].filter(is_early))


def test_the_sas_layout_equals_the_reports_formulas():
    table = reference("flu2009_wt_truncated_gamma")
    for (mean, sd, lag, rule), rows in table.group_by("si_mean", "si_sd", "max_lag", "discretisation"):
        options = {"si_mean": mean, "si_sd": sd, "si_max": lag, "si_rule": rule.replace("_", "-")}
        ours = fangyi.rt(dated(rows["cases"]), layout="sas", **options).table
        assert ours.columns == ["date", "cases", f"cases_R_{lag}", f"cases_R_{lag}_Smoothing"]
        assert_close(ours[f"cases_R_{lag}"], rows["r"])
        assert_close(ours[f"cases_R_{lag}_Smoothing"], rows["r_smooth7"])


@pytest.mark.parametrize("level", [3, 28, 30, 4000])
def test_cori_is_the_conjugate_gamma(level):
    cases = np.random.default_rng(level).poisson(level, 20)
    pressure = sum(0.2 * cases[day - 1] + 0.5 * cases[day - 2] + 0.3 * cases[day - 3] for day in range(13, 20))
    posterior = stats.gamma(1 + cases[13:].sum(), scale=1 / (0.2 + pressure))
    row = fangyi.rt(dated(cases), method="cori", si_file=LAGS, level=0.9).table[-1]
    expected = (*posterior.ppf([0.5, 0.05, 0.95]), posterior.sf(1), posterior.mean(), posterior.std())
    assert row.select("r", "lower", "upper", "p_growing", "mean", "sd").row(0) == pytest.approx(expected, rel=1e-8)


def test_wallinga_teunis_is_the_sum_over_all_pairs():
    cases = [1, 2, 0, 3, 5, 4, 6, 2, 1, 1]
    onsets = np.repeat(np.arange(10), cases)
    weights = np.vectorize(lambda lag: {1: 0.2, 2: 0.5, 3: 0.3}.get(lag, 0.0))(onsets[:, None] - onsets)
    offspring = (weights[1:] / weights[1:].sum(axis=1, keepdims=True)).sum(axis=0)
    ours = fangyi.rt(dated(cases), method="wallinga-teunis", window=1, si_file=LAGS).table["r_uncorrected"]
    np.testing.assert_allclose(ours[onsets], offspring)


def test_wallinga_teunis_does_not_fall_at_the_end():
    table = fangyi.rt(dated([100] * 40), method="wallinga-teunis", si_file=LAGS).table
    assert table["r"][-1] == pytest.approx(1)
    assert table["r_uncorrected"][-1] == pytest.approx((4 + 0.7 + 0.2) / 7)
    assert (table["status"][25], table["status"][-1]) == ("ok", "provisional")


@pytest.mark.parametrize("method", ["smooth", "cori", "wallinga-teunis"])
def test_a_presets_doubt_widens_the_interval_but_keeps_the_estimate(method):
    cases = dated(np.rint(200 * np.exp(0.08 * np.arange(60))))
    preset = fangyi.rt(cases, method=method, disease="covid-19").table.row(40, named=True)
    exact = fangyi.rt(cases, method=method, si_mean=4.7, si_sd=2.9).table.row(40, named=True)
    shorter, longer = (fangyi.rt(cases, method=method, si_mean=mean, si_sd=2.9).table["r"][40] for mean in (3.7, 6))
    assert preset["r"] == pytest.approx(exact["r"])
    assert (preset["lower"], preset["upper"]) == pytest.approx((shorter, longer), rel=0.03)


def test_the_summary_describes_the_settled_estimates():
    result = fangyi.rt("example:mpox", where="region=Spain", method="cori")
    r = result.table.filter(status="ok")["r"].to_numpy()
    expected = ["Spain", len(r), r.mean(), r.std(ddof=1), *np.quantile(r, [0, 0.25, 0.5, 0.75, 1]), "Spain"]
    assert list(result.tables["r_summary"].row(0)) == pytest.approx(expected)


def test_the_first_cases_make_no_peak():
    counts = np.rint(200 + 100 * np.exp(-(((np.arange(90) - 50) / 8) ** 2)))
    peak = fangyi.peaks(dated(counts), disease="influenza", method="wallinga-teunis", window=1).table
    assert 35 < (peak["date"][0] - MONDAY).days < 50
