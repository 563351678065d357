"""Each part of the page, drawn from a visit. Users' text only ever goes into tags as text."""

from collections.abc import Callable

from htmltools import HTML, Tag, TagChild, TagList, tags

from fangyi.core.language import LANGUAGES
from fangyi.core.wording import Wording, printable
from fangyi.data.files.examples import PREFIX
from fangyi.web.analyses import QUESTIONS, SERIES_EXAMPLES
from fangyi.web.controls import UNBOUND, Attributes, Controls
from fangyi.web.fields import COLUMN_KEYS, READING, fields_of
from fangyi.web.visit import Visit

_MOST_COLUMNS, _LONGEST_CELL = 40, 60


def _button(text: str, send: str, value: str = "", **more: str | None) -> Tag:
    return tags.button(text, dict(more), type="button", data_send=send, data_value=value)


def _controls(visit: Visit, form: str, command: str) -> Controls:
    return Controls(form, command, visit.forms.get(form, {}), visit.reading.columns, visit.uploads.files, visit.wording)


def _error(message: str) -> Tag:
    return tags.div(*map(tags.p, message.splitlines()), class_="error", role="alert")


def _is_stuck(visit: Visit) -> bool:
    """An analysis with columns of its own can read a file that is not plainly a series."""
    answer = visit.answers.get(visit.analysis.name)
    is_own_example = visit.source == f"{PREFIX}{visit.analysis.example}"
    return bool(visit.reading.error) and not is_own_example and not (answer and answer.body)


def navigation(visit: Visit) -> TagChild:
    say, current = visit.wording.say, visit.analysis
    links = [
        tags.a(
            say(f"question.{name}"),
            id=f"to-{name}",
            href=f"#{group[0].name}",
            aria_current="true" if current in group else None,
        )
        for name, group in QUESTIONS.items()
    ]
    other = next(lang for lang in LANGUAGES if lang != visit.wording.lang)
    state: Attributes = {
        "data-token": visit.token,
        "data-lang": visit.wording.lang,
        "data-reads": current.reads,
        "data-analysis": current.name,
        "data-title": f"{say(f'analysis.{current.name}')} · {say('app.name')}",
        "data-most-bytes": visit.uploads.most_bytes,
        "data-too-large": say("error.upload_size", most=visit.uploads.most_bytes / 1e6),
        "data-uploading": say("app.uploading"),
        "data-not-sent": say("app.not_sent"),
        "data-preparing": say("app.preparing"),
        "data-gone": say("app.gone"),
    }
    return tags.div(
        state,
        tags.a(say("app.skip"), href="#main", class_="skip"),
        tags.strong(say("app.name"), class_="brand"),
        tags.nav(*links, aria_label=say("app.questions")),
        _button(Wording(other).say("app.language"), "lang", other, lang=other, id="language"),
        id="state",
    )


def file(visit: Visit) -> TagChild:
    say, source = visit.wording.say, visit.source
    name = source and (say(f"sample.{source.removeprefix(PREFIX)}") if source.startswith(PREFIX) else source)
    examples = [
        _button(say(f"sample.{example}"), "example", example, id=f"example-{example}") for example in SERIES_EXAMPLES
    ]
    return TagList(
        tags.h2(say("app.data")),
        tags.label(
            tags.input(UNBOUND, id="data", type="file", data_upload="data"),
            tags.strong(say("app.drop_another" if name else "app.drop")),
            tags.small(say("app.forms", most=visit.uploads.most_bytes / 1e6)),
            class_="drop",
        ),
        tags.p(tags.strong(name), _button(say("app.remove"), "remove", "data"), class_="held") if name else None,
        tags.div(tags.small(say("app.examples")), *examples, class_="examples"),
    )


def columns(visit: Visit) -> TagChild:
    if not visit.source:
        return tags.small(visit.wording.say("app.private"))
    say, fields, controls = visit.wording.say, fields_of(READING), _controls(visit, READING, "rt")
    rest = [field for key, field in fields.items() if key not in ("disease", *COLUMN_KEYS)]
    return tags.form(
        tags.div(controls.control(fields["disease"], False), class_="for-series"),
        tags.div(controls.grid([fields[key] for key in COLUMN_KEYS], False), class_="for-series")
        if visit.reading.columns
        else None,
        tags.details(
            tags.summary(say("app.more_reading")),
            controls.grid(rest),
            open=any(field.held(controls.values) for field in rest)
            or bool(visit.reading.error and not visit.reading.columns),
        ),
        data_form=READING,
    )


def reading(visit: Visit) -> TagChild:
    file_reading, say = visit.reading, visit.wording.say
    if (
        file_reading.call is None
        or (visit.analysis.reads != "series" and file_reading.columns)
        or visit.analysis.reads == "nothing"
    ):
        return None
    if file_reading.error:
        hint = tags.p(say("app.correct"), class_="explain") if " --" in file_reading.error else None
        return TagList(_error(file_reading.error), hint) if _is_stuck(visit) else None
    (first, _), *others = file_reading.notes
    items = [
        tags.li(tags.strong(say("terminal.warning"), class_="warning") if is_warning else None, text)
        for text, is_warning in sorted(others, key=lambda note: not note[1])
    ]
    warnings = sum(is_warning for _, is_warning in others)
    summary = say("page.warnings", n=warnings) if warnings else say("app.more_notes", n=len(items))
    return tags.div(
        tags.p(first), tags.details(tags.summary(summary), tags.ul(*items)) if items else None, class_="reading"
    )


