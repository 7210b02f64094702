"""Test the variation of the ionosphere below 150 kHz against sampling and measurements."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import coverage_engine as ce
from coverage_engine.propagation import fading_statistics
from tests import measured
from tests.models.test_low_band import SEA, away, station

NIGHT = {"time": "night", "conductivity": SEA}
HEIGHTS = norm.ppf((np.arange(15) + 0.5) / 15)


def along(khz, km, **options):
    tx = station(khz)
    return ce.path_profile(tx, *away(tx, km), **(NIGHT | {"step_km": 10} | options))


def test_power_moments_agree_with_numerical_averaging_over_the_height():
    rng = np.random.default_rng(3)
    waves = (rng.normal(size=(200, 4)) + 1j * rng.normal(size=(200, 4))) * [1, 1, 0.5, 0.2]
    swings = np.sort(rng.uniform(0, 1, (200, 4))) * rng.choice([0.2, 2, 20], (200, 1))
    lifts = norm.ppf((np.arange(4000) + 0.5) / 4000)
    power = abs((waves[..., None] * np.exp(-1j * swings[..., None] * lifts)).sum(axis=1)) ** 2
    mean, depth = np.empty((2, 200))
    fading_statistics.fill_power_moments(waves, swings, mean, depth)
    assert mean == pytest.approx(power.mean(axis=1), rel=0.01)
    assert np.percentile(abs(depth - power.std(axis=1) / mean), 90) < 0.1


def test_full_fading_is_rayleigh_and_no_fading_leaves_a_log_normal_spread():
    depth, strength = np.array([1.0, 0.0]), np.array([0.0, 2.0])
    level, spread = fading_statistics.level_and_spread_db(depth, strength, 90)
    assert level == pytest.approx([10 * np.log10(-np.log(0.9)), -1.2816 * 2], abs=0.01)
    assert spread == pytest.approx([5.57, 2], abs=0.01)


@pytest.mark.parametrize(
    ("khz", "km", "model", "height", "usual"),
    [
        (77.5, 2000, "wave-hop", "reflection_height_km", 86),
        (20, 4000, "waveguide", "night_hprime_km", 87),
    ],
)
def test_the_median_agrees_with_the_median_over_many_fixed_ionospheres(
    khz, km, model, height, usual
):
    sharp = [along(khz, km, model=model, **{height: usual + 3 * e}).field_strength for e in HEIGHTS]
    varied = along(khz, km, model=model, variation=True, sky_wave_sd_db=0, **{height: usual})
    assert measured.rms(varied.field_strength - np.median(sharp, axis=0)) < 1
    assert measured.rms(varied.spread - np.std(sharp, axis=0)) < 1.5


@pytest.mark.parametrize("khz", [16, 60, 77.5])
def test_percentiles_are_ordered_and_zero_variation_equals_a_fixed_ionosphere(khz):
    good, median, bad = (along(khz, 1800, model="auto", time_percent=e) for e in (10, 50, 90))
    assert (good.field_strength >= median.field_strength).all()
    assert (median.field_strength - bad.field_strength >= 1.1 * median.spread).all()
    assert median.spread[0] < 0.3 < 2 < median.spread[-1]
    still = along(khz, 1800, model="auto", height_sd_km=0, sky_wave_sd_db=0)
    sharp = along(khz, 1800, model="auto", variation=False)
    assert np.percentile(abs(still.field_strength - sharp.field_strength), 90) < 0.02
    assert "spread" not in sharp
    with pytest.raises(ce.InputError, match=r"time_percent.*99"):
        along(khz, 100, model="auto", time_percent=100)


@pytest.mark.parametrize("khz", [24, 40, 60, 77.5])
def test_the_night_field_has_no_sharp_null_or_step(khz):
    field = along(khz, 3200, model="auto", step_km=5).field_strength.sel(distance=slice(200, None))
    assert abs(np.diff(field)).max() < 1


def test_a_higher_time_percentage_gives_a_smaller_service_area():
    usual, bad = (
        ce.service_area(
            station(77.5),
            42,
            radius_km=2500,
            resolution_km=25,
            model="auto",
            time_percent=e,
            **NIGHT,
        ).area_km2
        for e in (50, 90)
    )
    assert 0 < bad < 0.8 * usual


def test_the_daytime_ionosphere_rises_as_the_sun_gets_lower():
    tx = station(20, 0, 0)
    heights = [
        ce.path_profile(
            tx, 7, 0, model="auto", time=f"2026-03-20T{hour}:07Z", conductivity=SEA
        ).hprime[0]
        for hour in (12, 15, 17)
    ]
    assert 69 < heights[0] < 71 < heights[1] < 74 < heights[2] < 80


def test_auto_agrees_with_vlf_measurements_on_a_short_path(shared):
    scored = measured.vlf(
        pd.read_csv(shared("reference/vlf_diurnal.csv")).query("station == 'ICV'")
    )
    contrast = measured.night_less_noon(scored)
    assert measured.rms(scored.error) < 4
    assert measured.rms(contrast.predicted - contrast.relative_db) < 4


def test_auto_agrees_with_the_nict_predictions_for_jjy(shared):
    assert measured.rms(measured.jjy(pd.read_csv(shared("reference/jjy_predicted.csv"))).error) < 3


@pytest.mark.parametrize("width_deg", [0.2, 1.5, 4])
def test_a_small_far_map_agrees_with_its_paths(width_deg):
    tx, bounds = station(20, 0, 0), (20, 0, 20 + width_deg, width_deg)
    options = NIGHT | {"model": "auto"}
    mapped = ce.coverage_map(tx, resolution_km=10, bounds=bounds, crs=4326, **options)
    corner = mapped.isel(x=-1, y=0)
    own = ce.field_at(tx, corner.y.item(), corner.x.item(), **options)
    assert corner.field_strength.item() == pytest.approx(own.field_strength.item(), abs=0.5)


def test_waveguide_settings_are_noted_as_unused_when_only_wave_hops_are_used():
    path = along(60, 900, model="auto", night_hprime_km=80)
    assert "night_hprime_km has no effect" in path.assumptions
    assert ("hprime" in path, path.waveguide_share.max()) == (True, 0)
