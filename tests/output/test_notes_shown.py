"""Test that outputs show warnings first, and collapse or postpone the other notes."""

import json
import zipfile

import pytest
import rasterio

import coverage_engine as ce
from coverage_engine.core import notes
from tests.planner import driving
from tests.worlds import station

WARNING = "The mast may be shorter."
INFORMATION = "Paths were traced at noon."


@pytest.fixture(scope="module")
def study():
    result = ce.service_area(station(48, 31, 999, 10), 60, conductivity=3, resolution_km=8)
    listed = [
        notes.information_note(INFORMATION),
        notes.Note(WARNING),
        notes.unconfirmed_note("a ratio"),
    ]
    return result.assign_attrs(notes.to_attributes(listed))


@pytest.mark.skipif(not driving.CHROMIUM, reason="Chromium is not installed")
def test_a_report_shows_warnings_and_collapses_information(study, tmp_path):
    ce.write(study, tmp_path / "report.html")
    with driving.browser() as chromium:
        page = chromium.new_page()
        page.goto((tmp_path / "report.html").as_uri())
        text = page.inner_text("body")
        assert text.index(WARNING) < text.index("a ratio.") < text.index("Under the cursor")
        assert INFORMATION not in text
        page.click("#assumptions summary")
        assert page.inner_text("body").count(INFORMATION) == 1
        page.emulate_media(media="print")
        assert page.inner_text("body").count(INFORMATION) == 1


def test_a_picture_lists_warnings_before_the_method_and_information_after_it(study):
    text = " ".join(line.get_text() for line in ce.plot(study).texts)
    assert text.index(WARNING) < text.index("Millington") < text.index(INFORMATION)


def test_internal_attributes_are_not_shown_in_outputs(study, tmp_path):
    ce.write(study, *(tmp_path / f"a.{suffix}" for suffix in ("html", "json", "xlsx", "tif")))
    with zipfile.ZipFile(tmp_path / "a.xlsx") as workbook, rasterio.open(tmp_path / "a.tif") as tif:
        texts = [workbook.read(name).decode() for name in workbook.namelist()]
        texts.append(json.dumps(tif.tags()))
    texts += [(tmp_path / name).read_text("utf-8") for name in ("a.html", "a.json")]
    for text in texts:
        assert "assumption_details" not in text
        assert "original_contents" not in text
    reopened = notes.from_attributes(ce.read(tmp_path / "a.tif").attrs)
    assert [note.severity for note in reopened] == ["warning", "warning", "information"]
