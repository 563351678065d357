"""`fangyi simulate` against Covasim, Starsim and epiworldpy: a million people for 120 days, and all of Taiwan.

python benchmarks/simulation_speed.py [PYTHON]     # one that has covasim, starsim and epiworldpy; default: this one

Each figure is from a process of its own. "In Python" leaves out imports and start-up, for fangyi as for the peers.
"""

import json
import subprocess
import sys
import time
from pathlib import Path

from timing import FANGYI, measure, verdict

MILLION, TAIWAN = 1_000_000, 22_247_491
COMMON = {"days": 120, "seeding.cases": 50}
POLICIES = {
    "no policy": {},
    "every policy": {
        f"{name}.enabled": True
        for name in ("isolation", "prophylaxis", "quarantine", "vaccination", "closure", "travel")
    },
    # The defaults nearly stop the epidemic, which makes them quick. These trace as much, and leave a large wave.
    "every policy, weak": {
        "isolation.share": 0.05,
        "prophylaxis.share": 0.05,
        "quarantine.share": 0.05,
        "vaccination.share": 0.02,
        "closure.share": 0.05,
        "closure.trigger": "local",
        "travel.share": 0.1,
        "travel.trigger": "local",
    },
}


def timed_here(people, policies, threads):
    import fangyi

    settings, best = COMMON | POLICIES[policies], float("inf")
    fangyi.simulate("example:taiwan-2006", scale=0.001, runs=1, set=settings)
    for _ in range(5 if people == MILLION else 2):
        start = time.perf_counter()
        result = fangyi.simulate("example:taiwan-2006", scale=people / TAIWAN, runs=1, threads=threads, set=settings)
        best = min(best, time.perf_counter() - start)
    return best, result.tables["summary"]["infected"][0] / people


def reported(*command):
    """What the process prints last, and how long it took in all."""
    start = time.perf_counter()
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"failed: {command}\n{done.stderr[-400:]}")
    return *json.loads(done.stdout.splitlines()[-1]), time.perf_counter() - start


def ours(people, policies, threads=None):
    seconds, infected, _ = reported(sys.executable, __file__, "--here", json.dumps([people, policies, threads]))
    settings = [word for key, value in (COMMON | POLICIES[policies]).items() for word in ("--set", f"{key}={value}")]
    options = ["--scale", people / TAIWAN, "--runs", 1, *settings, *["--threads", threads] * bool(threads)]
    whole, peak = measure([FANGYI, "simulate", "example:taiwan-2006", *options], 5 if people == MILLION else 2)
    print(
        f"fangyi, {people:,} people, {policies}{', one thread' * bool(threads)}: {seconds:.2f} s in Python, "
        f"{whole:.2f} s as a command, {peak / 1e9:.2f} GB, {infected:.0%} infected",
        flush=True,
    )
    return seconds, whole, peak


def main(python):
    peers = {}
    for name in ("covasim", "starsim", "epiworldpy"):
        seconds, infected, whole = reported(python, Path(__file__).with_name("simulation_peers.py"), name, MILLION)
        peers[name] = seconds, whole
        print(f"{name}: {seconds:.1f} s in Python, {whole:.1f} s as a command, {infected:.0%} infected", flush=True)
    ours(MILLION, "no policy", threads=1)
    found = {(people, policies): ours(people, policies) for people in (MILLION, TAIWAN) for policies in POLICIES}
    seconds, whole, _ = found[MILLION, "no policy"]
    targets = []
    for name, least in (("covasim", 30), ("starsim", 30), ("epiworldpy", 5)):
        inside = peers[name][0] / seconds
        outside = peers[name][name != "epiworldpy"] / whole
        description = (
            f"{inside:.0f} times as fast as {name} in Python, and {outside:.0f} as a command (at least {least})"
        )
        targets.append((description, min(inside, outside) >= least))
    _, whole, peak = found[TAIWAN, "no policy"]
    share = whole / min(peers["covasim"][0], peers["starsim"][0])
    targets.append((f"all of Taiwan takes {share:.2f} of the faster peer's time for a million (under 1)", share < 1))
    peak = max(found[TAIWAN, policies][2] for policies in POLICIES)
    targets.append((f"all of Taiwan peaks at {peak / 1e9:.2f} GB (under 2.5)", peak < 2.5e9))
    for (people, policies), (seconds, whole, _) in found.items():
        if POLICIES[policies]:
            inside, outside = seconds / found[people, "no policy"][0], whole / found[people, "no policy"][1]
            description = (
                f"{policies}, {people:,} people: {inside:.2f} times the time in Python, {outside:.2f} as a command"
            )
            targets.append((f"{description} (at most 2)", max(inside, outside) <= 2))
    return verdict(targets)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--here"]:
        print(json.dumps(timed_here(*json.loads(sys.argv[2]))))
    else:
        sys.exit(main(sys.argv[1] if len(sys.argv) > 1 else sys.executable))
