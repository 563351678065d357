"""Alerts, leads and peaks of shares and levels, and of quarters and years."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from helpers import dated, refusal, shared
from measured_alerts import KINDS, alerts_of, caught
from scipy import stats

import fangyi
from fangyi.present.result import contents_of

WEEKS = np.arange(156)


def wave(shift=0):
    return 0.01 + 0.05 * np.exp(-(((WEEKS % 52 - 20 - shift) / 5) ** 2))


@pytest.mark.parametrize("name", KINDS)
def test_false_alerts_are_about_as_rare_as_promised(name):
    # The true rates are 0.4% to 1.6%. Over 1,485 weeks, 3.5% is five standard errors above the highest.
    table = alerts_of(*KINDS[name](np.random.default_rng(0), 15))
    assert len(table) == 1485 and table["alert"].mean() < 0.035


@pytest.mark.parametrize("name", ["2% of 20,000 visits", "a rate made of 30 cases"])
def test_a_doubling_is_caught(name):
    raised = caught(alerts_of(*KINDS[name](np.random.default_rng(0), 15, 2)))
    # At least 92% are. Of 60, fewer than 45 would be caught once in 10,000 seeds.
    assert len(raised) == 60 and raised.sum() >= 45


def test_a_steady_shares_threshold_is_the_binomials():
    for size in (100, 10_000):
        frame = dated([200] * 59 + [size // 5], visits=[1000] * 59 + [size])
        row = fangyi.alerts(frame, out_of="visits").table.row(-1, named=True)
        # The past's 8,000 visits on that weekday add their own doubt, and Student's t a little more.
        least, spread = stats.binom.ppf(0.99, size, 0.2) / size, np.sqrt(0.16 * (1 / size + 1 / 8000))
        assert row["count"] == 0.2 == pytest.approx(row["expected"], rel=1e-3) and not row["alert"]
        assert least <= row["threshold"] <= 0.2 + 2.7 * spread + 1 / size


def test_more_visits_raise_no_alert_but_a_higher_share_does():
    def last(cases, visits):
        return fangyi.alerts(dated([50] * 19 + [cases], step=7, visits=[1000] * 19 + [visits]), out_of="visits")

    assert not last(500, 10_000).table["alert"][-1]
    assert last(50, 250).verdict.startswith("Alert: 20% in the week from")


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_a_levels_unit_does_not_matter(unit):
    levels = np.append(np.random.default_rng(0).lognormal(0, 0.2, 209), 9)
    plain, scaled = (fangyi.alerts(dated(levels * factor, step=7), kind="level").table for factor in (1, unit))
    np.testing.assert_allclose(scaled["threshold"] / unit, plain["threshold"], rtol=1e-6)
    assert scaled["alert"][-1]


def test_a_level_that_was_always_zero_alerts_at_its_first_trace():
    table = fangyi.alerts(dated([0] * 19 + [0.3], step=7), kind="level").table
    assert table["alert"].to_list() == [False] * 12 + [True] and table["threshold"][-1] == 0


def test_a_quarter_is_compared_with_the_same_quarter():
    frame = pl.DataFrame(
        {
            "date": [f"{2015 + at // 4}-Q{at % 4 + 1}" for at in range(20)],
            "cases": [20, 20, 200, 20] * 4 + [20, 200, 200, 20],
        }
    )
    assert fangyi.alerts(frame).table.filter("alert")["date"].to_list() == [date(2019, 4, 1)]


def test_peaks_and_leads_follow_the_share_and_not_the_visits():
    visits = np.rint(1e5 * (2 + np.sin(WEEKS / 3)))
    frame = pl.concat(
        dated(np.rint(wave(shift) * visits), step=7, visits=visits, place=[place] * 156)
        for place, shift in (("early", 0), ("late", 3))
    )
    lead = fangyi.lead_lag(frame, by="place", out_of="visits").table.row(0, named=True)
    assert lead["leader"] == "early" and lead["lag_days"] == pytest.approx(21, abs=1)
    peaks = fangyi.peaks(frame, by="place", out_of="visits").table
    assert peaks.filter(place="early")["date"][0] == date(2024, 5, 20) and set(peaks["lead_days"]) == {21, -21}
    np.testing.assert_allclose(peaks["value"], 0.06, atol=1e-4)
    assert "needs counts" in refusal(fangyi.peaks, frame, by="place", out_of="visits", on="r", disease="flu")


def test_one_positive_test_in_two_is_no_peak():
    cases, tests = np.rint(1000 * wave()[:52]), np.full(52, 1000)
    cases[40], tests[40] = 1, 2
    assert fangyi.peaks(dated(cases, step=7, tests=tests), out_of="tests").table["value"].to_list() == [0.06]


def test_a_level_leads_a_count():
    frame = dated(np.rint(1e4 * wave(2)), step=7, copies=wave() * 1e-4)
    lead = fangyi.lead_lag(frame, count=["cases", "copies"], kind="copies=level").table.row(0, named=True)
    assert lead["leader"] == "copies" and lead["lag_days"] == pytest.approx(14, abs=1)


def test_yearly_series():
    years = np.arange(1980, 2020)
    frame = pl.DataFrame(
        {"year": years, **{name: 500 * np.exp(-(((years - top) / 5) ** 2)) for name, top in (("a", 2000), ("b", 2001))}}
    )
    options = {"count": ["a", "b"], "kind": "level"}
    assert fangyi.peaks(frame, **options).table["date"].to_list() == [date(2000, 1, 1), date(2001, 1, 1)]
    assert fangyi.lead_lag(frame, **options).table["lag_days"][0] == pytest.approx(365, abs=20)
    assert "yearly" in refusal(fangyi.peaks, frame, per="quarter", **options)


@pytest.mark.parametrize("lang", ["en", "zh-TW"])
@pytest.mark.parametrize("function", [fangyi.counts, fangyi.alerts, fangyi.peaks])
@pytest.mark.parametrize("options", [{"out_of": "visits"}, {"kind": "level", "count": "cases", "every": "quarter"}])
def test_pages(function, options, lang):
    result = function(dated(np.rint(1000 * wave()), step=7, visits=[1000] * 156), lang=lang, **options)
    assert ("6%" in contents_of(result).body()) == ("out_of" in options) or function is fangyi.alerts
    assert result.chart().to_dict()


def test_the_return_of_influenza_in_2022_is_an_alert_and_a_quiet_summer_is_not():
    table = fangyi.alerts(shared("real/us_ilinet_by_state.csv"), out_of="total_patients", since="2018-06-01").table
    alerts = table.filter("alert")["date"].to_list()
    assert date(2022, 11, 6) in alerts and not any(date(2018, 6, 1) < day < date(2018, 9, 1) for day in alerts)
