"""Test the heights of water and land that lie below sea level."""

import numpy as np
import pytest

import coverage_engine as ce
from coverage_engine.earth.terrain import copernicus
from tests import worlds
from tests.worlds import station


def raster(path, box, value_at):
    transform, shape = worlds.degrees(*box, 120)
    lon, lat = transform * tuple(np.indices(shape)[::-1] + 0.5)
    return worlds.save(path, (value_at(lon, lat) + 0 * lon).astype("float32"), transform)


def elevations(start, end, **options):
    return ce.path_profile(station(*start), *end, **options).elevation.values


@pytest.mark.parametrize("conductivity", [None, ce.Ground(10)])
@pytest.mark.parametrize("offshore_m", [-29, -700, 0, np.nan])
def test_the_caspian_is_level_with_its_low_shore(tmp_path, offshore_m, conductivity):
    dem = raster(
        tmp_path / "a.tif", (46.5, 43, 50, 45), lambda lon, _: np.where(lon < 48.5, -27, offshore_m)
    )
    found = elevations((44.2, 46.7), (44.2, 49.5), terrain=dem, conductivity=conductivity)
    assert (found[0], found[-1]) == (-27, -29 if offshore_m == -29 else -28)
    assert np.ptp(found) <= 2


def test_a_caspian_tile_that_is_marked_as_open_sea_is_below_sea_level():
    marker = copernicus.tile_path((41, 50), is_sea=True)
    marker.parent.mkdir()
    marker.touch()
    options = {"terrain": "copernicus", "conductivity": ce.Ground(10)}
    assert (elevations((41.4, 50.3), (41.6, 50.7), **options) == -28).all()


@pytest.mark.parametrize(
    ("lat", "lon", "level_m"),
    [(31.55, 35.47, -430), (29.8, 27.2, -60), (41.15, -112.6, 1280)],
    ids=["Dead Sea", "Qattara", "Great Salt Lake"],
)
def test_inland_salt_water_on_a_conductivity_map_keeps_its_height(tmp_path, lat, lon, level_m):
    box = lon - 0.25, lat - 0.25, lon + 0.25, lat + 0.25
    dem = raster(tmp_path / "dem.tif", box, lambda *_: level_m)
    ground = raster(
        tmp_path / "ground.tif",
        box,
        lambda x, y: np.where(np.hypot(x - lon, y - lat) < 0.08, 5000, 10),
    )
    profile = ce.path_profile(station(lat - 0.2, lon), lat, lon, terrain=dem, conductivity=ground)
    assert profile.conductivity[-1] == 5000
    assert (profile.elevation == level_m).all()


def test_the_bed_of_the_dead_sea_is_raised_to_its_shore(tmp_path):
    dem = raster(
        tmp_path / "a.tif",
        (35.2, 31.2, 35.8, 31.9),
        lambda lon, lat: np.where(np.hypot(lon - 35.47, lat - 31.55) < 0.05, -720, -425),
    )
    profile = ce.path_profile(station(31.55, 35.3), 31.55, 35.65, terrain=dem)
    assert (profile.elevation == -425).all()
    assert "lie below -450 m" in profile.assumptions
