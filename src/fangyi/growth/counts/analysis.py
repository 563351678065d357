"""`fangyi counts`."""

from typing import Unpack

from fangyi.core.options import CountsOptions
from fangyi.data.settings import read_series
from fangyi.data.tables import counts_table, summary_table
from fangyi.growth.counts.view import counts_view
from fangyi.present.command import command
from fangyi.present.result import Result


@command
def counts(source: object, **options: Unpack[CountsOptions]) -> Result:
    """Read a line list or a table of counts, and say how it was read.

    `source` is a path, `"example:NAME"`, or a Polars or pandas frame. The keywords are the options of
    `fangyi counts --help`. The tables are `counts` and `summary`.
    """
    dataset = read_series(source, options)
    table = counts_table(dataset.series)
    summary = summary_table(dataset.series)
    return Result({"counts": table, "summary": summary}, dataset.notes, counts_view(dataset, table, summary))
