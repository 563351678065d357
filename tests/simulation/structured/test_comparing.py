"""Comparisons of version 2, and their intervals when some runs stay small."""

import numpy as np
import polars as pl
import pytest
from helpers import refusal, said
from margins import fewest
from structured import TAIWAN, simulated, total

import fangyi
from fangyi.epi.paired import gap, partings

COMMON = {"days": 150, "seeding.cases": 30}
OPTIONS = [
    "school_closure.from_day=10; school_closure.until_day=120",
    "vaccination.ages=65+; vaccination.share=0.9; vaccination.from_day=0",
]


@pytest.fixture(scope="module")
def brief():
    return fangyi.compare(TAIWAN, option=OPTIONS, set=COMMON, scale=0.002, runs=4, stress_runs=1)


def test_the_page_and_the_tables_count_the_whole_population(brief):
    rows = brief.table.filter(scenario="baseline")
    alone = simulated(runs=4)
    for outcome, column in {"illnesses": "ill", "deaths": "deaths", "peak_beds": "peak_beds"}.items():
        assert rows.filter(outcome=outcome)["estimate"].item() == pytest.approx(500 * total(alone, column))
    assert rows.filter(outcome="days_over_capacity")["estimate"].item() == total(alone, "days_over_capacity")
    assert brief.table["whole_population"].equals(brief.table["estimate"], check_names=False)
    prevented = float(f"{brief.tables['ranking']['prevented'][0]:.3g}")
    assert f"{prevented:,.0f}" in brief.verdict


def test_the_ages_add_up_to_each_outcome(brief):
    sums = brief.tables["ages"].group_by("scenario").sum()
    for outcome in ("illnesses", "deaths", "peak_beds", "peak_intensive_care", "school_days_lost", "doses"):
        both = brief.table.filter(outcome=outcome).join(sums, on="scenario")
        assert both[outcome].to_list() == pytest.approx(both["estimate"].to_list()) and both[outcome].sum() > 0
    assert brief.tables["ages"].filter(pl.col("age") < 65)["doses"].sum() == 0


def test_scenarios_are_named_in_words_and_deaths_have_their_own_leader(brief, tmp_path):
    assert brief.verdict.startswith('"school closure (from day 10, until day 120)" has the fewest illnesses')
    assert '"vaccination (ages 65+, 90%, from day 0)" has the fewest deaths' in said(brief)
    assert set(OPTIONS) < set(brief.table["scenario"])
    brief.save(tmp_path / "brief.html")
    assert "vaccination.share=0.9" not in (tmp_path / "brief.html").read_text().partition("fangyi compare")[0]


def test_policies_are_alternatives_in_either_language():
    class Curfew(fangyi.Policy):
        share: float = 0.5

        def act(self, today):
            today.cut_contacts(self.share, "community")

    options = {"set": COMMON | {"days": 40}, "scale": 0.002, "runs": 2, "stress_runs": 0}
    ranking = fangyi.compare(
        TAIWAN, policy=[Curfew(share=1), Curfew(share=0.1), "masks"], lang="zh-TW", **options
    ).tables["ranking"]
    assert ranking["label"][0] == "curfew（100%）" and "戴口罩" in ranking["label"]
    swept = fangyi.compare(TAIWAN, policy=Curfew(), sweep="curfew.share=0,1", rank="peak_beds", **options)
    assert sorted(swept.tables["ranking"]["label"]) == ["curfew (100%)", "no curfew"]


def test_the_versions_are_not_mixed():
    assert "different models" in refusal(fangyi.compare, [TAIWAN, "example:taiwan-2006"])


@pytest.mark.parametrize(("runs", "parting"), [(40, 0.02), (40, 0.1), (10, 0.05), (100, 0.01)])
def test_intervals_hold_when_a_rare_run_takes_off_under_only_one(runs, parting):
    """A third of runs stay small under both, and otherwise the policy prevents 20 of 1,000."""
    rng, truth, held = np.random.default_rng(0), (2 / 3 - parting) * -20 + parting * -1000, np.zeros(2)
    for _ in range(400):
        luck = rng.random(runs)
        is_small = np.array([luck < 1 / 3 + parting, luck < 1 / 3])
        values = np.where(is_small, 0, rng.normal([[980], [1000]], 5, (2, runs)))
        for at, unseen in enumerate((partings(values, is_small), None)):
            interval = gap(values[0] - values[1], 0.95, unseen)
            held[at] += interval.lower <= truth <= interval.upper
    assert held[0] >= fewest(400, 0.95) and (held[1] < 300 or parting == 0.1)


def test_only_a_policy_that_acts_early_widens_its_interval():
    def width(day):
        settings = {"days": 250, "seeding.cases": 1, "masks.from_day": day}
        table = fangyi.compare(
            TAIWAN, set=settings, sweep="masks.share=0,0.1", scale=0.001, runs=20, stress_runs=0
        ).table
        row = table.filter(outcome="illnesses").row(1, named=True)
        return (row["difference_upper"] - row["difference_lower"]) / row["upper"]

    assert width(100) < 0.05 and width(0) > 0.1


def test_a_small_outbreak_is_not_scaled_up_without_a_warning():
    options = {"sweep": "immunity.share=0.95,0.97", "runs": 4, "stress_runs": 0, "set": {"days": 100}}
    assert fangyi.compare("example:measles", scale=0.1, **options).verdict.startswith("Do not use these counts")


def test_a_flatter_wave_that_is_over_capacity_for_longer_is_explained():
    keys = {"hospital.beds": 1000, "seeding.cases": 50}
    result = fangyi.compare(TAIWAN, option="Masks: masks.share=0.9", set=keys, scale=0.005, runs=4, stress_runs=0)
    assert result.table.filter(scenario="Masks", outcome="days_over_capacity")["difference"].item() > 1
    assert any("lower but the wave is longer" in remark for remark in result.remarks)
