"""A process that does one visitor's work, so that it can be stopped, and slows nobody else's page.

It reads an order as a line of JSON, and answers with lines of progress and then one with the `answer` or an `error`.
"""

import json
import os
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

import fangyi
from fangyi.core.errors import FangyiError, worded_errors
from fangyi.core.notes import Note
from fangyi.core.progress import listener
from fangyi.core.wording import Wording
from fangyi.core.workers import end_with
from fangyi.data.files.source import FileStyle, only_folder, opened
from fangyi.present.page import vega
from fangyi.present.result import Result, contents_of

_PEOPLE_SIMULATED, _ROWS_SHOWN, _PROGRESS_SECONDS, _RESULTS_KEPT = 100_000, 5, 0.25, 8
Order = dict[str, Any]


def main() -> None:
    end_with(int(sys.argv[1]))
    # Whatever a library prints must not be taken for an answer.
    channel = os.fdopen(os.dup(sys.stdout.fileno()), "w", encoding="ascii")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    def send(message: dict[str, Any]) -> None:
        print(json.dumps(message), file=channel, flush=True)

    if sys.argv[2:] == ["vega"]:
        send({"answer": vega()})
        return
    _warm_up()
    for line in sys.stdin.buffer:
        send(_answer(json.loads(line), send))


def _warm_up() -> None:
    """Load what a first verdict needs, while the visitor is still choosing a file."""
    contents_of(fangyi.report("example:diamond-princess", horizon=0)).body()


def _answer(order: Order, send: Callable[[dict[str, Any]], None]) -> dict[str, Any]:
    wording, told = Wording(order["call"]["options"]["lang"]), 0.0

    def tell(task: Note, done: int, total: int) -> None:
        nonlocal told
        if not done or time.monotonic() - told > _PROGRESS_SECONDS:
            told = time.monotonic()
            send({"progress": [wording(task), done, total]})

    # Never the folder of uploads: Python and its libraries look in the working folder for code and settings.
    os.chdir(order["scratch"])
    tempfile.tempdir = order["scratch"]
    os.environ["LOKY_MAX_CPU_COUNT"] = str(order["processes"])
    only_folder.set(Path(order["uploads"]))
    listener.set(tell)
    try:
        with worded_errors(wording):
            return {"answer": _WANTS[order["want"]](order)}
    except FangyiError as error:
        return {"error": str(error)}
    except Exception as error:
        if os.environ.get("FANGYI_DEBUG"):
            traceback.print_exc()
        return {"error": wording.say("error.ours", reason=repr(error)[:200])}


def _result(order: Order) -> Result:
    return _made(json.dumps(order["call"]), order["revision"])


@lru_cache(_RESULTS_KEPT)
def _made(call: str, revision: int) -> Result:
    """The `revision` of the uploads tells a new file from an old one of the same name."""
    command, source, options = json.loads(call).values()
    if command in ("simulate", "compare") and "scale" not in options:
        options["scale"] = _quick_scale(source, options)
    if command in ("simulate", "compare", "calibrate"):
        options["results"] = "runs"
    result: Result = getattr(fangyi, command.replace("-", "_"))(source, **options)
    return result


def _quick_scale(source: str, options: dict[str, Any]) -> float | None:
    from fangyi.simulation import open_scenario

    opened_scenario = open_scenario(source, options.get("set", ()))
    return (
        None
        if opened_scenario.scenario.calibration
        else min(float(f"{_PEOPLE_SIMULATED / opened_scenario.country.size:.1g}"), 1.0)
    )


def _glimpse(order: Order) -> dict[str, Any]:
    """The file's columns and first rows, even if it cannot be read as a series."""
    options = order["call"]["options"]
    with opened(order["call"]["source"], FileStyle(options.get("sheet"), options.get("encoding"))) as table:
        rows = zip(*(column.sample[:_ROWS_SHOWN] for column in table.columns), strict=False)
        return {"columns": [column.name for column in table.columns], "rows": list(rows)}


def _notes(order: Order) -> list[tuple[str, bool]]:
    result = _result(order)
    return list(zip(result.notes, (note.is_warning for note in contents_of(result).notes), strict=True))


def _body(order: Order) -> str:
    held = contents_of(_result(order))
    if name := order["call"]["options"].get("save_scenario"):
        (Path(order["uploads"]) / name).write_bytes(held.rendered(Path(name)))
    return held.body()


def _file(order: Order) -> str:
    path = Path(order["scratch"]) / order["name"]
    _result(order).save(path)
    return str(path)


_WANTS: dict[str, Callable[[Order], Any]] = {"glimpse": _glimpse, "notes": _notes, "body": _body, "file": _file}

if __name__ == "__main__":
    main()
