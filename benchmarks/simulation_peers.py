"""One epidemic in another agent model, for simulation_speed.py. Prints the seconds taken and the share infected.

python benchmarks/simulation_peers.py covasim|starsim|epiworldpy PEOPLE

Each is set to infect about as many people as fangyi's baseline, with 18 contacts a day where that can be chosen.
"""

import json
import sys
import time

DAYS, SEEDS, CONTACTS = 120, 50, 18


def covasim(people):
    import covasim as cv

    start = time.perf_counter()
    sim = cv.Sim(pop_size=people, pop_type="hybrid", n_days=DAYS, pop_infected=SEEDS, beta=0.0133, verbose=0).run()
    return time.perf_counter() - start, 1 - sim.people.naive.mean()


def starsim(people):
    import starsim as ss

    start = time.perf_counter()
    disease = ss.SIR(beta=ss.perday(0.0258), init_prev=SEEDS / people, dur_inf=ss.days(4.1), p_death=0)
    network = ss.RandomNet(n_contacts=CONTACTS)
    sim = ss.Sim(n_agents=people, diseases=disease, networks=network, dt=ss.days(1), dur=ss.days(DAYS), verbose=0)
    sim.run()
    return time.perf_counter() - start, 1 - sim.results.sir.n_susceptible[-1] / people


def epiworldpy(people):
    """Building its network is not timed. It is a small world, made here: its own rewiring takes quadratic time."""
    import numpy as np
    from epiworldpy.epimodels import ModelSEIR

    model = ModelSEIR("influenza", SEEDS / people, 0.02, 1.2, 1 / 4.1)
    rng, ends = np.random.default_rng(1), np.repeat(np.arange(people), CONTACTS // 2)
    reach = np.tile(np.arange(1, CONTACTS // 2 + 1), people)
    reach = np.where(rng.random(len(ends)) < 0.3, rng.integers(1, people, len(ends)), reach)
    model.agents_from_edgelist(ends.tolist(), ((ends + reach) % people).tolist(), people, False)
    model.verbose_off()
    start = time.perf_counter()
    model.run(DAYS, 1)
    seconds = time.perf_counter() - start
    return seconds, 1 - model.get_db().get_today_total()["counts"][0] / people


if __name__ == "__main__":
    peer = {"covasim": covasim, "starsim": starsim, "epiworldpy": epiworldpy}[sys.argv[1]]
    print(json.dumps([float(value) for value in peer(int(sys.argv[2]))]))
