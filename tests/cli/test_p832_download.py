"""Test the download of the ITU-R P.832 maps, from a test server on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest
import rasterio

import coverage_engine as ce
from tests.earth.test_conductivity_formats import AREAS, PLACES, conductivities, geojson
from tests.worlds import station


@pytest.fixture
def server(tmp_path_factory, monkeypatch):
    folder, released = tmp_path_factory.mktemp("served"), threading.Event()
    layers = {
        f"vector:gc_{name}": geojson(folder / name, AREAS, [value] * 3).read_bytes()
        for name, value in (("mf", 10), ("vlf", 1))
    }
    layers["pages"] = geojson(folder / "pages", AREAS, [10, 1, 30]).read_bytes()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            address = urlsplit(self.path)
            fault, body = address.path[1:], layers[parse_qs(address.query)["typeNames"][0]]
            if fault == "silent":
                released.wait(5)
                return
            if fault in ("counted", "linked"):
                start = int(parse_qs(address.query).get("startIndex", [0])[0])
                page = json.loads(layers["pages"])
                page["features"] = page["features"][start : start + 2]
                links = [{"rel": "next", "href": f"?startIndex={start + 2}"}] * (start == 0)
                more = {"numberMatched": 3} if fault == "counted" else {"links": links}
                body = json.dumps(page | more).encode()
            self.send_response(503 if fault == "down" else 200)
            if fault in ("cut", "huge"):
                self.send_header("Content-Length", str(len(body) if fault == "cut" else 10**10))
            self.end_headers()
            self.wfile.write(
                {
                    "page": b"<html>Try later</html>",
                    "json-error": b'{"exceptions": []}',
                    "cut": body[:200],
                    "cut-at-a-brace": body[: body.index(b"}") + 1],
                    "paged": body[:-1] + b', "numberMatched": 9, "numberReturned": 3}',
                }.get(fault, body)
            )

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as service:
        threading.Thread(target=service.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{service.server_port}", layers
        released.set()
        service.shutdown()


def test_p832_maps_are_downloaded_listed_used_and_converted(run, server, cache):
    url, layers = server
    with pytest.raises(ce.InputError, match="coverage-engine data download mf"):
        ce.coverage_map(station(), 10, conductivity="p832")
    status, out, _ = run(f"data download --url {url}/wfs")
    assert status == 0
    assert "personal use" in out
    assert f"{url}/wfs?service=WFS" in out
    assert (cache / "p832" / "gc_mf.geojson").read_bytes() == layers["vector:gc_mf"]
    assert run("data list")[1].count("not downloaded") == 1
    for khz, ground in ((20, "1 mS/m"), (1000, "10 mS/m")):
        assert ce.coverage_map(
            station(25, 20.5, khz), 10, 1, conductivity="p832"
        ).site_ground.startswith(ground)
    assert (
        run("data convert p832-vlf --bounds 20 24 21 25 -o a.tif")[0]
        == run("data plot a.tif -o a.png")[0]
        == 0
    )
    with rasterio.open("a.tif") as tif:
        assert (tif.descriptions, tif.read(1)[60, 60]) == (("conductivity", "permittivity"), 1)


@pytest.mark.parametrize("paging", ["counted", "linked"])
def test_a_download_in_several_pages_is_joined(run, server, cache, paging):
    assert run(f"data download mf --url {server[0]}/{paging}")[0] == 0
    assert conductivities(conductivity="p832") == PLACES


@pytest.mark.parametrize(
    "fault", ["down", "silent", "page", "json-error", "cut", "cut-at-a-brace", "paged", "huge"]
)
def test_a_failed_download_leaves_the_cache_unchanged(run, server, cache, fault):
    url, layers = server
    run(f"data download mf --url {url}/wfs")
    status, _, lines = run(f"data download mf --url {url}/{fault} --timeout-s 0.3")
    assert (status, len(lines)) == (2, 1)
    assert "the cache is as it was" in lines[0]
    assert [path.read_bytes() for path in (cache / "p832").iterdir()] == [layers["vector:gc_mf"]]
