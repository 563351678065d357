import numpy as np
import pytest
from scipy import special, stats

from fangyi.simulation.calibrate.identifiability import findings
from fangyi.simulation.calibrate.sampler import Prior, Sampler, effective_size, resampled


def test_it_finds_a_conjugate_posterior_from_a_poor_start():
    """Normal scores with normal likelihoods, and a choice whose likelihoods are 1, 1 and 6."""
    sampler = Sampler(np.array([-1.0, 1]), np.ones(2), np.array([0.5, 0.3, 0.2]), np.array([9.0, 1, 1]), 0)
    seen, spreads, asked = np.array([1.5, -0.5]), np.array([0.1, 1]), []
    # So many trials make each tolerance below about five standard errors.
    for _ in range(30):
        shares, chosen = sampler.ask(400)
        asked.append(np.column_stack([special.ndtri(shares), chosen]))
        sampler.tell(stats.norm.logpdf(seen, special.ndtri(shares), spreads).sum(1) + np.log(6) * (chosen == 2))
    trials, weights = np.vstack(asked), sampler.weights
    mean = weights @ trials[:, :2]
    assert effective_size(weights) > 4000
    assert mean == pytest.approx(seen / (1 + spreads**2), abs=0.04)
    assert np.sqrt(weights @ (trials[:, :2] - mean) ** 2) == pytest.approx(spreads / np.hypot(1, spreads), rel=0.07)
    assert np.bincount(trials[:, 2].astype(int), weights) == pytest.approx([0.25, 0.15, 0.6], abs=0.03)


@pytest.mark.parametrize("prior", [Prior(-3, 9), Prior(0.5, 10, True), Prior(0.07, 1, True, peak=0.7)])
def test_a_prior_and_its_inverse(prior):
    shares = np.linspace(0, 1, 9)
    assert prior.share_below(prior.at(shares)) == pytest.approx(shares)
    assert prior.at(shares)[[0, -1]] == pytest.approx([prior.low, prior.high])


def test_the_first_few_draws_span_the_posterior():
    values = np.random.default_rng(0).permutation(1000) / 1000
    drawn = values[resampled(np.full(1000, 1e-3), values, 200)]
    assert np.sort(drawn[:10]) == pytest.approx(np.linspace(0.05, 0.95, 10), abs=0.08)


def test_parameters_that_trade_off_are_found():
    one, other, noise, unmoved, settled = np.random.default_rng(0).random((5, 300))
    shares = np.column_stack([one / 2, other / 2, 1 - (one + other) / 4 - noise / 20, unmoved, settled / 10])
    found = findings(shares)
    assert [one.rivals for one in found] == [[1, 2], [0, 2], [0, 1], [], []]
    assert [one.is_unmoved for one in found] == [False, False, False, True, False]
    assert found[4].leans_on == "low"
