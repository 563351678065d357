"""Epidemic curves of many kinds, at random.

A curve is the logarithm of incidence, with a row for each series. Times are in weeks, whatever the step.
"""

import numpy as np
from scipy import signal, special

YEAR = 52.18


def between(rng, low, high, size=None):
    """Uniform on the log scale."""
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def wander(rng, shape, memory, shocks=np.inf):
    """A stationary series with SD 1 that forgets over `memory` periods, with t-distributed shocks."""
    keep = np.exp(-1 / memory)
    noise = rng.standard_normal(shape) if np.isinf(shocks) else rng.standard_t(shocks, shape) * np.sqrt(1 - 2 / shocks)
    noise[..., 0] /= np.sqrt(1 - keep**2)
    return signal.lfilter([np.sqrt(1 - keep**2)], [1, -keep], noise)


def smooth_wander(rng, shape, memory, momentum, shocks=np.inf):
    """As `wander`, with changes that persist for `momentum` periods."""
    lead = int(min(3 * memory, 600))
    keep, turn = np.exp(-1 / memory), np.exp(-1 / momentum)
    changes = wander(rng, (*shape[:-1], shape[-1] + lead), momentum, shocks)
    scale = np.sqrt((1 - keep**2) * (1 - keep * turn) / (1 + keep * turn))
    return signal.lfilter([scale], [1, -keep], changes)[..., lead:]


def related(rng, size, likeness):
    """Standard normal values, one to a series, that have `likeness` as their correlation."""
    return np.sqrt(likeness) * rng.standard_normal() + np.sqrt(1 - likeness) * rng.standard_normal((size, 1))


def related_wander(rng, size, likeness, periods, *settings):
    paths = smooth_wander(rng, (size + 1, periods), *settings)
    return np.sqrt(likeness) * paths[0] + np.sqrt(1 - likeness) * paths[1:]


def wave(time, peak, rise, fall, bluntness):
    """Exponential growth that turns, over about `bluntness` weeks, into exponential decline. It is 0 at the peak."""
    shift = np.log(rise / fall)
    return rise * (time - peak) - (rise + fall) * bluntness * (
        np.logaddexp(0, (time - peak) / bluntness + shift) - np.logaddexp(0, shift)
    )


