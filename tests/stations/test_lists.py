"""Test reading station lists in different encodings and units, and selecting a station."""

import json

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coverage_engine as ce
from coverage_engine.stations.lists import station_lists as lists
from coverage_engine.tables import position_parser, table_reader

CLEAN = (
    "name,lat,lon,frequency_khz,emrp_kw\nAlpha,38.5,-23.75,1359,1.5\nBeta,-7.25,110.5,729,1200\n"
)
EXPECTED = [("Alpha", 38.5, -23.75, 1359, 1.5), ("Beta", -7.25, 110.5, 729, 1200)]


def figures(stations):
    return [
        (s.name, *(round(v, 6) for v in (s.lat, s.lon, s.frequency_khz, s.emrp_kw)))
        for s in stations
    ]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "  "),
        CLEAN.replace(",", " , ").replace("-", "−"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        "Stations, 2026,,,\n\n"
        + CLEAN.replace("\n", "\n,,,,\n")
        + "Total,31.25,86.75,2088,1201.5\nSource: the ministry\n",
        CLEAN.replace(
            "name,lat,lon,frequency_khz,emrp_kw",
            "NAME,Latitude (°N),LONG,Freq. [kHz],E.M.R.P. (kW)",
        ),
        CLEAN.replace(
            "name,lat,lon,frequency_khz,emrp_kw", "台名,纬度,经度,频率（千赫）,功率(kW)"
        ).encode("gbk"),
        CLEAN.replace("frequency_khz,emrp_kw", "FrequencyKHz,emrp\n,deg,deg,,kW"),
        CLEAN.replace("1359", '"1,359"').replace("1200", '"1,200.0"'),
        "Sender;Breite;Länge;Frequenz (MHz);Leistung (W)\n"
        "Alpha;38,5;-23,75;1,359;1.500\nBeta;-7,25;110,5;0,729;1 200 000".encode("cp1252"),
        "station,position,freq,emrp\nAlpha,38°30′N 23°45′W,1.359 MHz,1500 W\nBeta,110E3000 "
        "07S1500,729kHz,1200 kW",
        "name,lat deg,lat min,lat dir,lon deg,lon min,lon "
        "dir,kHz,emrp_kw\nAlpha,38,30,N,23,45,W,1359,1.5\nBeta,7,15,S,110,30,E,729,1200",
        "name,lat,Longitude "
        "(W),frequency_khz,emrp_kw\nAlpha,38.5,23.75,1359,1.5\nBeta,-7.25,-110.5,729,1200",
    ],
)
def test_every_encoding_delimiter_and_number_format_gives_the_same_stations(read, content):
    assert figures(read(content)) == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Mühlacker", "A Coruña"]),
        ("gbk", ["北京", "拉萨"]),
        ("gbk", ["中央人民广播电台", "乌鲁木齐"]),
        ("cp1251", ["Москва", "Талдом"]),
        ("cp1250", ["Łódź", "Koszęcin"]),
        ("shift_jis", ["東京第一", "さっぽろ"]),
        ("big5", ["臺北電台", "高雄"]),
        ("cp949", ["김제", "남양"]),
        ("cp949", ["한국방송 제일라디오", "울릉도 중계소"]),
        ("euc_jp", ["東京ラジオ", "さっぽろ"]),
        ("utf-8", ["Ράδιο", "北京"]),
    ],
)
def test_names_in_legacy_code_pages_are_decoded(read, caplog, encoding, names):
    text = CLEAN.replace("Alpha", names[0]).replace("Beta", names[1])
    assert [station.name for station in read(text.encode(encoding))] == names
    assert ("was read as" in caplog.text) == (encoding != "utf-8")
    assert [station.name for station in read(text.encode(encoding), encoding=encoding)] == names


