"""Test field strengths at points against single path profiles."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyproj
import pytest

import coverage_engine as ce
from coverage_engine.cli.main import main

RNG = np.random.default_rng(0)
LAT, LON = RNG.uniform((35.5, 21), (40, 27), (6, 2)).T
STATIONS = [
    ce.Transmitter(
        f"S{n}", lat=38 - n / 3, lon=23 + n / 2, frequency_khz=603 + 198 * n, emrp_kw=n + 1
    )
    for n in range(5)
]
STATIONS[1] = replace(STATIONS[1], antenna=ce.Pattern([0, 6, 20, 3]))


def test_the_field_over_uniform_ground_equals_the_p368_curve():
    found = ce.field_at(STATIONS[0], LAT, LON, conductivity=10)
    bearing, _, metres = pyproj.Geod(ellps="WGS84").inv([23] * 6, [38] * 6, LON, LAT)
    assert found.field_strength.dims == ("point",)
    np.testing.assert_allclose(found.bearing, np.mod(bearing, 360), atol=1e-4)
    right = ce.ground_wave(603, np.divide(metres, 1000), ce.Ground(10))
    np.testing.assert_allclose(found.field_strength, right, atol=0.01)


@pytest.mark.parametrize(
    ("khz", "how"),
    [
        (None, {}),
        (None, {"model": "combined"}),
        (100, {"model": "delay"}),
        (77.5, {"model": "wave-hop"}),
        (7000, {"model": "hf", "time": "2026-01-15T12:00Z"}),
    ],
)
def test_each_station_and_point_agrees_with_the_end_of_its_path_profile(aegean, khz, how):
    stations = [replace(each, frequency_khz=khz or each.frequency_khz) for each in STATIONS]
    found, name = ce.field_at(stations, LAT, LON, conductivity=aegean, **how), "field_strength"
    name, within = ("asf", 0.005) if "asf" in found else (name, 0.02 if khz is None else 0.3)
    for row in (1, 4):
        right = [
            ce.path_profile(stations[row], lat, lon, conductivity=aegean, step_km=500, **how)[name][
                -1
            ]
            for lat, lon in zip(LAT[:3], LON[:3], strict=True)
        ]
        np.testing.assert_allclose(found[name][row, :3], right, atol=within)


def test_a_field_does_not_depend_on_threads_or_on_other_stations_and_points():
    together = ce.field_at(STATIONS, LAT, LON, threads=2).field_strength
    assert together.equals(ce.field_at(STATIONS, LAT, LON, threads=1).field_strength)
    alone = ce.field_at(STATIONS[2], LAT[:2], LON[:2]).field_strength
    np.testing.assert_allclose(together[2, :2], alone, atol=0.02)


def test_points_at_the_site_or_out_of_range_are_noted_and_too_many_are_refused():
    found = ce.field_at(STATIONS[0], [38, -38], [23, -157], conductivity=5000)
    np.testing.assert_allclose(found.field_strength, [109.54 + 60, np.nan], atol=0.1)
    assert "at 1 m" in found.assumptions
    assert "have no value" in found.assumptions
    with pytest.raises(ce.InputError, match="pairs of a station and a place"):
        ce.field_at(STATIONS * 20, np.zeros(600_000), 0)


def test_a_masked_position_is_refused():
    with pytest.raises(ce.InputError, match="lat must be"):
        ce.field_at(STATIONS[0], np.ma.masked_equal([38.5, 0], 0), 23)


def test_the_points_command_reads_places_in_station_list_formats(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "list.csv").write_text("name,lat,lon,khz,emrp_kw\nA,0,10,1000,1\nB,1,10,1000,4")
    (tmp_path / "towns.csv").write_text("Town;Breite;Länge\n=Mid;0°30'N;10,0\n", "utf-8")
    line = "points --stations list.csv --points towns.csv --conductivity 5000 -o"
    assert main([*line.split(), "towns.csv"]) == 2
    assert main([*line.split(), "fields.csv"]) == 0
    table = pd.read_csv("fields.csv")
    assert table[["point_name", "station_name"]].values.tolist() == [["'=Mid", "A"], ["'=Mid", "B"]]
    right = ce.ground_wave(1000, 55.287, ce.Ground(5000))
    np.testing.assert_allclose(table.field_strength_dbuvm, [right, right + 6.02], atol=0.01)
