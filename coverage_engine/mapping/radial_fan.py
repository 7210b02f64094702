"""The radials on which the models of long paths work, and from which receivers are read."""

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
    """One for each direction in which a region has receivers or, if those are many, a fan."""

    def __init__(
        self, region: Region, max_spacing_km: float, min_radials_per_turn: int = 24
    ) -> None:
        """A fan's radials are at most `apart_km` from one another."""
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
        """Where points lie among the radials, as fractional indices."""
        angle = np.nan_to_num(np.arctan2(x_km, y_km))
        if self.is_evenly_spaced:
            first, last = self.angles[[0, -1]]
            return (angle.clip(first, last) - first) * ((len(self) - 1) / (last - first))
        return np.rint(np.interp(angle, self.angles, np.arange(len(self))))

    def unit_vectors(self, distance_km: Real) -> Real:
        """Unit vectors, by component, radial and distance."""
        arc = distance_km / RADIUS_KM
        return self._site_vector * np.cos(arc) + self._outward_vectors * np.sin(arc)

    def magnetic_field_ut(self, distance_km: Real, height_km: float) -> Real:
        """The field along the path, to its left and up; by component, radial and distance."""
        up = self.unit_vectors(distance_km)
        ahead = self.unit_vectors(distance_km + RADIUS_KM * math.pi / 2)
        field = geomagnetic.magnetic_field_ut(up, height_km)
        left = np.cross(self._site_vector, self._outward_vectors, axis=0)
        return np.array([(field * axis).sum(axis=0) for axis in (ahead, left, up)])