def test_a_workbook_sheet_is_found_automatically_or_selected_by_name(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    for title in ("MF", "LF"):
        sheet = book.create_sheet(title)
        for row in [
            ["Our stations"],
            [],
            ["Name", "Lat", "Lon", "Frequency (kHz)", "EMRP (kW)"],
            *EXPECTED,
        ]:
            sheet.append(row)
        book.save(tmp_path / f"{title}.xlsx")
    assert figures(ce.read_stations(tmp_path / "MF.xlsx")) == EXPECTED
    with pytest.raises(ce.InputError, match="name one as the sheet"):
        ce.read_stations(tmp_path / "LF.xlsx")
    assert figures(ce.read_stations(tmp_path / "LF.xlsx", sheet="LF")) == EXPECTED


def test_geojson_points_are_converted_from_their_crs(read):
    feature = {
        "geometry": {"type": "Point", "coordinates": [500_000, 0]},
        "properties": {"Name": "A", "kHz": 600, "cmf_v": 600, "x": 5},
    }
    document = {
        "crs": {"properties": {"name": "urn:ogc:def:crs:EPSG::32631"}},
        "features": [feature],
    }
    assert figures(read(json.dumps(document), "a.geojson")) == [("A", 0, 3, 600, 4)]
    document["features"].append({"geometry": None})
    with pytest.raises(ce.InputError, match="feature 2: it is not a Point"):
        read(json.dumps(document), "a.geojson")


def test_a_toml_list_may_describe_patterns_masts_and_arrays(read, tmp_path):
    (tmp_path / "p.csv").write_text("bearing_deg,attenuation_db\n0,0\n180,9")
    site = '[[station]]\nlat = "38 30 N"\nlon = 2\nfrequency_khz = 1000\n'
    text = (
        f"{site}emrp_kw = 2\npattern = {{attenuation_db = [0, 9]}}\n{site}emrp_kw = "
        "2\npattern = 'p.csv'\n"
        f"{site}power_kw = 1\nmast_height_m = 74.9\nloss_ohm = 36.5\n"
        f"{site}[station.array]\npower_kw = 1\nrms_mv_m = 300\ntowers = [{{height_deg = 90}}]\n"
    )
    inline, from_file, mast, array = read(text, "a.toml")
    assert inline.antenna == from_file.antenna == ce.Pattern([0, 9])
    assert (mast.emrp_kw, array.emrp_kw) == pytest.approx((3.28 / 6, 1), rel=0.01)
    with pytest.raises(ce.InputError, match=r"station 4.*did you mean height_deg"):
        read(text.replace("height_deg", "heigth_deg"), "a.toml")


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        ("emrp_w", 10_000),
        ("EMRP (dBW)", 40),
        ("emrp dB(kW)", 10),
        ("c.m.f. (V)", 948.6833),
        ("eirp_kw", 30),
        ("ERP kW", 30 / 1.64),
        ("emrp", "70 dBm"),
    ],
)
def test_every_power_unit_is_converted_to_emrp(read, heading, value):
    assert read(f"lat,lon,khz,{heading}\n1,2,600,{value}")[0].emrp_kw == pytest.approx(10)


def test_day_and_night_powers_may_be_in_rows_or_in_columns(read):
    long = read(
        "name,lat,lon,khz,emrp_kw,period\nA,1,2,600,50,Day\nA,1,2,600,5,NIGHT\nB,1,2,700,1,D"
    )
    wide = read("name,lat,lon,khz,Day EMRP (kW),emrp_kw_night\nA,1,2,600,50,5\nB,1,2,700,1,0")
    assert long == wide
    assert [lists.select_one_station(long, "a", period).emrp_kw for period in ("day", "night")] == [
        50,
        5,
    ]


def test_unknown_headings_can_be_mapped_and_a_missing_power_can_be_supplied(read, caplog):
    text = "Wer,Nord,Ost,QRG\nA,1,2,1.5"
    columns = {"name": "Wer", "lat": "nord", "lon": "Ost", "frequency_mhz": "QRG"}
    with pytest.raises(ce.InputError, match="no column gives the latitude"):
        read(text)
    with pytest.raises(ce.InputError, match="no column gives the power"):
        read(text, columns=columns)
    stations = read(text, columns=columns, emrp_kw=3)
    assert figures(stations) == [("A", 1, 2, 1500, 3)]
    assert "taken as 3 kW" in caplog.text
    assert "taken as 3 kW" in ce.coverage_map(stations[0], 5, 1, conductivity=3).assumptions


