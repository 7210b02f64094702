"""The radials along which the models for long paths calculate."""

import math

import numpy as np

from coverage_engine.core.array_types import Real
from coverage_engine.earth.atmosphere import geomagnetic
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.sphere import (
    RADIUS_KM,
    east_and_north_vectors,
    lonlat_to_vector,
)

MAX_EXACT_RADIALS = 720


class RadialFan:
    """The radials from a site that cover a region.

    If the receivers lie in at most MAX_EXACT_RADIALS directions, each direction has its own radial.
    Otherwise the radials are evenly spaced across the region's sector. `angles` are in radians in
    the site's plane, and `bearings_deg` are from true north.
    """

    def __init__(
        self, region: Region, max_spacing_km: float, min_radials_per_turn: int = 24
    ) -> None:
        """Choose the radials. Evenly spaced radials are at most `max_spacing_km` apart."""
        self.is_evenly_spaced = (
            region.angles_rad is None or region.angles_rad.size > MAX_EXACT_RADIALS
        )
        if self.is_evenly_spaced:
            start, span = region.sector_rad
            widest_km = RADIUS_KM * math.sin(min(region.reach_km / RADIUS_KM, math.pi / 2))
            count = math.ceil(
                span * max(widest_km / max_spacing_km, min_radials_per_turn / (2 * math.pi))
            )
            self.angles = np.linspace(start, start + span, count + 1)
        else:
            self.angles = np.asarray(region.angles_rad)
        plane = region.plane
        self.bearings_deg = (np.degrees(self.angles) + plane.heading_deg) % 360
        east, north = east_and_north_vectors(plane.lon, plane.lat)
        bearings = np.radians(self.bearings_deg)
        self._site_vector = lonlat_to_vector(plane.lon, plane.lat)[:, None, None]
        self._outward_vectors = (
            np.outer(east, np.sin(bearings)) + np.outer(north, np.cos(bearings))
        )[..., None]

    def __len__(self) -> int:
        return self.angles.size

    def fractional_indices(self, x_km: Real, y_km: Real) -> Real:
        """Return the index of each point's radial, with a fraction if it lies between two."""
        angle = np.nan_to_num(np.arctan2(x_km, y_km))
        if self.is_evenly_spaced:
            first, last = self.angles[[0, -1]]
            return (angle.clip(first, last) - first) * ((len(self) - 1) / (last - first))
        return np.rint(np.interp(angle, self.angles, np.arange(len(self))))

    def unit_vectors(self, distance_km: Real) -> Real:
        """Return earth-centred unit vectors of points, indexed [component, radial, distance]."""
        arc = distance_km / RADIUS_KM
        return self._site_vector * np.cos(arc) + self._outward_vectors * np.sin(arc)

    def magnetic_field_ut(self, distance_km: Real, height_km: float) -> Real:
        """Return the geomagnetic field in µT at a height, indexed [component, radial, distance].

        The components are along the path, to its left, and upwards.
        """
        up = self.unit_vectors(distance_km)
        ahead = self.unit_vectors(distance_km + RADIUS_KM * math.pi / 2)
        field = geomagnetic.magnetic_field_ut(up, height_km)
        left = np.cross(self._site_vector, self._outward_vectors, axis=0)
        return np.array([(field * axis).sum(axis=0) for axis in (ahead, left, up)])
