"""`fit` on the Diamond Princess, against the same model in emcee over SciPy's solver, as whole commands.

python benchmarks/fit_speed.py
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from timing import FANGYI, measure, verdict

PEER = """
import sys
import emcee
import numpy as np
from scipy import integrate, special

days = np.array([0, 16, 17, 18, 19, 20, 21, 23, 24, 26, 27, 28, 29, 30])
cases = np.diff([0, 11, 21, 62, 65, 71, 136, 175, 219, 286, 356, 455, 543, 622])
worth = np.append(1, np.diff(days[1:]))

def change(state, _, beta, sigma, alpha):
    infected = beta * state[0] * state[2] / 3711
    return -infected, infected - sigma * state[1], sigma * state[1] - alpha * state[2], sigma * state[1]

def log_density(logs):
    beta, sigma, alpha, noise = np.exp(logs)
    totals = integrate.odeint(change, [3710, 0, 1, 1], days, args=(beta, sigma, alpha), rtol=1e-6)[1:, 3]
    mean, size = np.maximum(np.diff(totals, prepend=0), 0) + 1e-3, worth / noise**2
    terms = special.gammaln(cases + size) - special.gammaln(size) + cases * np.log(mean / size)
    prior = -logs[0] ** 2 / 4.5 + 53 * logs[1] - 278 * sigma + 24 * logs[2] - 168 * alpha + logs[3] - noise**2 / 2
    return (terms - (cases + size) * np.log1p(mean / size)).sum() + prior

np.random.seed(0)
sampler = emcee.EnsembleSampler(16, 4, log_density)
sampler.run_mcmc(np.log([0.85, 0.19, 0.14, 0.7]) + 0.05 * np.random.randn(16, 4), 4300)
np.save(sys.argv[1], sampler.get_chain(discard=300))
"""


def main():
    from fangyi.epi.bayes.diagnostics import convergence

    with tempfile.TemporaryDirectory() as folder:
        ours, theirs = Path(folder, "fit.csv"), Path(folder, "chain.npy")
        seconds, peak = measure([FANGYI, "fit", "example:diamond-princess", "-o", ours])
        peer = measure([sys.executable, "-c", PEER, theirs])[0]
        regions, most = measure([FANGYI, "fit", "example:mpox", "-o", Path(folder, "mpox.csv")])
        one = measure([FANGYI, "fit", "example:mpox", "--where", "region=Global", "-o", Path(folder, "mpox.csv")])[0]
        table, chain = pl.read_csv(ours), np.load(theirs).transpose(1, 0, 2)
    sampled = ["transmission_rate", "latent_days", "infectious_days", "overdispersion"]
    ess, peer_ess = table.filter(pl.col("quantity").is_in(sampled))["ess"].min(), convergence(chain)[1].min()
    print(
        "R0:",
        table.filter(quantity="r").row(0)[2:5],
        "emcee:",
        np.quantile(np.exp(chain[..., 0] - chain[..., 2]), [0.5, 0.025, 0.975]),
    )
    print(f"fit: {ess:.0f} effective draws in {seconds:.1f} s; emcee: {peer_ess:.0f} in {peer:.1f} s")
    print(f"five regions of mpox take {regions / one:.1f} times as long as one")
    ratio, peak = ess / seconds / (peer_ess / peer), max(peak, most)
    return verdict(
        [
            (f"{ratio:.1f} times the effective samples a second (at least 2)", ratio >= 2),
            (f"a peak of {peak / 1e6:.0f} MB (under 2,000)", peak < 2e9),
        ]
    )


if __name__ == "__main__":
    sys.exit(main())
