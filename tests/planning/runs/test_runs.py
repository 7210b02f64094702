"""Test the outputs of a plan, its cache, its sweeps and its input checks."""

import hashlib
import json
import re
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr

import coverage_engine as ce
from tests import worlds
from tests.planning.runs.plans import PLAN, STATIONS, manifest, planned, results, table


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    return ce.run_plan(planned(tmp_path_factory.mktemp("run")))


def test_a_run_agrees_with_the_studies_of_one_station(done):
    stations = ce.read_stations(done.folder.parent / "list.csv")
    for station, row in zip(stations, done.summary.itertuples(), strict=True):
        for time in ("day", "night"):
            study = ce.interference_map(
                station,
                stations,
                time=time,
                threshold_dbuvm=60,
                conductivity=5,
                radius_km=120,
                resolution_km=0.5,
            )
            area = float((study.margin >= 0).sum()) * 0.25
            assert getattr(row, f"{time}_area_km2") == pytest.approx(area, rel=0.02)
    assert (done.summary.night_area_km2[:2] < 0.9 * done.summary.day_area_km2[:2]).all()


def test_regional_maps_give_the_best_server_of_each_pixel(done):
    stations = ce.read_stations(done.folder.parent / "list.csv")
    path = done.folder / "regional_night.tif"
    options = {"time": "night", "threshold_dbuvm": 60, "conductivity": 5, "like": path}
    margins = np.stack([ce.interference_map(each, stations, **options).margin for each in stations])
    region = xr.open_zarr(done.folder / "regional_night.zarr")
    assert region.margin.chunks
    best, (second, first) = margins.argmax(0) + 1, np.sort(margins, 0)[-2:]
    served = first >= 0
    assert np.percentile(abs(region.margin.values - first)[served], 95) < 0.1
    assert (region.best_server.values == best)[(first > 0.5) & (first > second + 0.5)].all()
    with rasterio.open(path) as file:
        assert file.profile["tiled"]
        np.testing.assert_array_equal(
            file.read(file.descriptions.index("margin") + 1), region.margin
        )


def test_the_interference_table_pairs_only_stations_near_in_frequency(done):
    pairs = table(done.folder / "interference.csv")
    assert set(pairs.wanted_name) == set(pairs.interferer_name) == {"North", "South", "Beside"}
    night = pairs.query("time == 'night' and wanted_name == 'North'").set_index("interferer_name")
    assert night.offset_khz.to_dict() == {"South": 0, "Beside": 9}
    assert night.distance_km["South"] == pytest.approx(280.4, abs=0.5)


def test_the_manifest_hashes_inputs_and_outputs(done):
    kept = manifest(done.folder)
    assert (kept["format_version"], kept["plan"]) == (1, PLAN)
    assert kept["inputs"]["list.csv"]["sha256"] == hashlib.sha256(STATIONS.encode()).hexdigest()
    assert {"summary.csv", "report.html", "regional_day.tif"} <= set(kept["outputs"])
    for name, digest in kept["outputs"].items():
        if not name.endswith(".zarr"):
            assert hashlib.sha256((done.folder / name).read_bytes()).hexdigest() == digest


def test_a_change_recomputes_only_affected_stations_and_equals_a_fresh_run(tmp_path):
    plan = planned(tmp_path / "a")
    assert [ce.run_plan(plan).computed for _ in range(2)] == [4, 0]
    changed = STATIONS.replace("1404,1", "1404,3")
    assert ce.run_plan(planned(plan.parent, stations=changed)).computed == 1
    changed = changed.replace("999,5", "999,9").replace("Beside,50.5,10.5,1008,1\n", "")
    again = ce.run_plan(planned(plan.parent, stations=changed))
    assert (again.computed, again.reused) == (2, 1)
    fresh = ce.run_plan(planned(tmp_path / "b", stations=changed))
    assert results(again.folder) == results(fresh.folder)


def test_a_changed_ground_file_causes_recomputation(tmp_path):
    transform, shape = worlds.degrees(4, 44, 18, 55, 40)
    plan, areas = planned(tmp_path, PLAN.replace("ty = 5", 'ty = "ground.tif"')), []
    for value in (3, 10):
        worlds.save(tmp_path / "ground.tif", np.full(shape, value, np.float32), transform)
        areas.append(ce.run_plan(plan).summary.area_km2)
    assert (areas[1] > 1.5 * areas[0]).all()
    assert "ground.tif" in manifest(tmp_path / "out")["inputs"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("resolution_km", "resolutoin_km", r"grid\.resolutoin_km.*resolution_km"),
        ("[service]", "[servise]", "servise.*service"),
        ("resolution_km = 2", "resolution_km = -2", r"grid\.resolution_km"),
        ("conductivity = 5", 'conductivity = "gone.tif"', r"ground.*gone\.tif"),
        ("[interference]", '[interference]\nrules = "ge57"', "ge75"),
        ("[interference]", '[sweep]\nstation = "Nrth"\npower_db = [1]', "sweep.*North"),
        ("[interference]", "[sweep]\nfrequency_khz = [999, 1]", "sweep.*frequency_khz"),
        ("[interference]", '[sweep]\nseason = "winter"', "service.*january_temperature_c"),
        ("[interference]", "[station_list]\ncolumns = 3", "stations.*columns"),
        ("format_version = 1", 'format_version = "1"', "no quotes"),
        ("format_version = 1", "format_version = 2", "format_version|upgrade"),
    ],
)
def test_an_invalid_plan_is_refused_before_any_work(tmp_path, old, new, message):
    with pytest.raises(ce.InputError, match=rf"(?s)plan\.toml.*({message})"):
        ce.run_plan(planned(tmp_path, PLAN.replace(old, new)))
    assert not (tmp_path / "out").exists()