def test_all_problems_in_a_list_are_reported_in_one_error(read):
    with pytest.raises(ce.InputError) as raised:
        read("Title\n" + CLEAN + "C,95,x,1.359,1\n\nD,1,2,600,\nE,1,5,2,600,1\nF,nan,2,600,inf")
    assert [line.strip().split(":")[0] for line in str(raised.value).splitlines()[1:]] == [
        "row 5, column 'lat'",
        "row 5, column 'lon'",
        "row 5, column 'frequency_khz'",
        "row 7, column 'emrp_kw'",
        "row 8",
        "row 9, column 'lat'",
        "row 9, column 'emrp_kw'",
    ]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("lat;lon;khz;emrp_kw\n1;2;600;1,500", "may be 1.500 or 1500"),
        ("lat;lon;khz;emrp_kw\n1,5;2.5;600;1.500", "may be 1.500 or 1500"),
        ("lat,lon,frequency,emrp_kw\n1,2,1.359,1", "frequency_mhz"),
        ("lat,lon,khz,emrp_kw\n1,2°O,600,1", "east in some languages"),
        ("lat,lon,khz,emrp (MW)\n1,2,600,1", "unit 'mw'"),
        ("lat,lat,lon,khz,emrp_kw\n1,1,2,600,1", "all give the lat"),
        (CLEAN.replace("Alpha", '"Alpha'), "row 2: a quotation mark"),
        ("", "empty"),
        (CLEAN.replace("Alpha", "Ράδιο").encode() + b"\xe9", "line 4: the file is UTF-8 except"),
        ("name,lat,lon,khz,kw\n", "no stations"),
        (b"PK\x03\x04 cut", "cannot be read as a workbook"),
        (b"\x89PNG\r\n\x1a\n\x00\x00" + bytes(range(256)), "text"),
    ],
)
def test_ambiguous_or_damaged_lists_are_refused(read, content, words):
    with pytest.raises(ce.InputError, match=words):
        read(content)


def test_the_decimal_mark_can_be_given(read):
    assert [
        read("lat;lon;khz;emrp_kw\n1;2;600;1,500", decimal=mark)[0].emrp_kw for mark in ",."
    ] == [1.5, 1500]


def test_a_list_with_too_many_rows_or_bytes_is_refused(read, tmp_path):
    with pytest.raises(ce.InputError, match="over 250,000 rows"):
        read(CLEAN + "A,1,2,600,1\n" * 251_000)
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(table_reader.MAX_BYTES + 1)
    with pytest.raises(ce.InputError, match="over 64 MB"):
        ce.read_stations(tmp_path / "huge.csv")


@given(st.integers(0, 179), st.integers(0, 59), st.integers(0, 59), st.sampled_from("EW"))
def test_every_notation_of_an_angle_gives_the_same_longitude(d, m, s, side):
    expected = (d + m / 60 + s / 3600) * (1 if side == "E" else -1)
    sign = "-" * (side == "W")
    for text in (
        f"{d}°{m}'{s}\"{side}",
        f"{side} {d}° {m}′ {s}″",
        f"{sign}{d}:{m:02}:{s:02}",
        f"{d}-{m}-{s}.0 {side.lower()}",
        f"{d}d{m}m{s}s{side}",
        f"{d:03}{side}{m:02}{s:02}",
        f"{d:03}{m:02}{s:02}{side}",
        f"{d} {m + s / 60:.7f} {side}",
        f"{'东西'[side == 'W']}经{d}度{m}分{s}秒",
        f"{abs(expected):.8f}º{side}".replace(".", ","),
    ):
        assert position_parser.parse_longitude(text) == pytest.approx(expected, abs=1e-7), text


@pytest.mark.parametrize(
    "text",
    [
        "38 61 N",
        "-38 S",
        "38 E",
        "38.5 30",
        "91",
        "N38S",
        "1_0",
        "38.30.15",
        "38.5-",
        "nan",
        "True",
    ],
)
def test_invalid_latitudes_are_refused(text):
    with pytest.raises(ce.InputError):
        position_parser.parse_latitude(text)


