"""Test that rasters derived from the heights are left out of a terrain folder."""

import numpy as np
import pytest
from affine import Affine
from scipy import ndimage

import coverage_engine as ce
from tests import worlds
from tests.worlds import station

TRANSFORM, SHAPE = worlds.degrees(19.9, 24.9, 20.1, 25.1, 1200)
HEIGHTS = 300 + worlds.mountains(np.ones(SHAPE, bool)).astype("float32") / 3
DOWN, ACROSS = np.gradient(HEIGHTS, 92, 84)
SLOPE_DEG = np.degrees(np.arctan(np.hypot(DOWN, ACROSS)))
DERIVED = {
    "slope": SLOPE_DEG,
    "slope in percent": 100 * np.hypot(DOWN, ACROSS),
    "aspect": np.degrees(np.arctan2(-ACROSS, DOWN)) % 360,
    "hillshade": np.clip(180 + 127 * (ACROSS + DOWN), 0, 255),
    "roughness": ndimage.maximum_filter(HEIGHTS, 3) - ndimage.minimum_filter(HEIGHTS, 3),
    "position index": HEIGHTS - ndimage.uniform_filter(HEIGHTS, 3),
    "mask": np.median(HEIGHTS) < HEIGHTS,
    "error": 2 + np.abs(worlds.noise(SHAPE, 2, 5)),
}


def save(path, values, transform=TRANSFORM):
    path.parent.mkdir(exist_ok=True)
    return worlds.save(path, values.astype("float32"), transform)


def profile(terrain):
    return ce.path_profile(station(24.95, 19.95), 25.05, 20.05, terrain=terrain)


@pytest.mark.parametrize("name", ["a.tif", "z.tif"])
@pytest.mark.parametrize("kind", DERIVED)
def test_a_derived_raster_is_recognised_by_its_values(tmp_path, kind, name):
    alone = profile(save(tmp_path / "m.tif", HEIGHTS))
    save(tmp_path / name, DERIVED[kind])
    found = profile(tmp_path)
    np.testing.assert_array_equal(found.elevation, alone.elevation)
    assert f"leaves out {name}" in found.assumptions


def test_a_slope_map_is_left_out_even_if_it_is_finer(tmp_path):
    alone = profile(save(tmp_path / "m.tif", HEIGHTS))
    save(
        tmp_path / "fine.tif", ndimage.zoom(SLOPE_DEG, 3, order=1), TRANSFORM * Affine.scale(1 / 3)
    )
    np.testing.assert_array_equal(profile(tmp_path).elevation, alone.elevation)


@pytest.mark.parametrize("name", ["slope_dem.tif", "demSlope.tif", "aspect/z.tif", "dem_TRI.tif"])
def test_a_name_decides_where_the_values_show_only_a_difference(tmp_path, name):
    save(tmp_path / "z.tif", np.full(SHAPE, 700))
    save(tmp_path / name, np.full(SHAPE, 12))
    found = profile(tmp_path)
    assert (found.elevation == 700).all()
    assert f"leaves out {name}" in found.assumptions


def test_a_coarse_model_under_a_fine_one_gives_no_note(tmp_path):
    alone = profile(save(tmp_path / "north_slope_dem.tif", HEIGHTS))
    coarse = HEIGHTS.reshape(24, 10, 24, 10).mean(axis=(1, 3))
    save(tmp_path / "wide.tif", coarse + 20, TRANSFORM * Affine.scale(10))
    found = profile(tmp_path)
    np.testing.assert_array_equal(found.elevation, alone.elevation)
    assert found.assumptions == alone.assumptions


def test_models_that_disagree_are_named(tmp_path):
    save(tmp_path / "a.tif", HEIGHTS / 0.3048)
    save(tmp_path / "b.tif", HEIGHTS[::2, ::2], TRANSFORM * Affine.scale(2))
    assert "a.tif and b.tif differ by about" in profile(tmp_path).assumptions
