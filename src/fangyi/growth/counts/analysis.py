"""`fangyi counts`."""

from typing import Unpack

from fangyi.core.options import CountsOptions
from fangyi.data.settings import counts_table, read_series, summary_table
from fangyi.growth.counts.view import counts_view
from fangyi.present.command import command
from fangyi.present.result import Result


@command
def counts(source: object, **options: Unpack[CountsOptions]) -> Result:
    """Read a line list or a table of counts, and say how it was read.

    `source` is a path, `"example:NAME"`, or a Polars or pandas frame. The keywords are the options of
    `fangyi counts --help`. The tables are `counts` and `summary`.
    """
    incidence = read_series(source, options)
    table = counts_table(incidence.series)
    summary = summary_table(table)
    return Result({"counts": table, "summary": summary}, incidence.notes, counts_view(incidence, table, summary))
