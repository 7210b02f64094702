"""Test that a run treats each kind of station in the same way as the Python functions."""

import pytest

import coverage_engine as ce
from tests.planning.runs.plans import planned, table

PLAN = """format_version = 1
stations = "list.csv"
output = "out"
{top}
[grid]
radius_km = 150
resolution_km = 3
[ground]
conductivity = 5
[service]
threshold_dbuvm = 60
[outputs]
station_maps = []
report = false
workbook = false
regional_maps = false
{tables}
"""
SETTINGS = {"radius_km": 150, "resolution_km": 3, "conductivity": 5, "threshold_dbuvm": 60}


def summary_of(folder, stations, top="", tables=""):
    plan = planned(folder, PLAN.format(top=top, tables=tables), stations)
    assert not ce.run_plan(plan).failures
    return table(folder / "out" / "summary.csv")


def test_a_sweep_of_frequency_changes_the_efficiency_of_a_mast(tmp_path):
    listed = "name,lat,lon,frequency_khz,power_kw,mast_height_m\nShort,50,10,1503,5,20"
    rows = summary_of(tmp_path, listed, tables="[sweep]\nfrequency_khz = [540]")
    afresh = ce.Transmitter(lat=50, lon=10, frequency_khz=540, power_kw=5, mast_height_m=20)
    expected_km2 = ce.service_area(afresh, **SETTINGS).area_km2
    assert rows.area_km2[0] == pytest.approx(expected_km2, rel=2e-3)


@pytest.mark.parametrize(("time", "emrp_kw"), [("day", 5), ("night", 1)])
def test_a_plan_with_one_time_takes_the_row_for_that_time(time, emrp_kw, tmp_path):
    listed = (
        "name,lat,lon,frequency_khz,emrp_kw,period\n"
        "Hill,50,10,999,5,day\nHill,50,10,999,1,night\nOther,47,10,999,1,all"
    )
    rows = summary_of(tmp_path, listed, f'times = ["{time}"]', "[interference]")
    hill = ce.Transmitter("Hill", lat=50, lon=10, frequency_khz=999, emrp_kw=emrp_kw)
    other = hill.replace(name="Other", lat=47, emrp_kw=1)
    expected_km2 = ce.interference_map(hill, [other], time=time, **SETTINGS).area_km2
    (area_km2,) = rows[(rows.name == "Hill") & (rows.emrp_kw == emrp_kw)][f"{time}_area_km2"]
    assert float(area_km2) == pytest.approx(expected_km2, rel=2e-3)
