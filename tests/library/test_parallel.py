from helpers import dated
from polars.testing import assert_frame_equal

import fangyi
from fangyi.core import workers as parallel


def test_workers_give_the_same_table(monkeypatch, two_processes):
    frame = dated([20] * 40, **{f"place {at}": [10 + at * day for day in range(40)] for at in range(5)})
    options = {"count": frame.columns[1:], "disease": "influenza"}
    alone = fangyi.rt(frame, **options).table
    monkeypatch.setattr(parallel, "_TRIAL_SECONDS", 0)
    monkeypatch.setattr(parallel, "_WORTHWHILE_SECONDS", 0)
    assert_frame_equal(fangyi.rt(frame, **options).table, alone)