def rows(visit: Visit) -> TagChild:
    file_reading, say = visit.reading, visit.wording.say
    if not file_reading.columns or visit.analysis.reads == "nothing":
        return None
    head = tags.tr(*(tags.th(name, scope="col") for name in file_reading.columns[:_MOST_COLUMNS]))
    body = [
        tags.tr(*(tags.td(printable(cell or "")[:_LONGEST_CELL]) for cell in row[:_MOST_COLUMNS]))
        for row in file_reading.rows
    ]
    table = tags.div(tags.table(tags.thead(head), tags.tbody(*body)), class_="scroll", tabindex="0")
    return tags.details(
        tags.summary(say("app.first_rows")), table, open=_is_stuck(visit) and visit.analysis.reads == "series"
    )


def heading(visit: Visit) -> TagChild:
    say, current = visit.wording.say, visit.analysis
    question, group = next((name, group) for name, group in QUESTIONS.items() if current in group)
    links = [
        tags.a(
            say(f"analysis.{analysis.name}"),
            id=f"to-{analysis.name}-analysis",
            href=f"#{analysis.name}",
            aria_current="page" if analysis is current else None,
        )
        for analysis in group
    ]
    return TagList(
        tags.h1(say(f"question.{question}")),
        tags.nav(*links, aria_label=say("app.analyses"), class_="analyses"),
        tags.p(say(f"about.{current.name}"), class_="explain"),
    )


def form(visit: Visit) -> TagChild:
    say, analysis = visit.wording.say, visit.analysis
    example = analysis.example and _button(
        say("app.try", name=say(f"sample.{analysis.example}")), "example", analysis.example, id="try"
    )
    # An example would take the place of the visitor's own file.
    example = None if visit.source and not visit.source.startswith(PREFIX) else example
    if analysis.reads != "nothing" and not visit.source:
        steps = tags.ol(*(tags.li(say(f"app.step_{step}")) for step in ("file", "reading", "disease")))
        return tags.div(
            steps if analysis.name == "overview" else tags.p(say("app.needs_file")), example, class_="empty"
        )
    fields, controls = dict(fields_of(analysis.name)), _controls(visit, analysis.name, analysis.command)
    fitted = fields.pop("fitted", None)
    leading = [fields.pop(key) for key in analysis.leading]
    if not leading:
        return None
    policies = [field for field in leading if field.control == "policy" or field.key == "together"]
    leading = [field for field in leading if field not in policies] + (
        [fitted] if fitted and controls.files.get("fitted") else []
    )
    is_changed = any(
        field.held(controls.values) != field.held({}) or controls.files.get(field.key) for field in fields.values()
    )
    run = tags.button(say("app.run"), type="submit", id="run", class_="primary")
    return tags.form(
        tags.fieldset(tags.legend(say("app.policies")), controls.grid(policies)) if policies else None,
        controls.grid(leading),
        tags.details(tags.summary(say("app.more")), controls.grid(fields.values()), open=is_changed),
        None if analysis.is_automatic else tags.div(run, example, class_="actions"),
        data_form=analysis.name,
    )


def status(visit: Visit) -> TagChild:
    """Apart from the progress, so that the button keeps the focus."""
    if visit.progress:
        return _button(visit.wording.say("app.cancel"), "cancel", id="cancel")
    if not (visit.was_cancelled or visit.is_outdated):
        return None
    reason = visit.wording.say("app.cancelled" if visit.was_cancelled else "app.outdated")
    # It has the id of the button that it replaces, and so gets its focus.
    again = _button(visit.wording.say("app.again"), "again", id="cancel")
    return tags.div(tags.span(reason, role="status"), again, class_="outdated" if visit.is_outdated else None)


def progress(visit: Visit) -> TagChild:
    if not visit.progress:
        return None
    task, done, total = visit.progress
    bar = tags.progress({"value": done, "max": total} if done else {}, aria_label=task)
    return TagList(bar, tags.span(task, f" {done:,} / {total:,}" if total > 1 else None))


def answer(visit: Visit) -> TagChild:
    say, name = visit.wording.say, visit.analysis.name
    if (latest := visit.answers.get(name)) is None:
        return None
    if latest.body is None:
        return (
            None
            if latest.error == visit.reading.error and visit.analysis.reads == "series"
            else _error(latest.error or "")
        )
    options_of = ["html", "docx", "pdf", "xlsx", *(["toml"] if "save_scenario" in latest.call.options else [])]
    links = [
        tags.a(say(f"app.download_{kind}"), href=f"download/{visit.token}/{name}.{kind}", download="", class_="button")
        for kind in options_of
    ]
    prompt = {"counts": "app.pick_disease", "calibrate": "app.now_compare"}.get(latest.call.command)
    return TagList(
        tags.p(say(prompt), class_="prompt") if prompt else None,
        tags.div(*links, tags.a(say("app.command"), href="#reproduce"), tags.span(role="status"), class_="actions"),
        tags.div(
            HTML(latest.body),
            class_="result",
            lang=latest.call.options["lang"],
            data_analysis=name,
            data_command=latest.call.command,
        ),
    )


DRAWN: dict[str, Callable[[Visit], TagChild]] = {
    part.__name__: part for part in (navigation, file, columns, heading, reading, rows, form, status, progress, answer)
}
