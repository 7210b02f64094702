"""Test the column layouts, headings and coordinate forms of published station lists."""

import pytest

import coverage_engine as ce
from tests.stations.test_lists import CLEAN, EXPECTED, figures

PLAIN = "name,lat,lon,frequency_khz,emrp_kw"
TAIL = ",khz,emrp_kw\n"


def site(read, headings, cells, **options):
    (station,) = read(f"{headings}{TAIL}{cells},600,1", **options)
    return station.lat, station.lon


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("LAT_DEG,LAT_MIN,LAT_HEMIS,LONG_DEG,LONG_MIN,LONG_HEMIS", "7,15,S,3,30,W"),
        ("LatDeg,LatMin,LatRef,LonDeg,LonMin,LonRef", "7,15,S,3,30,W"),
        ("LatD,LatM,LatS,NS,LonD,LonM,LonS,EW", "7,15,0,S,3,30,0,W"),
        ("lat,lon,town,Hemisphere", "7.25,-3.5,X,S"),
        ("Latitude,N/S,Longitude,E/W", "7.25,S,3.5,W"),
        ("Latitude,N/S,Longitude,E/W", "-7.25,South,-3.5,West"),
        ("lat,Hemisphere,lon,Hemisphere", "7.25,S,3.5,W"),
        ("lat,lon,A,B", "7.25,3.5,S,W"),
        ("Latitude (N/S),Longitude (E/W)", "7 15 S,3 30 W"),
        ("Latitude (S),Longitud Oeste", "7.25,3.5"),
        ("南纬,西经", "7.25,3.5"),
        ("lat deg,lat min,lat decimal,lon deg,lon min,lon decimal", "7,15,-7.25,3,30,-3.5"),
        ("Latitude (DMS),Longitude (DMS),Lat (dec),Lon (dec)", "7 15 S,3 30 W,7.25,3.5"),
        ("lat (DDMMSS),lon (DDDMMSS)", "-71500,-33000"),
        ("lat_ddmm,lon_dddmm", "715.0S,330.0W"),
        ("lat (DD.MMSS),lon (DD.MMSS)", "-7.15,-3.3"),
        ("lat,ns,lon,ew", "71500,S,33000,W"),
        ("Site latitude,Site longitude", "-7.25,-3.5"),
        ("lat,lon,position", ",,071500S0033000W"),
    ],
)
def test_every_layout_of_coordinate_columns_gives_the_same_position(read, headings, cells):
    assert site(read, headings, cells) == pytest.approx((-7.25, -3.5))


def test_headings_on_two_rows_are_combined(read):
    text = "Latitude,,Longitude,,kHz,EMRP (kW),\ndeg,min,deg,min,,Day,Night\n7,15,3,30,600,5,1"
    assert [(s.lat, s.lon, s.period, s.emrp_kw) for s in read(text)] == [
        (7.25, 3.5, "day", 5),
        (7.25, 3.5, "night", 1),
    ]


BEN_NEVIS, DUBLIN_SPIRE = (56.7969, -5.0036), (53.3498, -6.2603)


@pytest.mark.parametrize(
    ("headings", "cells", "expected"),
    [
        ("NGR", "NN 1667 7128", BEN_NEVIS),
        ("Grid ref", "O1590434671", DUBLIN_SPIRE),
        ("Grid ref", "IO15903467", DUBLIN_SPIRE),
        ("Easting (EPSG:27700),Northing (EPSG:27700)", "216670,771280", BEN_NEVIS),
        ("OSGB easting,OSGB northing", "216670,771280", BEN_NEVIS),
        ("x,y,epsg", "500000,0,32631", (0, 3)),
        ("Sites in EPSG:32631\neasting,northing", "500000,0", (0, 3)),
    ],
)
def test_grid_references_and_projected_coordinates_are_converted(read, headings, cells, expected):
    assert site(read, headings, cells) == pytest.approx(expected, abs=3e-4)


