"""Check the options of `fit`, and turn them into a design, before any file of cases is read."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from fangyi.core.notes import Note, Refusal
from fangyi.core.settings import flag
from fangyi.core.text import fold, nearest
from fangyi.data.cells.dates import option_date
from fangyi.data.cells.numbers import number
from fangyi.data.files.examples import example_named
from fangyi.disease.fit.examples import PRIORS, SETTINGS
from fangyi.disease.fit.settings import FitSettings
from fangyi.disease.models.counterfactual import WhatIf
from fangyi.disease.models.outbreak import BY_PERIOD, Design
from fangyi.epi.bayes.priors import FAMILIES, Prior, mean_and_range, parse_prior
from fangyi.epi.diseases import disease_named

# Each quantity, under either of its two names.
_ROLES = {
    "transmission_rate": "transmission",
    "r": "transmission",
    "infectious_days": "infectious",
    "removal_rate": "infectious",
    "latent_days": "latent",
    "latent_rate": "latent",
    "initial": "initial",
}
_SYMBOLS = {"beta": "transmission_rate", "r0": "r", "alpha": "removal_rate", "sigma": "latent_rate"}
_VAGUE = {"transmission_rate": Prior("lognormal", (0.0, 1.5)), "initial": Prior("lognormal", (2.3, 3.0))}
_SHORTEST, _LONGEST = 0.25, 3650


def with_study(settings: FitSettings) -> tuple[FitSettings, list[Note]]:
    """A bundled example brings its study's settings, for the options that are not given."""
    study = {key: value for key, value in _of_example(SETTINGS, settings).items() if key not in settings.given}
    if "from_" in settings.given:
        study.pop("start", None)
    return settings.unless_given(study), [Note("note.example_settings", names=[*map(flag, study)])] if study else []


def _of_example(values: Mapping[str, dict[str, Any]], settings: FitSettings) -> dict[str, Any]:
    return values.get(example.name, {}) if (example := example_named(settings.source)) else {}


def design_of(settings: FitSettings, notes: list[Note]) -> Design:
    given: dict[str, tuple[str, Prior | float]] = {}
    texts = [
        (key, str(value), flag(key))
        for key, value in settings.given.items()
        if key in ("latent_days", "infectious_days", "initial")
    ]
    for text in settings.prior:
        name, _, rest = text.replace("~", "=").partition("=")
        texts.append((fold(name).replace("-", "_"), rest, f"--prior {name.strip()}"))
    for name, text, option in texts:
        name = _SYMBOLS.get(name, name)
        if name not in _ROLES:
            raise Refusal("error.unknown_prior", name=name, hint=nearest(name, _ROLES), known=list(_ROLES))
        if _ROLES[name] in given:
            raise Refusal("error.prior_twice", option=option)
        given[_ROLES[name]] = name, _prior(name, text, option)
        notes += _range_changed(text, option)

    # Settings of an example, which the user's own replace by role.
    usual = _of_example(PRIORS, settings)
    is_seir = settings.model == "seir" if settings.model else "latent" in given
    if "latent" in given and not is_seir:
        raise Refusal("error.conflict", option="--model sir", other="--latent-days")
    if settings.disease:
        disease = disease_named(settings.disease)
        # Without a latent stage, the infectious period is the whole time from one case to the next.
        delays = {"latent": "latent", "infectious": "infectious"} if is_seir else {"infectious": "serial_interval"}
        for role, name in delays.items():
            if role not in given and name in disease.delays and not (is_seir and _of_example(PRIORS, settings)):
                mean, limits = disease.delay(name).mean, disease.delay(name).mean_range
                given[role] = f"{role}_days", Prior.from_range(mean, *limits) if limits else mean
    chosen = {_ROLES[name]: (name, prior) for name, prior in (*_VAGUE.items(), *usual.items())} | given
    if not is_seir:
        chosen.pop("latent", None)
    if "infectious" not in chosen or (is_seir and "latent" not in chosen):
        raise Refusal("error.seir_periods" if is_seir else "error.sir_period")

    is_classical = settings.method == "least-squares"
    if is_classical and "likelihood" in settings.given:
        raise Refusal("error.conflict", option="--method least-squares", other="--likelihood")
    priors, fixed = [], []
    for role, (name, prior) in sorted(chosen.items(), key=lambda item: item[1][0]):
        if not isinstance(prior, Prior):
            fixed.append((name, float(prior)))
        elif is_classical and role in ("latent", "infectious"):
            fixed.append((name, float(prior.quantiles((np.arange(999) + 0.5) / 999).mean())))
        else:
            priors.append((name, prior))
    return Design(tuple(priors), tuple(fixed), settings.likelihood == "cumulative-poisson")


def _prior(name: str, text: str, option: str) -> Prior | float:
    prior = parse_prior(text)
    if prior is None or (name in BY_PERIOD and not isinstance(prior, Prior)):
        raise Refusal("error.prior", option=option, value=text, known=tuple(FAMILIES))
    if _ROLES[name] in ("latent", "infectious"):
        middle = float(np.exp(prior.log_shape[0])) if isinstance(prior, Prior) else prior
        days = middle if name.endswith("days") else 1 / middle
        if not _SHORTEST <= days <= _LONGEST:
            raise Refusal("error.prior_days", option=option, days=days, least=_SHORTEST, most=_LONGEST)
    return prior


def _range_changed(text: str, option: str) -> list[Note]:
    if (given := mean_and_range(text)) is None:
        return []
    low, high = Prior.from_range(*given).quantiles(np.array([0.025, 0.975]))
    is_changed = abs(np.log(low / given[1])) > 0.1
    return [Note("warning.prior_range", option=option, low=low, high=high)] if is_changed else []


def breaks_of(settings: FitSettings) -> list[int] | None:
    """None if they are to be chosen from the counts."""
    texts = [part for given in settings.break_ for part in (given.split(",") if isinstance(given, str) else [given])]
    words = {fold(text) for text in texts if isinstance(text, str)} & {"auto", "none"}
    if words and len(texts) > 1:
        raise Refusal("error.conflict", option=f"--break {min(words)}", other="--break DATE")
    return None if "auto" in words else [] if words else sorted({option_date("--break", text) for text in texts})


def what_ifs_of(settings: FitSettings) -> dict[str, WhatIf]:
    """Under the user's own words. A cut's day is still a date."""
    what_ifs = {}
    for text in settings.what_if:
        parts = re.fullmatch(r"(no[-_ ]control|none|earlier|later|cut|stop)(?:[=:]([^@]+))?(?:@(.+))?", fold(text))
        kind, cell, date = parts.groups() if parts else ("", None, None)
        if kind == "stop":
            kind, cell, date = "cut", "1", cell or date
        amount = None if cell is None else number(cell.removesuffix("%"))
        amount = amount / 100 if amount is not None and str(cell).endswith("%") else amount
        if kind.startswith("no") and not cell and not date:
            what_ifs["no-control"] = WhatIf("no-control")
        elif kind == "cut" and amount is not None and 0 <= amount <= 1:
            what_ifs[text] = WhatIf("cut", amount, option_date("--what-if", date) if date else None)
        elif kind in ("earlier", "later") and amount in range(1, 3651) and not date:
            what_ifs[text] = WhatIf("earlier" if kind == "earlier" else "later", amount or 0)
        else:
            raise Refusal("error.fit_what_if", value=text)
    return what_ifs
