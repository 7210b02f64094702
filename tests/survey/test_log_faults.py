"""Logs with columns that change their meaning, and logs with faulty positions."""

from pathlib import Path

import numpy as np
import pytest

import coverage_engine as ce
from coverage_engine.survey import receiver_logs
from coverage_engine.survey.local_means import LEE_BY_SURROUNDINGS
from coverage_engine.survey.position_faults import find_good_positions
from coverage_engine.survey.route import SurveyRoute

STATION = ce.Transmitter(lat=50, lon=8, frequency_khz=756, emrp_kw=1)


@pytest.fixture
def write(tmp_path):
    def write_lines(*lines: str, name: str = "log.csv") -> Path:
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / name

    return write_lines


def route_of(path):
    return SurveyRoute(STATION, ce.read_survey(path), LEE_BY_SURROUNDINGS["rural"], None)


def test_only_the_readings_on_the_stations_frequency_are_used(write):
    rows = ["50.1,8,0.756,80", "50.1,8,1.422,55", "50.2,8,0.756,73", "50.2,8,,40"]
    route = route_of(write("lat,lon,Freq (MHz),field_dbuv_m", *rows))
    assert route.by_reading["field_strength"].tolist() == [80, 73]
    assert any("1422 kHz" in note for note in route.notes)
    with pytest.raises(ce.InputError, match="has 1422 kHz, but the station is on 756"):
        route_of(write("lat,lon,frequency,field_dbuv_m", "50.1,8,1422,55"))


def test_two_stations_need_two_frequencies(write):
    with pytest.raises(ce.InputError, match="'callsign' names several stations"):
        ce.read_survey(write("lat,lon,callsign,e", "50.1,8,AB,80", "50.1,8,CD,55"))
    path = write("lat,lon,callsign,khz,e", "50.1,8,AB,756,80", "50.1,8,CD,999,55")
    assert route_of(path).by_reading["field_strength"].tolist() == [80]


def test_a_survey_uses_the_receivers_position_its_units_and_its_fix(write):
    survey = ce.read_survey(
        write(
            "tx_lat,tx_lon,rx_lat,rx_lon,field,unit,fix,antenna_factor_db,comment",
            "50,-8,50.1,8.5,10,mV/m,3d,12,a",
            "50,-8,50.2,8.5,70,dBuV/m,2d,12,b",
            "50,-8,50.2,8.5,60,dBuV/m,none,12,c",
        )
    )
    assert survey.lat.values.tolist() == [50.1, 50.2]
    assert survey.lon.values.tolist() == [8.5, 8.5]
    assert survey.field_strength.values.tolist() == [80, 70]
    assert "'antenna_factor_db'" in survey.assumptions
    assert "comment" not in survey.assumptions


def test_a_survey_in_utm(write):
    survey = ce.read_survey(write("zone,x,y,field_dbuv_m", "32U,500000,5538631,80", "32U,,,70"))
    assert survey.lat.values == pytest.approx([50])
    assert survey.lon.values == pytest.approx([9])


def test_the_usual_columns_of_a_logger_give_no_note(write):
    path = write("time,lat,lon,ele,hdop,speed,field_dbuv_m,remarks", "10:00,50.1,8,90,1,30,80,dry")
    assert ce.read_survey(path).assumptions == ""


LONG = 9000  # enough rows to be read in bulk


def test_a_long_survey_keeps_its_packed_angles(write):
    rows = ["50.3000,8.1500,80.00000000"] * LONG
    survey = ce.read_survey(write("lat (DD.MMSS),lon (DD.MMSS),field_dbuv_m", *rows))
    assert (survey.lat.values[-1], survey.lon.values[-1]) == (50.5, 8.25)


def test_a_long_survey_is_read_like_a_short_one(write):
    rows = ["a,50.300000,8.150000,80.00"] * LONG
    assert ce.read_survey(write('"long\nname",lat,lon,e', *rows)).sizes["reading"] == LONG
    assert ce.read_survey(write("name,lat,lon,e", *rows, "Total,1,1,1")).sizes["reading"] == LONG
    with pytest.raises(ce.InputError, match="quotation mark"):
        ce.read_survey(write("name,lat,lon,e", *rows, '"' + rows[0], rows[0], '"' + rows[0]))
    with pytest.raises(ce.InputError, match="several stations"):
        ce.read_survey(write("station,lat,lon,e", *rows, "b,50.3,8.15,60"))


