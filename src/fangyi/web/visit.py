"""One visitor's files, forms and answers, and the work that is under way for them."""

import asyncio
import contextvars
import secrets
from collections.abc import Callable, Coroutine
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from fangyi.core.wording import Wording
from fangyi.data.files.examples import EXAMPLES, PREFIX
from fangyi.web.analyses import ANALYSES, Analysis
from fangyi.web.calls import FITTED, Call, call_for, reading_call
from fangyi.web.fields import INTERVAL_KEYS, READING, Values, fields_of
from fangyi.web.uploads import Uploads
from fangyi.web.workers import Pool, Worker, WorkerLostError

_OF_THE_PAGE = ("navigation", "heading", "reading", "rows", "form", "answer")
_OF_THE_DATA = ("file", "columns", "reading", "rows", "form", "answer")
_OF_THE_WORK = ("status", "progress")
Redraw = Callable[..., Coroutine[Any, Any, None]]


@dataclass(frozen=True)
class Reading:
    call: Call | None = None
    columns: list[str] = field(default_factory=list)
    rows: list[list[str | None]] = field(default_factory=list)
    notes: list[tuple[str, bool]] = field(default_factory=list)
    """Each with whether it is a warning."""
    error: str | None = None


@dataclass(frozen=True)
class Answer:
    call: Call
    revision: int
    body: str | None
    error: str | None


