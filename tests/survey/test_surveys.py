"""Test reading survey files, and their analysis from local means to a conductivity layer."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import coverage_engine as ce
from tests import surveys

GPX = """<?xml version="1.0"?><gpx xmlns="http://www.topografix.com/GPX/1/1" xmlns:m="m">
<metadata><name>9 mV/m</name></metadata><trk><trkseg>
<trkpt lat="40.5" lon="-3.25"><ele>600</ele>{}</trkpt><trkpt lat="40.75" lon="-3.5">{}</trkpt>
</trkseg></trk></gpx>"""


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon,field_dbuvm\n40.5,-3.25,60\n40.75,-3.5,80\n",
        "Drive of 3 May\n\nZeit;Breite;Länge;Feldstärke "
        "(mV/m)\n9:00;40,5;-3,25;1,0\n9:01;40,75;-3,5;10\n",
        "Latitude\tLongitude\tdB(µV/m)\n40°30'N\t3°15'W\t60\n40°45'N\t3°30'W\t80\n",
        "纬度,经度,场强(dBμV/m)\n40.5,-3.25,60\n40.75,-3.5,80\n",
        'position,E\n"40.5, -3.25",1000 uV/m\n"40.75, -3.5",0.01 V/m\n',
        "lat,lon,level (dBu)\n40.5,-3.25,60\n0,0,70\n40.6,-3.3,\n40.75,-3.5,80\n",
        GPX.format(
            "<extensions><m:field_mv_m>1</m:field_mv_m></extensions>",
            "<extensions><m:field_mv_m>10</m:field_mv_m></extensions>",
        ),
        GPX.format("<desc>E = 60.0 dBuV/m</desc>", "<cmt>10 mV/m, by the church</cmt>"),
        GPX.format(
            '<extensions><m:level unit="mV/m">1</m:level></extensions>',
            '<extensions><m:level unit="dBuV/m">80</m:level></extensions>',
        ),
    ],
)
def test_every_file_format_and_unit_gives_the_same_readings(text, tmp_path):
    (tmp_path / "drive").write_text(text, "utf-8")
    found = ce.read_survey(tmp_path / "drive")
    np.testing.assert_allclose(
        [found.lat, found.lon, found.field_strength], [[40.5, 40.75], [-3.25, -3.5], [60, 80]]
    )
    assert "no unit" not in found.assumptions


def test_a_workbook_of_distances_is_read_with_mapped_headings_and_units(tmp_path):
    pd.DataFrame({"Distance (mi)": [1, 2], "Wert": [1, 0.1]}).to_excel(
        tmp_path / "a.xlsx", index=False
    )
    found = ce.read_survey(tmp_path / "a.xlsx", columns={"field": "Wert"}, field_unit="mV/m")
    np.testing.assert_allclose(
        [found.distance, found.field_strength], [[1.609344, 3.218688], [60, 40]]
    )
    assert (
        "states no unit"
        in ce.read_survey(tmp_path / "a.xlsx", columns={"field": "Wert"}).assumptions
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("lat,lon,speed\n40,3,50\n", "no column gives the field strength"),
        ("time,field_dbuvm\n1,50\n", "position or distance"),
        ("lat,lon,level (dBm)\n40,3,-50\n", "antenna factor"),
        ("lat,lon,level (dBµV)\n40,3,50\n", "antenna factor"),
        ("lat,lon,field_mv_m\n40,3,5\n95,3,5\n40,3,-1\n40,3,loud\n", "(?s)row 3.*row 4.*row 5"),
        ("lat,lon,field_mv_m\n40,3,\n", "no row has both"),
        (GPX[:200], "not complete, valid GPX"),
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx></gpx>', "entities"),
    ],
)
def test_invalid_survey_files_are_refused_with_the_file_name_and_cause(text, words, tmp_path):
    (tmp_path / "drive.csv").write_text(text, "utf-8")
    with pytest.raises(ce.InputError, match=rf"(?s)drive\.csv.*{words.removeprefix('(?s)')}"):
        ce.read_survey(tmp_path / "drive.csv")


def test_a_long_file_gets_the_same_parsing_and_checks_as_a_short_one(tmp_path):
    rows, path = surveys.drive(4000).assign(remark="é"), tmp_path / "long.csv"
    lines = ["A title", *rows.to_csv(index=False, sep=";", decimal=",").splitlines()]

    def read(changed):
        path.write_text("\r\n".join([*lines[:9000], changed, *lines[9001:]]), "utf-8", newline="")
        return ce.read_survey(path)

    np.testing.assert_allclose(read(lines[9000]).field_strength, rows.field_dbuv_m)
    assert read("40°30'N;3°W;1 mV/m;").field_strength[8998] == 60
    assert "1 of 12000 rows" in read("40,5;-3;;").assumptions
    for bad in ("40,5;-3;60;;7", "140,5;-3;60;", "40,5;-3;x;"):
        with pytest.raises(ce.InputError, match="row 9001"):
            read(bad)


def along(km, field):
    return xr.Dataset({"distance": ("reading", km), "field_strength": ("reading", field)})


def test_local_means_separate_slow_and_fast_variation_and_a_stop_counts_once():
    km = np.sort(np.append(np.arange(5, 25, 0.01), np.full(3000, 15.0)))
    slow = ce.ground_wave(954, km, ce.Ground(5), 20) + 3 * np.sin(km / 1.5)
    fast = 20 * np.log10(1 + 0.3 * np.sin(2 * np.pi * km / 0.2315))
    result = ce.analyse_survey(surveys.STATION, along(km, slow + fast))
    assert abs(result.local_mean - slow)[40:-40].max() < 0.45
    assert abs(result.fast_variation - fast)[40:-40].max() < 0.45
    assert result.window_samples.max() == 12
    assert "no bearing" in result.assumptions
    assert np.isnan(result.bias_db)


def test_a_drive_survey_recovers_the_ground_and_its_layer_reproduces_the_fit(tmp_path):
    surveys.drive(3000).to_csv(tmp_path / "drive.csv", index=False)
    result = ce.analyse_survey(surveys.STATION, tmp_path / "drive.csv")
    truth = [conductivity for sections in surveys.GROUNDS.values() for _, conductivity in sections]
    np.testing.assert_allclose(result.section_conductivity_ms_m, truth, rtol=0.15)
    np.testing.assert_allclose(result.section_end_km, [28, 90, 90, 15, 45, 90], atol=1.5)
    assert result.measured_emrp_kw == pytest.approx(20, rel=0.06)
    assert result.bias_db < -3
    ce.write(
        result,
        *(
            tmp_path / f"ground.{suffix}"
            for suffix in ("geojson", "gpkg", "json", "csv", "nc", "png")
        ),
    )
    assert len(json.loads((tmp_path / "ground.json").read_text("utf-8"))["sections"]) == 6
    for layer in ("ground.geojson", "ground.gpkg"):
        again = ce.analyse_survey(
            surveys.STATION, tmp_path / "drive.csv", conductivity=tmp_path / layer, max_sections=1
        )
        # The tip of a sector is narrower than a raster cell, which causes a small error.
        assert np.median(abs(again.window_predicted_dbuvm - result.window_fitted_dbuvm)) < 0.25


def test_the_antenna_pattern_is_applied_and_a_wrong_power_is_noted():
    km = np.geomspace(0.5, 60, 300)
    readings = along(km, ce.ground_wave(954, km, ce.Ground(7), 20) - 6)
    aimed = replace(surveys.STATION, antenna=ce.Pattern([0, 6, 0, 0], [0, 90, 180, 270]))
    assert ce.analyse_survey(
        aimed, readings, bearing_deg=90
    ).section_conductivity_ms_m.values == pytest.approx([7], rel=0.01)
    assert (
        "give fit_power" in ce.analyse_survey(surveys.STATION, readings, bearing_deg=90).assumptions
    )
    assert ce.analyse_survey(
        surveys.STATION, readings, bearing_deg=90, fit_power=True
    ).measured_emrp_kw == pytest.approx(5, rel=0.02)


def test_too_few_readings_make_no_layer(tmp_path):
    result = ce.analyse_survey(surveys.STATION, along([5.0, 9.0], [90.0, 80.0]), bearing_deg=0)
    assert "were not fitted" in result.assumptions
    with pytest.raises(ce.InputError, match="no layer"):
        ce.write(result, tmp_path / "a.png", tmp_path / "a.geojson")
    assert not list(tmp_path.iterdir())
