"""Great circles on a sphere, which is all that the sky-wave methods ask for."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from coverage_engine.core.arrays import Pair, Real

KM_A_DEGREE = 111.18
RADIUS_KM = KM_A_DEGREE * 180 / np.pi


def direction(lon: ArrayLike, lat: ArrayLike) -> Real:
    """Unit vectors, with x, y and z along the first axis."""
    lon, lat = np.radians(lon), np.radians(lat)
    flat = np.cos(lat)
    return np.array([flat * np.cos(lon), flat * np.sin(lon), np.sin(lat)])


def lonlat(vector: Real) -> Pair:
    """The positions that vectors point to."""
    x, y, z = vector
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def east_and_north(lon: ArrayLike, lat: ArrayLike) -> Pair:
    """The unit vectors that lie level at some positions."""
    return direction(np.add(lon, 90), np.zeros_like(lat)), direction(lon, np.add(lat, 90))


def _heading(place: Real, target: Real) -> Pair:
    """How far east and north one unit vector lies from another, in radii."""
    (x, y, z), (to_x, to_y, to_z) = place, target
    flat = np.sqrt(x * x + y * y)  # never 0, since no cosine of a float is
    return (to_y * x - to_x * y) / flat, to_z * flat - (to_x * x + to_y * y) / flat * z


class GreatCircles:
    """The paths from one site to some places, in a list whatever their `shape` was."""

    def __init__(self, site_lon: float, site_lat: float, lon: Real, lat: Real) -> None:
        self.shape, lon, lat = np.shape(lon), np.ravel(lon), np.ravel(lat)
        self.site, self.ends = (site_lon, site_lat), (lon, lat)
        self._start, self._end = direction(site_lon, site_lat)[:, None], direction(lon, lat)
        cosine = (self._start * self._end).sum(axis=0)
        aside = self._end - cosine * self._start
        sine = np.sqrt((aside**2).sum(axis=0))
        self._arc, self._tangent = np.arctan2(sine, cosine), aside / np.maximum(sine, 1e-300)
        self.distance_km = KM_A_DEGREE * np.degrees(self._arc)

    def at(self, share: Real | float) -> Real:
        """The unit vector at a share of the way along each path."""
        return self._start * np.cos(share * self._arc) + self._tangent * np.sin(share * self._arc)

    @property
    def headings(self) -> Real:
        """East and north at the site, then at the far end, in a form that can be interpolated."""
        return np.array([*_heading(self._start, self._end), *_heading(self._end, self._start)])

    @cached_property
    def bearing_deg(self) -> Real:
        """The bearing from the site."""
        return np.degrees(np.arctan2(*_heading(self._start, self._end)))

    @cached_property
    def back_bearing_deg(self) -> Real:
        """The bearing of the site from each place."""
        return np.degrees(np.arctan2(*_heading(self._end, self._start)))
