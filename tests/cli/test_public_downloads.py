"""Test the public station lists and boundaries, and lasting faults, with a server on loopback."""

import json
import re
import shutil
import socket
import ssl
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pyogrio.raw
import pytest
import shapely

import coverage_engine as ce
from coverage_engine.earth.geometry.area_files import read_area
from tests import published_files
from tests.published_files import zipped

OFCOM = b"Station,Site,Frequency,NGR,In-Use EMRP (kW)\nRadio Q,Hill,999,SP300900,2\n"
NAVAIDS = (
    b"ident,name,type,frequency_khz,latitude_deg,longitude_deg,power\nQQ,Cape,NDB,350,50,-5,LOW\n"
)
SQUARES = [shapely.box(west, 40, west + 1, 41) for west in (-5, -4, -3)]


class Publisher(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.server.files.get(re.sub(r"\d\d-\d\d-\d{4}", "DATE", self.path))
        if "DATE" in self.server.late and re.search(r"\d\d-\d\d-\d{4}", self.path):
            body = self.server.late.clear()
        if body is None or isinstance(body, int):
            return self.send_error(body or 404)
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        return self.wfile.write(body)

    def log_message(self, *_):
        pass


class Server(HTTPServer):
    connection_count = 0
    tls = None

    def get_request(self):
        connection, address = super().get_request()
        self.connection_count += 1
        if self.tls:
            connection = self.tls.wrap_socket(connection, server_side=True)
        return connection, address


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Server(("127.0.0.1", 0), Publisher) as server:
        server.files, server.late = {"/txparamsmf.csv": OFCOM, "/navaids.csv": NAVAIDS}, set()
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def table_zips(tables, folder=""):
    return {f"{folder}/{name[:-4]}.zip": zipped({name: raw}) for name, raw in tables.items()}


@pytest.mark.parametrize(
    ("name", "station", "credit"),
    [
        ("ofcom", "Radio Q, Hill", "Ofcom"),
        ("ourairports", "QQ Cape", "public domain"),
        ("ised", "CQQA", "Canada"),
        ("lms", "KQQA", "Federal"),
    ],
)
def test_a_list_is_downloaded_used_by_name_and_removed(
    run, server, tmp_path, name, station, credit
):
    server.files["/baserad.zip"] = published_files.ised_zip(tmp_path)
    server.files |= table_zips(published_files.LMS_TABLES, "/DATE")
    server.late = {"DATE"}  # today's folder is not there yet
    assert f"data download {name}" in run(f"stations {name}")[2][0]
    status, out, _ = run(f"data download {name} --url {server.url}")
    assert (status, credit in out) == (0, True)
    assert ce.read_stations(name)[0].name == station
    assert re.search(rf"{name} +0.0 MB", run("data list")[1])
    assert f"Removed {name}" in run(f"data remove {name}")[1]
    assert re.search(rf"{name} +none yet", run("data list")[1])


def test_a_plan_can_name_a_downloaded_list(run, server):
    run(f"data download ofcom --url {server.url}/txparamsmf.csv")
    Path("plans").mkdir()
    Path("plans/a.toml").write_text(
        'stations = ["ofcom"]\noutput = "out"\n[service]\ncriterion = "am"\n'
        "[grid]\nresolution_km = 10\nradius_km = 20"
    )
    status, _, lines = run("run plans/a.toml --dry-run")
    assert status == 0, lines


@pytest.mark.parametrize("by_hand", [False, True])
def test_tower_tables_are_used_by_name(run, server, by_hand):
    server.files = table_zips(published_files.cdbs_tables())
    for name, content in server.files.items():
        Path(name[1:]).write_bytes(content)
    command = (
        "add cdbs am_towers.zip am_ant_sys.zip" if by_hand else f"download cdbs --url {server.url}"
    )
    assert run(f"data {command}")[0] == 0
    Path("query.txt").write_text(published_files.am_query())
    assert len(ce.read_stations("query.txt", tower_tables="cdbs")[0].antenna.towers) == 2
    assert "also needs am_ant_sys" in run("data add cdbs am_towers.zip")[2][0]


@pytest.mark.parametrize("reply", [403, 404, b"<html>Sign in</html>", NAVAIDS])
def test_a_failure_keeps_the_old_list_and_says_how_to_add_one(run, server, cache, reply):
    Path("mine.csv").write_bytes(OFCOM)
    assert run("data add ofcom mine.csv")[0] == 0
    server.files["/txparamsmf.csv"] = reply
    status, _, (line,) = run(f"data download ofcom --url {server.url}/txparamsmf.csv")
    assert (status, server.connection_count, "try again" in line) == (2, 1, False)
    assert line.endswith("coverage-engine data add ofcom FILE")
    assert [file.read_bytes() for file in cache.glob("*/*")] == [OFCOM]
    assert "mine.csv: it is not OurAirports" in run("data add ourairports mine.csv")[2][0]


def test_a_country_is_selected_by_its_name_or_its_code(run, server):
    columns = [np.array(cells, object) for cells in (["Aland", "Bêland", "C"], ["AA", "BB", "CC"])]
    options = {"geometry_type": "Polygon", "crs": "EPSG:4326"}
    pyogrio.raw.write("ne.shp", shapely.to_wkb(SQUARES), columns, ["NAME", "ISO_A2_EH"], **options)
    parts = {file.name: file.read_bytes() for file in Path().glob("ne.*")}
    server.files["/ne_10m_admin_0_countries.zip"] = zipped(parts)
    assert run(f"data download countries --url {server.url}")[0] == 0
    for name in ("countries:beland", "countries:BB"):
        assert read_area(name, "community").equals(SQUARES[1])
    Path("other.csv").write_text("name,lat,lon,frequency_khz,emrp_kw\nFar,50,20,600,1")
    proposal = "--lat 40.5 --lon -3.5 --frequency-khz 1400 --emrp-kw 1 --conductivity 8"
    study = "--stations other.csv --rules fcc --community countries:BB -o a.nc"
    run(f"allocation {proposal} {study}")
    assert "% of its area" in str(ce.read("a.nc").check_finding.values)
    with pytest.raises(ce.InputError, match="such as Aland"):
        read_area("countries:Alant", "community")


def test_geoboundaries_are_followed_to_their_geojson(run, server):
    features = [
        {"type": "Feature", "geometry": shape.__geo_interface__, "properties": properties}
        for number, (shape, name) in enumerate(zip(SQUARES, ["One", "Twin", "Twin"], strict=True))
        for properties in [{"shapeName": name, "shapeID": f"B{number}"}]
    ]
    index = {"gjDownloadURL": f"{server.url}/a.geojson", "boundaryLicense": "CC BY-SA 4.0"}
    server.files["/ESP/ADM2/"] = json.dumps(index).encode()
    server.files["/a.geojson"] = json.dumps(
        {"type": "FeatureCollection", "features": features}
    ).encode()
    name = "geoboundaries-esp-adm2"
    assert "Licence: CC BY-SA 4.0" in run(f"data download {name.upper()} --url {server.url}")[1]
    assert read_area(f"{name}:One", "community").equals(SQUARES[0])
    assert read_area(f"{name}:B2", "community").equals(SQUARES[2])
    with pytest.raises(ce.InputError, match="codes B1, B2"):
        read_area(f"{name}:Twin", "community")
    assert re.search(rf"{name} +0.0 MB", run("data list")[1])
    assert f"Removed {name}" in run("data remove geoboundaries")[1]


@pytest.mark.skipif(not shutil.which("openssl"), reason="the certificate is made with openssl")
def test_an_untrusted_certificate_is_tried_once_and_can_be_trusted(run, server, monkeypatch):
    key = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout k.pem"
    subject = "-subj /CN=mirror -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        f"openssl req -x509 {key} {subject} -out c.pem".split(), check=True, capture_output=True
    )
    server.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server.tls.load_cert_chain("c.pem", "k.pem")
    url = server.url.replace("http", "https")
    for count, layer in enumerate(["ofcom", "vlf", "terrain --bounds 1 45 3 47"], 1):
        status, _, (line,) = run(f"data download {layer} --url {url}")
        assert (status, server.connection_count, "SSL_CERT_FILE" in line) == (2, count, True)
    monkeypatch.setenv("SSL_CERT_FILE", "c.pem")
    assert run(f"data download ofcom --url {url}")[0] == 0


@pytest.mark.parametrize(
    ("fault", "tries"),
    [
        (socket.gaierror(socket.EAI_NONAME, "Name or service not known"), 1),
        (OSError("Tunnel connection failed: 407 Proxy Authentication Required"), 1),
        (socket.gaierror(socket.EAI_AGAIN, "Temporary failure in name resolution"), 6),
    ],
)
def test_only_a_fault_that_may_pass_is_retried(run, server, monkeypatch, fault, tries):
    attempts = []

    def fail(*address, **_):
        attempts.append(address)
        raise fault

    monkeypatch.setattr(socket, "getaddrinfo", fail)
    status, _, (line,) = run(f"data download ofcom --url {server.url} --timeout-s 0.1")
    assert (status, len(attempts), "try again" in line) == (2, tries, tries > 1)
