"""Test antenna patterns, mast efficiency and tower arrays."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coverage_engine as ce
from tests import plain
from tests.worlds import station

# The worked examples of 47 CFR 73.150 and 73.160.
TOWERS = [
    ce.Tower(height_deg=120, phase_deg=-128.5),
    ce.Tower(
        height_deg=120, top_loading_deg=20, field_ratio=1.89, spacing_deg=110, bearing_deg=285
    ),
    ce.Tower(
        height_deg=220,
        top_loading_deg=15,
        lower_height_deg=120,
        lower_loading_deg=20,
        phase_deg=128.5,
        spacing_deg=220,
        bearing_deg=285,
    ),
]
THEORETICAL = [
    [15.98, 62.49, 68.20],
    [1225.30, 819.79, 234.54],
    [0.43, 18.46, 34.56],
    [82.62, 51.52, 26.38],
]
STANDARD = [
    [28.86, 68.05, 72.06],
    [1286.78, 860.97, 246.41],
    [23.48, 26.50, 37.18],
    [89.87, 57.03, 28.87],
]
WAVELENGTH_M = 299.792458


def test_vertical_patterns_agree_with_47_cfr_73_160_to_the_printed_digit():
    found = [tower.vertical_pattern([30, 60]).round(4).tolist() for tower in TOWERS]
    assert found == [[0.7698, 0.3458], [0.7364, 0.2960], [0.5930, 0.1423]]


@pytest.mark.parametrize(("standard", "printed"), [(False, THEORETICAL), (True, STANDARD)])
def test_array_patterns_agree_with_47_cfr_73_150_to_the_printed_digit(standard, printed):
    array = ce.TowerArray(TOWERS, power_kw=5, rms_mv_m=685, standard=standard)
    directions = np.array([[0], [105], [235], [247]]), [0, 30, 60]
    assert array.field_mv_m(*directions).round(2).tolist() == printed
    tx = station(emrp_kw=None, antenna=array)
    assert tx.cmf_v * 10 ** (tx.gain_db(*directions) / 20) == pytest.approx(
        np.array(printed), abs=0.0051
    )


@pytest.mark.parametrize(("wavelengths", "gain"), [(0.004, 3.0), (0.25, 3.28), (0.5, 4.82)])
def test_a_lossless_mast_has_the_textbook_gain(wavelengths, gain):
    tx = station(emrp_kw=None, power_kw=10, mast_height_m=wavelengths * WAVELENGTH_M, loss_ohm=0)
    assert tx.emrp_kw == pytest.approx(10 * gain / 3, rel=0.003)


def test_antenna_and_feeder_losses_reduce_the_radiated_power():
    def emrp(wavelengths, **losses):
        return station(
            emrp_kw=None, power_kw=1, mast_height_m=wavelengths * WAVELENGTH_M, **losses
        ).emrp_kw

    assert emrp(0.25, loss_ohm=36.5) == pytest.approx(emrp(0.25, loss_ohm=0) / 2, rel=0.003)
    assert emrp(0.01, loss_ohm=40 * np.pi**2 * 0.01**2) == pytest.approx(0.5, rel=0.003)
    assert emrp(0.25, feeder_loss_db=10) == pytest.approx(emrp(0.25) / 10)
    assert "1 ohm" in station(emrp_kw=None, power_kw=1, mast_height_m=60).assumptions[0]


@given(st.floats(20, 200), st.floats(40, 300), st.floats(-180, 180), st.floats(0.2, 2))
def test_a_lossless_array_radiates_its_input_power(height, spacing, phase, ratio):
    second = ce.Tower(height_deg=90, spacing_deg=spacing, phase_deg=phase, field_ratio=ratio)
    array = ce.TowerArray([ce.Tower(height_deg=height), second], power_kw=7, loss_ohm=0)
    elevation = np.arange(0.25, 90, 0.5)
    flux = (array.field_mv_m(np.arange(360)[:, None], elevation) / 1000) ** 2 / 376.73
    watts = (flux * np.cos(np.radians(elevation))).sum() * np.radians(1) * np.radians(0.5) * 1e6
    assert watts == pytest.approx(7000, rel=0.002)


def test_a_cymomotive_force_gives_the_emrp_and_the_pattern_of_a_short_monopole():
    tx = station(emrp_kw=None, cmf_v=3000)
    assert tx.emrp_kw == pytest.approx(100)
    assert tx.gain_db(77, [0, 60, 90]) == pytest.approx([0, -6.02, -80], abs=0.01)
    assert dataclasses.replace(tx, frequency_khz=500).cmf_v == pytest.approx(3000)


def test_a_pattern_is_interpolated_across_north():
    tx = station(antenna=ce.Pattern([0, 10, 20], [20, 180, 340]))
    assert tx.gain_db([20, 100, 0, 360]) == pytest.approx([0, -5, -10, -10])


@pytest.mark.parametrize(
    "text",
    [
        "Bearing,Attenuation (dB)\n0,0\n120,6.02\n240,20",
        "azimuth;gain dB\n0;3\n120;-3,02\n240;-17\n360;3",
        "az\trelative field\n0\t800\n120\t400\n240\t80",
    ],
)
def test_pattern_files_may_give_attenuation_gain_or_relative_field(tmp_path, text):
    (tmp_path / "p.csv").write_text(text)
    assert ce.Pattern.read(tmp_path / "p.csv").attenuation_db == pytest.approx(
        (0, 6.02, 20), abs=0.01
    )


@pytest.mark.parametrize("grid", [{"radius_km": 100}, {"bounds": (24, 37, 26, 39)}])
def test_maps_and_profiles_apply_the_antenna_pattern(tmp_path, grid):
    array, land = ce.TowerArray(TOWERS, 5, 685, standard=True), ce.Ground(8)
    tx = station(emrp_kw=None, antenna=array)
    ce.write(ce.coverage_map(tx, resolution_km=4, conductivity=land, **grid), tmp_path / "a.tif")
    lon, lat, field = np.transpose(plain.pixels(tmp_path / "a.tif", 300))
    bearing, _, metres = plain.GEOD.inv(0 * lon + tx.lon, 0 * lat + tx.lat, lon, lat)
    expected = ce.ground_wave(1000, metres / 1000, land) + 20 * np.log10(
        array.field_mv_m(bearing) / 300
    )
    assert field == pytest.approx(expected, abs=0.01)
    profile = ce.path_profile(tx, lat[0], lon[0], conductivity=land)
    assert profile.field_strength.values[-1] == pytest.approx(expected[0], abs=0.01)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: station(emrp_kw=None), "no power"),
        (lambda: station(cmf_v=300), "only one of"),
        (lambda: station(emrp_kw=None, power_kw=1), "needs mast_height_m"),
        (lambda: station(emrp_kw=None, power_kw=1, mast_height_m=290), "three quarters"),
        (lambda: station(loss_ohm=2), "go with power_kw"),
        (lambda: ce.Pattern([0, -3]), "attenuation_db"),
        (lambda: ce.Pattern([0, 3], [0, 360]), "two values"),
        (lambda: ce.Tower(height_deg=360), "radiates nothing"),
        (
            lambda: ce.TowerArray([ce.Tower(height_deg=90, phase_deg=p) for p in (0, 180)], 1),
            "cancel",
        ),
    ],
)
def test_invalid_power_and_antenna_descriptions_are_refused(make, words):
    with pytest.raises(ce.InputError, match=words):
        make()


def pattern_file(tmp_path, heading, values):
    rows = "".join(f"\n{90 * place},{value}" for place, value in enumerate(values))
    (tmp_path / "p.csv").write_text(f"bearing,{heading}{rows}")
    return ce.Pattern.read(tmp_path / "p.csv")


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("gain", [1, 0.5, 0, 0.5]),
        ("attenuation", [0.98, 0.5, 0.1, 0.5]),
        ("gain", [100, 50, 10, 50]),
        ("gain (%)", [80, 50, 10, 50]),
        ("gain (mV/m)", [300, 150, 30, 150]),
    ],
)
def test_a_pattern_file_with_values_on_a_linear_scale_is_refused(tmp_path, heading, values):
    with pytest.raises(ce.InputError, match="linear"):
        pattern_file(tmp_path, heading, values)


@pytest.mark.parametrize(
    ("heading", "values", "words"),
    [
        ("attenuation_db", [0, 0.5, 1, 0.5], "looks linear"),
        ("gain", [2, 1, 0.5, 1], "states no unit"),
        ("attenuation", [30, 27, 20, 27], "no bearing is near 0 dB"),
    ],
)
def test_an_ambiguous_pattern_file_gets_a_warning(tmp_path, caplog, heading, values, words):
    pattern_file(tmp_path, heading, values)
    assert words in caplog.text


def test_pattern_columns_in_a_list_are_refused_or_noted_if_they_look_linear(read, caplog):
    headings = "lat,lon,khz,emrp_kw,0,90,180,270\n1,2,600,1,"
    with pytest.raises(ce.InputError, match="linear"):
        read(headings + "100,50,10,50")
    read(headings + "1,0.5,0,0.5")
    assert "looks linear" in caplog.text


def test_a_saved_pattern_reads_back(tmp_path):
    ce.write(ce.antenna_pattern(station(antenna=ce.Pattern([2, 6, 20, 6]))), tmp_path / "p.csv")
    found = ce.Pattern.read(tmp_path / "p.csv").attenuation_db
    assert found[::45] == pytest.approx([2, 4, 6, 13, 20, 13, 6, 4])
