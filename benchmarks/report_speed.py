"""The situation report of Tainan's 2023 epidemic and the scan of a month of it, against a report by district alone.

python benchmarks/report_speed.py [FANGYI]        # the peer may be another release's command
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from timing import FANGYI, measure, verdict

REAL = Path(__file__).resolve().parents[2] / "shared" / "real"
X, Y = "最小統計區中心點X", "最小統計區中心點Y"
READING = [
    "--date",
    "發病日",
    "--reported",
    "個案研判日",
    "--disease",
    "dengue",
    "--as-of",
    "2023-09-24",
    "--lang",
    "zh-TW",
]
_MOST_BYTES = 1.5e9


def commands(source, folder):
    people = [
        "--age",
        "年齡層",
        "--sex",
        "性別",
        "--imported",
        "是否境外移入",
        "--populations",
        REAL / "taiwan_townships_2026.csv",
    ]
    outputs = [word for kind in ("docx", "pdf", "html") for word in ("-o", folder / f"report.{kind}")]
    month = ["--from", "2023-08-25", "--to", "2023-09-24", "-o", folder / "clusters.csv"]
    return {
        "the report": [
            FANGYI,
            "report",
            source,
            *READING,
            "--place",
            "居住縣市",
            "--place",
            "居住鄉鎮",
            *people,
            *outputs,
        ],
        "the scan": [FANGYI, "clusters", source, "--date", "發病日", "--x", X, "--y", Y, *month],
    }


def tenfold(source, target):
    """Each copy of a case is moved about 100 m, so that no two cases share a location."""
    cases, rng = pl.concat([pl.read_csv(source, infer_schema=False)] * 10), np.random.default_rng(0)
    moved = {name: cases[name].cast(pl.Float64, strict=False) + rng.normal(0, 0.001, len(cases)) for name in (X, Y)}
    cases.with_columns(**moved).write_csv(target)
    return target


def main(peer=FANGYI):
    if not (source := REAL / "tainan_dengue_2023.csv").exists():
        raise SystemExit(f"{source} was not found.")
    targets = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        plain, _ = measure([peer, "report", source, *READING, "--by", "居住鄉鎮", "-o", folder / "plain.html"], 3)
        larger = commands(tenfold(source, folder / "tenfold.csv"), folder)
        for what, command in commands(source, folder).items():
            (seconds, peak), (longer, higher) = measure(command, 3), measure(larger[what])
            targets += [
                (f"{what} takes {seconds / plain:.2f} times the peer (at most 2)", seconds <= 2 * plain),
                (f"{what} peaks at {peak / 1e6:.0f} MB (under 1,500)", peak < _MOST_BYTES),
                (
                    f"with ten times the cases, {higher / 1e6:.0f} MB and {longer / plain:.2f} times",
                    higher < _MOST_BYTES,
                ),
            ]
    return verdict(targets)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
