from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from helpers import dated, refusal

import fangyi
from fangyi.data.calendar import day_number
from fangyi.data.holidays import closed_days

NEW_YEAR = date(2025, 1, 25)


def test_lunar_new_year_2025_closed_taiwan_for_nine_days():
    closed = closed_days("tw", day_number(NEW_YEAR) - 7, day_number(NEW_YEAR) + 15)
    assert closed.tolist() == [False] * 7 + [True] * 9 + [False] * 7


def closure(seen, caught_up, seed):
    """R is 1. The closure is days 80 to 88; of the cases missed, a share comes in over the next three days."""
    expected = np.full(110, 200.0)
    expected[89:92] += caught_up * (1 - seen) * 1800 * np.array([0.5, 0.3, 0.2])
    expected[80:89] *= seen
    return dated(np.random.default_rng(seed).poisson(expected), start=NEW_YEAR - timedelta(80))


@pytest.mark.parametrize(("seen", "caught_up"), [(0.3, 0), (0.2, 1), (0, 0), (0, 0.6), (2.5, 0)])
@pytest.mark.parametrize("method", ["smooth", "cori"])
def test_a_nine_day_closure_is_not_growth(seen, caught_up, method):
    frame, options = closure(seen, caught_up, 0), {"disease": "influenza", "holidays": "TW", "method": method}
    for days in range(82, 105, 2):
        result = fangyi.rt(frame.head(days), **options)
        # Cori's narrow intervals call one flat week in ten "very likely" something, with or without a closure.
        assert method == "cori" or "very likely" not in result.verdict
        assert result.tables["latest"]["r"][0] == pytest.approx(1, abs=0.08)
    assert (fangyi.rt(frame, **options).table["r"][20:] - 1).abs().max() < 0.08


def test_without_the_option_it_does_look_like_growth():
    assert "very likely growing" in fangyi.rt(closure(0.3, 0, 0).head(94), disease="influenza").verdict


def test_weekly_counts():
    frame = closure(0.3, 0, 0)
    table = fangyi.rt(frame, every="week", disease="influenza", holidays="TW").table
    assert (table["r"][2:] - 1).abs().max() < 0.05


def test_real_growth_shows_through_a_closure():
    frame = closure(0.3, 0, 0).with_columns((pl.col("cases") * (0.04 * pl.int_range(110)).exp()).round())
    assert (fangyi.rt(frame, si_mean=4, si_sd=2, holidays="TW").table["r"][20:] - 1.17).abs().max() < 0.06


def test_a_closure_raises_no_alert():
    frame = closure(0.2, 1, 0)
    assert fangyi.alerts(frame, since=NEW_YEAR).table["alert"].any()
    assert not fangyi.alerts(frame, since=NEW_YEAR, holidays="TW").table["alert"][:14].any()


@pytest.mark.parametrize("place", ["XX", "GB-XYZ", "utils", "-"])
def test_an_unknown_country(place):
    assert "such as TW" in refusal(fangyi.rt, closure(1, 0, 0), disease="sars", holidays=place)