def seasonal_waves(rng, time, size, likeness):
    """One or more waves in most years, above a background."""
    jitter, variety, height = between(rng, 1, 14), rng.uniform(0.2, 1.1), rng.uniform(0.5, 5.5)
    rise, asymmetry = between(rng, 0.08, 0.6), between(rng, 0.5, 1.4)
    curve = rng.uniform(0, 0.7) * np.cos(2 * np.pi * (time / YEAR + rng.uniform(-0.15, 0.15))) + np.zeros((size, 1))
    seasons = [
        (0.0, 1.0, 0.0),
        (rng.uniform(5, 14), rng.uniform(0, 0.8), -0.4),
        (rng.uniform(15, 40), rng.uniform(0, 0.8), -1.2),
    ]
    for year in np.arange(time[0] // YEAR - 1, time[-1] // YEAR + 2):
        start = year * YEAR + jitter * related(rng, size, likeness)
        strength = height + variety * related(rng, size, likeness * 0.8)
        for offset, chance, weaker in seasons:
            if rng.random() < min(chance, 0.93):
                up = rise * np.exp(0.35 * related(rng, size, likeness * 0.8))
                down = up * asymmetry * np.exp(0.3 * related(rng, size, likeness))
                peak = start + offset + 2.5 * related(rng, size, likeness * 0.7)
                shape = wave(time, peak, up, down, between(rng, 0.15, 1.2) / up)
                curve = np.logaddexp(curve, strength + weaker + 0.5 * related(rng, size, likeness * 0.7) + shape)
    return curve


def waning_immunity(rng, time, size, likeness):
    """SIRS, with seasonal and drifting transmission, imports, and people who take care when cases are high."""
    weeks = np.arange(time[0] - 60, time[-1] + 1)
    generation, immunity = between(rng, 0.5, 3), between(rng, 25, 300)
    drift = related_wander(rng, size, likeness, len(weeks), between(rng, 5, 60), between(rng, 0.3, 5), 5)
    season = rng.uniform(0, 0.3) * np.cos(2 * np.pi * weeks / YEAR)
    log_r0 = np.log(between(rng, 1.15, 3)) + between(rng, 0.02, 0.18) * drift + season
    imports, caution = between(rng, 1e-6, 5e-4), between(rng, 0.5, 100)
    susceptible, cases = np.minimum(1.05 * np.exp(-log_r0[:, 0]), 1), np.full(size, 10 * imports)
    curve = np.empty(log_r0.shape)
    for week in range(len(weeks)):
        growth = (log_r0[:, week] + np.log(susceptible) - caution * cases) / generation
        cases = np.minimum(cases * np.exp(np.clip(growth, -1, 1)) + imports, 0.3 * susceptible)
        susceptible = susceptible - cases + (1 - susceptible) / immunity
        curve[:, week] = cases
    return np.array([np.interp(time, weeks, row) for row in np.log(curve)])


def drifting_growth(rng, time, size, likeness):
    """Growth that persists for a while, around a level that returns slowly or not at all."""
    period = time[1] - time[0]
    memory, momentum = between(rng, 6, 300), between(rng, 0.2, 12)
    spread = min(between(rng, 0.02, 0.3) * np.sqrt(memory * max(momentum, 1)), 2.2)
    curve = spread * related_wander(rng, size, likeness, len(time), memory / period, momentum / period, 4)
    season = rng.uniform(0, 1.3) * np.cos(2 * np.pi * time / YEAR) + rng.uniform(0, 0.4) * np.cos(
        4 * np.pi * time / YEAR + rng.uniform(0, 7)
    )
    return curve + season * (rng.random() < 0.5)


def outbreak(rng, time, size, likeness):
    """A new disease: growth slows, sharply or over a long plateau, and turns to decline. It may come back."""
    elapsed, likeness = time - time[0], likeness * rng.uniform(0.3, 1)
    first = between(rng, 0.15, 1.8) * np.exp(0.3 * related(rng, size, likeness))
    last = -first * between(rng, 0.08, 1.0) * np.exp(0.4 * related(rng, size, likeness))
    turn = rng.uniform(2.5, 11) / first * np.exp(0.25 * related(rng, size, likeness))
    since = np.maximum(elapsed - between(rng, 0.05, 0.5) * turn * rng.exponential(size=(size, 1)), 0)
    if rng.random() < 0.5:
        share = special.expit((turn - since) / (turn * between(rng, 0.04, 0.4)))
    else:
        share = (1 + since / turn / 1.5) ** -rng.uniform(1.5, 4)
    curve = np.cumsum((last + (first - last) * share) * (since > 0), axis=1) * (time[1] - time[0])
    curve -= curve.max(axis=1, keepdims=True)
    if rng.random() < 0.3:
        again = wave(elapsed, turn * rng.uniform(1.8, 5), first * rng.uniform(0.3, 1), -last, 0.7 / first)
        curve = np.logaddexp(curve, again + rng.normal(-0.5, 1.2))
    return np.logaddexp(curve, -rng.uniform(3, 12))


def emergence(rng, time, size, likeness):
    """An outbreak after a long spell of sporadic cases, or of none."""
    start = np.searchsorted(time, time[-1] - between(rng, 15, 60))
    start = min(start, len(time) - 6)
    background = -rng.uniform(3, 12) + np.zeros((size, len(time)))
    background += rng.uniform(0, 0.5) * related_wander(rng, size, likeness, len(time), 20 / (time[1] - time[0]), 1)
    rise = between(rng, 0.12, 1.0) * np.exp(0.25 * related(rng, size, likeness * 0.7))
    peak = time[start] + (-background[:, :1] + related(rng, size, likeness * 0.7)) / rise
    curve = wave(time, peak, rise, rise * between(rng, 0.3, 1.2), between(rng, 0.2, 1.2) / rise)
    return np.logaddexp(background, curve)


def surge(rng, time, size, likeness):
    """A level, often a very low one, that gives way within days to steep growth, at times with a leap at its start."""
    period = time[1] - time[0]
    start = time[-1] - min(between(rng, 15, 45) * period, 0.8 * (time[-1] - time[0]))
    since = time - start - 2 * period * np.abs(related(rng, size, likeness))
    rise = between(rng, 0.6, 4.5) * min(1, 0.35 / period) * np.exp(0.2 * related(rng, size, likeness))
    height, leap = rng.uniform(3, 8), rng.uniform(0.5, 3.5) * (rng.random() < 0.3)
    curve = (
        height + leap + wave(since, height / rise, rise, rise * between(rng, 0.05, 0.6), between(rng, 0.3, 1.2) / rise)
    )
    return np.logaddexp(0, np.where((since < 0) & (leap > 0), -20, curve)) - height - leap


def steady(rng, time, size, likeness):
    """Noise round a flat or slowly moving level, with a regular season or none."""
    trend = rng.normal(0, 0.003) * related(rng, size, likeness) * (time - time.mean()) * (rng.random() < 0.5)
    return np.clip(trend, -3, 3) + between(rng, 0.1, 1.5) * np.cos(2 * np.pi * time / YEAR) * (rng.random() < 0.5)


def winter_viruses(rng, time, size, likeness):
    """Each winter, up to three strains spread among those still susceptible, and slow down while schools are shut."""
    years = np.arange((time[0] - 30) // YEAR, (time[-1] + 25) // YEAR + 1)
    weeks = np.arange(-26, 40, 0.5)
    shape = (len(years), 3, size)

    def draws(alike):
        return np.sqrt(alike) * rng.standard_normal((*shape[:2], 1)) + np.sqrt(1 - alike) * rng.standard_normal(shape)

    likeness = rng.uniform(0.4, 0.95)
    habit = rng.standard_normal(size) * rng.uniform(0, 1.3)
    generation, forcing, closure = between(rng, 0.4, 1), rng.uniform(0.05, 0.25), rng.uniform(0, 0.22)
    variety = rng.uniform(0.2, 1)
    log_r = (rng.uniform(0.16, 0.36) + 0.06 * variety * draws(likeness)) * generation**0.5 * 1.3 - forcing
    log_r += np.array([0, -0.02, -0.05])[:, None] * rng.uniform(0, 2)
    seeds = np.exp(rng.uniform(-13, -9) + 2 * variety * draws(likeness) + habit - np.arange(3)[:, None])
    seen = np.exp(0.4 * variety * draws(0.8)) * (rng.random((*shape[:2], 1)) < [[1], [rng.random()], [rng.random()]])
    weather = between(rng, 0.01, 0.05) * related_wander(rng, size, likeness, len(years) * len(weeks), 6, 1)
    weather = weather.reshape(size, len(years), -1).T[:, :, None]
    holidays = closure * rng.uniform(0.5, 1.5, (len(years), 1, 1))
    middle, gathering, mixing = rng.normal(1, 2.5), rng.uniform(0, 0.8), between(rng, 0.0003, 0.03)
    susceptible, cases, waves = np.ones(shape), seeds.copy(), np.empty((len(weeks), len(years), size))
    unevenness = between(rng, 1, 3)
    for at, week in enumerate(weeks):
        festive = gathering * (-2.2 < week < -0.7) - (-0.2 < week < 1.8)
        season = forcing * np.cos(2 * np.pi * (week - middle) / YEAR) + holidays * festive
        growth = (log_r + season + weather[at] + unevenness * np.log(susceptible)) / generation
        cases = cases * np.exp(growth / 2) + 0.1 * seeds
        cases = np.minimum(cases + mixing * (cases.mean(axis=2, keepdims=True) - cases), 0.2 * susceptible)
        susceptible = susceptible - cases
        waves[at] = (cases * seen).sum(axis=1)
    curve = np.zeros((size, len(time)))
    for year, rows in zip(years, waves.transpose(1, 2, 0), strict=True):
        curve += [np.interp(time, year * YEAR + weeks, row, 0, 0) for row in rows]
    background = between(rng, 0.003, 0.4) * (np.median(waves.max(axis=0)) + 1e-5)
    return np.log(curve + background * np.exp(rng.uniform(0, 0.9) * np.cos(2 * np.pi * time / YEAR)))


def burning_out(rng, time, size, likeness):
    """One wave that runs short of people to infect, in a few linked towns. Measures may cut it short, and be lifted."""
    days, towns = np.arange(int(7 * (time[-1] - time[0])) + 2), int(between(rng, 1, 8))
    generation, shape = between(rng, 2.5, 9), (size, towns)
    r0 = (1 + between(rng, 0.2, 2.5)) * np.exp(rng.normal(0, rng.uniform(0, 0.1), shape))
    cases = between(rng, 1e-6, 1e-4) * np.exp(rng.normal(0, rng.uniform(0, 2), shape))
    trigger, cut, lasting = between(rng, 1e-4, 2e-2), rng.uniform(0, 0.6) * (rng.random() < 0.5), between(rng, 14, 150)
    people, mixing, unevenness = rng.dirichlet(np.ones(towns), size), between(rng, 1e-3, 0.05), between(rng, 1, 2.5)
    susceptible, since, contact, curve = np.ones(shape), np.zeros((size, 1)), 1.0, np.empty((size, len(days)))
    for day in days:
        curve[:, day] = whole = (cases * people).sum(axis=1)
        since += (since > 0) | (whole[:, None] > trigger)
        contact += (1 - cut * ((since > 0) & (since < lasting)) - contact) / 3
        # The growth that this R gives, where the generation interval has an SD of half its mean.
        cases = cases * np.exp(4 * ((r0 * contact * susceptible**unevenness) ** 0.25 - 1) / generation)
        cases = np.minimum(cases + mixing * (whole[:, None] - cases), 0.2 * susceptible)
        susceptible = susceptible - cases
    delay = between(rng, 1, 5)
    curve = np.log(signal.lfilter([1 / delay], [1, 1 / delay - 1], curve) + 1e-12)
    curve = np.array([np.interp(7 * (time - time[0]), days, row) for row in curve])
    return np.logaddexp(curve - curve.max(axis=1, keepdims=True), -rng.uniform(5, 12))


def slow_epidemic(rng, time, size, likeness):
    """Over decades, as with HIV or tuberculosis: growth that fades, or a long decline."""
    years = (time - time[0]) / YEAR
    period = years[1]
    first = between(rng, 0.05, 1) * rng.choice([1, 1, 0, -0.3]) * np.exp(0.2 * related(rng, size, likeness))
    last = rng.normal(-0.03, 0.05) + 0.02 * related(rng, size, likeness)
    growth = last + first * special.expit((between(rng, 2, 20) - years) / between(rng, 1, 6))
    growth = growth + between(rng, 0.005, 0.1) * related_wander(rng, size, likeness, len(time), 5 / period, 1 / period)
    season = rng.uniform(0, 0.5) * np.cos(2 * np.pi * time / YEAR) * (rng.random() < 0.5)
    curve = np.cumsum(growth, axis=1) * period
    return np.maximum(curve - curve.max(axis=1, keepdims=True), -9) + season


def cycles(rng, time, size, likeness):
    """Epidemics every few years, as with pertussis, dengue, or the diseases that follow voles."""
    period = (time[1] - time[0]) / YEAR
    pace = np.exp(between(rng, 0.05, 0.5) * smooth_wander(rng, (len(time),), 4 / period, 1 / period))
    phase = np.cumsum(pace) * period / between(rng, 2, 6) + rng.random() + 0.15 * related(rng, size, likeness)
    height = between(rng, 0.3, 1.6) * np.exp(0.4 * related_wander(rng, size, likeness, len(time), 4 / period, 1))
    return height * np.cos(2 * np.pi * phase) + rng.uniform(0, 1.2) * np.cos(2 * np.pi * time / YEAR)
