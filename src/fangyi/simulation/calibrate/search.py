"""Run trials of a scenario until enough of them match the observed counts."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from fangyi.core.notes import Note, Refusal
from fangyi.epi.arrays import Floats
from fangyi.epi.delay import Delay
from fangyi.epi.serial import SerialInterval
from fangyi.growth import Method, epidemic_of, estimate_r
from fangyi.simulation.calibrate.match import Match, Target, match
from fangyi.simulation.calibrate.observed import Observed
from fangyi.simulation.calibrate.plan import CASES, DAY, REGION, Plan, rounded
from fangyi.simulation.calibrate.sampler import Prior, Sampler, effective_size, resampled
from fangyi.simulation.job import Job
from fangyi.simulation.models.draws import PROBABILITY, R0, SHARE
from fangyi.simulation.models.reproduction import nominal_contacts
from fangyi.simulation.models.setup import Setup
from fangyi.simulation.models.trial import Trial, Watch

ENOUGH_MATCHES = 100
_DRAWS, _DRAWS_A_TRIAL, _ROUND = 200, 20, 100
_NOMINAL_R0S = (0.2, 0.6, 1.2, 1.8, 2.6, 4, 7, 14, 40, 120)
_SHARE_STEP, _R0_SPREAD, _OVERSHOOT = 0.03, 0.25, 1.3
# The prior chance that the first cases are spread over the country. Otherwise a region's goes with its people.
_ANYWHERE = 0.2


@dataclass(frozen=True, eq=False)
class Spread:
    """R0 as it was measured at several chances of transmission."""

    probabilities: Floats
    r0s: Floats
    generation_interval: Floats

    def probability(self, r0: float) -> float:
        return float(r0 * np.interp(np.log(r0), np.log(self.r0s), self.probabilities / self.r0s).clip(max=1 / r0))


@dataclass(frozen=True, eq=False)
class Fitted:
    draws: list[dict[str, Any]]
    """`luck`, and a value for each key."""
    tolerances: Floats
    priors: dict[str, Prior]
    trials: int
    matches: float
    """The effective number of trials behind the draws."""
    smooth_r: float | None


def measure_spread(job: Job, setup: Setup) -> Spread:
    contacts = max(nominal_contacts(setup.scenario, setup.country), 1e-9)
    chances = sorted({float(f"{min(r0 / contacts, 1):.3g}") for r0 in _NOMINAL_R0S})
    setups = [replace(setup, scenario=setup.scenario.with_values({PROBABILITY: chance})) for chance in chances]
    basics = [basic for _, basic in job.measured(setups)]
    r0s = np.maximum.accumulate([max(basic.r0, 1e-6) for basic in basics])
    return Spread(np.array(chances), r0s, basics[int(np.argmin(np.abs(r0s - 1.8)))].generation_interval)


def search(job: Job, setup: Setup, plan: Plan, observed: Observed, target: Target, spread: Spread, most: int) -> Fitted:
    """`setup` has the chance of transmission, if that is not to be fitted."""
    priors = _within_reach(plan, setup, spread)
    days, scenario = -plan.earliest, plan.scenario
    past = scenario.without_policies(*plan.past_policies).counted_from(plan.earliest)
    setup = replace(setup, scenario=past.model_copy(update={"days": days}))
    ages = np.arange(-priors[DAY].high, -priors[DAY].low + 1).astype(np.int64) if plan.slides else np.array([days])
    shares = _shares(priors.get(SHARE), scenario.detection.share)
    keys = [key for key in priors if not ((key == DAY and plan.slides) or (key == SHARE and plan.thins))]
    smooth_r = _smooth_r(observed, spread)
    sampler = _sampler(setup, plan, observed, [priors[key] for key in keys], keys, smooth_r)
    # Counts that have begun to fall can be matched by a run that is past a far higher peak.
    is_whole_wave = target.counts[0] / target.cover[0].sum() > target.counts[-1] / target.cover[-1].sum()
    most_cases = 1e18 if is_whole_wave else _OVERSHOOT * target.counts.sum() / shares.min() + 100
    watch = Watch(tuple(observed.parts), "illnesses" if observed.by_onset else "detected", target.span, most_cases)
    regions = ["", *setup.country.regions]
    tried: list[dict[str, Any]] = []
    matches: list[Match] = []

    def trial(values: dict[str, Any]) -> Trial:
        run = values | ({SHARE: 1} if plan.thins else {})
        run[DAY] = 0 if plan.slides else values.get(DAY, scenario.seeding.day) - plan.earliest
        run |= {REGION: values[REGION] or None} if REGION in values else {}
        return Trial(values["luck"], {key: value for key, value in run.items() if key not in ("luck", R0)}, watch)

    while len(tried) < most and (not tried or effective_size(sampler.weights) < ENOUGH_MATCHES):
        new: list[dict[str, Any]] = []
        for numbers, chosen in zip(*sampler.ask(min(_ROUND, most - len(tried))), strict=True):
            values: dict[str, Any] = {"luck": len(tried) + len(new) + 1}
            values |= {key: rounded(float(priors[key].at(number))) for key, number in zip(keys, numbers, strict=False)}
            values[PROBABILITY] = rounded(
                spread.probability(values[R0]) if R0 in values else setup.transmission_probability
            )
            if plan.fits_region:
                # A region too small for the first cases cannot be where they were.
                has_room = chosen and values.get(CASES, scenario.seeding.cases) <= setup.country.people[chosen - 1]
                values[REGION] = regions[chosen] if has_room else ""
            new.append(values)
        outcomes = {}
        progress = Note("progress.calibrate", n=len(tried) // _ROUND + 1)
        for at, arrays in job.outcomes([(setup, trial(values)) for values in new], progress):
            cases = arrays["cases"].astype(np.float64)
            # A run that was cut short has to reach day 0 somehow, so that it can be told how far off it is.
            cases = np.pad(cases, [(0, max(ages.min() - len(cases), 0)), (0, 0)], "edge")
            own = np.array([new[at][SHARE]]) if SHARE in new[at] else shares
            rng = np.random.default_rng([setup.seed, new[at]["luck"]])
            outcomes[at] = match(target, cases, ages, own, rng, _DRAWS_A_TRIAL)
        tried += new
        matches += [outcomes[at] for at in range(len(new))]
        sampler.tell(np.array([match.log_likelihood for match in matches[-len(new) :]]))

    draws, tolerances = [], []
    for turn, at in enumerate(resampled(sampler.weights, np.array([trial.get(R0, 0) for trial in tried]), _DRAWS)):
        draw_number, values = turn % _DRAWS_A_TRIAL, dict(tried[at])
        if plan.slides:
            values[DAY] = -int(matches[at].ages[draw_number])
        if SHARE in priors:
            values[SHARE] = rounded(matches[at].shares[draw_number])
        draws.append(values)
        tolerances.append(matches[at].tolerances[draw_number])
    return Fitted(draws, np.array(tolerances), priors, len(tried), effective_size(sampler.weights), smooth_r)


def _within_reach(plan: Plan, setup: Setup, spread: Spread) -> dict[str, Prior]:
    priors, country, region = dict(plan.priors), setup.country, plan.scenario.seeding.region
    if R0 in priors:
        if priors[R0].low >= spread.r0s[-1]:
            raise Refusal("error.r0_out_of_reach", r0=priors[R0].low, most=spread.r0s[-1])
        priors[R0] = replace(priors[R0], high=min(priors[R0].high, spread.r0s[-1]))
    people = country.size if region is None or plan.fits_region else int(country.people[country.regions.index(region)])
    if (fewest := int(priors[CASES].low) if CASES in priors else plan.scenario.seeding.cases) > people:
        raise Refusal("error.too_many_seeds", cases=fewest, people=people)
    if CASES in priors:
        priors[CASES] = replace(priors[CASES], high=min(priors[CASES].high, people))
    return priors


def _shares(prior: Prior | None, fixed: float) -> Floats:
    if prior is None:
        return np.array([fixed])
    count = min(int(np.log(prior.high / prior.low) / _SHARE_STEP) + 5, 300)
    return prior.at((np.arange(count) + 0.5) / count)


def _smooth_r(observed: Observed, spread: Spread) -> float | None:
    """R while the first half of the cases came, before immunity or a response had lowered it much."""
    if not spread.generation_interval.any():
        return None
    method = Method("smooth", SerialInterval(Delay(spread.generation_interval)), None, None, 0.95)
    estimate = estimate_r(epidemic_of(observed.total, as_filed=False), method)
    counts = np.nan_to_num(observed.total.counts)
    early = np.cumsum(counts) - counts < counts.sum() / 2
    known = early & np.isfinite(estimate.r) & (estimate.r > 0) if estimate else np.zeros(0, bool)
    return float(np.median(estimate.r[known])) if estimate and known.any() else None


def _sampler(
    setup: Setup, plan: Plan, observed: Observed, priors: list[Prior], keys: list[str], smooth_r: float | None
) -> Sampler:
    """It starts from the smooth R, the first observed case, and the regions that have had most cases."""
    # With nothing else to vary, there is still chance. One idle number keeps the arithmetic the same.
    centre, spread = np.zeros(max(len(keys), 1)), np.ones(max(len(keys), 1))
    guesses = {R0: (smooth_r, (smooth_r or 1) * (1 + _R0_SPREAD))}
    guesses[DAY] = (first := observed.first_case - observed.today), first + 10
    for at, (key, prior) in enumerate(zip(keys, priors, strict=True)):
        if key in guesses and guesses[key][0] is not None:
            guess, above = prior.share_below(np.array(guesses[key]))
            centre[at] = special.ndtri(np.clip(guess, 0.1, 0.9))
            spread[at] = min(3 * (above - guess), 1)
    choices = likely = np.ones(1)
    if plan.fits_region:
        people = setup.country.people
        choices = np.array([_ANYWHERE, *((1 - _ANYWHERE) * people / people.sum())])
        likely = choices.copy()
        likely[1 + np.array(list(observed.parts), np.int64)] += [
            3 * series.total / observed.cases for series in observed.parts.values()
        ]
    return Sampler(centre, spread, choices, likely, setup.seed)
