import numpy as np
import pytest
from simulating import NO_SPREAD, by_day, outbreak_of, simulated, total

from fangyi.simulation.models.conditions import Effect
from fangyi.simulation.models.policies.spells import Spell, Spells


def test_at_zero_strength_it_changes_nothing():
    assert simulated("quarantine.share=0").table.equals(simulated().table)


def test_the_share_who_comply_stay_home_for_its_days():
    def at_home(share):
        settings = [*NO_SPREAD, "seeding.cases=1600", f"quarantine.share={share}", "quarantine.days=6"]
        # At this scale, the share has a standard error of 0.003.
        return by_day(simulated(*settings, scale=0.008), "quarantine_days")

    everyone = at_home(1)
    assert np.flatnonzero(everyone).tolist() == [2, 3, 4, 5, 6, 7] and len(set(everyone[2:8])) == 1
    assert at_home(0.4)[2] / everyone[2] == pytest.approx(0.4, abs=0.02)


def test_more_compliance_means_less_illness():
    ill = [total(simulated(f"quarantine.share={share}", "days=300"), "ill") for share in (0, 0.3, 0.9)]
    assert ill[0] > 1.15 * ill[1] > 1.15**2 * ill[2]


def test_a_new_exposure_restarts_the_days_without_counting_them_twice():
    outbreak = outbreak_of()
    spell = Spell(outbreak, Effect(), "quarantine_days")
    for day, people in enumerate([[1, 2], [], [2, 40_000], [], [], [], []]):
        outbreak.begin(day)
        spell.end_those_due()
        spell.begin(np.array(people, np.uint32), 3)
    outbreak.shared(Spells).close_accounts()
    assert outbreak.ledger["quarantine_days"].sum(1)[:6].tolist() == [2, 2, 3, 2, 2, 0]
    assert not outbreak.conditions.of.any()
