"""Test the LF and MF night sky-wave models, and fading between ground wave and sky wave."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import coverage_engine as ce
from coverage_engine.earth.atmosphere import geomagnetic, sun
from coverage_engine.propagation.sky_wave import fading
from coverage_engine.propagation.sky_wave import night_formulas as sky_wave
from tests import plain
from tests.worlds import station


def mv_m(field):
    return 10 ** (field / 20) / 1000


def test_the_fcc_sky_wave_agrees_with_the_example_of_47_cfr_73_185():
    # A short monopole is strongest at the lower of the two angles, 9.6°, where it gives 260 mV/m.
    tx = station(40, -100, emrp_kw=None, cmf_v=260 / np.cos(np.radians(9.6)))
    there = 44 + 26 / 60 + 5 / 3600, -(93 + 32 / 60 + 54 / 3600)
    assert mv_m(ce.sky_wave(tx, *there, model="fcc", time_percent=10)) == pytest.approx(
        0.1616, rel=0.005
    )
    angles = [sky_wave.fcc_elevation_deg(np.array(724.35), k) for k in sky_wave.FCC_INTERFERING_K]
    assert angles == pytest.approx([9.6, 16.6], abs=0.05)


@pytest.mark.parametrize(("km", "published"), [(100, 54.7), (200, 52.0), (500, 44.1)])
def test_p1147_gives_the_published_fields_at_a_geomagnetic_latitude_of_45(km, published):
    half = km / 111.18 / 2  # along the meridian of the dipole, about 33.5° N
    take_off = sky_wave.elevation_and_ray_length(np.array(float(km)), 100)[0]
    field = ce.sky_wave(station(33.5 - half, -69), 33.5 + half, -69, sea_gain_db=0)
    assert field - 20 * np.log10(np.cos(np.radians(take_off))) == pytest.approx(published, abs=0.05)


def test_time_percentage_sunspots_and_sea_gain_change_the_field_as_specified():
    def field(khz=1000, **options):
        options = {"sea_gain_db": 0} | options
        return ce.sky_wave(station(38.5, -69, khz), 48.5, -69, **options)  # 55° geomagnetic

    slant = np.hypot(1111.8, 200)
    assert [field(time_percent=each) - field() for each in (10, 1)] == pytest.approx([9, 14])
    assert field() - field(sunspot_number=100) == pytest.approx(10 / 3 * slant / 1000)
    assert field() - field(sunspot_number=100, solar_loss_factor=1) == pytest.approx(slant / 1000)
    assert field(200, sunspot_number=100) - field() == pytest.approx(3.2)
    assert field(sea_gain_db=4) - field() == pytest.approx(4)
    assert field(200, time_percent=10, lf_enhancement_db=5) - field(200) == pytest.approx(5)


@given(st.floats(-70, 70), st.floats(-180, 180), st.floats(-70, 70), st.floats(-180, 180))
def test_the_sky_wave_is_the_same_in_both_directions(lat, lon, other_lat, other_lon):
    options = {"time": "2026-03-01T19:00Z", "sunspot_number": 50}
    there = ce.sky_wave(station(lat, lon), other_lat, other_lon, **options)
    if 1e3 < plain.GEOD.inv(lon, lat, other_lon, other_lat)[2] < 19e6:
        assert there == pytest.approx(
            ce.sky_wave(station(other_lat, other_lon), lat, lon, **options), abs=0.01
        )


def test_the_polarisation_loss_is_28_db_at_most_on_the_magnetic_equator():
    assert sky_wave.polarization_loss_db(np.array([0, 46]), np.zeros(2)).tolist() == [28, 0]
    dip, _ = geomagnetic.dip_and_declination_deg(np.array([-75.3, -0.1]), np.array([-12.0, 51.5]))
    assert dip == pytest.approx([0, 66.5], abs=2)  # the observatory at Huancayo, and London
    east, north = (
        (
            ce.sky_wave(station(10, 10), *end, polarization_loss=False)
            - ce.sky_wave(station(10, 10), *end)
        )
        for end in ((10, 16), (16, 10))
    )
    assert east > 30 > 1 > north
    for lat in geomagnetic.SHALLOW_DIP_LAT_RANGE:
        assert (
            np.abs(
                geomagnetic.dip_and_declination_deg(np.arange(360.0), np.full(360, lat))[0]
            ).min()
            > 45
        )


def test_the_sky_wave_rises_at_sunset_and_falls_at_sunrise():
    midnight = datetime(2026, 6, 21, tzinfo=UTC)

    def moment(which, low, high):
        hours = brentq(
            lambda h: sun.hours_after_sunset_and_sunrise(
                midnight + timedelta(hours=h), np.array(-0.13), np.array(51.5)
            )[which],
            low,
            high,
        )
        return hours, midnight + timedelta(hours=hours)

    (sets_h, sunset), (rises_h, sunrise) = moment(0, 15, 23), moment(1, 1, 8)
    assert (rises_h, sets_h) == pytest.approx(
        (3 + 43 / 60, 20 + 21 / 60), abs=0.03
    )  # almanac times for London

    def field(time):
        return ce.sky_wave(station(49.5, -0.13), 53.5, -0.13, time=time)

    hour = timedelta(hours=1)
    assert field(sunset + hour) - field(sunset - hour) == pytest.approx(19, abs=0.5)
    assert field(sunrise - hour) - field(sunrise + hour) == pytest.approx(26, abs=0.5)
    assert field("night") - field(midnight + 12 * hour) == pytest.approx(30)
    assert ce.sky_wave(station(80, 0), 84, 0, time="2026-12-21T12:00") == ce.sky_wave(
        station(80, 0), 84, 0
    )


def test_sky_wave_maps_and_profiles_agree_with_the_sky_wave_function(tmp_path):
    tx = station(antenna=ce.Pattern([0, 12]), mast_height_m=150)
    ce.write(ce.coverage_map(tx, 1500, 50, model="fcc", time_percent=10), tmp_path / "a.tif")
    lon, lat, field = np.transpose(plain.pixels(tmp_path / "a.tif", 100))
    assert field == pytest.approx(ce.sky_wave(tx, lat, lon, "fcc", 10), abs=0.001)
    profile = ce.path_profile(tx, lat[0], lon[0], model="p1147")
    assert profile.field_strength.values[-1] == pytest.approx(
        ce.sky_wave(tx, lat[0], lon[0]), abs=0.001
    )


def test_the_sum_of_ground_and_sky_wave_has_the_expected_mean_and_spread():
    _, mean, spread = fading.combined_statistics_db(np.zeros(3), 20 * np.log10([0.5, 1, 2]))
    assert (mean, spread) == (
        pytest.approx([1.1, 3.3, 7.2], abs=0.06),
        pytest.approx([0.7, 1.5, 2.3], abs=0.06),
    )


def test_a_combined_profile_gives_the_fading_zone_and_sky_wave_delays(tmp_path):
    path = ce.path_profile(station(45, 10), 52, 10, conductivity=10, model="combined")
    zone = path.distance[path.fading_zone > 0]
    assert (
        zone[0]
        < path.distance[np.abs(path.ground_wave - path.sky_wave).argmin("distance")]
        < zone[-1]
        < 400
    )
    assert path.e_delay[0] == pytest.approx(200 / 299.79, rel=0.01)
    assert path.f_delay.sel(distance=200, method="nearest") == pytest.approx(
        (np.hypot(200, 440) - 200) / 299.79, rel=0.02
    )
    assert path.delay_window[0] == 0
    middle = path.sel(distance=zone.mean(), method="nearest")
    assert middle.e_delay <= middle.delay_window
    assert 0 < middle.delay_spread < middle.delay_window
    assert path.delay_window.max() < 3  # P.1321
    ce.write(path, tmp_path / "a.png", tmp_path / "a.csv")
    ce.write(
        ce.coverage_map(station(), 300, 10, model="combined"),
        tmp_path / "b.png",
        tmp_path / "b.html",
    )


def test_fade_durations_agree_with_p1321():
    shares = ce.fade_durations(155, [0, 5, 1000])
    assert shares["median_excursions"] == pytest.approx(
        [1, 0.5, 0], abs=0.01
    )  # P.1321's median is 5 minutes
    minutes = np.arange(0.005, 60, 0.01)
    assert ce.fade_durations(540, minutes)["decile_fades"].sum() * 0.01 == pytest.approx(
        3.30 / 1.13, rel=0.001
    )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ce.sky_wave(station(frequency_khz=5000), 40, 20), "150 to 1700 kHz"),
        (lambda: ce.sky_wave(station(), 40, 20, "fcc", 1), "time_percent must be one of 50, 10"),
        (lambda: ce.sky_wave(station(), 40, 20, time="2026-01-01"), "time must be"),
        (lambda: ce.sky_wave(station(), np.nan, 20), "lat must be"),
    ],
)
def test_invalid_sky_wave_arguments_are_refused(call, words):
    with pytest.raises(ce.InputError, match=words):
        call()
