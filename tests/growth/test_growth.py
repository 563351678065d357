from pathlib import Path

import numpy as np
import polars as pl
import pytest
from helpers import dated, refusal

import fangyi

DAYS = np.arange(60)
PLACES = pl.concat(
    dated(np.rint(counts), place=place)
    for place, counts in {
        "falling": 900 * np.exp(-0.04 * DAYS),
        "flat": 100 + 0 * DAYS,
        "none": 0 * DAYS,
        "small rise": 5 * np.exp(0.04 * DAYS),
        "large rise": 50 * np.exp(0.04 * DAYS),
    }.items()
)


@pytest.mark.parametrize("method", ["smooth", "cori", "wallinga-teunis"])
def test_columns_and_ranking(method):
    result = fangyi.rt(PLACES, by="place", disease="influenza", method=method)
    columns = "series date cases r lower upper p_growing growth_rate doubling_days status"
    assert result.table.columns[:10] == columns.split()
    assert result.tables["latest"]["series"].to_list() == ["large rise", "small rise", "flat", "falling", "none"]
    empty = result.table.filter(pl.col("series") == "none")
    assert empty["r"].is_null().all() and empty["status"][-1] == "few_cases"


def test_verdicts():
    def verdict(place):
        return fangyi.rt(PLACES, where=f"place={place}", si_mean=4, si_sd=2).verdict

    assert verdict("large rise").startswith("Cases are very likely growing: R is 1.17 (")
    assert verdict("large rise").endswith("doubling about every 17 days.")
    assert verdict("falling").endswith("halving about every 17 days.")
    assert verdict("flat").startswith("Cases show no clear rise or fall")
    assert verdict("none") == "There are too few cases to say whether it is growing: 0 in the last 14 days."


def test_a_series_that_cannot_be_fitted_does_not_stop_the_rest(monkeypatch):
    from fangyi.growth.models import smooth

    real = smooth.plausible_fits

    def failing(model, width):
        if model.reporting.reports.counts[0] == 100:
            raise np.linalg.LinAlgError
        return real(model, width)

    monkeypatch.setattr(smooth, "plausible_fits", failing)
    result = fangyi.rt(PLACES, by="place", disease="influenza")
    assert set(result.table.drop_nulls("r")["series"]) == {"falling", "small rise", "large rise"}
    assert "could not be fitted to flat" in result.notes[-1]


def test_the_reports_total_is_the_sum_of_its_series():
    table = fangyi.report(PLACES, by="place", disease="influenza").table.filter(pl.col("series") == "Total")
    assert table.drop("series", "place").equals(fangyi.rt(PLACES, disease="influenza").table.drop("series"))


def test_a_large_series_that_is_late_does_not_make_the_total_fall():
    frame = pl.concat([dated([500] * 56, place="large"), dated([40] * 59 + [0], place="small")])
    latest = fangyi.report(frame, by="place", disease="influenza").tables["latest"].filter(series="Total")
    assert latest["r"][0] == pytest.approx(1, abs=0.01)


def test_a_files_own_total_leads_the_report():
    result = fangyi.report("example:mpox")
    assert dict(result.tables["summary"].select("series", "total").rows())["Global"] == 65_215
    assert "Total" not in result.table["series"]


def test_cases_and_deaths_are_not_added():
    frame = dated([50] * 30, deaths=[2] * 30)
    assert set(fangyi.report(frame, count=["cases", "deaths"], disease="sars").table["series"]) == {"cases", "deaths"}


@pytest.mark.parametrize("imported", ["travel", "travel=是", "source!=TW"])
def test_imported_rows(imported):
    frame = pl.DataFrame({"onset": ["2024-01-01"] * 3, "travel": ["是", "否", "否"], "source": ["VN", "TW", "TW"]})
    assert fangyi.rt(frame, disease="dengue", imported=imported).table.select("cases", "imported").row(0) == (3, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "--disease"),
        ({"disease": "denge"}, 'Did you mean "dengue"'),
        ({"disease": "dengue", "count": "case"}, 'Did you mean "cases"'),
        ({"disease": "dengue", "si_mean": 3, "si_sd": 1}, "cannot be used together"),
        ({"si_mean": 3}, "--si-sd"),
        ({"si_mean": 0.5, "si_sd": 1}, "--si-mean"),
        ({"si_mean": float("nan"), "si_sd": 1}, "--si-mean"),
        ({"si_mean": 3, "si_sd": 0}, "--si-sd"),
        ({"si_mean": 9, "si_sd": 2, "si_max": 4}, "--si-max"),
        ({"si_file": pl.DataFrame({"lag": [0, 1], "probability": [0.5, 0.5]})}, "lag 0"),
        ({"si_file": pl.DataFrame({"lag": [1, 2], "probability": [0.5, 0.1]})}, "add up to 0.6"),
        ({"si_file": pl.DataFrame({"lag": [1, 1], "probability": [0.5, 0.5]})}, "each lag once"),
        ({"si_file": "absent.csv"}, "absent.csv: there is no such file"),
        ({"disease": "sars", "method": "corri"}, "smooth, cori or wallinga-teunis"),
        ({"disease": "sars", "window": 5}, "--method cori"),
        ({"disease": "sars", "method": "cori", "window": 0}, "--window"),
        ({"disease": "sars", "method": "cori", "delay_mean": 3, "delay_sd": 1}, "--delay-mean"),
        ({"disease": "sars", "level": 1}, "--level"),
        ({"disease": "sars", "where": "place=Mars"}, "no row is left"),
        ({"disease": "sars", "from_": "2030-01-01"}, "2024-01-01 to 2024-02-29"),
        ({"disease": "sars", "to": "01/02/2024"}, "--to"),
        ({"disease": "sars", "table": "lates"}, 'Did you mean "latest"'),
        ({"desease": "sars"}, 'Did you mean "disease"'),
    ],
)
def test_bad_options(options, message):
    assert message in refusal(fangyi.rt, PLACES, **options)


def test_several_serial_intervals_give_a_sensitivity_table():
    options = {"where": "place=large rise", "si_sd": 1.5}
    result = fangyi.rt(PLACES, si_mean=[3, 5], si_max="7,10", **options)
    assert result.table.select("si_mean", "si_max").unique(maintain_order=True).rows() == [
        (3, 7),
        (3, 10),
        (5, 7),
        (5, 10),
    ]
    alone = fangyi.rt(PLACES, si_mean=5, si_max=10, **options).table
    assert result.table.filter(si_mean=5, si_max=10).select(alone.columns).equals(alone)


def test_the_sas_layout_of_a_sas_data_set():
    path = Path(__file__).parents[1] / "data" / "visits.sas7bdat"
    table = fangyi.rt(
        path, count=["Taipei", "Tainan"], layout="sas", si_mean=3.6, si_sd=1.6, si_max=[4, 7], window=0
    ).table
    assert table.columns == [
        "admit_date",
        *(name + end for name in ("Taipei", "Tainan") for end in ("", "_R_4", "_R_7")),
    ]
    assert table["Tainan_R_7"][12:20].mean() == pytest.approx(1, abs=0.01)
