"""Test the built-in ground map, conductivity rasters and the stacking of sources."""

import copy
import logging
import tracemalloc

import numpy as np
import pytest
import rasterio
import rioxarray
import xarray as xr
from affine import Affine
from rasterio.windows import Window
from scipy import ndimage

import coverage_engine as ce
from coverage_engine.core import notices
from coverage_engine.earth import coastlines
from coverage_engine.earth.conductivity import coast_join
from coverage_engine.earth.conductivity.source import open_layer
from coverage_engine.earth.conductivity.stack import GroundStack
from coverage_engine.earth.geometry.grid import world_grid
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.earth.rasters.tile_cache import read_with_cache
from coverage_engine.mapping.site_ground import SiteGround
from coverage_engine.settings.earth import ConductivitySettings
from tests import worlds
from tests.worlds import station


def ground_at(lat, lon, **options):
    end = ce.path_profile(station(lat - 0.02, lon), lat, lon, **options).isel(distance=-1)
    return end.conductivity.item(), end.permittivity.item()


@pytest.mark.parametrize(
    ("lat", "lon", "constants"),
    [
        (40.4, -3.7, (7, ce.Ground(7).permittivity)),
        (-85, 0.01, (7, ce.Ground(7).permittivity)),
        (67, -179.9, (7, ce.Ground(7).permittivity)),
        (45.75, -82.2, (7, ce.Ground(7).permittivity)),
        (30, -40, (5000, 70)),
        (89.9, 0, (5000, 70)),
        (47.7, -87.5, (3, 80)),
        (42, 50.5, (1000, 80)),
    ],
    ids=[
        "Madrid",
        "Antarctica",
        "Chukotka",
        "Manitoulin",
        "Atlantic",
        "Arctic",
        "Superior",
        "Caspian",
    ],
)
def test_the_built_in_map_distinguishes_land_sea_and_lakes(lat, lon, constants):
    assert ground_at(lat, lon, land_conductivity_ms_m=7) == pytest.approx(constants)


def test_the_rasterised_coast_agrees_with_gdal():
    grid = world_grid(120).window(50 * 120, 203 * 120, 500, 400)
    ours = coastlines.surface_type_raster(grid).values != coastlines.SurfaceType.SEA
    assert (ours != worlds.land_mask(grid.transform, grid.shape)).mean() < 1e-4


def test_the_default_ground_is_noted_in_every_map_but_logged_once(caplog):
    notices.forget_announced()
    with caplog.at_level(logging.WARNING):
        maps = [ce.coverage_map(station(), 50, 5) for _ in range(2)]
    assert all("land of 3 mS/m" in ds.assumptions for ds in maps)
    assert caplog.text.count("No conductivity map was given") == 1


def test_profiles_and_maps_agree_over_the_default_ground():
    ds = ce.coverage_map(station(), resolution_km=5, bounds=(23, 37, 25, 39), quality="exact")
    for pixel in (ds.isel(y=i, x=j) for i, j in ((3, 40), (30, 20), (24, 12))):
        profile = ce.path_profile(station(), pixel.y.item(), pixel.x.item())
        assert profile.field_strength[-1] == pytest.approx(pixel.field_strength.item(), abs=0.02)


@pytest.fixture
def east_half(tmp_path):
    """10 mS/m east of 20° E in the Sahara, in a raster whose west half is nodata."""
    transform, shape = worlds.degrees(18, 23, 22, 27, 10)
    values = np.where(np.arange(shape[1]) < 20, -9999, 10) * np.ones(shape, "int16")
    return worlds.save(tmp_path / "east.tif", values.astype("int16"), transform, nodata=-9999)


def test_gaps_in_a_raster_are_filled_and_reported(east_half):
    ds = ce.coverage_map(station(25, 20), 100, 2, conductivity=east_half)
    assert ds.conductivity_filled_percent == pytest.approx(50, abs=1)
    assert "no conductivity data and was filled from the built-in" in ds.assumptions
    km = np.hypot(71, 1)
    for x, conductivity in ((71_000, 10), (-71_000, 3)):
        expected = ce.ground_wave(1000, km, ce.Ground(conductivity))
        assert ds.field_strength.sel(x=x, y=1000) == pytest.approx(expected, abs=0.02)


