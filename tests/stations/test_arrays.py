"""Test augmented patterns, and arrays that are read from the FCC's tower tables."""

import numpy as np
import pytest

import coverage_engine as ce

TOWERS = [
    ce.Tower(height_deg=120, phase_deg=-128.5),
    ce.Tower(
        height_deg=120, top_loading_deg=20, field_ratio=1.89, spacing_deg=110, bearing_deg=285
    ),
    ce.Tower(
        height_deg=220, top_loading_deg=15, lower_height_deg=120, lower_loading_deg=20,
        phase_deg=128.5, spacing_deg=220, bearing_deg=285,
    ),
]  # fmt: skip
PRINTED = {
    0: [28.86, 68.05, 72.06],
    105: [1299.42, 872.14, 254.21],
    235: [39.00, 35.74, 38.71],
    247: [100.47, 66.69, 32.78],
}
"""The fields in mV/m from 47 CFR 73.152(e), by bearing, at elevations of 0, 30 and 60°."""
TABLES = {
    "am_ant_sys.dat": """power|ant_sys_id|application_id|hours_operation|eng_record_type|\
rms_theoretical
5|1|77|N|C|685
9|2|77|N|A|900
4|3|77|D|C|310
1|4|78|U|C|300""",
    "am_towers.dat": """ant_sys_id|tower_num|field_ratio|phasing_deg|spacing_deg|orientation_deg|\
elec_hgt_deg|tower_ref_switch|top_loaded_switch|topload_a|topload_b|topload_c|topload_d
1|3|1|128.5|110|285||1|2|120|20|220|15
1|1|1|-128.5|0|0|120|0|0||||
1|2|1.89|0|110|285||0|1|120|20||
3|1|1|0|0|0|90||||||
4|1|1|0|0|0|90||5||||""",
    "am_augs.dat": "ant_sys_id|azimuth_deg|span_deg|radiation_aug\n"
    "1|250|10|130\n1|110|40|1300\n1|240|50|52",
}


def assert_printed(field_mv_m):
    for bearing, fields in PRINTED.items():
        assert field_mv_m(bearing, [0, 30, 60]) == pytest.approx(fields, abs=0.011)


def test_an_augmented_pattern_gives_the_twelve_fields_of_47_cfr_73_152(tmp_path):
    array = ce.TowerArray(
        TOWERS, 5, 685, augmentations=[(250, 10, 130), (110, 40, 1300), (240, 50, 52)]
    )
    assert_printed(array.field_mv_m)
    array.write(tmp_path / "a.toml")
    assert ce.TowerArray.read(tmp_path / "a.toml") == array
    tx = ce.Transmitter(lat=40, lon=-100, frequency_khz=1000, antenna=array)
    saved = ce.coverage_map(tx, 50, 5, conductivity=8)
    assert ce.service_area(saved, 70).area_km2 > 0


def test_an_augmentation_changes_the_standard_pattern_but_never_below_the_theoretical():
    second = ce.Tower(height_deg=90, field_ratio=0.8, phase_deg=100, spacing_deg=90, bearing_deg=30)
    how = [ce.Tower(height_deg=90), second], 10, 950, True
    assert ce.TowerArray(*how).field_mv_m(45, 20) == pytest.approx(152.8, abs=0.1)
    assert ce.TowerArray(*how, augmentations=[(30, 60, 260)]).field_mv_m(45, 20) == pytest.approx(
        182.8, abs=0.1
    )
    lowered, theory = ce.TowerArray(*how, augmentations=[(30, 60, 1)]), ce.TowerArray(*how[:3])
    assert (lowered.field_mv_m(np.arange(360)) >= theory.field_mv_m(np.arange(360))).all()


@pytest.fixture
def query(tmp_path):
    rows = [("KAAA", "NIG", 5, 77), ("KAAA", "DAY", 4, 77), ("KBBB", "UNL", 1, 78)]
    (tmp_path / "query.txt").write_text(
        "".join(
            f"|{call} |1000 kHz |AM | |{hours} |x |B |- |LIC |X |NE |US |BL |{kw} kW |Directional "
            f"| |- |9 |N |41 |18 |0 |W |98 |30 |0 |X | 0 km | 0 mi | 0 deg |{number} |a |b |\n"
            for call, hours, kw, number in rows
        )
    )
    for name, text in TABLES.items():
        (tmp_path / name).write_text(text)
    return tmp_path / "query.txt"


def test_stations_of_an_fcc_query_get_their_arrays_from_the_tower_tables(query, caplog):
    night, day, odd = ce.read_stations(query, tower_tables=query.parent)
    assert_printed(lambda *way: night.cmf_v * 10 ** (night.gain_db(*way) / 20))
    assert (night.station_class, night.country, night.assumptions) == ("B", "US", ())
    assert day.cmf_v == pytest.approx(620)  # a single tower's listed field is for 1 kW
    assert (odd.antenna, odd.emrp_kw) == (None, 1)
    assert "for 1 rows" in caplog.text


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        (
            "am_towers.dat",
            "|1.89|",
            "|x|",
            r"^[^,]*am_towers.dat, row 4, column 'field_ratio': [^,]*$",
        ),
        ("am_towers.dat", "|1.89|", "|-2|", r"am_towers.dat, row 4: field_ratio"),
        ("am_augs.dat", "span_deg", "width", "no column is headed span_deg"),
    ],
)
def test_errors_in_tower_tables_name_the_row_or_column(query, name, old, new, words):
    query.with_name(name).write_text(TABLES[name].replace(old, new))
    with pytest.raises(ce.InputError, match=words):
        ce.read_stations(query, tower_tables=query.parent)
