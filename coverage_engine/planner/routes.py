"""The page's addresses."""

import json
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from anyio import CapacityLimiter, to_thread
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import Scope
from xstatic.pkg import leaflet

from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.output.figures import saving, style
from coverage_engine.planner import downloads, form, studies, tiles
from coverage_engine.planner.desk import AT_START, MOST_UPLOAD_BYTES, Desk

Asked = dict[str, Any]
_PAGE, _MOST_FORM_BYTES = Path(__file__).with_name("page"), 100_000
_MEDIA_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".png": "image/png",
    ".svg": "image/svg+xml",
}


class _PageFiles(StaticFiles):
    """Files with fixed media types. On Windows, `mimetypes` takes wrong ones from the registry."""

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        if media_type := _MEDIA_TYPES.get(Path(path).suffix):
            response.headers["Content-Type"] = media_type
        return response


class _TooLarge(InputError):
    pass


async def _body(request: Request, most: int) -> bytes:
    stated, found = request.headers.get("content-length", ""), bytearray()
    if not (stated.isdecimal() and int(stated) > most):
        async for chunk in request.stream():
            found += chunk
            if len(found) > most:
                break
        else:
            return bytes(found)
    raise _TooLarge(f"it is over {most / 1e6:g} MB; send less, or name the file at the start")


def _start(desk: Desk, _: Asked) -> Asked:
    return {
        "fields": form.described(desk),
        "formats": downloads.FORMATS,
        "list": AT_START if desk.first else None,
        "mostUploadBytes": MOST_UPLOAD_BYTES,
    }


def _list(desk: Desk, asked: Asked) -> Asked:
    found = desk.uploaded(asked.get("key"), form.LIST)
    return {"name": found.name, "notes": found.notes, "stations": form.of_listed(found.stations)}


def _towns(_: Desk, asked: Asked) -> Asked:
    box = (
        checks.number(key, asked.get(key), -1e4, 1e4) for key in ("west", "south", "east", "north")
    )
    return {"towns": tiles.towns(*box)}


def _profile(desk: Desk, asked: Asked) -> bytes:
    scene = form.read(desk, asked.get("form"))
    result = studies.profile(scene, asked.get("lat"), asked.get("lon"))
    return saving.encode("profile_plot", result, ".png", style.Sheet(scene.how, is_bare=True))


def _save(desk: Desk, asked: Asked) -> bytes:
    return downloads.content(asked.get("format"), *studies.result_of(desk, asked.get("form")))


def application(desk: Desk) -> Starlette:
    """Each kind of work has one thread, so that a slow study never holds up the picture."""
    lanes = {name: CapacityLimiter(1) for name in ("live", "slow", "quick", "tiles")}

    async def answer(lane: str, work: Callable[[], Any]) -> Response:
        try:
            found = await to_thread.run_sync(work, limiter=lanes[lane])
        except InputError as error:
            # A mistake in the form is an answer like any other, and no fault for the console.
            return JSONResponse({"error": str(error), "field": form.blamed(desk, error)})
        if isinstance(found, bytes):
            return Response(found, media_type="application/octet-stream")
        return Response(json.dumps(found), media_type="application/json")

    def asking(
        lane: str, work: Callable[[Desk, Asked], Any]
    ) -> Callable[[Request], Awaitable[Response]]:
        async def endpoint(request: Request) -> Response:
            try:
                asked = json.loads(await _body(request, _MOST_FORM_BYTES))
            except (ValueError, RecursionError):
                asked = None
            if not isinstance(asked, dict):
                return JSONResponse({"error": "the request is no form; reload the page"}, 400)
            return await answer(lane, lambda: work(desk, asked))

        return endpoint

    async def upload(request: Request) -> Response:
        try:
            content = await _body(request, MOST_UPLOAD_BYTES)
        except _TooLarge as error:
            return JSONResponse({"error": str(error)}, 413)
        name, is_antenna = (
            request.query_params.get("name", "")[-100:],
            "antenna" in request.query_params,
        )
        return await answer("slow", lambda: {"key": desk.take(name, content, is_antenna)})

    async def tile(request: Request) -> Response:
        try:
            png = await to_thread.run_sync(
                tiles.tile, *request.path_params.values(), limiter=lanes["tiles"]
            )
        except InputError:
            return Response(status_code=404)
        return Response(
            png, media_type="image/png", headers={"Cache-Control": "private, max-age=3600"}
        )

    questions: dict[str, tuple[str, Callable[[Desk, Asked], Any]]] = {
        "start": ("quick", _start),
        "list": ("quick", _list),
        "towns": ("tiles", _towns),
        "live": ("live", studies.live),
        "profile": ("quick", _profile),
        "harm": ("slow", studies.harm),
        "channels": ("slow", studies.channels),
        "save": ("slow", _save),
    }
    return Starlette(
        routes=[
            Route("/", lambda _: FileResponse(_PAGE / "index.html", media_type="text/html")),
            *(
                Route(f"/api/{name}", asking(*each), methods=["POST"])
                for name, each in questions.items()
            ),
            Route("/api/upload", upload, methods=["POST"]),
            Route("/tiles/{zoom:int}/{column:int}/{row:int}.png", tile),
            Mount("/page", _PageFiles(directory=_PAGE)),
            Mount("/leaflet", _PageFiles(directory=leaflet.BASE_DIR)),
        ]
    )
