"""Great circles on a spherical earth, which is accurate enough for the sky-wave methods."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from coverage_engine.core.array_types import ArrayPair, Real

SPHERE_KM_PER_DEGREE = 111.18
RADIUS_KM = SPHERE_KM_PER_DEGREE * 180 / np.pi


def lonlat_to_vector(lon: ArrayLike, lat: ArrayLike) -> Real:
    """Return earth-centred unit vectors of positions in degrees, with x, y, z on the first axis."""
    lon = np.radians(lon)
    lat = np.radians(lat)
    cos_lat = np.cos(lat)
    return np.array([cos_lat * np.cos(lon), cos_lat * np.sin(lon), np.sin(lat)])


def vector_to_lonlat(vector: Real) -> ArrayPair:
    """Return the longitude and latitude in degrees to which earth-centred vectors point."""
    x, y, z = vector
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def east_and_north_vectors(lon: ArrayLike, lat: ArrayLike) -> ArrayPair:
    """Return the horizontal unit vectors that point east and north at positions in degrees."""
    east = lonlat_to_vector(np.add(lon, 90), np.zeros_like(lat))
    north = lonlat_to_vector(lon, np.add(lat, 90))
    return east, north


def _east_north_offset(origin: Real, target: Real) -> ArrayPair:
    """Return the east and north components of the unit vector `target`, as seen at `origin`."""
    x, y, z = origin
    to_x, to_y, to_z = target
    cos_lat = np.sqrt(x * x + y * y)  # never 0, since a float's cosine is never exactly 0
    return (to_y * x - to_x * y) / cos_lat, to_z * cos_lat - (to_x * x + to_y * y) / cos_lat * z


class GreatCircles:
    """The great-circle paths from one site to many points, all given in degrees.

    All results are flat, with one entry for each path. `shape` is the original shape of the
    points, and `distance_km` is the length of each path.
    """

    def __init__(self, site_lon: float, site_lat: float, lon: Real, lat: Real) -> None:
        self.shape = np.shape(lon)
        lon = np.ravel(lon)
        lat = np.ravel(lat)
        self.site = (site_lon, site_lat)
        self.ends = (lon, lat)
        self._start = lonlat_to_vector(site_lon, site_lat)[:, None]
        self._end = lonlat_to_vector(lon, lat)
        cosine = (self._start * self._end).sum(axis=0)
        perpendicular = self._end - cosine * self._start
        sine = np.sqrt((perpendicular**2).sum(axis=0))
        self._arc = np.arctan2(sine, cosine)
        self._tangent = perpendicular / np.maximum(sine, 1e-300)
        self.distance_km = SPHERE_KM_PER_DEGREE * np.degrees(self._arc)

    def point_at(self, fraction: Real | float) -> Real:
        """Return the earth-centred unit vector at a fraction, 0 to 1, of each path's length."""
        arc = fraction * self._arc
        return self._start * np.cos(arc) + self._tangent * np.sin(arc)

    @property
    def heading_components(self) -> Real:
        """The east and north components of each path's direction at the site, then at its end.

        The second pair points back to the site. Unlike bearings, components can be interpolated.
        """
        return np.array(
            [
                *_east_north_offset(self._start, self._end),
                *_east_north_offset(self._end, self._start),
            ]
        )

    @cached_property
    def bearing_deg(self) -> Real:
        """The bearing of each point from the site, from -180° to 180°."""
        return np.degrees(np.arctan2(*_east_north_offset(self._start, self._end)))

    @cached_property
    def back_bearing_deg(self) -> Real:
        """The bearing of the site from each point, from -180° to 180°."""
        return np.degrees(np.arctan2(*_east_north_offset(self._end, self._start)))