def test_service_that_reaches_the_edge_of_the_region_is_flagged(tmp_path, done):
    cut = ce.run_plan(planned(tmp_path, PLAN.replace("[grid]", "[grid]\nbounds = [8, 47, 14, 51]")))
    whole, part = (manifest(run.folder)["cases"][""]["totals"]["day"] for run in (done, cut))
    assert (whole["reaches_edge"], part["reaches_edge"]) == (0, 1)
    assert part["area_km2"] < whole["area_km2"]


def test_a_service_area_of_few_pixels_gets_a_note(tmp_path, done):
    crowded = ce.run_plan(planned(tmp_path, stations=STATIONS.replace("48.5,10.5", "50.9,10.1")))
    notes = [" ".join(manifest(run.folder)["cases"][""]["assumptions"]) for run in (done, crowded)]
    assert ["under 100 pixels" in each for each in notes] == [False, True]


def test_a_dry_run_counts_the_stations_and_writes_nothing(tmp_path):
    size = ce.run_plan(planned(tmp_path), dry_run=True)
    assert (size.stations, size.cases, size.already_done) == (4, 1, 0)
    assert not (tmp_path / "out").exists()


def test_invalid_stations_are_reported_and_the_others_are_computed(tmp_path, done):
    stations = STATIONS + "Typo,95,10,999,1\nToo low,50,10,60,1\nLikewise,51,10,60,1\n"
    run = ce.run_plan(planned(tmp_path, stations=stations))
    assert len(run.failures) == 3
    assert re.search("row 6.*Too low", " ".join(run.failures))
    assert list(run.summary.night_area_km2[:4]) == list(done.summary.night_area_km2)
    assert (table(run.folder / "summary.csv").error != "").sum() == 3


def test_station_names_cannot_redirect_files_and_equal_names_get_separate_files(tmp_path):
    names = ["../../escape", str(tmp_path / "root"), "=1+1", "Twin", "Twin", "CON", "x" * 150]
    rows = "".join(f"{name},50,{5 + n},999,1\n" for n, name in enumerate(names))
    run = ce.run_plan(planned(tmp_path / "a", stations=STATIONS.splitlines(True)[0] + rows))
    assert sorted(each.name for each in tmp_path.iterdir()) == ["a"]
    assert {Path(each).parent.name for each in run.summary["map"]} == {"stations"}
    assert len(list((run.folder / "stations").glob("*.tif"))) == len(names)
    assert table(run.folder / "summary.csv").name[2] == "'=1+1"
    features = json.loads((run.folder / "contours.geojson").read_text())["features"]
    assert {each["properties"]["name"] for each in features} == set(names)


def test_a_sweep_has_a_case_for_each_value_and_cases_can_be_compared(tmp_path):
    sweep = '[sweep]\nstation = "South"\npower_db = [0, 10]\n'
    run = ce.run_plan(planned(tmp_path, PLAN + sweep))
    assert (run.computed, run.reused) == (7, 1)
    assert list(run.summary.query("name == 'South'").emrp_kw) == [5, 50]
    folders = [run.folder / "cases" / f"power_db={value}" for value in (0, 10)]
    change = ce.compare_runs(*folders)
    before, after = (each["totals"]["night"] for each in manifest(run.folder)["cases"].values())
    assert change.gained_area_km2 - change.lost_area_km2 == pytest.approx(
        after["area_km2"] - before["area_km2"], rel=0.02
    )
    areas = dict(
        zip(change.station_name.values, change.station_change_area_km2.values, strict=True)
    )
    assert areas["South"] > 0 == areas["Alone"] > areas["North"]
    middle = change.y.mean()
    assert (
        change.y.where(change.change > 0).mean() < middle < change.y.where(change.change < 0).mean()
    )
    with pytest.raises(ce.InputError, match="name one case"):
        ce.compare_runs(run.folder, folders[0])


@pytest.mark.parametrize("name", ["example_plan.toml", "example_sweep.toml"])
def test_the_example_plans_pass_a_dry_run(name):
    size = ce.run_plan(Path(__file__).parents[3] / "data" / name, dry_run=True)
    assert size.pairs
    assert not size.failures
