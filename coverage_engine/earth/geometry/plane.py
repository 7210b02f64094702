"""The plane in which every geodesic from a site is a straight line of its true length."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from coverage_engine.core.arrays import Pair, Real

GEOD = pyproj.Geod(ellps="WGS84")
WGS84 = pyproj.CRS.from_epsg(4326)
KM_PER_DEGREE = 111.195


@dataclass(frozen=True)
class SitePlane:
    """Azimuthal equidistant kilometres about a site, with y along `heading_deg`.

    Turning y towards a path or a distant study area keeps its bounding box small.
    """

    lat: float
    lon: float
    heading_deg: float = 0.0

    @cached_property
    def crs(self) -> pyproj.CRS:
        """The same projection in metres, with y to the north."""
        return pyproj.CRS(
            f"+proj=aeqd +lat_0={self.lat!r} +lon_0={self.lon!r} +datum=WGS84 +units=m"
        )

    def bearing_deg(self, x_km: ArrayLike, y_km: ArrayLike) -> Real:
        """The true bearing of points from the site, 0 to 360."""
        return (np.degrees(np.arctan2(x_km, y_km)) + self.heading_deg) % 360

    def to_lonlat(self, x_km: ArrayLike, y_km: ArrayLike) -> Pair:
        """Longitude and latitude of points in the plane."""
        metres = 1000 * np.hypot(x_km, y_km)
        lon, lat, _ = GEOD.fwd(*self._site_like(metres), self.bearing_deg(x_km, y_km), metres)
        return np.asarray(lon), np.asarray(lat)

    def from_lonlat(self, lon: Real, lat: Real) -> Pair:
        """Where positions lie in the plane; NaN for those that are not on the earth."""
        bearing, _, metres = GEOD.inv(*self._site_like(lon), lon, lat)
        angle = np.radians(np.asarray(bearing) - self.heading_deg)
        return metres / 1000 * np.sin(angle), metres / 1000 * np.cos(angle)

    def towards(self, lat: float, lon: float) -> tuple["SitePlane", float]:
        """The plane turned to face a position, and the distance to it in km."""
        bearing, _, metres = GEOD.inv(self.lon, self.lat, lon, lat)
        return SitePlane(self.lat, self.lon, bearing % 360), metres / 1000

    def _site_like(self, array: ArrayLike) -> Pair:
        return np.full(np.shape(array), self.lon), np.full(np.shape(array), self.lat)
