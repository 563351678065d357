"""`progression` on a million contacts against ten thousand with the same thousand cases, as whole commands.

python benchmarks/progression_speed.py
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import simulations
from timing import FANGYI, measure, verdict


def main():
    rng = np.random.default_rng(0)
    frame = simulations.contacts(rng, 1000, 999_000, followed=(3, 15)).with_row_index("id")
    frame = frame.with_columns(age=rng.integers(0, 95, len(frame)), sex=rng.choice(["female", "male"], len(frame)))
    found = []
    with tempfile.TemporaryDirectory() as folder:
        for size in (10_000, 1_000_000):
            frame.head(size).sample(fraction=1, shuffle=True, seed=0).write_csv(path := Path(folder, f"{size}.csv"))
            found.append(measure([FANGYI, "progression", path, "--covariate", "age", "--covariate", "sex"]))
    (small, _), (large, peak) = found
    return verdict(
        [
            (
                f"a million contacts take {large / small:.2f} times as long, {large:.0f} s (at most 3)",
                large <= 3 * small,
            ),
            (f"a peak of {peak / 1e6:.0f} MB (under 3,000)", peak < 3e9),
        ]
    )


if __name__ == "__main__":
    sys.exit(main())
