"""What the page can ask for. Long work is a stream of JSON lines, and closing the stream cancels it."""

import asyncio
import json
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import quote

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, Response, StreamingResponse
from starlette.routing import Mount, Route

from qemfit.analysis.analysis import from_json, is_analysis
from qemfit.analysis.spelling import as_flag
from qemfit.app import answer, examples, pages, reading, store
from qemfit.app.form import Form, checked_texts, entries_of
from qemfit.app.guards import REPORT_POLICY
from qemfit.app.problems import Fault
from qemfit.app.roles import with_role
from qemfit.app.store import Store, Upload
from qemfit.app.workers import Work, Workers
from qemfit.errors import DataError
from qemfit.problem import worded

_FORM_BYTES = 10**6
_TICK = 0.04
"""Seconds between looks at work under way."""
_STATIC = {"page.css": "text/css", "page.js": "text/javascript"}
_GONE = "qemfit no longer has this file. Choose it again."


@dataclass(frozen=True)
class _Result:
    stem: str
    files: dict[str, bytes]


class Routes:
    """`first` is the command's FILE, with which each new tab begins."""

    def __init__(self, workers: Workers, first: Upload | None, is_stopping: Callable[[], bool]) -> None:
        self.workers, self.first, self.is_stopping = workers, first, is_stopping
        self.uploads, self.results = Store[Upload](), Store[_Result]()

    def under(self, token: str) -> Starlette:
        routes = [
            Route("/", self.page),
            Route("/static/{name}", self.static),
            Route("/upload", self.upload, methods=["POST"]),
            Route("/saved", self.saved, methods=["POST"]),
            Route("/first", self.first_file, methods=["POST"]),
            Route("/example/{name}", self.example, methods=["POST"]),
            Route("/read", self.read, methods=["POST"]),
            Route("/run", self.run, methods=["POST"]),
            Route("/data/{key}", self.data),
            Route("/report/{key}", self.report),
            Route("/download/{key}/{name}", self.download),
        ]
        return Starlette(routes=[Mount(f"/{token}", routes=routes)])

    async def page(self, request: Request) -> Response:
        return HTMLResponse(pages.whole_page(has_first=self.first is not None))

    async def static(self, request: Request) -> Response:
        name = _one_of(_STATIC, request.path_params["name"])
        return Response((Path(__file__).parent / "static" / name).read_bytes(), media_type=_STATIC[name])

    async def upload(self, request: Request) -> Response:
        content = await _body(request, store.UPLOAD_BYTES, store.TOO_LARGE)
        return self._opened(Upload.named(request.query_params.get("name", ""), content))

    async def saved(self, request: Request) -> Response:
        """A recipe, or an analysis with the entries that fill the form."""
        upload = Upload.named(
            request.query_params.get("name", ""), await _body(request, store.UPLOAD_BYTES, store.TOO_LARGE)
        )
        try:
            analysis = from_json(upload.content, upload.name) if is_analysis(upload.content) else None
            entries = entries_of(analysis) if analysis else {}
        except DataError as error:
            raise HTTPException(400, worded(error.problem, as_flag)) from None
        has_recipe = analysis is None or analysis.recipe is not None
        return JSONResponse({"recipe": self.uploads.add(upload, len(upload.content)) * has_recipe, **entries})

    async def first_file(self, request: Request) -> Response:
        return self._opened(_found(self.first))

    async def example(self, request: Request) -> Response:
        name = _one_of(examples.EXAMPLES, request.path_params["name"])
        example = examples.EXAMPLES[name]
        return self._opened(Upload.of_path(examples.FOLDER / name), job=example.job, values=example.values)

    async def read(self, request: Request) -> Response:
        sent, upload, form = await self._form(request)
        work = partial(_read, upload, form, sent.get("suggest") is True)
        return self._streamed(request, work, form, lambda found: pages.reading_parts(*found))

    async def run(self, request: Request) -> Response:
        sent, upload, form = await self._form(request)

        def shown(result: answer.Answered) -> dict[str, Any]:
            size = sum(map(len, result.files.values()))
            key = self.results.add(_Result(PurePosixPath(upload.name).stem, result.files), size)
            return {"answer": pages.answer_part(form, upload.name, sent["file"], key, result)}

        return self._streamed(request, partial(answer.answered, upload, form), form, shown)

    async def data(self, request: Request) -> Response:
        upload = _found(self.uploads.get(request.path_params["key"]))
        return _attachment(upload.name, upload.content)

    async def report(self, request: Request) -> Response:
        result = _found(self.results.get(request.path_params["key"]))
        return HTMLResponse(result.files["report.html"], headers={"Content-Security-Policy": REPORT_POLICY})

    async def download(self, request: Request) -> Response:
        result = _found(self.results.get(request.path_params["key"]))
        name = _one_of(result.files, request.path_params["name"])
        return _attachment(f"{result.stem}-{name}", result.files[name])

    def _opened(self, upload: Upload, **settings: Any) -> Response:
        return JSONResponse({"file": self.uploads.add(upload, len(upload.content)), "name": upload.name, **settings})

    async def _form(self, request: Request) -> tuple[dict[str, Any], Upload, Form]:
        """The request, its file, and its form with any change that a click asks for."""
        try:
            sent = json.loads(await _body(request, _FORM_BYTES, "The form is too large."))
            form = Form.of(sent)
            options = {
                name: texts for name, texts in (form.reading | checked_texts(sent.get("set", {}))).items() if texts
            }
            for role, columns in checked_texts(sent.get("role", {})).items():
                options = with_role(options, columns[0], role)
        except (ValueError, AttributeError, IndexError, RecursionError):
            raise HTTPException(400, "The form is not one that this page sends. Reload the page.") from None
        recipe = _found(self.uploads.get(sent["recipe"])) if sent.get("recipe") else None
        return sent, _found(self.uploads.get(sent.get("file"))), replace(form, reading=options, recipe=recipe)

    def _streamed(self, request: Request, work: Work, form: Form, shown: Callable[[Any], dict[str, Any]]) -> Response:
        async def lines() -> AsyncIterator[str]:
            task, told = self.workers.start(work), None
            try:
                while not task.finished.is_set():
                    if self.is_stopping() or await request.is_disconnected():
                        return
                    if task.progress != told:
                        told = task.progress
                        yield json.dumps({"progress": told}) + "\n"
                    await asyncio.sleep(_TICK)
            finally:
                task.cancel()
            result = task.result
            yield json.dumps(pages.problem_part(result, form) if isinstance(result, Fault) else shown(result)) + "\n"

        return StreamingResponse(lines(), media_type="application/x-ndjson")


def _read(upload: Upload, form: Form, suggest: bool, folder: Path) -> tuple[Form, reading.Reading]:
    form = replace(form, job_name=reading.suited_job(upload)) if suggest else form
    return form, reading.read(upload, form)


async def _body(request: Request, most: int, refusal: str) -> bytes:
    """A body that says it is too large is refused unread, and any other as soon as it passes the limit."""
    if int(request.headers.get("content-length", 0)) > most:
        raise HTTPException(413, refusal)
    content = bytearray()
    try:
        async for part in request.stream():
            content += part
            if len(content) > most:
                raise HTTPException(413, refusal)
    except ClientDisconnect:
        raise HTTPException(400, "The upload was cancelled.") from None
    return bytes(content)


def _one_of(known: dict[str, Any], asked: str) -> str:
    """Our own copy of a name, so that a request's text is compared and goes no further."""
    for name in known:
        if name == asked:
            return name
    raise HTTPException(404, "There is no such file.")


def _found(thing: store.Kept | None) -> store.Kept:
    if thing is None:
        raise HTTPException(404, _GONE)
    return thing


def _attachment(name: str, content: bytes) -> Response:
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"}
    return Response(content, media_type="application/octet-stream", headers=headers)
