"""The default forecast of the 53 FluSight series, with its record, against statsmodels' ETS fitted to each.

python benchmarks/forecast_speed.py
"""

import sys
import tempfile
import timeit
from pathlib import Path

from forecast_accuracy import REAL
from timing import FANGYI, measure, verdict

import fangyi

SOURCE = REAL / "flusight_admissions.csv"
FORMS = {"damped trend": {"trend": "add", "damped_trend": True}, "level only": {}}
PEER = """
import warnings
import pandas as pd
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

def forecast(path, form):
    warnings.simplefilter("ignore")
    for _, rows in pd.read_csv(path, dtype={"location": str}).sort_values("date").groupby("location"):
        counts = rows["value"].dropna().astype(float).reset_index(drop=True)
        fitted = ETSModel(counts, **form).fit(disp=False)
        fitted.get_prediction(start=len(counts), end=len(counts) + 3).summary_frame()
"""


def main():
    options = ["--count", "value", "--by", "location"]
    with tempfile.TemporaryDirectory() as folder:
        whole, peak = measure([FANGYI, "forecast", SOURCE, *options, "-o", Path(folder, "forecast.csv")], 5)
    targets = [(f"the command peaks at {peak / 1e6:.0f} MB (under 1,000)", peak < 1e9)]
    ours = min(timeit.repeat(lambda: fangyi.forecast(SOURCE, count="value", by="location"), number=1, repeat=5))
    peer = {}
    exec(PEER, peer)
    for name, form in FORMS.items():
        ratio = ours / min(timeit.repeat(lambda form=form: peer["forecast"](SOURCE, form), number=1, repeat=5))
        targets.append((f"in Python: {ratio:.2f} times ETS with {name} (at most 3)", ratio <= 3))
        ratio = whole / measure([sys.executable, "-c", f"{PEER}\nforecast({str(SOURCE)!r}, {form})"], 5)[0]
        targets.append((f"as a command: {ratio:.2f} times ETS with {name} (at most 3)", ratio <= 3))
    return verdict(targets)


if __name__ == "__main__":
    sys.exit(main())
