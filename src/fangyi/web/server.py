"""The Shiny app, and the routes beside it for scripts, uploads and downloads."""

import asyncio
import re
import shutil
from collections.abc import AsyncIterator, Callable, Collection
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

from htmltools import TagChild
from pydantic import BaseModel
from shiny import App, Inputs, Outputs, Session, reactive, render, ui
from starlette.applications import Starlette
from starlette.background import BackgroundTask
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp

from fangyi.core.language import first_known
from fangyi.core.notes import Refusal
from fangyi.core.wording import Wording
from fangyi.data.files.examples import PREFIX
from fangyi.web.fields import file_fields
from fangyi.web.guard import Guard, browser_language
from fangyi.web.parts import DRAWN
from fangyi.web.uploads import Uploads, private_root
from fangyi.web.visit import Visit
from fangyi.web.workers import Pool, vega_script

_PACKAGE = Path(__file__).parents[1]
_ASSETS = {
    f"{name}.{kind}": _PACKAGE / folder / "assets" / f"{name}.{kind}"
    for folder, name in (("present", "page"), ("web", "app"))
    for kind in ("css", "js")
}
# Windows takes these from its registry, where they can be wrong.
_TYPES = {".css": "text/css", ".js": "text/javascript"}


class _Filled(BaseModel):
    form: str
    values: dict[str, list[str]]
    runs: bool


def _shell(wording: Wording) -> Any:
    words = {"lang": wording.lang, "title": wording.say("app.name"), "noscript": wording.say("app.noscript")}
    template = (_PACKAGE / "web" / "assets" / "app.html").read_text(encoding="utf-8")
    return ui.page_html(template.format(**words, **{name: ui.output_ui(name) for name in DRAWN}))


class Server:
    def __init__(self, lang: str | None, most_bytes: int) -> None:
        self._lang, self._most_bytes = lang, most_bytes
        self._pool, self._visits = Pool(), dict[str, Visit]()

    def application(self, names: Collection[str]) -> ASGIApp:
        routes = [
            Route("/assets/{name}", self._asset),
            Route("/upload/{token}/{field}", self._upload, methods=["POST"]),
            Route("/download/{token}/{name}.{kind}", self._download),
            Mount("/", App(self._page, self._session)),
        ]
        scripts = re.findall(r"<script>(.*?)</script>", _shell(Wording()).render()["html"], re.DOTALL)
        return Guard(Starlette(routes=routes, lifespan=self._lifespan), names, scripts)

    @asynccontextmanager
    async def _lifespan(self, _: Starlette) -> AsyncIterator[None]:
        self._root, self._vega = private_root(), asyncio.create_task(vega_script())
        self._pool.prepare()
        try:
            yield
        finally:
            self._vega.cancel()
            await self._pool.close()
            shutil.rmtree(self._root, ignore_errors=True)

    def _page(self, request: Request) -> Any:
        asked = first_known(request.query_params.getlist("lang"))
        return _shell(Wording(asked or self._lang or browser_language(request.headers)))

    def _session(self, inputs: Inputs, outputs: Outputs, session: Session) -> None:
        versions = {name: reactive.value(object()) for name in DRAWN}

        async def redraw(*parts: str) -> None:
            async with reactive.lock():
                for name in parts:
                    versions[name].set(object())
                await reactive.flush()

        with reactive.isolate():
            lang = str(inputs["opened_in"]())
        visit = Visit(self._pool, Uploads(self._root, self._most_bytes), lang, redraw)
        self._visits[visit.token] = visit
        self._pool.prepare()

        async def leave() -> None:
            await self._visits.pop(visit.token).end()

        def show(name: str) -> None:
            def draw() -> TagChild:
                versions[name]()
                return DRAWN[name](visit)

            outputs(id=name, suspend_when_hidden=False)(render.ui(draw))

        def on(name: str, act: Callable[[Any], None]) -> None:
            reactive.effect(reactive.event(inputs[name])(lambda: act(inputs[name]())))

        def fill(message: object) -> None:
            filled = _Filled.model_validate(message)
            visit.fill(filled.form, filled.values, filled.runs)

        session.on_ended(leave)
        for name in DRAWN:
            show(name)
        on("analysis", lambda name: visit.go_to(str(name)))
        on("example", lambda name: visit.use_example(str(name)))
        on("remove", lambda key: visit.remove(str(key)))
        on("lang", lambda lang: visit.speak(str(lang)))
        on("again", lambda _: visit.run())
        on("cancel", lambda _: visit.cancel())
        on("filled", fill)

    async def _asset(self, request: Request) -> Response:
        if (name := request.path_params["name"]) == "vega.js":
            return Response(await asyncio.shield(self._vega), media_type=_TYPES[".js"])
        return (
            FileResponse(_ASSETS[name], media_type=_TYPES[_ASSETS[name].suffix])
            if name in _ASSETS
            else Response(None, 404)
        )

    async def _upload(self, request: Request) -> Response:
        visit, field = self._visits.get(request.path_params["token"]), file_fields().get(request.path_params["field"])
        if visit is None or field is None:
            return Response(None, 404)
        was_example = str(visit.source).startswith(PREFIX)
        try:
            await visit.uploads.receive(
                field.key, request.query_params.get("name", ""), request.stream(), field.repeats
            )
        except Refusal as refusal:
            return PlainTextResponse(visit.wording(refusal.note), 413)
        except ClientDisconnect:
            return Response(None, 400)
        visit.uploaded(field.key, was_example)
        return Response(None, 204)

    async def _download(self, request: Request) -> Response:
        token, name, kind = (request.path_params[key] for key in ("token", "name", "kind"))
        visit = self._visits.get(token)
        if visit is None or name not in visit.answers or kind not in ("html", "docx", "pdf", "xlsx", "toml"):
            return Response(None, 404)
        made = await visit.download(name, f".{kind}")
        if isinstance(made, str):
            return PlainTextResponse(made, 500)
        filename = "fitted.toml" if kind == "toml" else f"fangyi-{name.replace('_', '-')}.{kind}"
        return FileResponse(made, filename=filename, background=BackgroundTask(made.unlink, missing_ok=True))
