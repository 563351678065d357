"""The neural model's weights: where they come from, and where they do not apply."""

import hashlib
import json

import numpy as np
import polars as pl
import pytest
from helpers import dated, refusal, said

import fangyi
from fangyi.forecasting.models.neural import WEIGHTS

MANIFEST = json.loads((WEIGHTS / "manifest.json").read_text(encoding="utf-8"))


def test_the_manifest_is_that_of_the_weights():
    found = {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in WEIGHTS.glob("*.npz")}
    assert found == MANIFEST["weights"] and len(found) == 5
    assert all(source["credit"] for source in MANIFEST["data"].values())
    assert not any("zealand" in name for name in MANIFEST["data"])
    assert sum(path.stat().st_size for path in WEIGHTS.iterdir()) < 10e6


def test_several_trainings_are_averaged():
    for path in WEIGHTS.glob("*.npz"):
        with np.load(path) as stored:
            layers = stored["ahead"]
        assert len({layer.tobytes() for layer in layers}) == len(MANIFEST["seeds"]["networks"]) > 2


def test_other_weights_must_exist(monkeypatch, tmp_path):
    monkeypatch.setenv("FANGYI_WEIGHTS", str(tmp_path))
    assert "Unset FANGYI_WEIGHTS" in refusal(fangyi.forecast, dated([5, 8, 6, 9], 7))


@pytest.mark.parametrize("model", ["ensemble", "neural"])
def test_a_series_unlike_any_in_training_falls_back_and_says_so(model):
    counts = np.random.default_rng(0).poisson(np.tile([30, 30_000], 40))
    result = fangyi.forecast(dated(counts, 7), model=model)
    assert "falls back on simpler models" in said(result) and set(result.table["model"]) == {"ensemble"}
    assert (result.table["lower"][::2] < 30).all() and (result.table["upper"][1::2] > 30_000).all()
    if model == "ensemble":
        weights = dict(result.tables["weights"].select("model", "weight").iter_rows())
        assert weights["neural"] == 0 and weights["baseline"] > 0 and sum(weights.values()) == pytest.approx(1)


@pytest.mark.thorough
def test_real_outbreaks_are_familiar():
    for every in ("day", "week"):
        rows = fangyi.backtest("example:mpox", every=every, model="neural", horizon=1).table.filter(
            pl.col("horizon") == "all"
        )
        sizes = dict(rows.select("model", "n").iter_rows())
        assert sizes["neural"] > 0.97 * sizes["baseline"]
