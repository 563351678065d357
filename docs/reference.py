"""A MkDocs hook that fills `api.md` from the docstrings. Tools that read source miss those made on import."""

import html
import inspect
import re
from collections import Counter
from types import FunctionType

import fangyi

MARK = "<!-- docstrings -->"
# An argument that this many functions describe alike is given once, at the top.
_SHARED_BY = 10


def rows_of(section):
    rows = re.findall(r"^    (\w[\w, ]*): (.*(?:\n {8}.*)*)", section, re.MULTILINE)
    return [(name, " ".join(about.split())) for name, about in rows]


def table(title, rows):
    cells = [f"| `{name}` | {html.escape(about).replace('|', '&#124;')} |" for name, about in rows]
    return "\n".join([f"| {title} | |", "|---|---|", *cells])


def prose(text, shared=()):
    """Its sections, such as `Args:`, become tables."""
    intro, *sections = re.split(r"^(\w+):\n", text, flags=re.MULTILINE)
    parts = [intro]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        rows = rows_of(body)
        parts.append(table(title, [row for row in rows if row not in shared]) if rows else f"{title}:\n\n{body}")
        if any(row in shared for row in rows):
            parts.append("The other arguments are [shared](#shared-arguments).")
    return "\n\n".join(parts)


def call(name, function):
    parameters = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
    return f"{name}{inspect.Signature([one.replace(annotation=one.empty) for one in parameters])}"


def entry(name, shared):
    member = getattr(fangyi, name)
    parts = [f"## {name}"]
    if inspect.isfunction(member):
        parts.append(f"`fangyi.{call(name, member)}`")
    parts.append(prose(inspect.getdoc(member), shared))
    for key, method in vars(member).items() if inspect.isclass(member) else ():
        if not key.startswith("_") and isinstance(method, property | FunctionType) and method.__doc__:
            shown = key if isinstance(method, property) else call(key, method)
            parts.append(f"**`{shown}`**: {prose(inspect.getdoc(method))}")
    return "\n\n".join(parts)


def on_page_markdown(markdown, **_):
    if MARK not in markdown:
        return markdown
    names = sorted(fangyi.__all__, key=lambda name: (name[0].isupper(), name))
    uses = Counter(row for name in names for row in rows_of(inspect.getdoc(getattr(fangyi, name))))
    shared = [row for row, count in uses.items() if count >= _SHARED_BY]
    parts = ["## Shared arguments", table("Args", shared), *(entry(name, shared) for name in names)]
    return markdown.replace(MARK, "\n\n".join(parts))
