"""Test which rows of a list are treated as the same station."""

import pytest

import coverage_engine as ce
from coverage_engine.stations.lists import station_lists as lists
from coverage_engine.stations.station_identity import is_same_station


def row(name, **changes):
    return ce.Transmitter(
        name, **{"lat": 40, "lon": 5, "frequency_khz": 900, "emrp_kw": 1} | changes
    )


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        (row(""), row(""), True),
        (row("KQQA"), row("KQQA (CP)", lat=40.3, emrp_kw=5, frequency_khz=910), True),
        (row("KQQA (APP)"), row("KQQA (CP)", lat=40.01), True),
        (row("Hill", period="day"), row("Hill", period="night", lat=40.05), True),
        (row("Hill day", period="day"), row("Hill (night)", period="night"), True),
        (row("row 2", period="day"), row("row 3", period="night"), True),
        (row("Hill", lon=179.999), row("Hill", lon=-179.999, emrp_kw=2), True),
        (row("KQQA"), row("KQQB (CP)"), False),
        (row("Radio One"), row("Radio One", lat=40.1), False),
        (row("Radio One"), row("Radio One", frequency_khz=909), False),
        (row("Radio One", period="day"), row("Radio One", period="night", lat=40.5), False),
        (row("NEW (APP)"), row("NEW (APP)", lat=40.1), False),
        (row(""), row("", lat=40.001), False),
    ],
)
def test_rows_are_matched_as_one_station_by_name_position_and_frequency(a, b, expected):
    assert is_same_station(a, b) == is_same_station(b, a) == expected


def test_a_licence_takes_priority_over_its_permit(read, caplog):
    stations = read(
        "call,lat,lon,khz,emrp_kw,status\nKQQA,40.1,5,900,9,CP\nKQQA,40,5,900,1,LIC\n"
        "KQQB,44,5,900,2,CP\nKQQB,44,5,900,3,APP"
    )
    assert [
        lists.select_one_station(stations, text).emrp_kw for text in ("KQQA", "#1", "kqqb")
    ] == [1, 9, 2]
    assert [each.emrp_kw for each in lists.select_stations(stations, None)] == [1, 2]
    assert [each.emrp_kw for each in lists.select_stations(stations, ["#1"])] == [9]
    assert "Permits and applications of listed stations were left out" in caplog.text


def test_selecting_a_daytime_station_at_night_gives_a_warning(caplog):
    lists.select_one_station([row("Daytimer", period="day")], None, "night")
    assert "listed only for day" in caplog.text
