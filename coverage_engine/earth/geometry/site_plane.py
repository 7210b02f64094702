"""A site's azimuthal equidistant plane.

In this plane every geodesic from the site is a straight line with its true length.
"""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from coverage_engine.core.array_types import ArrayPair, Real
from coverage_engine.earth.geometry import geodesics

GEOD = pyproj.Geod(ellps="WGS84")
WGS84 = pyproj.CRS.from_epsg(4326)
KM_PER_DEGREE = 111.195


@lru_cache(maxsize=256)
def _equidistant_crs(lat: float, lon: float) -> pyproj.CRS:
    """Return the azimuthal equidistant CRS, in metres, that is centred on a position."""
    return pyproj.CRS(f"+proj=aeqd +lat_0={lat!r} +lon_0={lon!r} +datum=WGS84 +units=m")


@lru_cache(maxsize=256)
def plane_from_crs_definition(definition: str) -> "SitePlane | None":
    """Return the SitePlane whose CRS has this PROJ definition, or None for any other CRS."""
    match = re.fullmatch(
        r"\+proj=aeqd \+lat_0=(\S+) \+lon_0=(\S+) \+datum=WGS84 \+units=m \+type=crs", definition
    )
    return match and SitePlane(float(match[1]), float(match[2]))


@dataclass(frozen=True)
class SitePlane:
    """Azimuthal equidistant coordinates in km around a site, with y along `heading_deg`.

    Pointing y along a path, or towards a distant study area, keeps the bounding box small.
    """

    lat: float
    lon: float
    heading_deg: float = 0.0

    @property
    def crs(self) -> pyproj.CRS:
        """The CRS of the same projection, in metres and with y always to the north."""
        return _equidistant_crs(float(self.lat), float(self.lon))

    def bearing_deg(self, x_km: ArrayLike, y_km: ArrayLike) -> Real:
        """Return the true bearing of points of the plane from the site, from 0° to 360°."""
        return (np.degrees(np.arctan2(x_km, y_km)) + self.heading_deg) % 360

    def to_lonlat(self, x_km: ArrayLike, y_km: ArrayLike) -> ArrayPair:
        """Return the WGS84 longitude and latitude, in degrees, of points of the plane."""
        x, y = _rotate_clockwise(x_km, y_km, self.heading_deg)
        if x.shape != y.shape:
            x, y = np.broadcast_arrays(x, y)
        lonlat = np.empty((2, *x.shape))
        geodesics.to_lonlat(
            float(self.lat),
            float(self.lon),
            _flatten_to_float64(x),
            _flatten_to_float64(y),
            lonlat.reshape(2, -1),
        )
        return lonlat[0, ...], lonlat[1, ...]

    def from_lonlat(self, lon: ArrayLike, lat: ArrayLike) -> ArrayPair:
        """Return the x and y in km of positions in WGS84 degrees; NaN for invalid positions."""
        shape = np.shape(lon)
        lon = _flatten_to_float64(lon)
        lat = _flatten_to_float64(lat)
        xy_km = np.empty((2, lon.size))
        geodesics.from_lonlat(float(self.lat), float(self.lon), lon, lat, xy_km)
        near_antipode = np.isinf(xy_km[0])
        if near_antipode.any():  # the kernel does not converge there, so pyproj is used
            lons = [self.lon] * int(near_antipode.sum())
            lats = [self.lat] * int(near_antipode.sum())
            bearing, _, metres = np.array(
                GEOD.inv(lons, lats, lon[near_antipode].tolist(), lat[near_antipode].tolist())
            )
            xy_km[:, near_antipode] = _rotate_clockwise(0.0, metres / 1000, bearing)
        return _rotate_clockwise(
            xy_km[0].reshape(shape), xy_km[1].reshape(shape), -self.heading_deg
        )

    def turn_towards(self, lat: float, lon: float) -> tuple["SitePlane", float]:
        """Return the plane with its heading towards a position, and the distance to it in km."""
        bearing, _, metres = GEOD.inv(self.lon, self.lat, lon, lat)
        return SitePlane(self.lat, self.lon, bearing % 360), metres / 1000


def _flatten_to_float64(values: ArrayLike) -> Real:
    return np.array(values, dtype=np.float64, order="C").ravel()


def _rotate_clockwise(x: ArrayLike, y: ArrayLike, degrees: ArrayLike) -> ArrayPair:
    """Return the x and y of points after a clockwise rotation about the origin."""
    x = np.asarray(x, np.float64)
    y = np.asarray(y, np.float64)
    if isinstance(degrees, float) and not degrees:
        return x, y
    sine = np.sin(np.radians(degrees))
    cosine = np.cos(np.radians(degrees))
    return x * cosine + y * sine, y * cosine - x * sine
