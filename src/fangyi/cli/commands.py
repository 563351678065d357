"""Make a command from a workflow's options, and run it."""

import inspect
import os
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

import fangyi
from fangyi.core.errors import FangyiError
from fangyi.core.options import COMMANDS, TAKES_SEVERAL_FILES, AppOptions, Kind, SeriesOptions, flag, kinds
from fangyi.core.wording import Wording, option_help

_DEFAULT_OUTPUT = {"report": ["report.html"]}
# The panels of --help, in order. The first takes whatever the others do not.
_GROUPS: dict[str, tuple[str, ...]] = {
    "method": (),
    "series": tuple(SeriesOptions.__annotations__),
    "running": ("seed", "threads", "scheduler", "results"),
    "output": ("output", "table", "lang", "layout", "format", "target", "save_scenario"),
}


def add_command(app: typer.Typer, name: str, wording: Wording) -> None:
    def run(source: str | list[str], **options: Any) -> None:
        _run(name, source, options)

    several = name in TAKES_SEVERAL_FILES
    argument = typer.Argument(metavar="INPUT", help=option_help(name, "sources" if several else "source", wording))
    takes: Any = list[str] if several else str
    known = kinds(COMMANDS[name])
    parameters = [
        inspect.Parameter("source", inspect.Parameter.KEYWORD_ONLY, annotation=Annotated[takes, argument]),
        *(_parameter(name, key, known[key], wording) for group in _GROUPS for key in known if _group_of(key) == group),
    ]
    _register(app, name, run, parameters, wording)


def add_app(app: typer.Typer, wording: Wording) -> None:
    def run(**options: Any) -> None:
        with _reported(options["lang"]):
            fangyi.app(**options)

    parameters = [_parameter("app", key, kind, wording) for key, kind in kinds(AppOptions).items()]
    _register(app, "app", run, parameters, wording)


def _register(
    app: typer.Typer, name: str, run: Callable[..., None], parameters: list[inspect.Parameter], wording: Wording
) -> None:
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {item.name: item.annotation for item in parameters}
    app.command(name, help=wording.say(f"help.{name}"), epilog=wording.say(f"example.{name}"))(run)


def _group_of(key: str) -> str:
    return next((group for group, keys in _GROUPS.items() if key in keys), "method")


def _parameter(command: str, key: str, kind: Kind, wording: Wording) -> inspect.Parameter:
    option = typer.Option(
        flag(key),
        *(["-o"] if key == "output" else []),
        help=option_help(command, key, wording),
        metavar=kind.shown or ("|".join(kind.choices) if len("".join(kind.choices)) < 12 else "NAME") or " ",
        rich_help_panel=None if command == "app" else wording.say(f"group.{_group_of(key)}"),
        show_default=False,
    )
    takes: Any = kind.takes if kind.takes in (bool, int, float) else str
    hint = bool if takes is bool else list[str] | None if kind.repeats else takes | None
    default = False if takes is bool else None
    return inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[hint, option])


def _run(name: str, source: str | list[str], options: dict[str, Any]) -> None:
    options["output"] = options["output"] or _DEFAULT_OUTPUT.get(name)
    with _reported(options["lang"]):
        from fangyi.present.terminal import show

        result = getattr(fangyi, name.replace("-", "_"))(source, **options)
        show(result, options["output"] or [], options["table"] is not None, options.get("save_scenario"))


@contextmanager
def _reported(lang: str | None) -> Iterator[None]:
    try:
        yield
    except FangyiError as error:
        print(error, file=sys.stderr)
        raise typer.Exit(2) from None
    except BrokenPipeError:
        # The reader, such as `head`, has all it wants. Python would complain again when it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if os.environ.get("FANGYI_DEBUG"):
            traceback.print_exc()
        print(Wording(lang).say("error.ours", reason=repr(error)[:200]), file=sys.stderr)
        raise typer.Exit(1) from None
