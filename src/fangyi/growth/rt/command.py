"""`fangyi rt`."""

from dataclasses import replace
from typing import Unpack

from fangyi.core.notes import Note, Refusal
from fangyi.core.options import RtOptions, flag
from fangyi.growth.plan import make_plans
from fangyi.growth.rt.analysis import analyse, read_cases
from fangyi.growth.rt.sas import sas_table
from fangyi.present.command import command
from fangyi.present.result import Result


@command
def rt(source: object, **options: Unpack[RtOptions]) -> Result:
    """Estimate the reproduction number of each series, with the chance that it is growing.

    `source` is a path, `"example:NAME"`, or a Polars or pandas frame. The keywords are the options of
    `fangyi rt --help`; give `disease`, or `si_mean` and `si_sd`, or `si_file`. The tables are `rt`, `latest`,
    `r_summary` and `serial_interval`; with `reported`, also those of `nowcast`; with several serial intervals,
    `sensitivity` first.
    """
    is_sas = options.get("layout") == "sas"
    smoothing = options.get("window", 7)
    if is_sas:
        if options.setdefault("method", "wallinga-teunis") != "wallinga-teunis":
            raise Refusal("error.conflict", one="--layout sas", other=f"--method {options['method']}")
        # The macro corrects for nothing.
        if corrections := sorted(options.keys() & {"reported", "holidays"}):
            raise Refusal("error.conflict", one="--layout sas", other=flag(corrections[0]))
        options["window"] = smoothing or 1
    plans = make_plans(source, options)
    dataset = read_cases(source, options)
    found = analyse(dataset, None, plans, options)
    tables = {"sas": sas_table(dataset, plans, smoothing or 0), **found.tables} if is_sas else found.tables
    view = replace(found.view, remarks=[*found.view.remarks, *[Note("verdict.sas")] * is_sas])
    return Result(tables, found.notes, view)
