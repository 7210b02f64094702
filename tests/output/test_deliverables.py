"""Test pictures, reports, workbooks and GIS files."""

import io
import itertools
import shutil
import sqlite3
import zipfile
from contextlib import closing
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pyogrio
import pytest
import rasterio
import rasterio.shutil
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

import coverage_engine as ce
from coverage_engine.output.base_layers import svg_path
from tests.planning.service.test_service import LAND, cap_km2, range_km
from tests.worlds import station

NAME, TITLE = "=Łódź <b>$x^$", "</title><script>window.hacked=1</script> & =1+1"
SITE = station(51.76, 19.46, 999, 20, name=NAME, antenna=ce.Pattern([0, 3, 9, 3]))
OTHERS = [
    station(48 + n / 3, 10 + n, 999, 1 + n, name=f"Other {n}", network="AB"[n % 2])
    for n in range(14)
]


@pytest.fixture(scope="module")
def report():
    both = [replace(SITE, period="day"), replace(SITE, period="night", emrp_kw=5)]
    return ce.station_report(both, OTHERS[:4], criterion="am", conductivity=LAND, resolution_km=1)


@pytest.fixture(scope="module")
def network():
    return ce.service_area([SITE, *OTHERS], 66, conductivity=LAND, resolution_km=4)


def test_a_station_report_agrees_with_separate_studies_and_fields_at_towns(report):
    night = replace(SITE, emrp_kw=5)
    alone = ce.interference_map(
        night, OTHERS[:4], like=report, criterion="am", conductivity=LAND, time="night"
    )
    assert report.night_area_km2 == pytest.approx(alone.area_km2, rel=1e-3)
    towns = ce.table(report, "towns").query("distance_km > 5")
    exact = ce.field_at(night, towns.lat, towns.lon, conductivity=LAND).field_strength
    assert towns.night_field_dbuvm.values == pytest.approx(exact.values, abs=0.1)
    assert ("Łódź" in report.town_name, (towns.day_margin_db >= 0).all()) == (True, True)
    plain = ce.table(
        ce.station_report(station(50, 10, 1000, 10), threshold_dbuvm=60, conductivity=LAND),
        "outline",
    )
    row = plain.query("kind == 'field'").iloc[0]
    assert row.area_km2 == pytest.approx(cap_km2(range_km(row.level_dbuvm, 1000, 10)), rel=0.005)


def test_a_station_with_day_and_night_rows_is_labelled_once(report, tmp_path):
    ce.write(report, tmp_path / "a.gpkg")
    columns = pyogrio.raw.read(tmp_path / "a.gpkg", layer="sites", columns=["name", "label"])[3]
    assert [list(each).count(NAME) for each in columns] == [2, 1]


def test_the_description_of_uniform_ground_gives_the_permittivity_used():
    found = ce.field_at(SITE, 52, 19, conductivity=8, land_permittivity=15)
    assert found.conductivity_source == "uniform ground of 8 mS/m; land of permittivity 15"


@pytest.mark.parametrize("suffix", [".tif", ".nc"])
def test_saved_results_are_read_back_unchanged(report, network, tmp_path, suffix):
    impact = ce.station_impact(SITE, [], rules="fcc", conductivity=LAND)
    degrees = ce.coverage_map(replace(SITE, name="007"), 50, 2, crs=4326, conductivity=LAND)
    for each in (report, network, impact, degrees):
        ce.write(each, tmp_path / f"a{suffix}")
        found = ce.read(tmp_path / f"a{suffix}")
        xr.testing.assert_identical(found.drop_vars("spatial_ref"), each.drop_vars("spatial_ref"))
        assert found.rio.crs == each.rio.crs


