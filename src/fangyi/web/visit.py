"""One visitor's files, forms and answers, and the work that is under way for them."""

import asyncio
import contextvars
import secrets
from collections.abc import Callable, Coroutine
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from fangyi.data.examples import EXAMPLES, PREFIX
from fangyi.present.wording import Wording
from fangyi.web.analyses import ANALYSES, SERIES_EXAMPLES, Analysis
from fangyi.web.calls import FITTED, Call, call_for, reading_call
from fangyi.web.fields import INTERVAL_KEYS, READING, Values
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
        self._tasks: set[asyncio.Task[None]] = set()

    @property
    def source(self) -> str | None:
        return next(iter(self.uploads.files.get("data", [])), None)

    def go_to(self, name: str) -> None:
        self.analysis = ANALYSES.get(name, self.analysis)
        self._changed(*_OF_THE_PAGE)
        if self.analysis.is_automatic and self.analysis.name not in self.answers and not self.progress:
            self._begin(True)

    def speak(self, lang: str) -> None:
        had_answer = self.analysis.name in self.answers or self.progress is not None
        self.wording, self.answers = Wording(lang), {}
        self._changed(*_OF_THE_PAGE, *_OF_THE_DATA, *_OF_THE_WORK)
        self._begin(had_answer)

    def use_example(self, name: str) -> None:
        if name in EXAMPLES:
            self.uploads.put("data", [PREFIX + name])
            self.forms = {READING: {"disease": [SERIES_EXAMPLES.get(name, "")], "by": list(EXAMPLES[name].by)}}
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
        if key == "scenario":
            self.uploads.put("fitted", [])
        self._changed("form")

    def remove(self, key: str) -> None:
        if self.uploads.files.get(key):
            self.uploads.put(key, [])
            self.uploaded(key, False)

    def fill(self, form: str, values: Values, runs: bool) -> None:
        if form not in (READING, self.analysis.name):
            return
        is_new, self.forms[form] = self.forms.get(form) != values, values
        if form == READING and is_new:
            self._forget_answers()
            self._changed("answer")
            self._begin(False)
        elif form != READING and (runs or self.analysis.is_automatic):
            self._begin(True)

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
        self.uploads.put("fitted", [])
        self._forget_answers()
        self._changed(*_OF_THE_DATA)
        self._begin(is_wanted)

    def _forget_answers(self) -> None:
        self.answers = {name: one for name, one in self.answers.items() if ANALYSES[name].reads == "nothing"}

    def _changed(self, *parts: str) -> None:
        self._spawn(self._redraw(*parts))

    def _spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        # Outside the reactive context of whatever asked for it.
        task = asyncio.create_task(work, context=contextvars.Context())
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    def _begin(self, is_wanted: bool) -> None:
        """In place of any work under way."""
        if self._work:
            self._work.cancel()
        self.was_cancelled = False
        analysis = self.analysis if is_wanted or self.analysis.is_automatic else None
        self._work = self._spawn(self._bring_up_to_date(analysis))

    async def _bring_up_to_date(self, analysis: Analysis | None) -> None:
        files = self.uploads.files
        if self.source and (call := reading_call(self.forms, files, self.wording)) != self.reading.call:
            self._show_progress(self.wording.say("app.reading_file"), 0, 0)
            await self._read(call)
        if analysis and (wanted := call_for(analysis, self.forms, files, self.wording)):
            self._show_progress(self.wording.say("app.working"), 0, 0)
            reply = await self._ask("body", wanted, revision := self.uploads.revision)
            self.answers[analysis.name] = Answer(wanted, revision, reply.get("answer"), reply.get("error"))
            if "answer" in reply and "save_scenario" in wanted.options:
                self.uploads.put("fitted", [FITTED])
            if analysis is self.analysis:
                self._changed("answer", *("reading", "rows") * bool(self.reading.error))
        self.progress = None
        self._changed(*_OF_THE_WORK)

    async def _read(self, call: Call) -> None:
        glimpse = await self._ask("glimpse", call, self.uploads.revision)
        notes = await self._ask("notes", call, self.uploads.revision) if "answer" in glimpse else glimpse
        before = self.reading
        self.reading = Reading(
            call, **glimpse.get("answer", {}), notes=notes.get("answer", []), error=notes.get("error")
        )
        # Drawing a form again takes the focus from it, so that waits for new columns.
        is_new = before.call is None or before.columns != self.reading.columns
        self._changed("reading", "rows", *("columns", "form") * is_new)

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
        self._changed("progress", *["status"] * is_new)
