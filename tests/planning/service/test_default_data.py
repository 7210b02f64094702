"""Test the defaults that are used when no population or conductivity map is given."""

import re

import numpy as np
import pytest

import coverage_engine as ce
from tests.worlds import station


def within_km(lat, lon, km, resolution_km=0.5):
    level = float(ce.ground_wave(1000, km, ce.Ground(5)))
    return ce.service_area(
        station(lat, lon), level, conductivity=5, resolution_km=resolution_km
    ).population


@pytest.mark.parametrize(
    ("lat", "lon", "people"), [(51.507, -0.128, 11e6), (40.417, -3.704, 6e6), (42.83, -103, 6500)]
)
def test_the_default_population_within_30_km_is_close_to_the_expected_value(lat, lon, people):
    assert within_km(lat, lon, 30) == pytest.approx(people, rel=0.15)


def test_a_city_population_is_spread_over_its_area_at_any_resolution():
    inner = within_km(51.507, -0.128, 5)
    assert 3e5 < inner < 1.2e6
    assert within_km(51.507, -0.128, 5, 0.05) == pytest.approx(inner, rel=0.05)


def test_a_study_on_the_default_ground_notes_the_range_at_1_and_10_ms_m():
    wichita = station(37.7, -97.3, 1000, 5)
    notes = ce.service_area(wichita, 60, resolution_km=2).assumptions
    said = re.search(r"(\S+) km at 1 mS/m and (\S+) km at 10", notes).groups()
    ranges = [
        ce.service_area(wichita, 60, conductivity=e).station_greatest_range_km.item()
        for e in (1, 10)
    ]
    assert np.array(said, float) == pytest.approx(ranges, rel=0.01)
    assert "coverage-engine data add m3" in notes
    assert "at 1 mS/m" not in ce.service_area(wichita, 60, conductivity=3).assumptions