class Visit:
    """Its methods return at once. `redraw` is told which parts of the page have changed."""

    def __init__(self, pool: Pool, uploads: Uploads, lang: str | None, redraw: Redraw) -> None:
        self.token = secrets.token_urlsafe(32)
        self.uploads, self.wording, self._redraw, self._worker = uploads, Wording(lang), redraw, Worker(pool)
        self.analysis = ANALYSES["overview"]
        self.forms: dict[str, Values] = {}
        self.reading = Reading()
        self.answers: dict[str, Answer] = {}
        self.progress: tuple[str, int, int] | None = None
        self.was_cancelled = self._has_ended = False
        self._work: asyncio.Task[None] | None = None
        self._running: Analysis | None = None
        self._tasks: set[asyncio.Task[None]] = set()

    @property
    def source(self) -> str | None:
        return next(iter(self.uploads.files.get("data", [])), None)

    @property
    def is_outdated(self) -> bool:
        """Whether the answer on the page is to other settings than its forms now hold."""
        answer = self.answers.get(self.analysis.name)
        return answer is not None and answer.call != self._call(self.analysis, Wording(answer.call.options["lang"]))

    def go_to(self, name: str) -> None:
        self.analysis, self.was_cancelled = ANALYSES.get(name, self.analysis), False
        self._changed(*_OF_THE_PAGE, "status")
        if self._is_due() and not self.progress:
            self.run()

    def speak(self, lang: str) -> None:
        """The answers on other pages stay as they are, since some took long to make."""
        self.wording = Wording(lang)
        self._changed(*_OF_THE_PAGE, *_OF_THE_DATA, *_OF_THE_WORK)
        self._begin(self._running if self.progress else self.analysis if self.analysis.name in self.answers else None)

    def use_example(self, name: str) -> None:
        if name in EXAMPLES:
            self.uploads.put("data", [PREFIX + name])
            self.forms = {READING: {"disease": [EXAMPLES[name].disease or ""], "by": list(EXAMPLES[name].by)}}
            self._new_data(self.analysis.example == name)

    def uploaded(self, key: str, was_example: bool) -> None:
        if key == "data":
            # The disease is likely to be the same, and the columns are not.
            kept = {name: held for name, held in self.forms.get(READING, {}).items() if name in INTERVAL_KEYS}
            self.forms = {
                name: held
                for name, held in self.forms.items()
                if name in ANALYSES and ANALYSES[name].reads == "nothing"
            }
            self.forms[READING] = {} if was_example else kept
            self._new_data(False)
            return
        if key in ("scenario", "tables"):
            self.uploads.put("fitted", [])
        self._forget(lambda analysis: key in fields_of(analysis.name))

    def remove(self, key: str) -> None:
        if self.uploads.files.get(key):
            self.uploads.put(key, [])
            self.uploaded(key, False)

    def fill(self, form: str, values: Values, runs: bool) -> None:
        if form not in (READING, self.analysis.name):
            return
        is_new, self.forms[form] = self.forms.get(form) != values, values
        if form == READING and is_new:
            self._forget_data()
            self._begin(None)
        elif form != READING and (runs or self.analysis.is_automatic):
            self.run()
        elif not self.progress:
            self._changed("status")

    def run(self) -> None:
        self._begin(self.analysis)

    def cancel(self) -> None:
        if self._work and not self._work.done():
            self._work.cancel()
            self.progress, self.was_cancelled = None, True
            self._changed(*_OF_THE_WORK)

    async def download(self, name: str, extension: str) -> Path | str:
        """A file of the answer that is on the page, or else an error."""
        answer = self.answers[name]
        reply = await self._ask("file", answer.call, answer.revision, name=f"{secrets.token_hex(8)}{extension}")
        return Path(reply["answer"]) if "answer" in reply else str(reply["error"])

    async def end(self) -> None:
        self._has_ended = True
        for task in list(self._tasks):
            task.cancel()
        await self._worker.stop()
        self.uploads.delete()

    def _new_data(self, is_wanted: bool) -> None:
        self.reading = Reading()
        self._forget_data()
        self._changed(*_OF_THE_DATA)
        self._begin(self.analysis if is_wanted else None)

    def _forget_data(self) -> None:
        had_fit = bool(self.uploads.files.get("fitted"))
        self.uploads.put("fitted", [])
        self._forget(lambda analysis: analysis.reads != "nothing" or (had_fit and analysis.has_scenario), had_fit)

    def _forget(self, is_affected: Callable[[Analysis], bool], redraws_form: bool = True) -> None:
        """A file has changed, so a download could no longer give what the page shows."""
        self.answers = {name: answer for name, answer in self.answers.items() if not is_affected(ANALYSES[name])}
        if self.progress and self._running and is_affected(self._running):
            self.cancel()
        self._changed("answer", "status", *(["form"] if redraws_form else []))

    def _call(self, analysis: Analysis, wording: Wording) -> Call | None:
        return call_for(analysis, self.forms, self.uploads.files, wording)

    def _is_due(self) -> bool:
        """Whether the page's analysis runs by itself, and lacks its answer."""
        answer = self.answers.get(self.analysis.name)
        return self.analysis.is_automatic and (answer and answer.call) != self._call(self.analysis, self.wording)

    def _changed(self, *parts: str) -> None:
        self._spawn(self._redraw(*parts))

    def _spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        # Outside the reactive context of whatever asked for it.
        task = asyncio.create_task(work, context=contextvars.Context())
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    def _begin(self, analysis: Analysis | None) -> None:
        """In place of any work under way."""
        if self._work:
            self._work.cancel()
        self.was_cancelled, self._running = False, analysis
        self._work = self._spawn(self._bring_up_to_date(analysis))

    async def _bring_up_to_date(self, analysis: Analysis | None) -> None:
        while self.source and (call := reading_call(self.forms, self.uploads.files, self.wording)) != self.reading.call:
            self._show_progress(self.wording.say("app.reading_file"), 0, 0)
            await self._read(call)
        if analysis:
            await self._analyse(analysis)
        while self._is_due():
            await self._analyse(self.analysis)
        self.progress = None
        self._changed(*_OF_THE_WORK)

    async def _analyse(self, analysis: Analysis) -> None:
        if (call := self._call(analysis, self.wording)) is None:
            self.answers.pop(analysis.name, None)
            return
        self._running = analysis
        self._show_progress(self.wording.say("app.working"), 0, 0)
        reply = await self._ask("body", call, revision := self.uploads.revision)
        if "answer" in reply and "save_scenario" in call.options:
            self.uploads.put("fitted", [FITTED])
            self.answers = {name: answer for name, answer in self.answers.items() if answer.call.source != FITTED}
        self.answers[analysis.name] = Answer(call, revision, reply.get("answer"), reply.get("error"))
        if analysis is self.analysis:
            self._changed("answer", *(("reading", "rows") if self.reading.error else ()))
        elif analysis.has_scenario and self.analysis.has_scenario:
            self._changed("form", "answer")

    async def _read(self, call: Call) -> None:
        glimpse = await self._ask("glimpse", call, self.uploads.revision)
        notes = await self._ask("notes", call, self.uploads.revision) if "answer" in glimpse else glimpse
        before = self.reading
        self.reading = Reading(
            call, **glimpse.get("answer", {}), notes=notes.get("answer", []), error=notes.get("error")
        )
        # Drawing a form again takes the focus from it, so that waits for new columns.
        is_new = before.call is None or before.columns != self.reading.columns
        self._changed("reading", "rows", *(("columns", "form") if is_new else ()))
        if is_new and self.reading.columns:
            self.forms = {form: self._without_lost_columns(form) for form in self.forms}

    def _without_lost_columns(self, form: str) -> Values:
        """A list cannot show a column that another sheet or encoding had, so it must not be used."""
        listed = [key for key, field in fields_of(form).items() if field.control == "column"]
        return {
            key: [value for value in held if key not in listed or value in self.reading.columns]
            for key, held in self.forms[form].items()
        }

    async def _ask(self, want: str, call: Call, revision: int, **more: str) -> dict[str, Any]:
        if self._has_ended:
            return {"error": self.wording.say("app.gone")}
        folders = {"uploads": str(self.uploads.folder), "scratch": str(self.uploads.scratch)}
        order = {"want": want, "call": asdict(call), "revision": revision, **folders, **more}
        try:
            return await self._worker.ask(order, None if want == "file" else self._show_progress)
        except WorkerLostError:
            return {"error": self.wording.say("error.worker_lost")}

    def _show_progress(self, task: str, done: int, total: int) -> None:
        is_new, self.progress = self.progress is None, (task, done, total)
        self._changed("progress", *(["status"] if is_new else []))
