"""Test that a comparison of two runs shows only the real changes in service."""

import shutil

import pytest

import coverage_engine as ce
from tests import worlds
from tests.planning.runs.plans import PLAN, planned

ONE = "name,lat,lon,frequency_khz,emrp_kw\n007,51.0,10.0,999,10\n"
QUICK = PLAN.replace("[interference]", "[outputs]\nreport = false\nstation_maps = []")
COAST = QUICK.replace("conductivity = 5", "")


def ran(folder, plan=QUICK, stations=ONE):
    done = ce.run_plan(planned(folder, plan, stations))
    return done.folder, done.summary.area_km2[0]


@pytest.mark.parametrize("grid", ["resolution_km = 2", "resolution_km = 5\ncrs = 4326"])
def test_gains_are_the_change_in_area_on_any_grid(tmp_path, grid):
    before, old = ran(tmp_path / "a")
    plan = QUICK.replace("resolution_km = 2", grid)
    after, new = ran(tmp_path / "b", plan, ONE.replace(",10\n", ",12\n"))
    change = ce.compare_runs(before, after)
    assert change.station_name.values.tolist() == ["007"]
    assert change.station_change_area_km2.item() == pytest.approx(new - old)
    assert change.gained_area_km2 == pytest.approx(new - old, rel=0.08)
    assert change.lost_area_km2 == pytest.approx(0, abs=1e-4 * old)


@pytest.mark.parametrize(
    ("km", "more"), [(2, "Far,46,1,1314,10\n"), (2, "Near,38.4,25.9,1314,0.01\n"), (5, "")]
)
def test_an_unchanged_station_on_an_irregular_coast_loses_no_area(tmp_path, km, more):
    athens = ONE.replace("51.0,10.0,999,10", "38,23.7,999,1")
    before, area = ran(tmp_path / "a", COAST, athens)
    after, _ = ran(tmp_path / "b", COAST.replace("km = 2", f"km = {km}"), athens + more)
    assert ce.compare_runs(before, after).lost_area_km2 < 0.002 * area


def test_service_outside_the_bounds_of_one_run_is_not_counted_as_lost(tmp_path):
    before, area = ran(tmp_path / "a")
    after, _ = ran(tmp_path / "b", QUICK.replace("[grid]", "[grid]\nbounds = [10, 49, 13, 53]"))
    change = ce.compare_runs(before, after)
    assert change.lost_area_km2 < 0.01 * area
    assert "within the bounds" in change.assumptions


def test_a_comparison_uses_the_population_source_of_the_plan(tmp_path):
    worlds.uniform(tmp_path / "people.tif", 40)
    people = '[service]\npopulation = "../people.tif"\npopulation_unit = "per-km2"'
    plan = QUICK.replace("[service]", people)
    before, _ = ran(tmp_path / "a", plan)
    after, _ = ran(tmp_path / "b", plan, ONE.replace(",10\n", ",40\n"))
    change = ce.compare_runs(before, after)
    assert change.gained_population == pytest.approx(40 * change.gained_area_km2, rel=0.01)
    shutil.move(tmp_path / "people.tif", tmp_path / "moved.tif")
    assert "people.tif has moved" in ce.compare_runs(before, after).assumptions
