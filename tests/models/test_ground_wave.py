"""Test ground-wave maps against direct calculations of each pixel's path."""

import numpy as np
import pytest
from affine import Affine

import coverage_engine as ce
from tests import plain, worlds
from tests.worlds import station


def percentiles(tmp_path, tx, ground, count=200, **options):
    ce.write(ce.coverage_map(tx, conductivity=ground, **options), tmp_path / "map.tif")
    return np.percentile(plain.field_errors(tx, tmp_path / "map.tif", ground, count), [95, 99])


def against_own_paths(tx, *size, **options):
    fast, exact = (
        ce.coverage_map(tx, *size, **options | more) for more in ({}, {"quality": "exact"})
    )
    assert fast.radials > 0
    assert exact.radials == 0
    return np.nanpercentile(np.abs(fast.field_strength - exact.field_strength), [95, 99])


def test_a_map_of_a_real_coast_agrees_with_the_reference_calculation(aegean, tmp_path):
    errors = percentiles(tmp_path, station(), aegean, 600, radius_km=500, resolution_km=1)
    assert (errors < [0.1, 0.3]).all()


def test_exact_quality_agrees_closely_with_the_reference_calculation(aegean, tmp_path):
    errors = percentiles(
        tmp_path, station(), aegean, radius_km=400, resolution_km=8, quality="exact"
    )
    assert (errors < [0.02, 0.05]).all()


@pytest.mark.parametrize(
    ("khz", "radius", "pixel"), [(30, 500, 1), (1700, 450, 3), (10_000, 80, 0.2), (1000, 12, 0.03)]
)
def test_standard_quality_agrees_with_exact_at_other_frequencies_and_scales(
    aegean, khz, radius, pixel
):
    errors = against_own_paths(station(37.95, 23.68, khz), radius, pixel, conductivity=aegean)
    assert (errors < [0.1, 0.3]).all()


def test_higher_quality_gives_smaller_errors(aegean):
    draft, standard, fine = (
        against_own_paths(station(), 300, 1, conductivity=aegean, quality=quality)[0]
        for quality in ("draft", "standard", "fine")
    )
    assert draft > standard > fine


@pytest.mark.parametrize("scale_cells", [0, 1.5])
def test_standard_quality_agrees_with_exact_over_very_irregular_coasts(tmp_path, scale_cells):
    transform, shape = worlds.degrees(-3, 47, 5, 53)
    values = np.where(worlds.noise(shape, scale_cells, 5) > 0, 5000, 1).astype("float32")
    ground = worlds.save(tmp_path / "ragged.tif", values, transform)
    errors = against_own_paths(station(50, 1), 250, 0.6, conductivity=ground)
    assert (errors < [0.2, 0.4]).all()


@pytest.mark.parametrize("bands", [1, 2])
def test_maps_over_continuously_varying_ground_agree_with_the_reference(tmp_path, bands):
    transform, shape = worlds.degrees(9, 49, 11, 51, 20)
    values = [5 * np.exp(worlds.noise(shape, 2, 1)), 15 + 3 * np.tanh(worlds.noise(shape, 2, 2))]
    ground = worlds.save(tmp_path / "smooth.tif", np.float32(values[:bands]), transform)
    errors = percentiles(tmp_path, station(50, 10), ground, 100, radius_km=60, resolution_km=0.5)
    assert (errors < [0.1, 0.3]).all()


@pytest.mark.parametrize(
    ("lat", "lon", "west"),
    [
        (51.5, 0.2, -180), (51.5, -0.2, 0), (-17, 179.8, -180), (-17, -179.8, 0), (0, 180, -180),
        (88.7, 40, -180), (90, 0, 0), (-89.5, -120, 0), (85, 170, -180),
    ],
)  # fmt: skip
def test_maps_are_accurate_at_greenwich_the_antimeridian_and_the_poles(tmp_path, lat, lon, west):
    transform, shape = worlds.degrees(west, -90, west + 360, 90, 2)
    ground = worlds.save(tmp_path / "world.tif", worlds.patches(shape, 2), transform)
    tx = station(lat + 0.013 * (lat < 90), lon, 500)
    errors = percentiles(tmp_path, tx, ground, 120, radius_km=300, resolution_km=2)
    assert (errors < [0.1, 0.3]).all()