def test_a_rewritten_geotiff_keeps_its_maps_and_damaged_files_are_refused(
    network, tmp_path, caplog
):
    ce.write(network, tmp_path / "a.tif")
    rasterio.shutil.copy(tmp_path / "a.tif", tmp_path / "b.tif")
    found = ce.read(tmp_path / "b.tif")
    assert (found.area_km2, found.best_server.dtype) == (network.area_km2, np.int32)
    assert "only its maps" in caplog.text
    (tmp_path / "c.tif").write_bytes((tmp_path / "a.tif").read_bytes()[:9000])
    (tmp_path / "d.nc").write_text("words")
    for name in ("c.tif", "d.nc"):
        with pytest.raises(ce.InputError, match=name):
            ce.read(tmp_path / name)
    with pytest.raises(ce.InputError, match="it is a folder"):
        ce.read(tmp_path)


def test_files_written_by_an_earlier_release_can_be_read(shared):
    tif, nc = (ce.read(shared(f"released/37cbe4f/map.{each}")) for each in ("tif", "nc"))
    np.testing.assert_array_equal(tif.field_strength, nc.field_strength)
    assert tif.attrs == nc.attrs
    assert ce.table(ce.read(shared("released/37cbe4f/service.nc")), "outline").geometry[0].area > 0


def test_map_labels_do_not_overlap(report, network):
    for result in (report, network, ce.coverage_map(SITE, 400, 2)):
        figure = ce.plot(result)
        FigureCanvasAgg(figure).draw()
        boxes = [each.get_window_extent() for each in figure.axes[0].texts]
        assert len(boxes) > 10
        assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_plot_uses_the_given_axes_and_units():
    figure = Figure(figsize=(12, 5))
    left, right = figure.subplots(1, 2)
    how = {"title": TITLE, "units": "nautical miles", "fields_in": "mV/m"}
    assert (
        ce.plot(ce.coverage_map(SITE, 90, 1, conductivity=LAND), left, levels=[2, 25], **how)
        is figure
    )
    assert {"2", "25", "10 NM"} <= {each.get_text() for each in left.texts}
    ce.plot(ce.path_profile(SITE, 53, 20, conductivity=LAND), right, **how)
    assert right.get_xticks()[1] == pytest.approx(18.52)
    assert "mV/m" in right.get_ylabel()
    assert all(each.get_position().x0 > 0.5 for each in figure.axes[-1:])


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"units": "feet"}, "units must"),
        ({"colours": ["rde"]}, "colours must"),
        ({"levels": [0], "fields_in": "mv-m"}, "levels must"),
    ],
)
def test_invalid_presentation_settings_are_refused_by_name(network, tmp_path, how, words):
    with pytest.raises(ce.InputError, match=words):
        ce.write(network, tmp_path / "a.png", **how)


def test_a_presentation_setting_that_no_output_uses_is_reported(network, tmp_path, caplog):
    ce.write(network, tmp_path / "a.csv", units="miles")
    assert "units has no effect" in caplog.text


def test_a_workbook_keeps_names_as_text_and_converts_units(report, tmp_path):
    ce.write(report, tmp_path / "a.xlsx", title=TITLE, units="miles")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert not [c for sheet in book for row in sheet for c in row if c.data_type == "f"]
    headings, first, *_ = book["Outlines"].values
    row = dict(zip(headings, first, strict=True))
    assert (row["name"], book["About"]["B2"].value) == (NAME, TITLE)
    assert row["area_mi2"] == pytest.approx(report.day_area_km2 / 2.589988)
    assert len(str(row["population"]).rstrip("0")) <= 2
    assert book["By bearing"].max_row == 361


def test_a_geopackage_has_sites_and_styles(network, tmp_path):
    ce.write(network, tmp_path / "a.gpkg")
    assert pyogrio.list_layers(tmp_path / "a.gpkg")[:, 0].tolist() == [
        "contours",
        "sites",
        "layer_styles",
    ]
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as file:
        labels = {each for (each,) in file.execute("select label from contours")}
        style = ElementTree.fromstring(
            file.execute("select styleQML from layer_styles").fetchone()[0]
        )
        assert file.execute("select name from sites").fetchone() == (NAME,)
    assert {each.get("value") for each in style.iter("category")} == labels


