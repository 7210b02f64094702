"""Great circles on a sphere, which is all that the sky-wave methods ask for."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from coverage_engine.core.array_types import ArrayPair, Real

SPHERE_KM_PER_DEGREE = 111.18
RADIUS_KM = SPHERE_KM_PER_DEGREE * 180 / np.pi


def lonlat_to_vector(lon: ArrayLike, lat: ArrayLike) -> Real:
    """Unit vectors, with x, y and z along the first axis."""
    lon = np.radians(lon)
    lat = np.radians(lat)
    cos_lat = np.cos(lat)
    return np.array([cos_lat * np.cos(lon), cos_lat * np.sin(lon), np.sin(lat)])


def vector_to_lonlat(vector: Real) -> ArrayPair:
    """The positions that vectors point to."""
    x, y, z = vector
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def east_and_north_vectors(lon: ArrayLike, lat: ArrayLike) -> ArrayPair:
    """The unit vectors that lie level at some positions."""
    return lonlat_to_vector(np.add(lon, 90), np.zeros_like(lat)), lonlat_to_vector(
        lon, np.add(lat, 90)
    )


def _east_north_offset(origin: Real, target: Real) -> ArrayPair:
    """How far east and north one unit vector lies from another, in radii."""
    (x, y, z) = origin
    (to_x, to_y, to_z) = target
    cos_lat = np.sqrt(x * x + y * y)  # never 0, since no cosine of a float is
    return (to_y * x - to_x * y) / cos_lat, to_z * cos_lat - (to_x * x + to_y * y) / cos_lat * z


class GreatCircles:
    """The paths from one site to some places, in a list whatever their `shape` was."""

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
        """The unit vector at a share of the way along each path."""
        return self._start * np.cos(fraction * self._arc) + self._tangent * np.sin(
            fraction * self._arc
        )

    @property
    def heading_components(self) -> Real:
        """East and north at the site, then at the far end, in a form that can be interpolated."""
        return np.array(
            [
                *_east_north_offset(self._start, self._end),
                *_east_north_offset(self._end, self._start),
            ]
        )

    @cached_property
    def bearing_deg(self) -> Real:
        """The bearing from the site."""
        return np.degrees(np.arctan2(*_east_north_offset(self._start, self._end)))

    @cached_property
    def back_bearing_deg(self) -> Real:
        """The bearing of the site from each place."""
        return np.degrees(np.arctan2(*_east_north_offset(self._end, self._start)))