@pytest.mark.parametrize(
    ("crs", "transform", "lat", "lon"),
    [
        ("EPSG:32634", Affine(2000, 0, 400e3, 0, -2000, 4500e3), 38, 23.7),
        ("EPSG:27700", Affine(2000, 0, 100e3, 0, 2000, 0), 52.5, -2),
        ("EPSG:2263", Affine(7000, 900, -200e3, 900, -7000, 1100e3), 40.7, -74),
        ("EPSG:3413", Affine(2000, 0, -300e3, 0, -2000, 300e3), 89.5, 10),
        ("EPSG:3857", Affine(2 * 20037508.34 / 300, 0, -20037508.34, 0, -9000, 1300e3), 0.3, 179.7),
    ],
    ids=["utm", "south-up", "rotated-feet", "polar", "mercator-seam"],
)
def test_maps_are_accurate_with_a_ground_raster_in_any_crs(tmp_path, crs, transform, lat, lon):
    ground = worlds.save(tmp_path / "ground.tif", worlds.patches((300, 300)), transform, crs)
    errors = percentiles(tmp_path, station(lat, lon), ground, 100, radius_km=150, resolution_km=1)
    assert (errors < [0.1, 0.3]).all()


@pytest.mark.parametrize(
    "grid",
    [
        {"crs": "EPSG:4326", "radius_km": 200},
        {"crs": "EPSG:3857", "radius_km": 200},
        {"bounds": (22, 36, 27, 39.5)},
        {"bounds": (25, 34.5, 28, 37)},
        {"bounds": (25, 34.5, 28, 37), "radius_km": 350},
        {"crs": "EPSG:2100", "bounds": (300e3, 4000e3, 700e3, 4300e3)},
    ],
    ids=str,
)
def test_maps_are_accurate_on_an_output_grid_in_any_crs(aegean, tmp_path, grid):
    assert (percentiles(tmp_path, station(), aegean, resolution_km=1, **grid) < [0.1, 0.3]).all()


@pytest.mark.parametrize("khz", [10, 1000, 30_000])
@pytest.mark.parametrize("radius", [0.05, 200, 10_000])
def test_a_map_over_uniform_ground_equals_the_curve_at_every_pixel(khz, radius):
    ground, options = ce.Ground(2, 9), {"near_field": True, "refractivity": 280}
    ds = ce.coverage_map(
        station(-30, 100, khz, 7), radius, radius / 40, conductivity=ground, **options
    )
    km = np.hypot(*np.meshgrid(ds.x, ds.y)) / 1000
    inside = (km <= radius) & (km >= 0.001)
    assert np.array_equal(ds.field_strength.notnull(), km <= radius)
    expected = ce.ground_wave(khz, km[inside], ground, 7, **options)
    assert ds.field_strength.values[inside] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    "options", [{}, {"rx_height_m": 30}, {"polarization": "horizontal", "tx_height_m": 10}]
)
def test_a_map_across_a_straight_coast_agrees_with_mixed_path(tmp_path, options):
    tx, land, sea = station(0, 0, 2000), ce.Ground(1), ce.Ground(5000)
    crs = "+proj=aeqd +lat_0=0 +lon_0=0 +datum=WGS84"
    values = np.float32([[1, 5000]] * 2)
    ground = worlds.save(tmp_path / "coast.tif", values, Affine(2e5, 0, -1.7e5, 0, -2e5, 2e5), crs)
    row = ce.coverage_map(tx, 100, 0.5, conductivity=ground, **options).field_strength.sel(y=20_250)
    for x in (30.75, 32.25, 60.25, 95.25):
        km = np.hypot(x, 20.25)
        expected = ce.mixed_path(2000, [(km * 30 / x, land), (km - km * 30 / x, sea)], **options)
        assert row.sel(x=1000 * x) == pytest.approx(expected, abs=0.05)


def test_maps_are_the_same_on_any_thread_count(aegean, tmp_path):
    transform, shape = worlds.degrees(21, 36, 27, 40)
    dem = worlds.save(tmp_path / "dem.tif", worlds.mountains(np.ones(shape, bool)), transform)
    one, *others = (
        ce.coverage_map(station(), 200, 1, conductivity=aegean, terrain=dem, threads=threads)
        for threads in (1, 2, 7)
    )
    assert all(one.identical(other) for other in others)