@pytest.mark.parametrize(
    ("headings", "cells", "words"),
    [
        ("easting,northing", "216670,771280", "no CRS"),
        ("easting,northing,crs", "216670,771280,local", "'local' is not understood"),
        ("ngr", "R11 123456", "no British or Irish"),
        ("ngr", "CI900250", "Channel Islands"),
        ("lat,lon", "471500,733000", "DDMMSS"),
        ("lat,lon", "071500N,23000E", "leading zeros"),
        ("lat,Longitude (W)", "40,-3.5", "every value is negative"),
        ("lat,ns,lon,ew", "-7,N,3,E", "not understood"),
        ("lat deg,lat min,lat sec,lon", "7,,30,3", "minutes are empty"),
        ("lat,lon", "0,0", "no station remains"),
    ],
)
def test_ambiguous_positions_are_refused(read, headings, cells, words):
    with pytest.raises(ce.InputError, match=words):
        site(read, headings, cells)


@pytest.mark.parametrize(
    "headings",
    [
        "Vysílač,Severní šířka,Východní délka,Kmitočet [kHz],Výkon [kW]",
        "Nazwa,Szerokość geograficzna,Długość geograficzna,Częstotliwość (kHz),Moc (kW)",
        "Название,Широта,Долгота,Частота (кГц),Мощность (кВт)",
        "name,Πλάτος,Μήκος,Συχνότητα (kHz),Ισχύς (kW)",
        "AM 電臺名稱,北緯,東經,頻率(kHz),發射機功率(kW)",
        "局名,緯度,経度,周波数(kHz),空中線電力(kW)",
        "방송국명,위도,경도,주파수(kHz),출력(kW)",
    ],
)
def test_headings_in_other_languages_are_recognised(read, headings):
    assert figures(read(CLEAN.replace(PLAIN, headings))) == EXPECTED


def test_units_in_separate_columns_are_applied(read):
    text = "lat,lon,frequency,unit,power,power unit\n1,2,1.5,MHz,500,W\n1,2,600,kHz,2,kW"
    assert [(s.frequency_khz, s.emrp_kw) for s in read(text)] == [(1500, 0.5), (600, 2)]


def test_a_cymomotive_force_takes_priority_over_the_transmitter_power(read, caplog):
    (station,) = read("lat,lon,khz,Transmitter Power (W),Maximum CMF (V)\n1,2,600,1000,900")
    assert station.emrp_kw == pytest.approx(9)
    assert "were not used: 'Transmitter Power (W)'" in caplog.text


def test_powers_in_the_faa_list_are_read_as_watts(read):
    (beacon,) = read("NAV_ID,LAT_DECIMAL,LONG_DECIMAL,FREQ,PWR_OUTPUT\nQQ,40,-90,350,25")
    assert beacon.emrp_kw == 0.025


def test_the_canadian_list_is_read_with_west_longitudes_and_powers_in_watts(read):
    text = (
        "CALL_SIGN,FREQUENCY,LATITUDE,LONGITUDE,BANNER,NETWORK,POWERDAY,POWERNIGHT\n"
        "CQQA,800.00,451500,753000,O,INDE,10000,2500"
    )
    assert figures(read(text)) == [("CQQA", 45.25, -75.5, 800, kw) for kw in (10, 2.5)]
    assert read(text)[0].network == ""
    with pytest.raises(ce.InputError, match="if it is watts"):
        read("lat,lon,khz,power\n1,2,600,10000")


@pytest.mark.parametrize(
    ("heading", "higher", "lower"),
    [
        ("frequency,x1", "94.3 MHz,", "1.2 MHz,"),
        ("frequency_mhz,x1", "94.3,", "1.2,"),
        ("frequency_khz,x1", "94300,", "1200,"),
        ("Frequency (kHz/MHz),x1", "94.3,", "1200,"),
        ("frequency_khz,band", "94.3,FM", "1200,AM"),
        ("freq,nav_type", "1150,DME", "1200,NDB/DME"),
        ("freq,service", "78.5,Hill FM", "1200,Dale FM"),
    ],
)
def test_higher_bands_are_left_out(read, caplog, heading, higher, lower):
    stations = read(f"lat,lon,kw,{heading}\n1,2,3,{higher}\n1,2,3,{lower}")
    assert [station.frequency_khz for station in stations] == [1200]
    assert "were left out (2)" in caplog.text


@pytest.mark.parametrize("frequencies", [[100], [100, 300], [60, 113.5], [77.5, 129.1]])
def test_low_frequencies_are_not_mistaken_for_fm(read, frequencies):
    stations = read("lat,lon,kw,freq" + "".join(f"\n1,2,3,{each}" for each in frequencies))
    assert [station.frequency_khz for station in stations] == frequencies


