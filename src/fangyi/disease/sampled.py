"""What every command that samples a model does with its checks and its draws."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np
import polars as pl

from fangyi.core.notes import Note
from fangyi.disease.netcdf import Draws, Variable
from fangyi.epi.bayes.diagnostics import Check, Posterior
from fangyi.epi.estimates import Quantity


def checks_table(checks: Sequence[Check]) -> pl.DataFrame:
    schema = {"name": pl.String, "value": pl.Float64, "limit": pl.Float64, "passed": pl.Boolean}
    return pl.DataFrame(
        [asdict(replace(check, value=float(check.value), limit=float(check.limit))) for check in checks], schema
    )


def draws_of(quantities: Sequence[Quantity], posterior: Posterior) -> Draws:
    """Those of a series' estimates, with a dimension for the groups of a quantity that has several."""
    variables: dict[str, Variable] = {}
    for name in dict.fromkeys(quantity for quantity, _, _ in quantities):
        shape = posterior.diverged.shape
        groups = {group or "all": draws.reshape(shape) for quantity, group, draws in quantities if quantity == name}
        is_single = list(groups) == ["all"]
        draws = groups["all"] if is_single else np.stack(list(groups.values()), axis=-1)
        variables[name] = Variable(draws, {} if is_single else {f"{name}_group": list(groups)})
    return variables, posterior.diverged


_OF_SAMPLER = ("r_hat", "ess", "divergences")


def has_several_series(checks: pl.DataFrame) -> bool:
    return "series" in checks.columns and checks["series"].n_unique() > 1


def failed_checks(checks: pl.DataFrame, command: str) -> list[Note]:
    """A sentence for each kind of check that failed, with its first failure's figure and the command's remedy."""
    sentences = []
    for rows in checks.filter(~pl.col("passed")).partition_by("name"):
        name = rows["name"][0]
        where = (
            Note("failed.where", names=rows["series"].to_list()) if has_several_series(checks) else Note("hint.none")
        )
        remedy = Note(f"remedy.{command}_{'sampler' if name in _OF_SAMPLER else name}")
        sentences.append(Note(f"failed.{name}", value=rows["value"][0], where=where, remedy=remedy))
    return sentences


def warnings_of(checks: pl.DataFrame, command: str) -> list[Note]:
    return [Note("warning.check", sentence=sentence) for sentence in failed_checks(checks, command)]
