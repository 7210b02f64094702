"""The URL routes of the planner's server."""

import json
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from anyio import CapacityLimiter, to_thread
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import Scope
from xstatic.pkg import leaflet

from coverage_engine.core import checks
from coverage_engine.core.errors import InputError, describe_system_failure
from coverage_engine.output.figures import rendering, style
from coverage_engine.planner import basemap_tiles, downloads, form, studies
from coverage_engine.planner.workspace import MAX_UPLOAD_BYTES, STARTUP_LIST_KEY, Workspace

JsonObject = dict[str, Any]
_PAGE_FOLDER = Path(__file__).with_name("page")
_MAX_FORM_BYTES = 100_000
_MEDIA_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".png": "image/png",
    ".svg": "image/svg+xml",
}


class _PageFiles(StaticFiles):
    """Static files with fixed media types, since the Windows registry can mislead `mimetypes`."""

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        media_type = _MEDIA_TYPES.get(Path(path).suffix)
        if media_type:
            response.headers["Content-Type"] = media_type
        return response


class _RequestTooLargeError(InputError):
    """The body of a request is larger than the server accepts."""


async def _read_body(request: Request, max_bytes: int) -> bytes:
    """Return the body of a request, or raise _RequestTooLargeError if it exceeds `max_bytes`."""
    content_length = request.headers.get("content-length", "")
    body = bytearray()
    if not (content_length.isdecimal() and int(content_length) > max_bytes):
        async for chunk in request.stream():
            body += chunk
            if len(body) > max_bytes:
                break
        else:
            return bytes(body)
    raise _RequestTooLargeError(
        f"the request is over {max_bytes / 1e6:g} MB; send a smaller file, or name the file when "
        "you start the planner"
    )


def _answer_broken_request(_request: Request, _error: Exception) -> Response:
    """Discard a request whose connection closed before its end, as when the user closes the tab."""
    return JSONResponse({"error": "the request was broken off; send it again"}, 400)


def _handle_start(workspace: Workspace, _: JsonObject) -> JsonObject:
    """Return what the page needs when it loads: fields, formats, startup list and upload limit."""
    return {
        "fields": form.describe_fields(workspace),
        "formats": downloads.FORMATS,
        "list": STARTUP_LIST_KEY if workspace.startup_list else None,
        "mostUploadBytes": MAX_UPLOAD_BYTES,
    }


def _handle_station_list(workspace: Workspace, payload: JsonObject) -> JsonObject:
    """Return the name, notes and stations of the station list that has the payload's key."""
    upload = workspace.get_upload(payload.get("key"), form.STATION_LIST_FIELD)
    return {
        "name": upload.name,
        "notes": upload.notes,
        "stations": form.station_field_values(upload.stations),
    }


def _handle_towns(_: Workspace, payload: JsonObject) -> JsonObject:
    """Return the largest towns within the payload's bounds."""
    box = (
        checks.number(key, payload.get(key), -1e4, 1e4)
        for key in ("west", "south", "east", "north")
    )
    return {"towns": basemap_tiles.towns_in_view(*box)}


def _handle_profile(workspace: Workspace, payload: JsonObject) -> bytes:
    """Return a PNG of the path profile from the form's station to the payload's position."""
    parsed_form = form.parse_form(workspace, payload.get("form"))
    result = studies.compute_profile(parsed_form, payload.get("lat"), payload.get("lon"))
    return rendering.render_to_bytes(
        "profile_plot", result, ".png", style.PageStyle(parsed_form.presentation, is_bare=True)
    )


def _handle_download(workspace: Workspace, payload: JsonObject) -> bytes:
    """Return the form's study in the payload's download format."""
    return downloads.encode_download(
        payload.get("format"), *studies.get_or_run_study(workspace, payload.get("form"))
    )


def create_app(workspace: Workspace) -> Starlette:
    """Create the planner's web application.

    Each kind of request has its own queue with one thread, so that a slow study does not delay the
    live map.
    """
    limiters = {name: CapacityLimiter(1) for name in ("live", "slow", "quick", "tiles")}

    async def respond(queue: str, work: Callable[[], Any]) -> Response:
        """Run `work` on the thread of `queue`, and return its result or input error as a reply."""
        try:
            reply = await to_thread.run_sync(work, limiter=limiters[queue])
        except InputError as error:
            # The status is 200, so that the browser does not log a mistake in the form as an error.
            return JSONResponse(
                {"error": str(error), "field": form.field_for_error(workspace, error)}
            )
        except Exception as error:
            message = describe_system_failure(error)
            if message is None:
                raise
            return JSONResponse({"error": message, "field": None})
        if isinstance(reply, bytes):
            return Response(reply, media_type="application/octet-stream")
        return Response(json.dumps(reply), media_type="application/json")

    def json_endpoint(
        queue: str, work: Callable[[Workspace, JsonObject], Any]
    ) -> Callable[[Request], Awaitable[Response]]:
        """Return an endpoint that passes the JSON object in a request to `work`."""

        async def endpoint(request: Request) -> Response:
            try:
                payload = json.loads(await _read_body(request, _MAX_FORM_BYTES))
            except (ValueError, RecursionError):
                payload = None
            if not isinstance(payload, dict):
                return JSONResponse({"error": "the request is not a form; reload the page"}, 400)
            return await respond(queue, lambda: work(workspace, payload))

        return endpoint

    async def upload(request: Request) -> Response:
        """Store an uploaded station list or antenna, and reply with its key."""
        try:
            content = await _read_body(request, MAX_UPLOAD_BYTES)
        except _RequestTooLargeError as error:
            return JSONResponse({"error": str(error)}, 413)
        name = request.query_params.get("name", "")[-100:]
        is_antenna = "antenna" in request.query_params
        return await respond(
            "slow", lambda: {"key": workspace.add_upload(name, content, is_antenna)}
        )

    async def tile(request: Request) -> Response:
        """Reply with a tile of the base map."""
        try:
            png = await to_thread.run_sync(
                basemap_tiles.render_tile, *request.path_params.values(), limiter=limiters["tiles"]
            )
        except InputError:
            return Response(status_code=404)
        return Response(
            png, media_type="image/png", headers={"Cache-Control": "private, max-age=3600"}
        )

    handlers: dict[str, tuple[str, Callable[[Workspace, JsonObject], Any]]] = {
        "start": ("quick", _handle_start),
        "list": ("quick", _handle_station_list),
        "towns": ("tiles", _handle_towns),
        "live": ("live", studies.handle_live_map),
        "profile": ("quick", _handle_profile),
        "harm": ("slow", studies.handle_impact),
        "channels": ("slow", studies.handle_channel_ranking),
        "save": ("slow", _handle_download),
    }
    return Starlette(
        routes=[
            Route("/", lambda _: FileResponse(_PAGE_FOLDER / "index.html", media_type="text/html")),
            *(
                Route(f"/api/{name}", json_endpoint(*handler), methods=["POST"])
                for name, handler in handlers.items()
            ),
            Route("/api/upload", upload, methods=["POST"]),
            Route("/tiles/{zoom:int}/{column:int}/{row:int}.png", tile),
            Mount("/page", _PageFiles(directory=_PAGE_FOLDER)),
            Mount("/leaflet", _PageFiles(directory=leaflet.BASE_DIR)),
        ],
        exception_handlers={ClientDisconnect: _answer_broken_request},
    )
