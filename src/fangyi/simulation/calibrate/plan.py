"""What a calibration fits, within which limits, and on what calendar."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pydantic import ValidationError

from fangyi.core.notes import Note, Refusal
from fangyi.data.calendar import day_number, to_date
from fangyi.data.cells.numbers import number
from fangyi.simulation.calibrate.observed import Observed
from fangyi.simulation.calibrate.sampler import Prior
from fangyi.simulation.models.draws import R0, SHARE
from fangyi.simulation.models.policies.policy import Policy
from fangyi.simulation.models.scenario import Scenario
from fangyi.simulation.models.sections import TRANSMISSION_KEYS
from fangyi.simulation.models.settings import LONGEST_RUN, Distribution
from fangyi.simulation.scenario.keys import is_fittable, limits_of, nearest_key

DAY, CASES, REGION = "seeding.day", "seeding.cases", "seeding.region"
_ALIASES = {"r0": R0, "start_date": DAY} | {f"disease.{key}": R0 for key in TRANSMISSION_KEYS}
_R0_LIMITS, _MOST_SEEDS, _SHARE_FACTOR = (0.5, 10.0), 100, 10
# The first cases may be infected this many generations before any is seen, and at least this many days.
_GENERATIONS_UNSEEN, _DAYS_UNSEEN = 12, 42
_YOUNGEST = 7

Asked = dict[str, tuple[float, float] | None]
"""The keys to fit, with any limits given."""


@dataclass(frozen=True, eq=False)
class Plan:
    scenario: Scenario
    """With day 0 as the day after the counts end."""
    priors: dict[str, Prior]
    """The first cases are in simulated people."""
    fits_region: bool
    earliest: int
    notes: list[Note]

    @property
    def past_policies(self) -> list[str]:
        return [name for name, policy in self.scenario.policies.items() if policy.from_day < 0]

    @property
    def slides(self) -> bool:
        """Whether one run serves for every start date, as it does if nothing else is tied to the calendar."""
        return DAY in self.priors and not self.past_policies

    @property
    def thins(self) -> bool:
        """Whether one run serves for every reporting share, as it does if no policy acts on the cases found."""
        return not any(self.scenario.policies[name].follows_cases for name in self.past_policies)


def asked_keys(texts: Sequence[str], seeks_region: bool) -> Asked:
    """From `KEY` or `KEY=LOW..HIGH`. The word `default` stands for the usual keys."""
    asked: Asked = {}
    for text in [part.strip() for given in texts or ["default"] for part in given.split(",")]:
        given, sign, limits = (part.strip() for part in text.partition("="))
        if text == "default":
            asked = dict.fromkeys([R0, DAY, CASES, SHARE, *([REGION] if seeks_region else [])]) | asked
            continue
        key = _ALIASES.get(given, given)
        if not is_fittable(key):
            hint = (
                nearest_key(key.split(".")) if not key.startswith(("population.", "contacts.")) else Note("hint.none")
            )
            raise Refusal("error.cannot_fit", key=given, hint=hint)
        low, high = (number(part.strip()) for part in limits.partition("..")[::2])
        if sign and (low is None or high is None or not -1e15 < low < high < 1e15 or key == REGION):
            raise Refusal("error.fit_limits", text=text)
        if sign and key == R0 and given not in (R0, "r0"):
            raise Refusal("error.fit_limits", text=text)
        asked[key] = None if low is None or high is None else (low, high)
    return asked


def make_plan(scenario: Scenario, asked: Asked, observed: Observed, scale: float, generation_days: float) -> Plan:
    """`scale` is the simulated people for each observed one."""
    asked, notes = dict(asked), []
    if DAY not in asked and (scenario.start_date is None or scale != 1):
        asked[DAY] = None
        notes.append(Note("note.start_fitted"))
    unseen = max(math.ceil(_GENERATIONS_UNSEEN * generation_days), _DAYS_UNSEEN)
    days = asked.get(DAY) or (max(observed.first_case - observed.today - unseen, -LONGEST_RUN), -_YOUNGEST)
    scenario = _from_today(scenario, observed.today, math.floor(days[0]), keeps_start=DAY not in asked)
    if (days[1] if DAY in asked else scenario.seeding.day) >= 0:
        raise Refusal("error.starts_after_counts")
    # A file that begins in mid-epidemic needs more first cases.
    opening = (
        scale * observed.total.counts[observed.used(observed.total)][:1].sum() / max(scenario.detection.share, 0.01)
    )
    share = scenario.detection.share or 1.0
    usual = {
        R0: _R0_LIMITS,
        DAY: days,
        CASES: (1 / scale, max(_MOST_SEEDS, opening) / scale),
        SHARE: (share / _SHARE_FACTOR, min(share * _SHARE_FACTOR, 1)),
    }
    priors = {
        key: _prior(scenario, key, limits or usual.get(key), scale) for key, limits in asked.items() if key != REGION
    }
    if SHARE in priors and asked[SHARE] is None:
        priors[SHARE] = replace(priors[SHARE], peak=share)
    starts = [policy.from_day for policy in scenario.policies.values()]
    earliest = min(int(priors[DAY].low) if DAY in priors else scenario.seeding.day, *starts, -1)
    plan = Plan(scenario, priors, REGION in asked, earliest, notes)
    for key in priors:
        if (name := key.partition(".")[0]) in scenario.policies and name not in plan.past_policies:
            raise Refusal("error.policy_not_in_past", key=key)
    if SHARE not in priors and not scenario.detection.share:
        raise Refusal("error.nothing_detected")
    if R0 not in priors and any(key.startswith("disease.") for key in priors):
        notes.append(Note("warning.chance_held"))
    if plan.past_policies:
        notes.append(Note("note.past_policies", names=plan.past_policies))
    return plan


def _from_today(scenario: Scenario, today: int, earliest: int, keeps_start: bool) -> Scenario:
    """Policies keep their dates. If there are no dates, they have been in force all along."""
    start = scenario.start_date
    values: dict[str, object] = {}
    shift = earliest if start is None else day_number(start) - today
    for name, policy in scenario:
        if not isinstance(policy, Policy) or (start is None and not policy.enabled):
            continue
        if start is None and (policy.from_day or policy.until_day is not None or policy.lift_after_days):
            raise Refusal("error.undated_policy", name=name)
        values[f"{name}.from_day"] = policy.from_day + shift
        values[f"{name}.until_day"] = None if policy.until_day is None else policy.until_day + shift
    values[DAY] = scenario.seeding.day + shift if keeps_start else None
    try:
        return scenario.with_values(values).model_copy(update={"start_date": to_date(today)})
    except ValidationError:
        raise Refusal("error.start_too_far", start=start, today=to_date(today)) from None


def _prior(scenario: Scenario, key: str, limits: tuple[float, float] | None, scale: float) -> Prior:
    section = key.partition(".")[0]
    if getattr(scenario, section) is None:
        raise Refusal("error.policy_not_in_past", key=key)
    value, is_share = scenario.value(key), limits_of(key) == {"ge": 0, "le": 1}
    if isinstance(value, bool | str) or (value is None and key != R0 and not is_share):
        raise Refusal("error.cannot_fit", key=key, hint=Note("hint.none"))
    if limits is None and not is_share:
        raise Refusal("error.fit_needs_limits", key=key)
    low, high = limits or (0, 1)
    is_whole = key != R0 and not is_share and not isinstance(value, Distribution)
    if key == CASES:
        low, high = max(round(low * scale), 1), max(round(high * scale), 1)
    prior = Prior(
        *((math.floor(low), math.ceil(high)) if is_whole else (low, high)), key in (R0, CASES, SHARE), is_whole
    )
    try:
        for limit in (prior.low, prior.high):
            scenario.with_values({key: rounded(limit)})
    except ValidationError:
        raise Refusal("error.fit_limits", text=f"{key}={low:g}..{high:g}") from None
    if prior.is_log and low <= 0:
        raise Refusal("error.fit_limits", text=f"{key}={low:g}..{high:g}")
    return prior


def rounded(value: float) -> float:
    """Rounded, so that what is saved is what was run."""
    return int(value) if float(value).is_integer() else float(f"{value:.5g}")
