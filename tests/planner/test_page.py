"""Test the planner's page in Chromium."""

import json
import re
import zipfile
from pathlib import Path

import pytest

import coverage_engine as ce
from tests import worlds
from tests.planner import driving
from tests.planning.service.test_service import cap_km2, range_km

pytestmark = [
    pytest.mark.skipif(not driving.CHROMIUM, reason="Chromium is not installed"),
]
EXAMPLES = Path(__file__).parents[2] / "data" / "example_stations.csv"
NAME = "<img src=x onerror=window.hacked=1>"


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    folder = tmp_path_factory.mktemp("planner")
    transform, shape = worlds.degrees(18, 33, 30, 42)
    worlds.save(
        folder / "hills.tif", worlds.mountains(worlds.land_mask(transform, shape)), transform
    )
    words = "--conductivity", 5, "--terrain", "hills.tif"
    with driving.planner(*words, cwd=folder) as process, driving.browser() as chromium:
        yield chromium, process.url


@pytest.fixture
def driver(started):
    found = driving.Driver(*started)
    yield found
    assert (found.trouble, found.page.evaluate("window.hacked")) == ([], None)
    found.page.context.close()


def area_of_the_plan(driver, folder, column):
    zipfile.ZipFile(driver.saved("plan.zip", folder)).extractall(folder)
    return ce.run_plan(folder / "plan.toml", threads=1).summary[column][0]


def test_a_site_can_be_placed_changed_pinned_dragged_and_saved(driver, tmp_path):
    page = driver.page
    driver.set(terrain="", frequency_khz=1000, emrp_kw=10, name=NAME)
    page.mouse.click(700, 300)
    radius_km = range_km(60, 1000, 10, ce.Ground(5))
    assert driver.area() == pytest.approx(cap_km2(radius_km), rel=0.005)
    (x, y), lon = driver.site(), float(page.input_value("#lon"))
    page.mouse.move(x + 60, y)
    field = float(re.search(r"([\d.]+) dB\(", page.inner_text("#readout"))[1])
    lat, east = map(float, re.findall(r"([\d.]+)°", page.inner_text("#readout")))
    tx = worlds.station(float(page.input_value("#lat")), lon, 1000, 10)
    assert field == pytest.approx(
        ce.field_at(tx, lat, east, conductivity=5).field_strength.item(), abs=0.3
    )

    page.click("#pin")
    before = driver.area()
    driver.set(emrp_kw=20)
    gained = driver.area() - before
    page.mouse.move(x + 60, y)
    driver.set(emrp_kw=200)
    driver.area()
    louder = float(re.search(r"([\d.]+) dB\(", page.inner_text("#readout"))[1])
    assert louder == pytest.approx(field + 13, abs=0.3)  # updated without a mouse movement
    driver.set(emrp_kw=20)
    driver.area()
    shown = [
        float(each.split()[0].replace(",", ""))
        for each in page.locator("#change dd").all_inner_texts()
    ]
    assert (shown[0], shown[2]) == (pytest.approx(gained, rel=0.02), 0)

    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 80, y, steps=5)
    page.wait_for_selector("body[data-quality=draft]")
    page.mouse.up()
    area = driver.area()
    assert float(page.input_value("#lon")) > lon + 0.1
    page.mouse.click(x - 50, y - 50)
    page.wait_for_function("() => document.getElementById('profile-picture').naturalWidth > 500")
    assert ce.read(driver.saved("map.tif", tmp_path)).area_km2 == area
    page.reload()
    assert (driver.area(), page.input_value("#name"), page.is_visible("#unpin")) == (
        area,
        NAME,
        True,
    )
    assert area_of_the_plan(driver, tmp_path, "area_km2") == pytest.approx(area, rel=0.01)


def test_a_listed_station_gets_night_interference_impact_and_channel_results(driver, tmp_path):
    page = driver.page
    (tmp_path / "list.csv").write_text(EXAMPLES.read_text().replace("Sicily", NAME))
    page.set_input_files("#list-file", tmp_path / "list.csv")
    page.select_option("#pick", label="Crete, 954 kHz")
    by_day = driver.area()
    driver.set(time="night", antenna="cardioid", beam_deg=300)
    area = driver.area()
    assert area < by_day / 2
    assert NAME in page.inner_text("#limiting")
    assert area_of_the_plan(driver, tmp_path, "night_area_km2") == pytest.approx(area, rel=0.01)
    page.click("#ask-harm")
    page.wait_for_selector("#harm table")
    assert NAME in page.inner_text("#harm")
    page.click("#ask-channels")
    page.locator("#channels button").first.click()
    assert driver.area() > 2 * area
    page.reload()
    assert (driver.area() > 2 * area, page.input_value("#pick")) == (True, "2")


