"""The solver, the priors and the checks, against SciPy, closed forms and ArviZ."""

import numpy as np
import pytest
from fit_accuracy import by_scipy
from scipy import optimize, stats

from fangyi.disease.models.compartments import Rates, first_state, solve
from fangyi.epi.bayes.diagnostics import Posterior, convergence, predictive_checks, sampling_checks
from fangyi.epi.bayes.priors import parse_prior


def solved(daily, latent, infectious, population, initial=1.0):
    rates = Rates(daily, latent and 1 / latent, 1 / infectious)
    return solve(first_state(rates, initial, population, False), daily, rates, population, rates.steps)


@pytest.mark.parametrize(
    ("before", "after", "latent", "infectious", "population"),
    [
        (0.85, 0.0, 5.2, 7, 3711),
        (0.276, 0.11, None, 8.5, 2e8),
        (3.0, 3.0, 8, 5, 1e5),
        (1.2, 0.4, None, 2, 1e6),
        (0.6, 0.3, 0.5, 4, 500),
    ],
)
def test_the_solver_agrees_with_scipy_and_conserves_people(before, after, latent, infectious, population):
    daily = np.where(np.arange(1, 121) < 25, before, after)
    state = solved(daily, latent, infectious, population)
    truth = by_scipy(lambda day: daily[day - 1], latent, infectious, population, [population - 1, 0, 1, 0], 120)
    np.testing.assert_allclose(state.cases, truth[2] + truth[3], rtol=1e-4)
    np.testing.assert_allclose(state[:3], truth[:3], atol=1e-4 * truth[3, -1])
    np.testing.assert_allclose(state.susceptible + state.exposed + state.cases, population, rtol=1e-12)


@pytest.mark.parametrize("latent", [None, 4])
@pytest.mark.parametrize("r0", [1.3, 2.5, 8])
def test_the_final_size_equation(r0, latent):
    share = optimize.brentq(lambda share: 1 - share - (1 - 1e-6) * np.exp(-r0 * share), 0.01, 1)
    assert solved(np.full(1200, r0 / 5), latent, 5, 1e6).cases[-1] / 1e6 == pytest.approx(share, rel=1e-5)


def test_an_outbreak_under_way_grows_evenly_from_its_first_day():
    rates = Rates(np.full(20, 0.6), 0.25, 0.2)
    growth = np.diff(np.log(solve(first_state(rates, 10.0, 1e12, True), rates.transmission, rates, 1e12, 4).infectious))
    np.testing.assert_allclose((1 + growth / 0.25) * (1 + growth / 0.2), 3, rtol=1e-5)


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("Gamma(24, 168)", stats.gamma(24, scale=1 / 168)),
        ("lognormal(-1,0.5)", stats.lognorm(0.5, scale=np.exp(-1))),
        ("normal(1,2)", stats.truncnorm(-0.5, np.inf, 1, 2)),
        ("uniform(2,5)", stats.uniform(2, 3)),
        ("exponential(0.25)", stats.expon(scale=4)),
    ],
)
def test_priors_by_name(text, truth):
    from fangyi.epi.bayes.sampler import distribution_of

    levels, prior = np.array([0.025, 0.5, 0.975]), parse_prior(text)
    np.testing.assert_allclose(prior.quantiles(levels), truth.ppf(levels))
    np.testing.assert_allclose(
        distribution_of(prior).log_prob(truth.ppf(levels)), truth.logpdf(truth.ppf(levels)), atol=1e-4
    )


@pytest.mark.parametrize("text", ["7,4.8,9.9", "7 (4.8-9.9)", "7:4.8–9.9"])
def test_a_prior_from_a_mean_and_range(text):
    prior = parse_prior(text)
    assert prior.quantiles((np.arange(9999) + 0.5) / 9999).mean() == pytest.approx(7, rel=1e-3)
    np.testing.assert_allclose(prior.quantiles(np.array([0.025, 0.975])), [4.8, 9.9], rtol=0.01)


@pytest.mark.parametrize(
    "text", ["", "-1", "0", "7,8,9", "7,5", "gamma(2)", "gamma(0,1)", "uniform(5,2)", "cauchy(0,1)", "nan"]
)
def test_unsound_priors(text):
    assert parse_prior(text) is None


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_convergence_agrees_with_arviz():
    import arviz

    rng = np.random.default_rng(0)
    draws = rng.standard_normal((4, 1000))
    for at in range(1, 1000):
        draws[:, at] += 0.7 * draws[:, at - 1]
    for values in (np.exp(draws), draws * [[1], [1], [1], [3]]):
        r_hat, ess = convergence(values[..., None])
        assert r_hat[0] == pytest.approx(arviz.rhat(values), abs=1e-4) and ess[0] == pytest.approx(
            arviz.ess(values), rel=0.1
        )


def test_each_check_fails_for_its_own_fault():
    rng = np.random.default_rng(1)
    draws, calm = rng.standard_normal((4, 1000)), np.zeros((4, 1000), bool)

    def failed(checks):
        return [check.name for check in checks if not check.passed]

    assert failed(sampling_checks(Posterior({"a": draws}, calm))) == []
    assert failed(sampling_checks(Posterior({"a": draws + np.arange(4)[:, None]}, calm))) == ["r_hat", "ess"]
    assert failed(sampling_checks(Posterior({"a": draws}, draws == draws.max()))) == ["divergences"]
    # With 300 counts, the limits of both checks are over five standard errors from a sound fit.
    replicates = rng.poisson(100, (300, 2000))
    assert failed(predictive_checks(rng.poisson(100, 300), replicates)) == []
    assert failed(predictive_checks(rng.negative_binomial(10, 1 / 11, 300), replicates)) == ["coverage"]
    assert failed(predictive_checks(100 + 10 * np.sin(np.arange(300) / 8), replicates)) == ["autocorrelation"]
