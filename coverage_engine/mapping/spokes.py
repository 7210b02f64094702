"""The radials on which the models of long paths work, and from which receivers are read."""

import math

import numpy as np

from coverage_engine.core.arrays import Real
from coverage_engine.earth.atmosphere import geomagnetic
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.sphere import RADIUS_KM, direction, east_and_north

MOST_OWN = 720


class Spokes:
    """One for each direction in which a region has receivers or, if those are many, a fan."""

    def __init__(self, region: Region, apart_km: float, fewest_a_turn: int = 24) -> None:
        """A fan's radials are at most `apart_km` from one another."""
        self.is_fan = region.angles is None or region.angles.size > MOST_OWN
        if self.is_fan:
            start, span = region.sector
            widest_km = RADIUS_KM * math.sin(min(region.reach_km / RADIUS_KM, math.pi / 2))
            count = math.ceil(span * max(widest_km / apart_km, fewest_a_turn / (2 * math.pi)))
            self.angles = np.linspace(start, start + span, count + 1)
        else:
            self.angles = np.asarray(region.angles)
        plane = region.plane
        self.bearings_deg = (np.degrees(self.angles) + plane.heading_deg) % 360
        east, north = east_and_north(plane.lon, plane.lat)
        bearings = np.radians(self.bearings_deg)
        self._site = direction(plane.lon, plane.lat)[:, None, None]
        self._outward = (np.outer(east, np.sin(bearings)) + np.outer(north, np.cos(bearings)))[
            ..., None
        ]

    def __len__(self) -> int:
        return self.angles.size

    def turns(self, x_km: Real, y_km: Real) -> Real:
        """Where points lie among the radials, as fractional indices."""
        angle = np.nan_to_num(np.arctan2(x_km, y_km))
        if self.is_fan:
            first, last = self.angles[[0, -1]]
            return (angle.clip(first, last) - first) * ((len(self) - 1) / (last - first))
        return np.rint(np.interp(angle, self.angles, np.arange(len(self))))

    def places(self, distance_km: Real) -> Real:
        """Unit vectors, by component, radial and distance."""
        arc = distance_km / RADIUS_KM
        return self._site * np.cos(arc) + self._outward * np.sin(arc)

    def magnetic_ut(self, distance_km: Real, height_km: float) -> Real:
        """The field along the path, to its left and up; by component, radial and distance."""
        up, ahead = self.places(distance_km), self.places(distance_km + RADIUS_KM * math.pi / 2)
        field = geomagnetic.field_ut(up, height_km)
        left = np.cross(self._site, self._outward, axis=0)
        return np.array([(field * axis).sum(axis=0) for axis in (ahead, left, up)])
