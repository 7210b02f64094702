"""Test that all studies find the same interferers and the same nuisance fields."""

from dataclasses import replace

import numpy as np
import pytest

import coverage_engine as ce
from tests.planning.runs.plans import PLAN, planned, table

WANTED = ce.Transmitter("Wanted", lat=38.0, lon=23.7, frequency_khz=999, emrp_kw=2)
OTHER = ce.Transmitter("Other", lat=36.9, lon=25.3, frequency_khz=999, emrp_kw=5)
HEADINGS = "name,lat,lon,frequency_khz,emrp_kw\n"
QUICK = {"threshold_dbuvm": 60, "conductivity": 5}


def rows(*stations):
    return "".join(f"{s.name},{s.lat},{s.lon},{s.frequency_khz},{s.emrp_kw}\n" for s in stations)


@pytest.mark.parametrize(
    ("time", "rules", "ground"),
    [("day", "ge75", 5), ("night", "ge75", 5), ("night", "fcc", 5), ("day", "ge75", None)],
)
def test_maps_impact_studies_and_plans_give_the_same_nuisance_field(tmp_path, time, rules, ground):
    how = {"time": time, "rules": rules, "conductivity": ground, "threshold_dbuvm": 60}
    mapped = ce.interference_map(WANTED, [OTHER], resolution_km=1, **how)
    impact = ce.station_impact(OTHER, [WANTED], **how)
    plan = PLAN.replace("conductivity = 5", f"conductivity = {ground or []}").replace(
        "km = 2", "km = 1"
    )
    plan = f'times = "{time}"\n{plan}rules = "{rules}"\n[outputs]\nreport = false'
    out = ce.run_plan(planned(tmp_path, plan, HEADINGS + rows(WANTED, OTHER))).folder
    found = [
        mapped.station_greatest_nuisance_dbuvm.values[1],
        impact.station_greatest_nuisance_dbuvm.values[1],
        table(out / "interference.csv").greatest_nuisance_dbuvm[0],
    ]
    assert np.ptp(found) < 0.1
    if (time, ground) == ("day", 5):  # check the near edge of the service area against P.368
        km = np.arange(1, 100, 0.01)
        edge_km = km[ce.ground_wave(999, km, ce.Ground(5), 2) >= 60].max()
        apart_km = mapped.station_distance_km.values[1]
        right = ce.ground_wave(999, apart_km - edge_km, ce.Ground(5), 5) + 30
        assert found == pytest.approx([right] * 3, abs=0.05)


def test_a_permit_is_not_counted_as_an_interferer_when_its_licence_is_listed():
    def area_km2(*others):
        return ce.interference_map(WANTED, others, resolution_km=1, **QUICK).area_km2

    permits = [
        replace(s, name=f"{s.name} (CP)", lat=s.lat + 0.01, emrp_kw=9) for s in (WANTED, OTHER)
    ]
    assert area_km2(OTHER, *permits, WANTED) == area_km2(OTHER) < area_km2()


def test_the_impact_of_a_permit_is_the_change_from_its_licence():
    permit = replace(OTHER, name="Other (CP)", emrp_kw=10)
    found = ce.station_impact(permit, [WANTED, OTHER], **QUICK)
    right = ce.station_impact(replace(OTHER, emrp_kw=10), [WANTED, OTHER], replaces=OTHER, **QUICK)
    assert found.greatest_rise_db == pytest.approx(right.greatest_rise_db)
    assert 0 < found.greatest_rise_db < 3.02


def test_measured_ground_applies_only_to_the_station_under_study(tmp_path):
    proof = tmp_path / "proof.csv"
    proof.write_text(
        "bearing_deg,distance_km,conductivity_ms_m\n"
        + "".join(f"{b},20,0.5\n" for b in range(0, 360, 20))
    )
    plain, measured = (
        ce.interference_map(WANTED, [OTHER], 40, 2, measured_ground=each, **QUICK)
        for each in (None, proof)
    )
    assert (measured.field_strength < plain.field_strength - 5).any()
    np.testing.assert_allclose(measured.usable_field, plain.usable_field, atol=0.01)
    plain, measured = (
        ce.service_area(
            [WANTED, OTHER], radius_km=90, resolution_km=2, measured_ground=each, **QUICK
        )
        for each in (None, proof)
    )
    assert (measured.station_area_km2 < 0.99 * plain.station_area_km2).values.tolist() == [
        True,
        False,
    ]
    assert "only around the site of Wanted" in measured.assumptions


@pytest.mark.parametrize("criterion", ["fcc", "fcc-class-a"])
def test_an_fcc_criterion_selects_the_fcc_rules_in_maps_and_plans(tmp_path, criterion):
    study = ce.interference_map(WANTED, [OTHER], 40, 4, criterion=criterion, conductivity=5)
    assert study.station_protection_db.values[1] == 26
    plan = PLAN.replace("threshold_dbuvm = 60", f'criterion = "{criterion}"') + "sea_gain_db = 3"
    done = ce.run_plan(planned(tmp_path, plan, HEADINGS + rows(WANTED, OTHER)))
    assert set(table(done.folder / "interference.csv").protection_db) == {26}
    assert "interference.sea_gain_db has no effect" in (done.folder / "report.html").read_text()