def test_only_gaps_that_paths_cross_count_as_filled(east_half):
    assert ce.coverage_map(station(25, 21), 90, 2, conductivity=east_half).assumptions == ""
    profile = ce.path_profile(station(25, 21.5), 25, 19.5, conductivity=east_half)
    assert profile.conductivity_filled_percent == pytest.approx(25, abs=1)
    elsewhere = ce.coverage_map(station(50, 10), 50, 5, conductivity=east_half)
    assert elsewhere.conductivity_filled_percent == 100
    assert "east.tif has no data in this area" in elsewhere.assumptions


def test_the_first_source_with_data_takes_priority(east_half, tmp_path):
    survey = worlds.save(
        tmp_path / "survey.tif",
        np.full((10, 10), 30, "float32"),
        Affine(1000, 0, 445e3, 0, -1000, 2770e3),
        "EPSG:32634",
    )
    sources = [survey, east_half, ce.Ground(1)]
    profile = ce.path_profile(station(25, 19), 25, 21, conductivity=sources)
    found = [
        profile.conductivity[np.abs(profile.lon - lon).argmin("distance")]
        for lon in (19.5, 20.2, 20.5, 20.9)
    ]
    assert found == [1, 10, 30, 10]
    assert profile.assumptions == ""


def test_a_dataarray_gives_the_same_field_as_its_file(aegean):
    expected = ce.coverage_map(station(), 150, 2, conductivity=aegean).field_strength
    array = rioxarray.open_rasterio(aegean)
    turned = array[0, ::-1].rename(y="lat", x="lon").transpose("lon", "lat")
    for each in (array, turned):
        field = ce.coverage_map(station(), 150, 2, conductivity=each).field_strength
        np.testing.assert_allclose(field, expected, atol=0.01)
    with pytest.raises(ce.InputError, match="no CRS"):
        ce.coverage_map(
            station(), 9, conductivity=xr.DataArray(np.ones((2, 2)), {"y": [0, 1], "x": [0, 1]})
        )


def test_raster_scales_masks_and_a_permittivity_band_are_applied(tmp_path):
    transform, shape = worlds.degrees(19, 24, 21, 26, 2)
    path = worlds.save(tmp_path / "g.tif", np.full((2, *shape), 50, "uint8"), transform)
    with rasterio.open(path, "r+") as dataset:
        dataset.scales = 0.1, 0.2
        dataset.write_mask(np.tile([False, False, True, True], (4, 1)))
    assert ground_at(25, 20.5, conductivity=path) == pytest.approx((5, 10))
    assert ground_at(25, 19.5, conductivity=path) == pytest.approx((3, 22))


def test_too_many_ground_classes_are_averaged_with_a_note(tmp_path):
    transform, shape = worlds.degrees(19, 24, 21, 26)
    values = np.random.default_rng(0).uniform(2, 30, (2, *shape)).astype("float32")
    ds = ce.coverage_map(
        station(25, 20), 90, 10, conductivity=worlds.save(tmp_path / "g.tif", values, transform)
    )
    assert "were averaged" in ds.assumptions


def test_only_a_window_of_a_large_raster_is_read(tmp_path):
    transform, (height, width) = worlds.degrees(-180, -90, 180, 90)
    with rasterio.open(
        tmp_path / "world.tif",
        "w",
        driver="GTiff",
        width=width,
        height=height,
        count=1,
        dtype="float32",
        crs="EPSG:4326",
        transform=transform,
        tiled=True,
        sparse_ok=True,
        nodata=0,
    ) as dataset:
        dataset.write(np.full((1, 600, 600), 8, "float32"), window=((6000, 6600), (24100, 24700)))
    ce.coverage_map(station(), 100, 2, conductivity=tmp_path / "world.tif")
    tracemalloc.start()
    ds = ce.coverage_map(station(), 100, 2, conductivity=tmp_path / "world.tif")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert ds.site_ground.startswith("8 mS/m")
    assert peak < 20e6


def test_a_raster_read_at_reduced_resolution_gets_a_note(aegean, monkeypatch):
    monkeypatch.setattr("coverage_engine.earth.conductivity.layers.MAX_CELLS", 50_000)
    assert (
        "thinned to cells of"
        in ce.coverage_map(station(), 300, 10, conductivity=aegean).assumptions
    )


