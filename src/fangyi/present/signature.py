"""A function's signature and docstring, from its settings."""

import inspect
import re
import textwrap
from collections import ChainMap
from collections.abc import Callable, Collection
from typing import Any, get_type_hints

from fangyi.core.settings import Settings, flag, options_of
from fangyi.core.wording import Wording, option_help


def described(
    function: Callable[..., Any], name: str, settings: type[Settings], returns: object, lookup: Callable[[str], object]
) -> Callable[..., Any]:
    """`lookup` gives the classes that the settings name in quotes, since importing them takes time."""
    options, wording, command = options_of(settings), Wording("en"), name.replace("_", "-")
    hints = {
        key: option.annotation if option.takes is bool else option.annotation | None for key, option in options.items()
    }
    source = ChainMap(*map(inspect.get_annotations, settings.__mro__))["source"]
    function.__annotations__ = hints if source is Any else {"source": source, **hints}
    classes = {name: lookup(name) for name in re.findall(r"ForwardRef\('(\w+)'\)", repr(function.__annotations__))}
    function.__annotations__ = hints = get_type_hints(function, localns=classes) | {"return": returns}

    parameter = inspect.Parameter
    parameters = [
        parameter(key, parameter.KEYWORD_ONLY, default=option.default, annotation=hints[key])
        for key, option in options.items()
    ]
    texts = {key: option_help(command, key, wording) for key in options}
    if "source" in hints:
        parameters.insert(0, parameter("source", parameter.POSITIONAL_OR_KEYWORD, annotation=hints["source"]))
        texts = {"source": _source(command, settings, repr(hints["source"]), wording), **texts}
    else:
        # `app` was released with this in place of named arguments.
        parameters.append(parameter("options", parameter.VAR_KEYWORD))
        texts["**options"] = "Any other is refused."
    function.__signature__ = inspect.Signature(parameters, return_annotation=returns)  # type: ignore[attr-defined]
    lines = [
        textwrap.fill(f"{key}: {_as_keywords(text, options)}", 110, initial_indent=" " * 4, subsequent_indent=" " * 8)
        for key, text in texts.items()
    ]
    function.__doc__ = "\n".join([inspect.cleandoc(settings.__doc__ or ""), "", "Args:", *lines])
    function.__module__, function.__name__, function.__qualname__ = "fangyi", name, name
    return function


def _source(command: str, settings: type, hint: str, wording: Wording) -> str:
    text = option_help(command, "sources" if getattr(settings, "takes_several", False) else "source", wording)
    frame = " Or a Polars or pandas frame." if "Frame" in hint else ""
    return text + frame + (" Or a Dataset from fangyi.read." if "Dataset" in hint else "")


def _as_keywords(text: str, options: Collection[str]) -> str:
    """The descriptions are those of `--help`."""
    keywords = {flag(key): f"`{key}`" for key in options}
    text = re.sub(r"--[a-z-]+", lambda match: keywords.get(match[0], match[0]), text)
    return text.replace("; repeatable", "; one or a list")
