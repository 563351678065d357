"""Run a benchmark with networks that were kept from the data that it scores. `make train` makes them."""

import multiprocessing
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from fangyi.forecasting.models.neural import WEIGHTS

FOLDS = Path(__file__).resolve().parents[1] / "build" / "weights"


def held_out(fold, work, *arguments, **options):
    """`fold` is one of `training/surveillance.py`, or a folder of weights."""
    folder = WEIGHTS if fold == "all" else FOLDS / fold
    if not folder.exists():
        raise SystemExit(f"{folder} was not found. Run make train first.")
    # A process of its own, since workers that are already running keep the weights that they started with.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_weights, folder, work, arguments, options).result()


def _with_weights(folder, work, arguments, options):
    os.environ["FANGYI_WEIGHTS"] = str(folder)
    return work(*arguments, **options)


def by_training(fold, work, *arguments):
    """The outcome with each of the fold's weekly networks by itself."""
    arrays, outcomes = dict(np.load(FOLDS / fold / "week.npz")), []
    for at in range(len(arrays["ahead"])):
        with tempfile.TemporaryDirectory() as folder:
            np.savez(Path(folder, "week.npz"), **{name: array[[at]] for name, array in arrays.items()})
            outcomes.append(held_out(folder, work, *arguments))
    return outcomes
