"""Test Loran time differences, and the scoring of predictions against recorded levels."""

import numpy as np
import pandas as pd
import pytest

import coverage_engine as ce
from coverage_engine.cli.main import main
from tests.plain import GEOD
from tests.worlds import station

MASTER, SECONDARY = station(42.7, -76.8, 100), station(41.25, -70, 100)
CHAIN = """GRI;Station;Latitude;Longitude;Emission delay (µs)
9960;M;42,7;-76,8;
9.960;X;41,25;-70;26.970
"""
SEA = {"conductivity": ce.Ground(5000)}


def all_sea_us(site, lat, lon):
    """Return the primary delay plus Harris's secondary factor for sea, as in the Loran handbook."""
    primary = GEOD.inv(site.lon, site.lat, lon, lat)[2] * 1.000338 / 299.792458
    return primary + 129.04398 / primary - 0.40758 + 0.00064576438 * primary


def test_time_differences_over_sea_agree_with_the_loran_handbook():
    for lat, lon in np.random.default_rng(2).uniform((33, -75), (39, -65), (5, 2)):
        expected = 26970 + all_sea_us(SECONDARY, lat, lon) - all_sea_us(MASTER, lat, lon)
        found = ce.loran_td_us(MASTER, SECONDARY, lat, lon, 26970, **SEA)
        assert found == pytest.approx(expected, abs=0.1)  # Harris's formula is only a fit
    path = ce.path_profile(MASTER, 36, -70, model="delay", air_index=1).isel(distance=-1)
    assert float(path.primary_delay) == pytest.approx(float(path.distance) / 0.299792458, abs=1e-3)
    assert float(path.total_delay - path.primary_delay) == pytest.approx(
        float(path.secondary_delay), abs=1e-3
    )


def test_time_differences_agree_with_measurements_at_surveyed_wrecks(shared):
    found = ce.score_loran(
        shared("reference/loran_stations.csv"), shared("reference/loran_tds.csv")
    )
    assert (found.sizes["record"], found.rms_error_us <= 0.72) == (336, True)


def test_a_loran_map_agrees_with_time_differences_at_points(tmp_path):
    mapped = ce.loran_map(
        MASTER, SECONDARY, 26970, bounds=(-75, 38, -70, 42), resolution_km=20, crs=4326
    )
    lon, lat = np.meshgrid(mapped.x[::5], mapped.y[::5])
    real, sea = (ce.loran_td_us(MASTER, SECONDARY, lat, lon, 26970, **e) for e in ({}, SEA))
    assert mapped.time_difference.values[::5, ::5] == pytest.approx(real, abs=0.05)
    assert mapped.asf.values[::5, ::5] == pytest.approx(real - sea, abs=0.05)
    ce.write(mapped, tmp_path / "a.tif", tmp_path / "a.png")
    assert ce.read(tmp_path / "a.tif").time_difference.values == pytest.approx(
        mapped.time_difference.values
    )


def test_the_loran_command_reads_a_chain_file_with_decimal_commas(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "chain.csv").write_text(CHAIN, encoding="cp1252")
    (tmp_path / "places.csv").write_text("name,lat,lon\n=Wreck,39,-72")
    assert not main(["loran", "--chains", "chain.csv", "--points", "places.csv", "-o", "a.csv"])
    row = pd.read_csv("a.csv").iloc[0]
    assert row.time_difference_us == pytest.approx(
        ce.loran_td_us(MASTER, SECONDARY, 39, -72, 26970), abs=1e-3
    )
    assert row.point_name == "'=Wreck"
    assert main(["loran", "--chains", "chain.csv", "--pair", "Y", "--points", "places.csv"])
    assert "9960X" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("chain", "records", "words"),
    [
        (CHAIN.replace(";M;", ";W;").replace(";\n", ";1\n"), "lat,lon,td\n39,-72,1", "no master"),
        (CHAIN.replace(";X;", ";M;"), "lat,lon,td\n39,-72,1", "row 3.*letter of its own"),
        (CHAIN, "lat,lon,secondary,td\n39,-72,Q,1", "row 2.*9960X"),
        (CHAIN, "lat,lon,td\n39,-72,much", "row 2"),
        (CHAIN, "lat,lon,td_ns\n39,-72,1", "no td_us column"),
    ],
)
def test_invalid_chain_and_time_difference_files_are_refused(tmp_path, chain, records, words):
    (tmp_path / "chain.csv").write_text(chain)
    (tmp_path / "tds.csv").write_text(records)
    with pytest.raises(ce.InputError, match=words):
        ce.score_loran(tmp_path / "chain.csv", tmp_path / "tds.csv")


def scored(tmp_path, text, **options):
    (tmp_path / "log.csv").write_text(text)
    options |= SEA | {"step_minutes": 360}
    return ce.score_levels(station(0, 0, 77.5), 0, 0.0898315, tmp_path / "log.csv", **options)


def test_absolute_and_relative_levels_are_scored_against_the_inverse_distance_field(tmp_path):
    text = "time,level_db\n2026-01-16T03:00+02:00,87.54\n2026-01-15 12:00,88.54\n2026-01-15 13:00,"
    found = scored(tmp_path, text)  # 300 V at 10 km is 89.54 dB(µV/m)
    assert found.record_error_db.values == pytest.approx([1, 2], abs=0.05)
    assert found.record_time.values.tolist() == ["2026-01-15T12:00:00Z", "2026-01-16T01:00:00Z"]
    relative = scored(tmp_path, "date,time,level (dBm)\n2026-01-15,9:00,-70\n2026-01-15,13:00,-72")
    assert (relative.offset_db, relative.rms_error_db) == pytest.approx((160.54, 1), abs=0.05)
    ce.write(found, *(tmp_path / f"a.{suffix}" for suffix in ("png", "csv", "xlsx", "nc", "json")))
    assert ce.read(tmp_path / "a.nc").rms_error_db == found.rms_error_db


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,level\n03/04/2026 10:00,50", "row 2.*2026-01-15T18:30Z"),
        ("time,level\nnight,50", "row 2"),
        ("time,field (mV/m)\n2026-01-15T10:00,50", "in dB"),
        ("hour,level\n3,50", "one time and one level"),
    ],
)
def test_invalid_level_records_are_refused(tmp_path, text, words):
    with pytest.raises(ce.InputError, match=words):
        scored(tmp_path, text)
