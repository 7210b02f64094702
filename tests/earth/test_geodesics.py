"""Test the library's geodesics against pyproj, which uses Karney's algorithms."""

import numpy as np
import pyproj
import pytest

from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.earth.geometry.sphere import GreatCircles

GEOD = pyproj.Geod(ellps="WGS84")


@pytest.mark.parametrize("lat", [0, 38.2, -67, 89.999, 90, -90])
def test_direct_and_inverse_geodesics_agree_with_pyproj_to_half_a_millimetre(lat):
    rng, site = np.random.default_rng(0), (np.full(4000, 179.5), np.full(4000, lat))
    bearing = np.append(rng.uniform(0, 360, 3992), [0, 90, 180, 270] * 2)
    metres = np.append(10 ** rng.uniform(0, 7.3, 2000), rng.uniform(0, 19_950_000, 2000))
    lons, lats, _ = GEOD.fwd(*site, bearing, metres)
    plane, angle = SitePlane(lat, 179.5, 25.0), np.radians(bearing - 25)
    x, y = metres / 1000 * np.sin(angle), metres / 1000 * np.cos(angle)
    assert GEOD.inv(*plane.to_lonlat(x, y), lons, lats)[2].max() < 5e-4
    found = plane.from_lonlat(lons, lats)
    assert np.abs(np.hypot(*found) * 1000 - metres).max() < 5e-4
    assert GEOD.inv(*plane.to_lonlat(*found), lons, lats)[2].max() < 5e-4


def test_the_site_its_antipode_and_invalid_positions_have_the_right_distances():
    x, y = SitePlane(0, 10).from_lonlat([10, -170, np.nan, 0], [0, 0, 0, 91])
    np.testing.assert_allclose(np.hypot(x, y), [0, 20_003.931, np.nan, np.nan], atol=1e-3)


@pytest.mark.parametrize("lat", [0, 38.2, -67, 90])
def test_great_circles_have_the_bearings_of_a_sphere(lat):
    lons, lats = np.random.default_rng(0).uniform((-180, -89), (180, 89), (500, 2)).T
    out, back, _ = pyproj.Geod(a=1, f=0).inv(np.full(500, 179.5), np.full(500, lat), lons, lats)
    paths = GreatCircles(179.5, lat, lons, lats)
    east, north, back_east, back_north = paths.heading_components
    for found, expected in (
        (paths.bearing_deg, out),
        (paths.back_bearing_deg, back),
        (np.degrees(np.arctan2(east, north)), out),
        (np.degrees(np.arctan2(back_east, back_north)), back),
    ):
        np.testing.assert_allclose((found - expected + 180) % 360, 180, atol=1e-7)
