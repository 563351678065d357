"""A serial interval from a file of `lag, probability`."""

import numpy as np

from fangyi.core.notes import Refusal
from fangyi.data.cells.names import is_missing
from fangyi.data.cells.numbers import number
from fangyi.data.files.source import opened
from fangyi.data.files.table import ROW, as_text
from fangyi.data.layout.finder import RoleFinder
from fangyi.data.series.series import Counts

# Published tables are rounded, and often leave out the far tail.
_TOLERANCE = 0.03


def read_lags(source: object, longest: int) -> Counts:
    """The probability of each lag from 0, scaled to sum to 1."""
    with opened(source) as table:
        keys = [column.key for name in ("lag", "probability") if (column := RoleFinder(table).column([name]))]
        if len(keys) < 2:
            raise Refusal("error.si_columns", known=[column.name for column in table.columns])
        cells = table.rows.select(ROW, *(as_text(key, table.schema[key]).fill_null("") for key in keys))
        by_lag: dict[int, float] = {}
        for row, lag_text, probability_text in cells.head(10 * longest).collect().iter_rows():
            if is_missing(lag_text) and is_missing(probability_text):
                continue
            lag, probability = _number(lag_text), _number(probability_text)
            if lag is None or lag != round(lag) or not 0 <= lag <= longest or round(lag) in by_lag:
                raise Refusal("error.si_lag", row=row, value=lag_text, longest=longest)
            if probability is None or not 0 <= probability <= 1:
                raise Refusal("error.si_probability", row=row, value=probability_text)
            if lag == 0 and probability > 0:
                raise Refusal("error.si_same_day", row=row)
            by_lag[round(lag)] = probability
        total = sum(by_lag.values())
        if abs(total - 1) > _TOLERANCE:
            raise Refusal("error.si_sum", total=total)
    probabilities = np.zeros(max(lag for lag, probability in by_lag.items() if probability) + 1)
    for whole_lag, share in by_lag.items():
        if share:
            probabilities[whole_lag] = share / total
    return probabilities


def _number(text: str) -> float | None:
    value = number(text)
    return number(text, ",") if value is None else value
