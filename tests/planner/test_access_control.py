"""Test which requests the planner's server refuses, with a server started on loopback."""

import http.client
import json
from urllib.parse import urlsplit

import pytest

from coverage_engine.planner import downloads
from tests.planner import driving

FORM = {"lat": 38, "lon": 23.7, "criterion": "am", "radius_km": 40}


@pytest.fixture(scope="module")
def ask():
    with driving.planner() as process:
        address = urlsplit(process.url)
        cookie = f"coverage-engine-{address.port}={address.query.partition('=')[2]}"

        def ask(path, body=None, **headers):
            link = http.client.HTTPConnection("127.0.0.1", address.port, timeout=200)
            body = json.dumps(body) if isinstance(body, dict) else body
            link.request("POST" if body else "GET", path, body, {"Cookie": cookie} | headers)
            reply = link.getresponse()
            reply.body = reply.read()
            link.close()
            return reply

        ask.address = address
        yield ask


def test_the_startup_link_sets_the_session_cookie(ask):
    reply = ask(f"/?{ask.address.query}", Cookie="")
    assert (ask.address.hostname, reply.status) == ("127.0.0.1", 200)
    assert "HttpOnly; SameSite=Strict" in reply.getheader("Set-Cookie")


@pytest.mark.parametrize("path", ["/", "/page/main.js", "/tiles/3/4/2.png", "/api/start"])
def test_requests_with_a_wrong_cookie_host_or_origin_are_refused(ask, path):
    body = {"a": 1} if "api" in path else None
    assert ask(path, body).status == 200
    for headers in (
        {"Cookie": ""},
        {"Cookie": f"coverage-engine-{ask.address.port}=guess"},
        {"Host": f"other.invalid:{ask.address.port}"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
    ):
        assert ask(path, body, **headers).status == 403


def test_the_server_refuses_file_paths_and_oversized_or_malformed_requests(ask, tmp_path):
    (pattern := tmp_path / "pattern.csv").write_text("bearing_deg,attenuation_db\n0,0\n180,9")
    for name in ("conductivity", "terrain", "population", "criterion", "rules", "legend", "like"):
        reply = json.loads(ask("/api/live", {"form": FORM | {name: str(pattern)}}).body)
        assert "must be one of" in reply["error"] or "no field" in reply["error"]
    for path in (pattern, f"../../../../../..{pattern}"):
        listed = f"lat,lon,frequency_khz,emrp_kw,pattern\n38,23,999,1,{path}"
        assert b"may not name other files" in ask("/api/upload?name=a.csv", listed).body
    assert ask("/page/../workspace.py").status == 404
    assert ask("/api/upload?name=a.csv", b"x", **{"Content-Length": "17000000"}).status == 413
    assert ask("/api/live", b"[").status == 400


@pytest.mark.parametrize("name", downloads.FORMATS)
def test_every_format_is_saved(ask, name):
    reply = ask("/api/save", {"form": FORM, "format": name})
    assert (reply.getheader("Content-Type"), len(reply.body) > 100) == (
        "application/octet-stream",
        True,
    )
