"""What a reader must be told where the plain answer would mislead."""

import re
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from helpers import MONDAY, dated, said

import fangyi
from fangyi.data.holidays import closed_days
from fangyi.present.result import contents_of


def test_an_outbreak_that_has_raised_its_own_baseline_gets_no_all_clear():
    quiet = np.random.default_rng(0).poisson(20, 100)
    assert "still high" in fangyi.alerts(dated([*quiet, *[200] * 45])).verdict
    assert "no alert" in fangyi.alerts(dated([*quiet, *[200] * 10, *[20] * 35])).verdict


@pytest.mark.parametrize("clock", ["", " 08:30"])
def test_a_filter_on_report_dates_is_an_earlier_export(clock):
    rows = [(MONDAY + timedelta(day), delay) for day in range(60) for delay in range(6) for _ in range(5)]
    frame = pl.DataFrame(
        [(f"{day}{clock}", day + timedelta(n)) for day, n in rows], ["onset", "reported"], orient="row"
    )
    result = fangyi.rt(frame, date="onset", where="reported<=2024-02-15", disease="influenza")
    assert "still being reported" in said(result) and "no clear rise or fall" in result.verdict


def test_a_total_does_not_lead_once_a_large_part_has_stopped():
    frame = pl.concat([dated([500] * 20, 7, place="A"), dated(np.rint(50 * 1.1 ** np.arange(40)), 7, place="B")])
    result = fangyi.report(frame, by="place", disease="influenza", absent="unknown", horizon=0)
    assert result.verdict == "1 of 2 series is likely growing: B. One has no recent reports."


def test_a_files_own_total_waits_for_its_parts():
    parts = {"A": [300] * 30, "B": [200] * 28 + [0, 0], "Total": [500] * 28 + [300, 300]}
    table = fangyi.counts(pl.concat(dated(counts, place=name) for name, counts in parts.items()), by="place").table
    assert table.filter(series="Total")["status"].to_list() == ["ok"] * 28 + ["provisional"] * 2


def test_reporting_that_ended_long_ago_is_not_awaited():
    frame = dated([400] * 100 + [0] * 120, 7, date(2018, 1, 1))
    result = fangyi.alerts(frame)
    assert "seems to have stopped" in said(result) and result.table["expected"].count() > 50


@pytest.mark.parametrize(("column", "warning"), [("as_of", "versions were added up"), ("disease", "Choose one")])
def test_versions_or_diseases_are_not_added_up_in_silence(column, warning):
    frame = pl.concat(dated([40 + day % 3 for day in range(30)], **{column: value}) for value in ("a", "b"))
    assert warning in said(fangyi.counts(frame, count="cases"))
    assert warning not in said(fangyi.counts(frame, count="cases", where=f"{column}=a"))


def test_after_a_turn_the_verdict_follows_the_curve_and_says_why_r_does_not():
    rise = np.rint(20 * 1.1 ** np.arange(60))
    turned = said(fangyi.rt(dated([*rise[:48], *np.rint(rise[47] * 0.98 ** np.arange(9))]), disease="dengue"))
    assert "likely falling: R is 1." in turned and "R is above 1, but" in turned
    assert "R is above" not in said(fangyi.rt(dated(rise), disease="dengue"))


def test_lunar_new_year_is_noticed_and_makes_no_peak():
    days = [date(2015, 1, 4) + timedelta(7 * week) for week in range(255)]
    new_years = [date(2015, 2, 20), date(2016, 2, 9), date(2017, 1, 30), date(2018, 2, 17), date(2019, 2, 5)]
    is_closed = np.array([any(-2 <= (one - day).days < 9 for one in new_years) for day in days])
    wave = 1000 + 500 * np.exp(-(((np.array([day.timetuple().tm_yday for day in days]) - 180) / 30) ** 2))
    first = (days[0] - date(1970, 1, 1)).days
    is_closed &= closed_days("TW", first, first + 7 * len(days) - 1).reshape(-1, 7).sum(axis=1) >= 4
    frame = dated(np.rint(wave * (1 + is_closed)), 7, days[0])
    assert "--holidays" in said(fangyi.peaks(frame))
    assert {day.month for day in fangyi.peaks(frame, holidays="TW").table["date"]} <= {6, 7}


