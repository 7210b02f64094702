"""The plane in which every geodesic from a site is a straight line of its true length."""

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
    return pyproj.CRS(f"+proj=aeqd +lat_0={lat!r} +lon_0={lon!r} +datum=WGS84 +units=m")


@lru_cache(maxsize=256)
def plane_from_crs_definition(definition: str) -> "SitePlane | None":
    """The plane whose CRS has this definition, if it is one."""
    match = re.fullmatch(
        r"\+proj=aeqd \+lat_0=(\S+) \+lon_0=(\S+) \+datum=WGS84 \+units=m \+type=crs", definition
    )
    return match and SitePlane(float(match[1]), float(match[2]))


@dataclass(frozen=True)
class SitePlane:
    """Azimuthal equidistant kilometres about a site, with y along `heading_deg`.

    Turning y towards a path or a distant study area keeps its bounding box small.
    """

    lat: float
    lon: float
    heading_deg: float = 0.0

    @property
    def crs(self) -> pyproj.CRS:
        """The same projection in metres, with y to the north."""
        return _equidistant_crs(float(self.lat), float(self.lon))

    def bearing_deg(self, x_km: ArrayLike, y_km: ArrayLike) -> Real:
        """The true bearing of points from the site, 0 to 360."""
        return (np.degrees(np.arctan2(x_km, y_km)) + self.heading_deg) % 360

    def to_lonlat(self, x_km: ArrayLike, y_km: ArrayLike) -> ArrayPair:
        """Longitude and latitude of points in the plane."""
        x, y = _rotate_clockwise(x_km, y_km, self.heading_deg)
        x, y = (x, y) if x.shape == y.shape else np.broadcast_arrays(x, y)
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
        """Where positions lie in the plane; NaN for those that are not on the earth."""
        shape = np.shape(lon)
        (lon, lat) = (_flatten_to_float64(lon), _flatten_to_float64(lat))
        xy_km = np.empty((2, lon.size))
        geodesics.from_lonlat(float(self.lat), float(self.lon), lon, lat, xy_km)
        if (near_antipode := np.isinf(xy_km[0])).any():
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
        """The plane turned to face a position, and the distance to it in km."""
        bearing, _, metres = GEOD.inv(self.lon, self.lat, lon, lat)
        return SitePlane(self.lat, self.lon, bearing % 360), metres / 1000


def _flatten_to_float64(values: ArrayLike) -> Real:
    return np.array(values, dtype=np.float64, order="C").ravel()


def _rotate_clockwise(x: ArrayLike, y: ArrayLike, degrees: ArrayLike) -> ArrayPair:
    """Points turned clockwise about the origin."""
    x = np.asarray(x, np.float64)
    y = np.asarray(y, np.float64)
    if isinstance(degrees, float) and not degrees:
        return x, y
    sine = np.sin(np.radians(degrees))
    cosine = np.cos(np.radians(degrees))
    return x * cosine + y * sine, y * cosine - x * sine
