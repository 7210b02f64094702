"""Test runs and comparisons whose folders are damaged or incomplete, or would be too large."""

import os
import shutil
import zipfile

import numpy as np
import pytest

import coverage_engine as ce
from coverage_engine.output.tables import workbook
from coverage_engine.planning.runs.store import DamagedCacheError, RunStore
from tests.planning.runs.plans import PLAN, planned, results

QUICK = PLAN.replace("km = 2", "km = 8") + "[outputs]\nreport = false\nworkbook = false\n"
THREE = "name,lat,lon,frequency_khz,emrp_kw\nKöln,51,7,999,2\nB,49,8,999,5\nC,50,9,1404,1\n"


@pytest.fixture
def plan(tmp_path):
    path = planned(tmp_path, QUICK, "")
    (tmp_path / "list.csv").write_text(THREE, encoding="utf-8")
    return path


@pytest.fixture
def out(plan):
    return ce.run_plan(plan).folder


def flip_byte(path, offset):
    content = bytearray(path.read_bytes())
    content[offset] ^= 0x55
    path.write_bytes(content)


def test_compare_refuses_any_damage_to_what_it_reads(out, tmp_path):
    (store,) = sorted(out.glob("*.zarr"))[-1:]
    tile = next(path for path in (store / "margin").rglob("[0-9]*") if path.is_file())
    harms = os.unlink, lambda path: os.truncate(path, 0), lambda path: flip_byte(path, 0)
    for number, harm in enumerate(harms):
        for path in (tile, out / "summary.csv", out / "manifest.json"):
            copy = shutil.copytree(out, tmp_path / f"{number}-{path.stem}")
            harm(copy / path.relative_to(out))
            for pair in ((out, copy), (copy, out)):
                with pytest.raises(ce.InputError, match=r"damaged|missing|no finished run"):
                    ce.compare_runs(*pair)


def test_compare_takes_a_whole_copy_and_gives_positions_as_floats(out, tmp_path):
    copy = shutil.copytree(out, tmp_path / "copy", copy_function=shutil.copyfile)
    shutil.rmtree(copy / ".work")
    for store in copy.glob("*.zarr"):
        (store / ".DS_Store").write_bytes(b"finder")
    change = ce.compare_runs(out, copy)
    assert change.lost_area_km2 == change.gained_area_km2 == 0
    assert change.station_name.values.tolist() == ["Köln", "B", "C"]
    assert change.station_lat.dtype == change.station_lon.dtype == np.float64
    assert (out / "summary.csv").read_bytes().startswith(b"\xef\xbb\xbfname,")


@pytest.mark.parametrize("lost", ["stations", "contours.geojson", "regional_*.tif"])
def test_one_run_repairs_every_damaged_result(plan, out, lost):
    expected = results(out)
    for path in (out / ".work").glob("?" * 32 + ".npz"):
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()[1:]
        for member in members:
            flip_byte(path, member.header_offset + 31 + len(member.filename))
    for path in out.glob(lost):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    run = ce.run_plan(plan)
    assert (run.computed, run.reused, run.failures) == (3, 0, [])
    assert results(out) == expected


def test_no_damaged_byte_of_an_entry_gives_a_wrong_array_or_a_raw_error(tmp_path):
    store = RunStore(tmp_path)
    store.work_folder.mkdir()
    key = "0" * 32
    store.save(key, {"a": 1}, first=np.arange(5, dtype=np.uint8), last=np.ones(3, np.uint8))
    path = store.work_folder / f"{key}.npz"
    whole = path.read_bytes()
    for offset in range(len(whole)):
        path.write_bytes(whole)
        flip_byte(path, offset)
        assert store.read_metadata(key) in (None, {"a": 1})
        try:
            assert store.read_arrays(key, "last")["last"].tolist() == [1, 1, 1]
        except DamagedCacheError:
            assert store.remove_damaged_entries() == 1


@pytest.mark.parametrize("size", [0, 200])
def test_a_run_replaces_its_own_damaged_manifest_and_records(plan, out, size):
    expected = results(out)
    for path in (out / "manifest.json", *(out / ".work").glob("output-*")):
        os.truncate(path, size)
    assert ce.run_plan(plan).computed == 0
    assert results(out) == expected
    assert (out / "manifest.json.damaged").exists() == bool(size)
    assert not list(out.rglob("*.edited"))


def test_a_manifest_of_another_program_is_kept_even_beside_a_cache(plan, out):
    (out / "manifest.json").write_text('{"name": "my web page"}')
    with pytest.raises(ce.InputError, match="no run of a plan made this"):
        ce.run_plan(plan)
    assert "web page" in (out / "manifest.json").read_text()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("km = 8", "km = 0.002", "the region has over"),
        ("km = 8", "km = 0.01\nbounds = [0, 40, 20, 60]", "the region has over"),
        ("workbook = false", "workbook = true", "outputs.workbook = false"),
    ],
)
def test_a_plan_that_is_too_large_is_refused_before_any_work(plan, monkeypatch, old, new, words):
    monkeypatch.setattr(workbook, "MAX_ROWS", 2)
    plan.write_text(QUICK.replace(old, new))
    with pytest.raises(ce.InputError, match=words):
        ce.run_plan(plan)
    assert not (plan.parent / "out").exists()
