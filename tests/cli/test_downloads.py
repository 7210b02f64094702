"""Test how terrain, population and M3 data are cached, with a test server on loopback."""

import io
import re
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
from affine import Affine

import coverage_engine as ce
from tests import worlds

NAME = "Copernicus_DSM_COG_30_N{:02}_00_W{:03}_00_DEM"
LAND = [(43, 9), (43, 8), (42, 9), (42, 8)]
"""Degrees north and west of the land tiles, in Galicia. The tiles to the north are open sea."""
TILE = "/{0}/{0}.tif".format(NAME.format(43, 9))
MAP = "map --lat 43.02 --lon -8.02 --frequency-khz 1500 --emrp-kw 1 --resolution-km 1 -o a.tif"


class Mirror(BaseHTTPRequestHandler):
    def do_HEAD(self):
        self.send_response(200 if self.path in self.server.files else 404)
        self.send_header("Content-Length", str(len(self.server.files.get(self.path, ""))))
        self.end_headers()

    def do_GET(self):
        body, faults = self.server.files.get(self.path), self.server.faults.get(self.path)
        fault = faults.pop(0) if faults else None
        start = int(re.sub(r"\D", "", self.headers.get("Range", "0"))) * (fault != "no-ranges")
        self.server.asked.append((self.path, start))
        if body is None or isinstance(fault, int):
            return self.send_error(fault or 404)
        half = len(body) // 2
        wrong = {
            "page": b"<html>Later</html>",
            "flipped": body[:half] + bytes(99) + body[half + 99 :],
        }
        body = self.server.files.get(fault) or wrong.get(fault, body)
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(body) - start))
        self.send_header("Content-Range", f"bytes {start}-{len(body) - 1}/{len(body)}")
        self.end_headers()
        return self.wfile.write(body[start : start + len(body) // 4 if fault == "cut" else None])

    def log_message(self, *_):
        pass


@pytest.fixture
def mirror(tmp_path_factory, monkeypatch):
    folder, rng = tmp_path_factory.mktemp("mirror"), np.random.default_rng(0)
    files = {"/tileList.txt": "\r\n".join(NAME.format(*each) for each in LAND).encode()}
    for south, west in LAND:
        heights = rng.uniform(0, 900, (120, 120)).astype("float32")
        place = Affine(1 / 120, 0, -west - 1 / 240, 0, -1 / 120, south + 1 + 1 / 240)
        saved = worlds.save(folder / "t.tif", heights, place, compress="deflate")
        files["/{0}/{0}.tif".format(NAME.format(south, west))] = Path(saved).read_bytes()
    transform, shape = worlds.degrees(-10, 41, -6, 45)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.write(worlds.save(folder / "p.tif", np.full(shape, 7.0), transform), "GHS_POP.tif")
    files["/ghs.zip"] = buffer.getvalue()
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Mirror) as server:
        server.files, server.faults, server.asked = files, {}, []
        server.url = f"--timeout-s 0.5 --url http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def tiles(cache):
    return sorted(each.suffix for each in (cache / "copernicus").iterdir())


def test_the_error_for_missing_terrain_gives_a_working_download_command(run, mirror, cache):
    status, _, (line,) = run(f"{MAP} --radius-km 40 --terrain copernicus")
    command = line.partition("coverage-engine ")[2]
    assert (status, command) == (2, "data download terrain --bounds -9 42 -7 44")
    status, out, _ = run(f"{command} {mirror.url}")
    assert re.search(r"Fetching 4 tiles, about 0.2 MB", out)
    assert run(f"{MAP} --radius-km 40 --terrain copernicus")[0] == status == 0
    found = ce.read("a.tif")
    assert (found.terrain_missing_percent, "Airbus" in found.credits) == (0, True)
    assert found.terrain_loss.max() > 1
    assert any(
        "--bounds -10 42 -6 44" in each
        for each in run(f"{MAP} --radius-km 100 --terrain copernicus")[2]
    )
    mirror.asked.clear()
    assert (run(f"{command} {mirror.url}")[0], mirror.asked) == (0, [])
    assert "in 4 files" in run("data list")[1]
    assert "Removed copernicus" in run("data remove terrain")[1]
    assert not (cache / "copernicus").exists()


@pytest.mark.parametrize("has_list", [True, False])
def test_a_sea_tile_is_distinguished_from_a_failed_download(run, mirror, cache, has_list):
    if not has_list:
        del mirror.files["/tileList.txt"]
    mirror.faults[TILE] = [404]
    status, _, (line,) = run(f"data download terrain --bounds -9 43 -7 45 {mirror.url}")
    assert (status, "N43_00_W009" in line, tiles(cache)) == (2, True, [".sea", ".sea", ".tif"])
    Path("a.csv").write_text("name,lat,lon\nbuoy,44.5,-8")
    assert run(f"data download terrain --stations a.csv --radius-km 60 {mirror.url}")[0] == 0
    at_sea = ce.coverage_map(worlds.station(44.5, -8), 30, 2, terrain="copernicus")
    assert at_sea.terrain_missing_percent == at_sea.terrain_loss.max() == 0


@pytest.mark.parametrize(
    "faults",
    [
        [429, 503, 500],
        ["cut"] * 3,
        ["cut", "no-ranges"],
        ["page"],
        ["flipped"],
        [TILE.replace("N43", "N42")],
    ],
)
def test_a_download_is_retried_after_temporary_faults(run, mirror, cache, faults):
    mirror.faults[TILE] = list(faults)
    assert run(f"data download terrain --bounds -9 43 -8 44 {mirror.url}")[0] == 0
    assert [each.read_bytes() for each in cache.glob("[cp]*/*")] == [mirror.files[TILE]]
    assert (mirror.asked[-1][1] > 0) == (faults[-1] == "cut")


@pytest.mark.parametrize("fault", [403, 429, 502, "page", "flipped"])
def test_a_permanent_fault_leaves_nothing_in_the_cache(run, mirror, cache, fault):
    for path, command in (
        (TILE, "terrain --bounds -9 43 -8 44 {}"),
        ("/ghs.zip", "population {}/ghs.zip"),
    ):
        mirror.faults[path] = [fault] * 20
        status, _, lines = run(f"data download {command.format(mirror.url)}")
        assert (status, len(lines), list(cache.glob("[cgp]*/*"))) == (2, 1, [])


def test_a_population_download_resumes_and_is_used_by_studies_and_plans(run, mirror):
    job = "service --lat 43 --lon -8 --frequency-khz 999 --emrp-kw 1 --criterion am -o a.nc"
    job += " --population ghs"
    assert "data download population" in run(job)[2][-1]
    mirror.faults["/ghs.zip"] = ["cut", 403]
    assert [run(f"data download population {mirror.url}/ghs.zip")[0] for _ in range(2)] == [2, 0]
    assert mirror.asked[-1][1] > 0
    assert run(job)[0] == 0
    found = ce.read("a.nc")
    assert found.population == pytest.approx(7 * found.area_km2 / (0.926 * 0.679), rel=0.01)
    assert "Joint Research Centre" in found.credits
    Path("a.csv").write_text("lat,lon,frequency_khz,emrp_kw\n43,-8,999,1")
    plan = (
        'stations = "a.csv"\noutput = "out"\ngrid.resolution_km = 1\n[service]\ncriterion = "am"\n'
    )
    Path("plan.toml").write_text(plan + 'population = "ghs"')
    assert ce.run_plan("plan.toml").summary.population[0] == pytest.approx(
        found.population, rel=0.01
    )


def test_m3_can_be_added_and_a_local_file_named_m3_takes_priority(run):
    Path("bad.seq").write_text("<html>Denied</html>")
    assert run("data add m3 bad.seq")[0] == 2
    rows = "1 36.0 100.0 39.0 100.0 30.0 4.0\n2 36.0 95.0 39.0 95.0 8.0 30.0\n"
    Path("my.seq").write_text(rows)
    assert run("data add m3 my.seq")[0] == 0
    wichita = worlds.station(37.7, -97.3)
    found = ce.coverage_map(wichita, 20, 2, conductivity="m3")
    assert (found.site_ground[:7], "Federal" in found.credits) == ("30 mS/m", True)
    Path("m3").write_text(rows.replace("30.0", "15.0"))
    assert ce.coverage_map(wichita, 20, 2, conductivity="m3").site_ground.startswith("15 mS/m")


@pytest.mark.parametrize(
    "words", ["terrain", "terrain --bounds 0 50 9 40", "terrain --bounds -180 -60 180 60", "rivers"]
)
def test_invalid_download_options_send_no_request_to_the_server(run, mirror, words):
    assert (run(f"data download {words} {mirror.url}")[0], mirror.asked) == (2, [])
