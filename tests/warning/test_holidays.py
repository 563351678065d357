import itertools
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from helpers import dated, refusal
from margins import assert_within_error, most

import fangyi
from fangyi.data.calendar import day_number
from fangyi.data.holidays import closed_days

NEW_YEAR = date(2025, 1, 25)
CLOSURES = [(0.3, 0), (0.2, 1), (0, 0), (0, 0.6), (2.5, 0)]


def test_lunar_new_year_2025_closed_taiwan_for_nine_days():
    closed = closed_days("tw", day_number(NEW_YEAR) - 7, day_number(NEW_YEAR) + 15)
    assert closed.tolist() == [False] * 7 + [True] * 9 + [False] * 7


def closure(seen, caught_up, seed, level=800):
    """R is 1. The closure is days 80 to 88; of the cases missed, a share comes in over the next three days.

    At this level, noise moves Cori's R by about 0.012 and the smooth one by less. Without a seed there is no noise.
    """
    expected = np.full(110, float(level))
    expected[89:92] += caught_up * (1 - seen) * 9 * level * np.array([0.5, 0.3, 0.2])
    expected[80:89] *= seen
    counts = np.rint(expected) if seed is None else np.random.default_rng(seed).poisson(expected)
    return dated(counts, start=NEW_YEAR - timedelta(80))


@pytest.mark.parametrize(("seen", "caught_up"), CLOSURES)
@pytest.mark.parametrize("method", ["smooth", "cori"])
@pytest.mark.parametrize("dates", [(84, 92, 100), pytest.param(range(82, 105, 2), marks=pytest.mark.thorough)])
def test_a_nine_day_closure_is_not_growth(seen, caught_up, method, dates):
    options = {"disease": "influenza", "holidays": "TW", "method": method}
    # Noise alone now and then gives a "very likely", so each day's verdict is of counts without it.
    for days in dates:
        result = fangyi.rt(closure(seen, caught_up, None).head(days), **options)
        assert "very likely" not in result.verdict
        assert result.tables["latest"]["r"][0] == pytest.approx(1, abs=0.03)
    assert (fangyi.rt(closure(seen, caught_up, 0), **options).table["r"][20:] - 1).abs().max() < 0.08


@pytest.mark.thorough
def test_noise_round_a_closure_seldom_gives_a_firm_verdict():
    cases = itertools.product(CLOSURES, range(82, 105))
    frames = [closure(*kind, seed, level=200).head(days) for seed, (kind, days) in enumerate(cases)]
    results = [fangyi.rt(frame, disease="influenza", holidays="TW") for frame in frames]
    assert sum("very likely" in result.verdict for result in results) <= most(len(results), 0.02)
    assert_within_error(pl.concat(result.tables["latest"] for result in results), 1, "r")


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