def test_a_kmz_overlay_across_the_antimeridian_has_the_right_area(tmp_path):
    ce.write(
        ce.coverage_map(station(-17, 179.9), 100, 1, conductivity=LAND),
        tmp_path / "a.kmz",
        levels=[60],
        colours=["#ff0000"],
        title=TITLE,
    )
    with zipfile.ZipFile(tmp_path / "a.kmz") as archive:
        root, area = ElementTree.fromstring(archive.read("doc.kml")), 0
        for overlay in root.findall(".//{*}GroundOverlay"):
            north, south, east, west = (float(each.text) for each in overlay.find("{*}LatLonBox"))
            image = np.asarray(Image.open(io.BytesIO(archive.read(overlay.findtext(".//{*}href")))))
            share = (image == (255, 0, 0, 255)).all(axis=2).mean()
            area += share * (north - south) * (east - west) * 110.7 * 106.5
        assert root.findtext(".//{*}ScreenOverlay//{*}href") in archive.namelist()
    assert area == pytest.approx(cap_km2(range_km(60, 1000, 1)), rel=0.02)
    assert root.findtext("{*}Document/{*}name") == TITLE


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        yield driver.chromium.launch(
            executable_path=chromium, args=["--disable-background-networking"]
        )


def opened(browser, result, path):
    ce.write(result, path, title=TITLE)
    page = browser.new_context(offline=True).new_page()
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-ready]")
    assert (page.title(), page.evaluate("window.hacked")) == (TITLE, None)
    return page


def test_a_report_table_sorts_filters_and_centres_the_map_on_a_station(browser, network, tmp_path):
    page = opened(browser, network, tmp_path / "a.html")
    table = page.locator(".listing").first
    names = table.locator("tbody tr:visible td:first-child")
    table.locator("th[data-name=emrp_kw]").dblclick()
    assert names.all_inner_texts()[:3] == [NAME, "Other 13", "Other 12"]
    table.locator("select").select_option("B")
    for first, second in (
        table.locator(each).all()[:2] for each in ("thead th", "tbody tr:visible")
    ):
        first.press("Tab")
        assert second.evaluate("each => each === document.activeElement")
    table.locator("input").press_sequentially("other 13")
    assert "Other 12" not in names.all_inner_texts()
    names.first.click()
    ring, frame = (page.locator(each).bounding_box() for each in ("circle.chosen", "#map"))
    assert ring["x"] + ring["width"] / 2 == pytest.approx(frame["x"] + frame["width"] / 2, abs=2)
    assert "Other 13" in page.locator("#sites").text_content()


def test_a_printed_report_fits_the_width_of_a4(browser, report, network, tmp_path):
    study = ce.allocation_study(
        station(40, -100, 1000, 9, name="W" * 60), [station(41, -99)], conductivity=LAND
    )
    for result in (report, network, study):
        page = opened(browser, result, tmp_path / "a.html")
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 680, "height": 900})  # A4, less its margins
        assert page.evaluate("document.documentElement.scrollWidth") <= 680
        assert page.locator("img.pair:visible, #picture:visible").count() == 1


def test_svg_lines_are_split_at_gaps_and_isolated_points_are_dropped():
    x = np.array([np.nan, 0, 1, 2, np.nan, 7, np.nan, np.nan, 3, 4, 4, 3])
    y = np.array([np.nan, 0, 1, 2, np.nan, 7, np.nan, np.nan, 0, 0, 1.5, 0])
    assert svg_path((x, y)) == "M0.00,0.00 2.00,2.00M3.00,0.00 4.00,0.00 4.00,1.50 3.00,0.00"
    assert svg_path((x[4:7], y[4:7])) == svg_path((x[:0], y[:0])) == ""
