"""The settings with which Liao 2023 fitted the bundled examples."""

from typing import Any

from fangyi.epi.bayes.priors import Prior

SETTINGS: dict[str, dict[str, Any]] = {
    "diamond-princess": {
        "model": "seir",
        "population": ("3711",),
        "start": "2020-01-20",
        "to": "2020-02-19",
        "horizon": 9,
        "what_if": ("no-control", "stop=2020-02-14"),
    },
    "mpox": {
        "population": ("Global=8e9", "United States=333e6", "Spain=48e6", "Brazil=210e6", "United Kingdom=67e6"),
        "efficacy": 0.85,
    },
}
PRIORS: dict[str, dict[str, Any]] = {
    "diamond-princess": {
        "latent_rate": Prior("gamma", (53, 278)),
        "removal_rate": Prior("gamma", (24, 168)),
        "initial": 1.0,
    },
    "mpox": {"infectious_days": 8.5},
}
# From its table 3. The United Kingdom's first is ours, since the study left out its cases before that day.
MPOX_BREAKS = {
    "Global": ("2022-05-01", "2022-06-01", "2022-07-01", "2022-08-01", "2022-09-01"),
    "United States": ("2022-07-01", "2022-08-01", "2022-09-01"),
    "Spain": ("2022-06-17", "2022-07-17", "2022-09-01"),
    "Brazil": ("2022-07-08", "2022-08-07", "2022-09-01"),
    "United Kingdom": ("2022-06-08", "2022-07-08", "2022-08-07", "2022-09-01"),
}
