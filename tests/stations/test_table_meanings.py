"""UTM positions, East Asian encodings, and columns that change the meaning of a table."""

from pathlib import Path

import pyproj
import pytest

import coverage_engine as ce
from coverage_engine.core import notices
from coverage_engine.earth.conductivity.measured_radials import MeasuredGround
from coverage_engine.models.low_band.reflection_chart import read_reflection_chart
from coverage_engine.stations.lists import place_lists
from coverage_engine.tables import utm
from coverage_engine.tables.text_encoding import decode_text


@pytest.fixture
def write(tmp_path):
    def write_lines(*lines: str) -> Path:
        (tmp_path / "table.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / "table.csv"

    return write_lines


def places_and_notes(path):
    with notices.capture() as notes:
        return place_lists.read_places(path, {}), " ".join(notes)


@pytest.mark.parametrize(
    ("headings", "row", "epsg", "northing"),
    [
        ("zone,easting,northing", "30T,{x},{y}", 32630, 4_600_000),
        ("UTM zone,x,y", "34 S,{x},{y}", 32634, 4_200_000),
        ("zone,easting,northing", "34S,{x},{y}", 32734, 6_200_000),
        ("zone,utm_e,utm_n", "56H,{x},{y}", 32756, 6_200_000),
        ("utm,easting,northing", "33N,{x},{y}", 32633, 6_200_000),
        ("zone,band,easting,northing", "23,K,{x},{y}", 32723, 7_500_000),
        ("zone,hemisphere,easting,northing", "19,S,{x},{y}", 32719, 4_200_000),
        ("crs,x,y", "WGS 84 / UTM zone 19S,{x},{y}", 32719, 4_200_000),
        ("crs,easting,northing", "UTM 32U,{x},{y}", 32632, 5_600_000),
        ("Easting (UTM 30T),Northing (UTM 30T)", "{x},{y}", 32630, 4_600_000),
        ("X (WGS84 UTM zone 30T),Y (WGS84 UTM zone 30T)", "{x},{y}", 32630, 4_600_000),
        ("UTM", "30T {x} {y}", 32630, 4_600_000),
        ("position", "30T {x}mE {y}mN", 32630, 4_600_000),
    ],
)
def test_utm_positions(write, headings, row, epsg, northing):
    row = row.format(x=450_000, y=northing)
    (station,) = ce.read_stations(write(f"{headings},khz,emrp_kw", f"{row},999,1"))
    transformer = pyproj.Transformer.from_crs(epsg, 4326)
    assert (station.lat, station.lon) == pytest.approx(transformer.transform(450_000, northing))


@pytest.mark.parametrize(
    ("zone", "message"),
    [
        ("18S", "may mean band S"),
        ("30", "no hemisphere"),
        ("30U", "outside band U"),
        ("61T", "1 to 60"),
    ],
)
def test_unclear_or_wrong_zones_are_refused(write, zone, message):
    with pytest.raises(ce.InputError, match=message):
        places_and_notes(write("zone,easting,northing", f"{zone},320000,4300000"))


def test_other_rows_show_that_s_is_a_band(write):
    path = write("zone,easting,northing", "18S,320000,4300000", "18T,580000,4500000")
    places, notes = places_and_notes(path)
    assert places[0].lat == pytest.approx(38.8, abs=0.1)
    assert not notes


@pytest.mark.parametrize(
    ("reference", "site"),
    [
        ("18S UJ 23487 06483", (38.8895, -77.0352)),  # the Washington Monument
        ("31UDQ4825111932", (48.8582, 2.2945)),  # the Eiffel Tower
        ("56H LH 3490 5229", (-33.8568, 151.2153)),  # the Sydney Opera House
    ],
)
def test_mgrs_references(reference, site):
    assert utm.parse_mgrs(reference) == pytest.approx(site, abs=0.001)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("euc_jp", "札幌 仙台 福岡"),
        ("shift_jis", "熊本 秋田"),
        ("gbk", "长春 大连"),
        ("big5", "花蓮 宜蘭"),
        ("euc_kr", "대구 부산"),
        ("cp1252", "Málaga 38°N Besançon"),
        ("cp1251", "Омск Тула"),
    ],
)
def test_short_lists_are_decoded_in_their_own_encoding(encoding, names):
    assert decode_text(names.encode(encoding), Path("list.csv"))[0] == names


