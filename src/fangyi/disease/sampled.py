"""What every command that samples a model does with its checks and its draws."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace

import numpy as np
import polars as pl

from fangyi.epi.bayes.diagnostics import Check, Posterior
from fangyi.epi.estimates import Quantity
from fangyi.present.netcdf import Variable, netcdf_bytes


def checks_table(checks: Sequence[Check]) -> pl.DataFrame:
    schema = {"name": pl.String, "value": pl.Float64, "limit": pl.Float64, "passed": pl.Boolean}
    return pl.DataFrame(
        [asdict(replace(one, value=float(one.value), limit=float(one.limit))) for one in checks], schema
    )


def draws_file(fits: Mapping[str, tuple[Sequence[Quantity], Posterior]]) -> dict[str, Callable[..., bytes]]:
    """The draws of each series' estimates, with a dimension for the groups of a quantity that has several."""

    def variables(quantities: Sequence[Quantity], posterior: Posterior) -> dict[str, Variable]:
        found: dict[str, Variable] = {}
        for name in dict.fromkeys(quantity for quantity, _, _ in quantities):
            groups = {
                group or "all": draws.reshape(posterior.diverged.shape)
                for one, group, draws in quantities
                if one == name
            }
            is_single = list(groups) == ["all"]
            draws = groups["all"] if is_single else np.stack(list(groups.values()), axis=-1)
            found[name] = Variable(draws, {} if is_single else {f"{name}_group": list(groups)})
        return found

    return {".nc": lambda *_: netcdf_bytes({name: (variables(*fit), fit[1].diverged) for name, fit in fits.items()})}
