"""The longitude and latitude of each case, with those that are missing or the wrong way round counted."""

import numpy as np
import polars as pl

from fangyi.core.notes import Note, Refusal

EARTH_KM = 6371.0088
# In degrees. A point is swapped if that brings it from beyond the first distance of the others to within the second.
_FAR, _NEAR = 10, 3
_ROWS_NAMED = 12


def with_coordinates(rows: pl.DataFrame, columns: tuple[str, str], notes: list[Note]) -> pl.DataFrame:
    """`rows` are a Dataset's details. Those that are kept have numbers in `x` and `y`."""
    x, y = (
        rows[key]
        .cast(pl.String)
        .str.normalize("NFKC")
        .str.strip_chars()
        .str.replace(",", ".")
        .cast(pl.Float64, strict=False)
        .to_numpy()
        for key in ("x", "y")
    )
    # Many systems write zero for a place that they could not find.
    is_given = np.isfinite(x) & np.isfinite(y) & ((x != 0) | (y != 0))
    fits, fits_swapped = (is_given & (np.abs(east) <= 180) & (np.abs(north) <= 90) for east, north in ((x, y), (y, x)))
    if 2 * (fits | fits_swapped).sum() <= is_given.sum():
        raise Refusal("error.not_degrees" if is_given.any() else "error.no_coordinates", names=list(columns))
    is_swapped = fits_swapped & ~fits
    east, north = (np.median(np.where(is_swapped, other, own)[fits | is_swapped]) for own, other in ((x, y), (y, x)))
    is_near_swapped = np.hypot(y - east, x - north) < _NEAR
    is_swapped |= fits_swapped & is_near_swapped & (np.hypot(x - east, y - north) > _FAR)
    is_kept = (fits | is_swapped) & ~((x == 0) & (abs(east) > _FAR)) & ~((y == 0) & (abs(north) > _FAR))
    for code, is_faulty in (("warning.swapped_coordinates", is_swapped), ("warning.no_coordinates", ~is_kept)):
        if len(faulty := rows.filter(is_faulty)):
            first = [str(row) for row in faulty["row"].sort()[:_ROWS_NAMED]]
            notes.append(Note(code, n=round(faulty["count"].sum()), rows=first, names=list(columns)))
    return rows.with_columns(x=np.where(is_swapped, y, x), y=np.where(is_swapped, x, y)).filter(is_kept)