def test_a_handful_of_cases_leads_nobody():
    day = np.arange(200)
    waves = {"A": (200, 90), "B": (200, 100), "tiny": (0.7, 30)}
    frame = pl.concat(
        dated(np.rint(top * np.exp(-(((day - at) / 9) ** 2))), place=name) for name, (top, at) in waves.items()
    )
    table = fangyi.peaks(frame, by="place").table
    assert dict(table.select("series", "lead_days").iter_rows()) == {"A": 10, "B": -10, "tiny": None}


def test_no_what_if_is_quoted_from_a_fit_that_fails():
    day = np.arange(80)
    options = {"method": "least-squares", "infectious_days": 5, "what_if": "cut=0.5@2024-02-01"}
    rng = np.random.default_rng(0)
    sound = fangyi.fit(dated(np.rint(10 * np.exp(0.04 * day)).astype(int)), **options)
    wavy = fangyi.fit(dated(rng.poisson(10 * np.exp(0.04 * day + np.sin(day / 5)))), **options)
    assert "every infection as counted" in said(sound) and "should not be quoted" not in said(sound)
    assert "should not be quoted" in said(wavy) and "fewer" not in said(wavy)


def test_an_option_that_only_r_uses_is_not_ignored_in_silence():
    assert "no use of --method" in said(fangyi.peaks(dated(range(10, 70)), method="cori"))


def test_a_report_says_the_trend_once_and_counts_alerts_as_a_project_does(tmp_path):
    project = tmp_path / "weekly.toml"
    result = fangyi.report("example:simulated-city", horizon=0, output=tmp_path / "a.csv", save_project=project)
    summary = "\n".join([result.verdict, *result.remarks])
    assert summary.count("very likely growing") == 1 and "series are likely growing" not in summary
    assert re.search(r"R is [\d.]+ \(.*\) on 17 Sep 2025, with cases doubling", summary)
    new, lasting = (int(re.search(words, summary)[1]) for words in (r"Alert: (\d+)", r"(\d+) earlier alerts"))
    assert new + lasting == len(fangyi.run(project).tables["alerts"])


def test_an_r_on_the_other_side_of_one_is_explained_on_the_first_page():
    days = np.arange(108)
    counts = np.round(3000 * np.exp(-(((days - 100) / 22) ** 2) / 2))
    result = fangyi.report(dated(counts), disease="dengue", horizon=0, repairs="none")
    view = contents_of(result).view
    assert "falling" in result.verdict and result.tables["latest"]["r"][0] > 1
    assert "verdict.r_above" in [note.code for note in view.remarks[: view.leading_remarks]]
    assert sum("R is above 1" in remark for remark in result.remarks) == 1


def test_series_that_are_falling_are_named_too():
    rates = {"up": 0.04, "down": -0.04}
    frame = pl.concat(dated(np.round(300 * np.exp(rate * np.arange(50))), place=name) for name, rate in rates.items())
    verdict = fangyi.rt(frame, by="place", disease="influenza", new_cases=True).verdict
    assert "likely growing: up." in verdict and "down is likely falling" in verdict


def test_a_lone_series_is_not_called_by_its_columns_name():
    frame = dated(np.random.default_rng(0).poisson(5 * np.exp(0.1 * np.arange(40))))
    growth, ahead = fangyi.rt(frame, disease="influenza"), fangyi.forecast(frame)
    assert '"cases"' not in " ".join(growth.remarks) and "climbing steeply to new highs. " in said(ahead)


def test_a_group_without_deaths_is_quoted_with_its_interval():
    remarks = fangyi.severity("example:simulated-first-weeks", by="age").remarks
    assert re.search(r"and 0% \(0%–\d\.\d%\) for ", " ".join(remarks))


def test_a_course_that_is_the_fitted_one_shows_no_cases_averted():
    result = fangyi.fit("example:diamond-princess", method="least-squares")
    held = contents_of(result)
    rows = [[held.wording.format_field(cell, "") for cell in row[:2]] for row in held.view.brief().rows]
    assert ["Reduction, against the cases seen", "no control"] in rows
    assert [group for name, group in rows if "averted" in name] == ["no transmission from 14 Feb 2020"]
    assert len(result.table.filter(quantity="cases_averted")) == 2


def test_a_surge_of_imports_comes_with_a_caution():
    def remarks(last_month):
        counts = [*[1, *[0] * 29] * 12, *last_month]
        return " ".join(fangyi.imports(dated(counts, source="A"), by="source").remarks)

    assert "beyond the upper limit" in remarks([*[0] * 20, *[1] * 10])
    assert "surged" not in remarks([1, *[0] * 29])
