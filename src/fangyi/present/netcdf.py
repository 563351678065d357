"""Posterior draws as a NetCDF file, in the groups that ArviZ reads."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from fangyi.epi.arrays import Bools, Floats


def netcdf_bytes(fits: Mapping[str, tuple[Mapping[str, Floats], Bools]], periods: Mapping[str, Sequence[str]]) -> bytes:
    """Each series has its draws and divergences by chain and draw. Several gain the dimension `series`, and share the
    dimension `period`, which is NaN where one has no such period."""
    import xarray

    groups: dict[str, list[xarray.Dataset]] = {"posterior": [], "sample_stats": []}
    for name, (draws, diverged) in fits.items():
        places = {"chain": np.arange(diverged.shape[0]), "draw": np.arange(diverged.shape[1])}
        variables = {key: (("chain", "draw", "period")[: values.ndim], values) for key, values in draws.items()}
        groups["posterior"].append(xarray.Dataset(variables, {**places, "period": list(periods[name])}))
        groups["sample_stats"].append(xarray.Dataset({"diverging": (("chain", "draw"), diverged)}, places))
    names = xarray.DataArray(list(fits), dims="series", name="series")
    joined = {
        group: parts[0]
        if len(parts) == 1
        else xarray.concat(parts, names, join="outer").transpose("chain", "draw", ...)
        for group, parts in groups.items()
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "draws.nc")
        xarray.DataTree.from_dict(joined).to_netcdf(path, engine="h5netcdf")
        return path.read_bytes()
