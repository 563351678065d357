"""Draw the manual's charts afresh: `python docs/pictures.py [NAME ...]`."""

import sys
from pathlib import Path

import vl_convert

import fangyi

TAIWAN = "example:taiwan"
PICTURES = {
    "rt": lambda: fangyi.rt("example:simulated-line-list", reported="confirmed"),
    "nowcast": lambda: fangyi.nowcast("example:simulated-line-list"),
    "alerts": lambda: fangyi.alerts("example:simulated-weekly", where="region=East"),
    "season": lambda: fangyi.season("example:simulated-weekly", where="region=North", to="2023-12-31"),
    "clusters": lambda: fangyi.clusters("example:simulated-city"),
    "lead-lag": lambda: fangyi.lead_lag("example:simulated-weekly", on="counts"),
    "peaks": lambda: fangyi.peaks("example:simulated-weekly", on="counts", per="season"),
    "forecast": lambda: fangyi.forecast("example:mpox", where="region=Brazil", threshold=200),
    "backtest": lambda: fangyi.backtest("example:simulated-weekly", since="2024-01-01"),
    "imports": lambda: fangyi.imports("example:seir", set="r0=2.5"),
    "severity": lambda: fangyi.severity("example:simulated-first-weeks", by="age"),
    "delays": lambda: fangyi.delays("example:simulated-first-weeks", start="onset", end="died"),
    "superspreading": lambda: fangyi.superspreading("example:simulated-chains"),
    "attack-rates": lambda: fangyi.attack_rates("example:simulated-dinner"),
    "fit": lambda: fangyi.fit("example:diamond-princess"),
    "progression": lambda: fangyi.progression("example:simulated-contacts"),
    "effectiveness": lambda: fangyi.effectiveness("example:simulated-vaccines"),
    "endemic": lambda: fangyi.endemic("example:simulated-weekly", where="region=North"),
    "simulate": lambda: fangyi.simulate(TAIWAN, scale=0.01),
    "calibrate": lambda: fangyi.calibrate(TAIWAN, observed="example:simulated-wave", by="county", disease="covid-19"),
    "compare": lambda: fangyi.compare(
        TAIWAN,
        scale=0.01,
        policy="school_closure",
        option="Old first: vaccination.ages=65+",
        rank="deaths",
        stress_runs=0,
    ),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or PICTURES:
        picture = vl_convert.vegalite_to_png(PICTURES[name]().chart().to_dict(), scale=1.25, allowed_base_urls=[])
        (Path(__file__).parent / "pictures" / f"{name}.png").write_bytes(picture)