def test_a_station_is_selected_by_name_frequency_or_number(read):
    stations = read(CLEAN + "Alpha Two,1,2,600,1\nAlpha Two,1,2,900,1")
    assert [
        lists.select_one_station(stations, text).frequency_khz
        for text in ("alpha", "two 900", "#3", "bet")
    ] == [1359, 900, 600, 729]
    with pytest.raises(ce.InputError, match=r"#3 .*#4"):
        lists.select_one_station(stations, "Alpha Two")
    with pytest.raises(ce.InputError, match="did you mean 'Beta'"):
        lists.select_one_station(stations, "Betta")


def test_the_ofcom_list_is_read_with_its_powers_and_patterns(shared):
    stations = ce.read_stations(shared("samples/ofcom_TxParamsAM.csv"))
    assert len(stations) == 174
    assert lists.select_one_station(stations, "Droitwich 693").emrp_kw == pytest.approx(
        150, abs=0.001
    )
    langley = lists.select_one_station(stations, "Asian Network Langley Mill")
    assert (langley.emrp_kw, langley.gain_db(0), langley.gain_db(200)) == pytest.approx((5, -16, 0))


def test_the_fcc_query_is_read_with_its_night_powers_and_notes_on_missing_patterns(shared):
    stations = ce.read_stations(shared("samples/fcc_am_query.txt"))
    assert len(stations) == 272
    night = lists.select_one_station(stations, "KCSR", "night")
    assert (night.lat, night.lon, night.emrp_kw) == pytest.approx((42.832194, -103.017139, 0.118))
    assert sum("no pattern" in " ".join(each.assumptions) for each in stations) == 90


def test_the_ourairports_list_is_read_with_a_note_on_unconfirmed_values(shared):
    stations = ce.read_stations(shared("samples/ourairports_navaids.csv"))
    assert len(stations) == 6743
    assert stations[0].frequency_khz == 373
    assert "unconfirmed" in stations[0].assumptions[0]


def test_the_lwpc_transmitter_list_is_read(shared):
    norway = lists.select_one_station(ce.read_stations(shared("samples/lwpc_xmtr.lis")), "OMEGA-A")
    assert (norway.lat, norway.lon, norway.frequency_khz) == (66.42, 13.137, 10.2)


def test_synthetic_lists_in_the_ofcom_fcc_lwpc_and_ourairports_formats_are_read(read):
    bearings = ",".join(map(str, range(0, 360, 10)))
    ofcom = (
        f"Station,Site,Frequency,In-Use Aerial Ht,In-Use EMRP (kW),{bearings},Licensed "
        f"EMRP,{bearings},Lat,Long\n"
        f'A,B,999,0,"12.345,678",0{",7" * 35},"99.000,000"{",3" * 36},52.5,-1.5'
    )
    (station,) = read(ofcom)
    assert (station.name, station.emrp_kw, station.gain_db(90)) == (
        "A, B",
        12.345678,
        pytest.approx(-7),
    )
    fields = [
        "",
        "WAAA",
        "600 kHz",
        "AM",
        "",
        "NIG",
        "",
        "",
        "",
        "CP",
        *[""] * 4,
        ".5 kW",
        *[""] * 4,
        *["N", "40", "30", "0.0", "W", "75", "15", "0.0"],
        "",
    ]
    assert figures(read("|".join(fields))) == [("WAAA (CP)", 40.5, -75.25, 600, 0.5)]
    assert figures(
        read("xmtr_id freq lat lon pwr incl headng alt\nX 20 50 -10 5 0 0 0 far away\nend")
    ) == [("X", 50, 10, 20, 5)]
    navaids = (
        "ident,name,type,frequency_khz,latitude_deg,longitude_deg,power\n"
        "A,B,NDB,300,1,2,LOW\nC,D,VOR,115000,1,2,LOW"
    )
    assert figures(read(navaids, emrp_kw=0.02)) == [("A B", 1, 2, 300, 0.02)]