@pytest.mark.parametrize(
    ("values", "crs", "words"),
    [
        ([[[3]]], None, "no CRS"),
        ([[[0]]], "EPSG:4326", "conductivity of 0"),
        ([[[-9999]]], "EPSG:4326", "nodata"),
        ([[[np.inf]]], "EPSG:4326", "conductivity of inf"),
        ([[[3]], [[0.2]]], "EPSG:4326", "permittivity of 0.2"),
    ],
)
def test_a_raster_with_invalid_values_or_georeferencing_is_refused(tmp_path, values, crs, words):
    path = worlds.save(tmp_path / "bad.tif", np.float32(values), Affine(9, 0, 20, 0, -9, 42), crs)
    with pytest.raises(ce.InputError, match=f"bad.tif: .*{words}"):
        ce.coverage_map(station(), 50, 5, conductivity=path)


def test_a_damaged_or_missing_raster_is_refused(aegean, tmp_path):
    with open(aegean, "rb") as whole:
        (tmp_path / "cut.tif").write_bytes(whole.read(3000))
    (tmp_path / "text.tif").write_text("hello")
    for name, words in (
        ("cut", "cannot be read"),
        ("text", "cannot be read"),
        ("absent", "no such file"),
    ):
        with pytest.raises(ce.InputError, match=f"{name}.tif: {words}"):
            ce.coverage_map(station(), 50, 5, conductivity=tmp_path / f"{name}.tif")


def test_an_open_ground_source_is_reused_until_one_of_its_files_changes(tmp_path):
    worlds.mosaic(tmp_path / "inner.vrt", "ground.tif")
    outer = worlds.mosaic(tmp_path / "outer.vrt", "inner.vrt")
    site = ce.Transmitter(lat=51, lon=10, frequency_khz=999, emrp_kw=1)
    for ms_m in (2, 9):
        worlds.uniform(tmp_path / "ground.tif", ms_m)
        for path in (outer, tmp_path / "ground.tif"):
            assert ce.path_profile(site, 51.1, 10, conductivity=path).conductivity[0] == ms_m
    first, second = (open_layer(ce.ConductivitySource(outer), 999) for _ in range(2))
    assert first.source is second.source


@pytest.mark.parametrize("seed", range(3))
def test_skipping_uniform_blocks_does_not_move_any_ground_boundary(aegean, seed):
    rng = np.random.default_rng(seed)
    site = SitePlane(*rng.uniform((36, 22), (40, 26)))
    stack = GroundStack(ConductivitySettings(conductivity=aegean))
    region = Region.disc(site, 300, 1, 1)
    leaping = SiteGround(stack.read(region, 999), None, region)
    walking = copy.copy(leaping)
    walking.surroundings = leaping.surroundings._replace(block_km=0.0)
    assert (leaping.map.clearance > 3).mean() > 0.1
    for angle in rng.uniform(-np.pi, np.pi, 200):
        (edges, kinds), (right_edges, right_kinds) = (
            each.radial_sections(angle, 300.0) for each in (leaping, walking)
        )
        np.testing.assert_array_equal(kinds, right_kinds)
        np.testing.assert_allclose(edges, right_edges, atol=1e-6)


def test_nearest_nonzero_agrees_with_an_exact_distance_transform():
    values = np.zeros((90, 70), np.uint16)
    values.flat[np.random.default_rng(0).choice(values.size, 12, replace=False)] = np.arange(1, 13)
    found, distance = coast_join.nearest_nonzero(values)
    exact = ndimage.distance_transform_edt(values == 0)
    np.testing.assert_allclose(distance, exact, rtol=0.08)
    for value in range(1, 13):
        to_it = ndimage.distance_transform_edt(values != value)
        assert (to_it[found == value] <= 1.1 * exact[found == value]).all()


def test_cached_tiles_equal_the_values_in_the_file():
    cells, asked = np.random.default_rng(0).random((2, 700, 600), np.float32), []

    def read(window):
        asked.append(window)
        return cells[:, *window.toslices()]

    key = object()
    for top, left, bottom, right in [(300, 10, 310, 20), (0, 0, 700, 600), (255, 511, 513, 600)]:
        window = Window.from_slices((top, bottom), (left, right))
        found = read_with_cache(key, (700, 600), 2, window, read)
        np.testing.assert_array_equal(found, cells[:, top:bottom, left:right])
        found[...] = 0
    assert len(asked) == 2
