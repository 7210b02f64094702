"""Test requests that the planner cannot finish, by calling its application directly."""

import json

import pytest

anyio = pytest.importorskip("anyio")
routes = pytest.importorskip("coverage_engine.planner.routes")


class FullWorkspace:
    def add_upload(self, *_):
        raise MemoryError

    get_upload = add_upload


def post(path, *messages):
    incoming = iter(messages)
    sent = []

    async def receive():
        return next(incoming)

    async def send(message):
        sent.append(message)

    async def call():
        scope = {"type": "http", "method": "POST", "path": path, "headers": [], "query_string": b""}
        await routes.create_app(FullWorkspace())(scope, receive, send)

    anyio.run(call)
    return json.loads(sent[1]["body"])["error"]


@pytest.mark.parametrize("path", ["/api/upload", "/api/list"])
def test_a_request_that_is_broken_off_is_discarded(path):
    start = {"type": "http.request", "body": b"{}", "more_body": True}
    assert "broken off" in post(path, start, {"type": "http.disconnect"})


def test_a_lack_of_memory_is_shown_on_the_page():
    assert "not enough memory" in post("/api/upload", {"type": "http.request", "body": b"a,b"})