def drive(bearing_deg=0.0, noise_db=2.0):
    """Return x + iy in km and the field, every 40 m from 2 to 50 km."""
    km = np.arange(2, 50, 0.04)
    noise = np.random.default_rng(int(bearing_deg)).normal(0, noise_db, km.size)
    return km * np.exp(1j * np.radians(bearing_deg)), 105 - 28 * np.log10(km) + noise


def left_out(points, field):
    notes = []
    is_good = find_good_positions(points.real, points.imag, field, notes)
    return np.flatnonzero(~is_good).tolist(), " ".join(notes)


@pytest.mark.parametrize(("start", "stop"), [(100, 500), (900, 960), (600, 1200)])
def test_a_frozen_position_is_left_out(start, stop):
    points, field = drive()
    points[start:stop] = points[start]
    indices, notes = left_out(points, field)
    assert indices == list(range(start + 1, stop))
    assert "frozen" in notes


@pytest.mark.parametrize(
    ("where", "shift_km"),
    [(slice(0, 3), 400), (slice(700, 701), 20j), (slice(300, 600), 900), (slice(1190, 1200), 700)],
)
def test_a_jump_is_left_out(where, shift_km):
    points, field = drive()
    points[where] += shift_km
    indices, notes = left_out(points, field)
    assert indices == list(range(where.start, where.stop))
    assert "jumps" in notes


def test_a_jump_of_half_the_log_is_named():
    points, field = drive()
    points[600:] += 800
    indices, notes = left_out(points, field)
    assert not indices
    assert "jumps by 800 km at reading 601" in notes


@pytest.mark.parametrize("noise_db", [0.5, 6])
def test_stops_spots_and_several_radials_are_not_faults(noise_db):
    points, field = drive(0, noise_db)
    smooth = drive(0, 0)[1]
    random = np.random.default_rng(3)
    for indices in (np.sort(np.r_[0:1200, [400] * 300]), np.repeat(np.arange(0, 1200, 60), 30)):
        levels = smooth[indices] + random.normal(0, noise_db, indices.size)
        assert left_out(points[indices], levels) == ([], "")
    second, third = drive(120, noise_db), drive(240, noise_db)
    all_points = np.r_[points, second[0][::-1], third[0]]
    assert left_out(all_points, np.r_[field, second[1][::-1], third[1]]) == ([], "")


def test_a_gpx_track_with_one_position_is_refused(write):
    points = [f'<trkpt lat="50.2" lon="8"><desc>{90 - n} dBuV/m</desc></trkpt>' for n in range(40)]
    with pytest.raises(ce.InputError, match="same position"):
        route_of(write("<gpx><trk><trkseg>", *points, "</trkseg></trk></gpx>", name="log.gpx"))


@pytest.mark.parametrize(
    ("time", "zone"),
    [
        ("2026-07-01 14:00", "+02:00"),
        ("01.07.2026 14:00", "CEST"),
        ("2026/07/01 08:30", "-3.5"),
        ("2026-07-01 17:30", "UTC+0530"),
        ("2026-07-01 14:00", "Europe/Berlin"),
        ("2026-07-01 12:00Z", "+02:00"),
    ],
)
def test_a_level_log_uses_its_time_zone(write, time, zone):
    levels, _, notes = receiver_logs.read_levels(write("time,tz,level_db", f"{time},{zone},50"), 60)
    assert levels.time[0].isoformat() == "2026-07-01T12:00:00+00:00"
    assert not notes


@pytest.mark.parametrize("zone", ["CST", "", "120"])
def test_an_unclear_time_zone_is_refused(write, zone):
    with pytest.raises(ce.InputError, match="time zone"):
        receiver_logs.read_levels(write("time,tz,level_db", f"2026-07-01 14:00,{zone},50"), 60)


def test_a_level_log_uses_its_frequency_and_unit_and_names_the_rest(write):
    rows = ["2026-07-01 12:00,60,-70,dBm,20", "2026-07-01 12:00,77.5,-50,dBm,20"]
    path = write("time,frequency_khz,level,unit,attenuator_db", *rows)
    levels, is_relative, notes = receiver_logs.read_levels(path, 77.5)
    assert levels.level.tolist() == [-50]
    assert is_relative
    assert "'attenuator_db'" in " ".join(notes)
