"""Test the files of a study whose station names contain HTML and spreadsheet formulas."""

import csv
import json
import shutil
import zipfile
from xml.etree import ElementTree

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
import xarray as xr

import coverage_engine as ce
from tests.worlds import station

NAMES = ["</script><script>window.hacked=1</script><img src=x onerror='window.hacked=1'>", "=1+1"]


@pytest.fixture(scope="module")
def study():
    stations = [
        station(-17.8, 178.2, 700, 20, name=NAMES[0]),
        station(-16.6, 179.3, 900, 20, name=NAMES[1]),
    ]
    return ce.service_area(stations, criterion="drm-64qam-3", contours_dbuvm=[70], resolution_km=6)


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg", ".kmz"])
def test_contours_are_cut_at_the_antimeridian(study, tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    ce.write(study, path)
    if suffix == ".kmz":
        path = zipfile.ZipFile(path).extract("doc.kml", tmp_path)
        texts = [each.text for each in ElementTree.parse(path).findall(".//{*}description")]
        assert not any("<script" in text or "<img" in text for text in texts)
    _, _, shapes, fields = pyogrio.raw.read(path, layer=0)
    names = next(column for column in fields if "all stations" in column.tolist())
    assert names.tolist()[:3] == ["all stations", *NAMES]
    network = shapely.from_wkb(shapes[0])
    assert network.is_valid
    assert network.bounds[::2] == (-180, 180)
    assert network.area == pytest.approx(study.outline_geometry.values[0].area, rel=1e-4)
    assert not network.intersects(shapely.box(-160, -90, 160, 90))


def test_csv_and_json_summaries_contain_the_stations_and_totals(study, tmp_path):
    ce.write(study, tmp_path / "a.csv", tmp_path / "a.json")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [row["name"] for row in rows] == [NAMES[0], "'=1+1"]
    assert float(rows[0]["lat"]) == -17.8
    document = json.loads(
        (tmp_path / "a.json").read_text(encoding="utf-8"), parse_constant=pytest.fail
    )
    assert document["area_km2"] == study.area_km2
    assert [len(each["last_range_by_degree"]) for each in document["stations"]] == [360, 360]


def test_netcdf_keeps_the_whole_study(study, tmp_path):
    ce.write(study, tmp_path / "a.nc", tmp_path / "a.geojson")
    loaded = xr.load_dataset(tmp_path / "a.nc", decode_coords="all")
    xr.testing.assert_identical(
        ce.read(tmp_path / "a.nc").drop_vars("outline_geometry"),
        study.drop_vars("outline_geometry"),
    )
    ce.write(loaded, tmp_path / "b.geojson", tmp_path / "b.html", tmp_path / "b.png")
    first, second = (json.loads((tmp_path / f"{name}.geojson").read_text()) for name in "ab")
    assert [each["properties"] for each in first["features"]] == [
        each["properties"] for each in second["features"]
    ]


def test_a_style_file_is_written_with_a_geotiff_unless_the_user_has_one(study, tmp_path):
    ce.write(study, tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as tif:
        assert tif.descriptions[:2] == ("field_strength", "service_margin")
    values = [
        float(item.get("value")) for item in ElementTree.parse(tmp_path / "a.qml").iter("item")
    ]
    assert values[0] <= study.field_strength.median() <= values[-1]
    (tmp_path / "a.qml").write_text("mine")
    ce.write(study, tmp_path / "a.tif")
    assert (tmp_path / "a.qml").read_text() == "mine"


def test_the_html_report_works_offline_and_runs_no_script_from_a_name(study, tmp_path):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not installed")
    playwright = pytest.importorskip("playwright.sync_api")
    ce.write(study, tmp_path / "a.html")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=chromium, args=["--disable-background-networking"]
        )
        page = browser.new_context(
            offline=True, viewport={"width": 1200, "height": 1100}
        ).new_page()
        trouble = []
        page.on("pageerror", lambda error: trouble.append(error))
        page.on(
            "request",
            lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request),
        )
        page.goto((tmp_path / "a.html").as_uri())
        page.wait_for_selector("body[data-ready]")

        def reading(row, column):
            box = page.locator("#picture").bounding_box()
            x = box["x"] + box["width"] * (column + 0.5) / study.sizes["x"]
            page.mouse.move(x, box["y"] + box["height"] * (row + 0.5) / study.sizes["y"])
            return dict(
                zip(
                    *(page.locator(f"#readout {tag}").all_inner_texts() for tag in ("dt", "dd")),
                    strict=True,
                )
            ), box

        row, column = np.unravel_index(
            np.nanargmax(study.field_strength.where(study.best_server == 2)),
            study.best_server.shape,
        )
        before, box = reading(row, column)
        assert float(before["Field strength"].split()[0]) == pytest.approx(
            study.field_strength.values[row, column], abs=0.1
        )
        assert before["Best server"] == "=1+1"
        assert before["Place"].startswith("16.")
        page.mouse.wheel(0, -100)
        page.mouse.down()
        page.mouse.move(400, 500)
        page.mouse.up()
        after, moved = reading(row, column)
        assert after["Field strength"] == before["Field strength"]
        assert moved["width"] == pytest.approx(1.25 * box["width"], rel=0.01)
        assert abs(moved["x"] - box["x"]) > 5
        picture = page.get_attribute("#picture", "href")
        page.select_option("#layer", label="Best server")
        assert page.get_attribute("#picture", "href") != picture
        assert NAMES[0] in page.locator("table").first.inner_text()
        assert "drm-64qam-3.snr_db" in page.inner_text("#assumptions")
        assert page.evaluate("window.hacked") is None
        assert not trouble
