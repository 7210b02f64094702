"""Test the criteria and protection ratios for beacons, NAVTEX and DRM modes."""

from dataclasses import replace

import numpy as np
import pytest

import coverage_engine as ce
from coverage_engine.earth.population.countries import itu_region
from coverage_engine.planning.rules.protection import Protection
from coverage_engine.planning.rules.threshold import Threshold
from coverage_engine.settings.studies import RuleSettings, ThresholdSettings
from tests.planning.service.test_service import LAND, range_km
from tests.worlds import station


@pytest.mark.parametrize(
    ("lat", "lon", "region"),
    [
        (51.5, 0, 1), (64.1, -21.9, 1), (-34, 18.4, 1), (43.1, 131.9, 1), (47.9, 106.9, 1),
        (25.3, 55.3, 1), (64.2, -51.7, 2), (21.3, -157.9, 2), (-33.4, -70.6, 2), (51.9, -176.6, 2),
        (35.7, 51.4, 3), (35.7, 139.7, 3), (-36.8, 174.8, 3), (-17.5, -149.6, 3),
    ],
)  # fmt: skip
def test_well_known_places_are_in_the_right_itu_region(lat, lon, region):
    assert itu_region(lon, lat) == region


@pytest.mark.parametrize(
    ("lat", "lon", "uv_m"),
    [
        (50, -5, 50),
        (42, 3, 75),
        (42, -70, 50),
        (30.5, -81, 100),
        (30.5, -9.6, 75),
        (35, 140, 100),
        (44, 144, 75),
        (-46, -67, 50),
    ],
)
def test_the_threshold_of_a_maritime_beacon_depends_on_its_region_and_latitude(lat, lon, uv_m):
    found = Threshold(ThresholdSettings(criterion="beacon-maritime")).at_site(
        station(lat, lon, 300)
    )
    assert found == pytest.approx(20 * np.log10(uv_m), abs=0.01)


def test_a_beacon_study_gives_the_equal_area_range_and_the_regional_threshold():
    how = {"criterion": "beacon", "conductivity": LAND}
    beacon = station(50, 10, 350, 0.01)
    assert ce.service_area(beacon, **how).equal_area_range_nm == pytest.approx(
        range_km(36.9, 350, 0.01) / 1.852, rel=0.003
    )
    assert ce.service_area(replace(beacon, lat=35), itu_region=3, **how).criterion.endswith(
        "41.58 dB(µV/m)"
    )


def test_beacons_use_a_15_db_protection_ratio_and_do_not_sum_the_threshold():
    wanted, other = station(50, 10, 350, 0.01), station(52.5, 10, 350, 0.01, name="b")
    study = ce.interference_map(wanted, [other], criterion="beacon", conductivity=LAND)
    assert study.station_protection_db.values[1] == 15
    assert study.usable_field.min() == pytest.approx(36.9, abs=1e-3)
    assert 0 < study.area_km2 < study.unimpaired_area_km2
    off = ce.interference_map(
        wanted, [replace(other, frequency_khz=354)], criterion="beacon", conductivity=LAND
    )
    assert off.area_km2 == pytest.approx(off.unimpaired_area_km2)
    assert "Volume V" in off.unconfirmed_values


def test_navtex_applies_antenna_efficiency_and_ship_noise(tmp_path):
    def study(headings, figures, **more):
        (tmp_path / "a.csv").write_text(f"lat,lon,frequency_khz,{headings}\n50,-20,518,{figures}")
        (tx,) = ce.read_stations(tmp_path / "a.csv")
        return ce.service_area(tx, criterion="navtex", conductivity=5000, resolution_km=20, **more)

    guessed, told = study("power_kw", "1"), study("power_kw,efficiency (%)", "2.5,10")
    assert guessed.emrp_kw == told.emrp_kw == 0.25
    assert ("25 %" in guessed.assumptions, "25 %" in told.assumptions) == (True, False)
    assert "ship" in told.unconfirmed_values
    assert told.greatest_range_nm < study("emrp_kw", "0.25", environment="rural").greatest_range_nm
    with pytest.raises(ce.InputError, match="share or a percentage"):
        study("power_kw,efficiency", "1,0.25")


def test_a_drm_protection_ratio_changes_with_the_required_signal_to_noise_ratio():
    wanted, other = station(system="drm-c3"), station(41, system="drm-d3")
    found = {}
    for name in ("drm-c", "drm-c-16qam-0"):
        threshold = Threshold(ThresholdSettings(criterion=name))
        rules = Protection(RuleSettings("ge75"), threshold)
        found[name] = (
            threshold.at_site(wanted),
            rules.ratio_db(wanted, other),
            rules.ratio_db(wanted, station(41)),
        )
        assert all("Unconfirmed" in each for each in rules.assumptions)
    steps = np.subtract(*found.values())
    assert steps == pytest.approx([steps[0]] * 3)
    assert steps[0] > 0