def test_columns_of_a_list_without_headings_are_inferred_or_given_by_number(read, caplog):
    text = "NO;Alpha;1359;38 30 N;23 45 W;x\nID;Beta;729;07 15 S;110 30 E;x;y"
    assert figures(read(text, emrp_kw=2)) == [(*row[:4], 2) for row in EXPECTED]
    assert "column 3 as the frequency" in caplog.text
    rows = CLEAN.partition("\n")[2]
    with pytest.raises(ce.InputError, match="no row of headings"):
        read(rows)
    columns = {"lat": "2", "lon": "3", "frequency_khz": "4", "emrp_kw": "5"}
    assert figures(read(rows, columns=columns)) == EXPECTED
    with pytest.raises(ce.InputError, match="row 3: it has more cells"):
        read(rows + "Gamma,1,2,3,600,1", columns=columns)


def test_a_cell_may_have_two_lines_but_a_stray_quote_across_rows_is_refused(read):
    text = CLEAN.replace("name,", "name,address,").replace("Beta", "Beta,")
    assert figures(read(text.replace("Alpha", 'Alpha,"2, Mill, Lane,\nTown, 9"'))) == EXPECTED
    with pytest.raises(ce.InputError, match="quotation mark"):
        read(CLEAN.replace("Alpha", '"Alpha').replace("Beta", 'Beta"'))


def test_marks_in_the_pattern_and_time_columns_become_notes(read):
    (station,) = read(f"{PLAIN},time,Antenna Pattern\nA,1,2,600,1,0500-1800,DA")
    assert station.period == "all"
    assert "directional" in station.assumptions[0]
    assert "hours" in station.assumptions[1]


@pytest.mark.parametrize("mark", ["-9999", "-999.0", "-99", "99999"])
def test_sentinel_values_are_treated_as_unknown(read, caplog, mark):
    text = f"lat,lon,khz,emrp_dbw,mast_m\n1,2,600,{mark},{mark}\n{mark},{mark},600,30,\n0,0,600,30,"
    with pytest.raises(ce.InputError, match=r"row 2.*marked as unknown"):
        read(text)
    (station,) = read(text, emrp_kw=2)
    assert (station.emrp_kw, station.mast_height_m, len(station.assumptions)) == (2, None, 2)
    assert "left out (3, 4)" in caplog.text


def test_an_unknown_night_power_is_refused_rather_than_read_as_off_air(read):
    with pytest.raises(ce.InputError, match="marked as unknown"):
        read("lat,lon,khz,day kw,night kw\n1,2,600,5,-999")


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (CLEAN, {"sheet": "MF"}, "no use for sheet 'MF'"),
        (CLEAN, {"emrp_kw": 1}, "emrp_kw was not used"),
        (CLEAN, {"columns": {"lat": "Breite"}}, "no column 'Breite'"),
        (CLEAN.encode("utf-16"), {"encoding": "cp1250"}, "encoding 'cp1250' was not used"),
        (CLEAN.replace("Beta", "Bé"), {"encoding": "cp1252"}, "looks like UTF-8"),
        (f"{PLAIN}\nA,1,2,600,1", {"decimal": ","}, "decimal ',' had no use"),
        (f"{PLAIN},Night lat,ERP2\nA,1,2,600,1,3,4", {}, "not used: 'Night lat', 'ERP2'"),
        ("lat,zone,lon,khz,kw\n1,S,2,600,1", {}, "looks like a hemisphere"),
        ("lat (DMS),lon (DMS),khz,kw\n1.3015,2.4510,600,1", {}, "(DD.MMSS)"),
        ('position,khz,kw\n"1, 2",600,1', {}, "latitude and then longitude"),
    ],
)
def test_unused_settings_and_columns_and_guessed_layouts_are_reported(
    read, caplog, text, options, words
):
    read(text, **options)
    assert words in caplog.text


def test_a_clean_list_gives_no_warning(read, caplog):
    read(CLEAN, encoding="utf-8", decimal=".", columns={"name": "name"})
    assert not caplog.text


def test_a_position_column_named_by_the_user_takes_priority(read):
    assert site(read, "lat,lon,mast site", "1,2,3N 4E", columns={"position": "mast site"}) == (3, 4)


def test_escaped_names_read_back(read):
    text = CLEAN.replace("Alpha", "'=1+1").replace("Beta", "'s Graveland")
    assert [station.name for station in read(text)] == ["=1+1", "'s Graveland"]