@pytest.mark.parametrize(
    "headings",
    [
        "tx_name,tx_lat,tx_lon,rx_name,rx_lat,rx_lon",
        "name,lat,lon,Receiver,Receiver latitude,Receiver longitude",
        "transmitter,Tx Lat,Tx Lon,name,lat,lon",
    ],
)
def test_places_are_at_the_receivers_end(write, headings):
    places, notes = places_and_notes(write(headings, "Mast,51.5,-1.5,Town,52.5,0.5"))
    assert places == [("Town", 52.5, 0.5)]
    assert repr(headings.split(",")[1]) in notes


def test_a_transmitters_position_is_a_place_only_if_there_is_no_other(write):
    assert places_and_notes(write("transmitter,tx_lat,tx_lon", "A,51,2")) == ([("A", 51, 2)], "")
    assert places_and_notes(write("transmitter,lat,lon", "A,51,2")) == ([("A", 51, 2)], "")
    with pytest.raises(ce.InputError, match="'home_lat' is not understood"):
        places_and_notes(write("tx_lat,tx_lon,home_lat,home_lon", "51,2,52,1"))


def test_stations_are_at_the_transmitters_end(write):
    path = write("rx_lat,rx_lon,tx_lat,tx_lon,khz,emrp_kw,gain_db", "52,-1,51,2,999,1,3")
    with notices.capture() as notes:
        (station,) = ce.read_stations(path)
    assert (station.lat, station.lon) == (51, 2)
    assert "'rx_lat'" in notes[0]
    assert "'gain_db'" in notes[1]


def test_only_columns_that_may_change_a_place_are_named(write):
    headings = "name,lat,lon,population,emrp_kw,datum"
    assert not places_and_notes(write(headings, "A,50,1,900,2,WGS84"))[1]
    assert "not used: 'datum'." in places_and_notes(write(headings, "A,50,1,900,2,ED50"))[1]


def test_places_have_their_own_limit(write, monkeypatch):
    monkeypatch.setattr(place_lists, "MAX_PLACES", 3)
    assert len(places_and_notes(write("lat,lon", *["50,1"] * 3))[0]) == 3
    with pytest.raises(ce.InputError, match="over 3 rows"):
        places_and_notes(write("lat,lon", *["50,1"] * 4))


def test_accents_are_joined_to_their_letters(write):
    assert places_and_notes(write("name,lat,lon", "Leo\u0301n,42,-5"))[0][0].name == "Le\xf3n"


def test_small_tables_use_a_column_of_units(write):
    headings = "bearing,distance,unit,conductivity,conductivity_unit"
    ground = MeasuredGround(write(headings, "0,10,mi,0.004,S/m"))
    assert ground.constants[0, 0] == pytest.approx(4)
    assert ground.to_sectors(0, 1).ends_km == pytest.approx([16.09344])
    with pytest.raises(ce.InputError, match="in one unit"):
        MeasuredGround(write(headings, "0,10,mi,4,mS/m", "0,30,km,4,mS/m"))


def test_small_tables_name_their_unused_columns(write):
    with notices.capture() as notes:
        ce.Pattern.read(write("bearing,gain_db,offset_deg,notes", "0,0,30,a", "180,-9,30,b"))
    assert len(notes) == 1
    assert "not used: 'offset_deg'." in notes[0]


def test_a_reflection_chart_in_another_unit_is_refused(write):
    with pytest.raises(ce.InputError, match="in kHz"):
        read_reflection_chart(write("cos_zenith,f_cos_i_mhz,r", "0,0.01,0.5", "0,0.1,0.1"))