def test_an_error_appears_at_its_form_field_and_the_map_is_unchanged(driver, tmp_path):
    page = driver.page
    driver.set(lat=38, lon=23.7)
    area = driver.area()
    pictures = page.get_attribute("body", "data-pictures")
    for name, wrong, words, right in (
        ("emrp_kw", "much", "a number", 1),
        ("frequency_khz", 0.999, "MHz", 999),
        ("lat", 95, "from", 38),
    ):
        driver.set(**{name: wrong})
        page.wait_for_selector(f"#{name}[aria-invalid]")
        assert words in page.inner_text(f"#error-{name}")
        assert page.get_attribute("body", "data-pictures") == pictures
        driver.set(**{name: right})
        assert driver.area() == area
        pictures = page.get_attribute("body", "data-pictures")
    (tmp_path / "bad.csv").write_text("name,lat,lon,frequency_khz,emrp_kw\nA,99,0,999,1")
    page.set_input_files("#list-file", tmp_path / "bad.csv")
    page.wait_for_selector("#error-list:has-text('bad.csv, row 2')")


def test_the_keyboard_moves_the_site_and_the_latest_request_is_shown(driver):
    page = driver.page
    driver.set(lat=38, lon=23.7, terrain="")
    driver.area()
    page.focus(".site")
    page.keyboard.press("Shift+ArrowUp")
    assert float(page.input_value("#lat")) > 38
    for kw in (500, 50, 5):
        driver.set(emrp_kw=kw)
    assert driver.area() == pytest.approx(cap_km2(range_km(60, 999, 5, ce.Ground(5))), rel=0.005)


def test_typing_marks_the_result_stale_and_enter_sends_a_request_at_once(driver):
    driver.set(lat=38, lon=23.7, terrain="")
    driver.area()
    states = driver.page.evaluate("""() => {
        const [input, fetched, asked] = [document.getElementById("emrp_kw"), window.fetch, []];
        window.fetch = (...given) => (asked.push(given[0]), fetched(...given));
        input.value = "5";
        input.dispatchEvent(new Event("input"));
        const typed = [document.body.dataset.quality, asked.length];
        input.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter" }));
        return [typed, asked];
    }""")
    assert states == [["stale", 0], ["/api/live"]]


def test_coordinates_can_be_typed_key_by_key(driver):
    driver.page.focus("#lat")
    for keys in ("3", "8", ".", "5", "Tab", "2", "4", "4", "Backspace", "Enter"):
        driver.page.keyboard.press(keys)
    assert [driver.page.input_value(each) for each in ("#lat", "#lon")] == ["38.5", "24"]
    assert driver.area() > 0


def test_the_criterion_changes_the_area_and_element_ids_are_unique(driver):
    driver.set(lat=38, lon=23.7, terrain="", frequency_khz=518, emrp_kw=0.1)
    as_am = driver.area()
    driver.set(criterion="navtex")
    assert driver.area() > 2 * as_am
    names = driver.page.evaluate("[...document.querySelectorAll('[id]')].map(each => each.id)")
    assert len(names) == len(set(names))


def test_warnings_are_shown_and_other_notes_are_collapsed(driver):
    def with_known_notes(route):
        reply = route.fetch()
        body = reply.body()
        end = 4 + int.from_bytes(body[:4], "little")
        notes = {"assumptions": ["A warning.", "A detail.", "Another."], "warningCount": 1}
        text = json.dumps(json.loads(body[4:end]) | notes).encode()
        text += b" " * (len(text) % 2)
        body = len(text).to_bytes(4, "little") + text + body[end:]
        route.fulfill(body=body, content_type=reply.headers["content-type"])

    page = driver.page
    page.route("**/api/live", with_known_notes)
    driver.set(terrain="", frequency_khz=1000, emrp_kw=10)
    page.mouse.click(700, 300)
    driver.area()
    shown = page.inner_text("#assumptions")
    assert shown.index("A warning.") < shown.index("Other assumptions (2)")
    assert "A detail." not in shown
    page.click("#information summary")
    assert "A detail." in page.inner_text("#assumptions")
