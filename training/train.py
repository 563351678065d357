"""Train the neural forecast model: `make train`, or `python training/train.py month` for some steps alone.

Each network learns from simulated files first, and then from real ones among them. Those that have seen every real file
go into the package. Those that were kept from some, to be scored on them, go to `build/weights/FOLD/`. Finished parts
are kept in `build/training/`, so a run that is stopped goes on from where it was.
"""

import copy
import hashlib
import json
import platform
import sys
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path

import joblib
import numpy as np
import torch
from examples import examples
from network import Network, fit
from surveillance import FOLDS, REAL, SOURCES

from fangyi.forecasting.models.neural import WEIGHTS

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES_SEED = 0
NETWORK_SEEDS = (0, 1, 2, 3)
_EXAMPLES_CODE = [
    *(f"training/{name}.py" for name in ("curves", "simulated", "surveillance", "variations", "examples")),
    *(
        f"src/fangyi/forecasting/models/{name}.py"
        for name in ("features", "turn_features", "reporting", "feasts", "windows")
    ),
]
_CODE = [*_EXAMPLES_CODE, "training/network.py", "training/train.py"]
_memory = joblib.Memory(ROOT / "build" / "training", mmap_mode="r", verbose=0)


@dataclass(frozen=True)
class Recipe:
    simulated_files: int
    real_files: int
    """Variations on the real ones."""
    widths: tuple[int, ...]
    updates: int
    """On simulated files alone."""
    real_updates: int
    real_share: float
    """Of a batch. With more of it, or more updates, a network learns the few real waves by heart."""


RECIPES = {
    "week": Recipe(36_000, 4_000, (256, 192, 128), 12_000, 2_000, 3 / 16),
    "day": Recipe(16_000, 600, (192, 128, 96), 9_000, 1_000, 1 / 16),
    "month": Recipe(10_000, 800, (128, 96), 6_000, 400, 1 / 32),
    "quarter": Recipe(8_000, 500, (96, 64), 4_000, 400, 1 / 32),
    "year": Recipe(8_000, 0, (96, 64), 4_000, 500, 0),
}


def main(steps):
    for step in steps or RECIPES:
        simulated = examples_of(step, None)
        first = joblib.Parallel(-1)(joblib.delayed(pretrained)(step, seed) for seed in NETWORK_SEEDS)
        for fold in FOLDS:
            mixture = mixture_of(step, simulated, examples_of(step, fold))
            networks = joblib.Parallel(-1)(
                joblib.delayed(fit)(copy.deepcopy(network), mixture, RECIPES[step].real_updates, 1e-3, seed + 1000)
                for seed, network in zip(NETWORK_SEEDS, first, strict=True)
            )
            folder = WEIGHTS if fold == "all" else ROOT / "build" / "weights" / fold
            save(folder / f"{step}.npz", networks)
            print(f"{step}, {fold}: trained", flush=True)
    (WEIGHTS / "manifest.json").write_text(json.dumps(manifest(), indent=2) + "\n", encoding="utf-8")


def examples_of(step, fold):
    """None where the fold has no real file with that step."""
    if fold is not None and not FOLDS[fold].sources(step):
        return None
    files = RECIPES[step].simulated_files if fold is None else RECIPES[step].real_files
    return _examples(step, fold, files, EXAMPLES_SEED, digests(ROOT, _EXAMPLES_CODE))


def pretrained(step, seed):
    recipe = RECIPES[step]
    made_by = (recipe.simulated_files, EXAMPLES_SEED, digests(ROOT, [*_EXAMPLES_CODE, "training/network.py"]))
    return _pretrained(step, recipe.widths, recipe.updates, seed, made_by)


@_memory.cache
def _examples(step, fold, files, seed, made_by):
    return examples(step, fold, files, seed)


@_memory.cache
def _pretrained(step, widths, updates, seed, made_by):
    torch.manual_seed(seed)
    simulated = examples_of(step, None)
    return fit(Network(simulated, widths), [(simulated, 1.0)], updates, 3e-3, seed)


def mixture_of(step, simulated, real):
    share = RECIPES[step].real_share
    return [(simulated, 1.0)] if real is None else [(simulated, 1 - share), (real, share)]


def save(path, networks):
    """Each layer's matrices are stacked, by network."""
    matrices = [network.matrices() for network in networks]
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez(path, **{name: np.stack([own[name] for own in matrices]) for name in matrices[0]})


def manifest():
    files = digests(REAL, [source.file for source in SOURCES])
    credits = {source.file: source.credit for source in SOURCES}
    return {
        "command": "make train",
        "seeds": {"examples": EXAMPLES_SEED, "networks": NETWORK_SEEDS},
        "recipes": {step: asdict(recipe) for step, recipe in RECIPES.items()},
        "data": {name: {"credit": credits[name], "sha256": digest} for name, digest in files.items()},
        "code": digests(ROOT, _CODE),
        "versions": {"python": platform.python_version(), **{name: version(name) for name in ("numpy", "torch")}},
        "weights": digests(WEIGHTS, [f"{step}.npz" for step in RECIPES]),
    }


def digests(folder, names):
    return {name: hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in names}


if __name__ == "__main__":
    # By its own name, so that worker processes find the same functions, and the same finished parts.
    import train

    train.main(sys.argv[1:])
