"""A station's contours, traced along 360 radials as the FCC's are."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from coverage_engine.core.arrays import Pair, Real
from coverage_engine.core.workers import Workers
from coverage_engine.earth import coast, salt_water
from coverage_engine.earth.geometry import contours
from coverage_engine.earth.geometry.plane import KM_PER_DEGREE, SitePlane
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.people.population import Population
from coverage_engine.mapping.labels import BEARINGS
from coverage_engine.mapping.model import Predictor
from coverage_engine.models.night_sky.model import SkyWave
from coverage_engine.planning.interference.engine import Engine
from coverage_engine.planning.service import extent
from coverage_engine.planning.service.summary import Outline
from coverage_engine.stations.transmitter import Transmitter

_ANGLES = np.radians(BEARINGS)[:, None]


def as_dbuvm(mv_m: float) -> float:
    """A field in mV/m."""
    return float(60 + 20 * np.log10(mv_m))


@dataclass(frozen=True)
class Ring:
    """Where a station's field last falls to a level, on each whole degree."""

    station: Transmitter
    mv_m: float
    km: Real

    @cached_property
    def _plane(self) -> SitePlane:
        return SitePlane(self.station.lat, self.station.lon)

    @cached_property
    def points(self) -> Pair:
        """Longitudes and latitudes."""
        return self._plane.to_lonlat(*(self.km * side(_ANGLES[:, 0]) for side in (np.sin, np.cos)))

    @cached_property
    def gaps_km(self) -> Real:
        """The length of the contour that each point stands for."""
        sides = np.abs(np.diff(self.km * np.exp(1j * _ANGLES[:, 0]), append=self.km[0]))
        return np.maximum(sides, np.roll(sides, 1))

    @cached_property
    def shape(self) -> shapely.Geometry:
        """The area within it."""
        points = np.column_stack(self.points)
        return contours.enclosed(np.vstack([points, points[:1]]))

    def edge_of_land(self) -> Real:
        """Longitude, latitude and gap: of the contour where it is ashore, and of shores in it."""
        ashore = ~salt_water.is_sea(*self.points)
        own = np.array([*self.points, self.gaps_km])[:, ashore]
        lines, step_km = coast.shores(), float(np.median(self.gaps_km))
        points, starts, line = lines.within(*self.shape.bounds)
        is_salt = np.repeat((lines.levels == 1)[line], np.diff(starts))
        is_salt[starts[1:] - 1] = False
        edges = np.stack([points[:-1], points[1:]], axis=1)[is_salt[:-1]]
        west, south, east, north = self.shape.bounds
        is_near = (edges.max(axis=1) >= (west, south)) & (edges.min(axis=1) <= (east, north))
        shores = shapely.linestrings(edges[is_near.all(axis=1)].reshape(-1, 2, 2))
        lon, lat = shapely.get_coordinates(shapely.segmentize(shores, step_km / KM_PER_DEGREE)).T
        inside = shapely.intersects_xy(self.shape, lon, lat)
        # One point in each small square is enough.
        squares = np.rint(np.array([lon, lat])[:, inside] * 2 * KM_PER_DEGREE / step_km)
        kept = np.flatnonzero(inside)[np.unique(squares, axis=1, return_index=True)[1]]
        return np.hstack([own, [lon[kept], lat[kept], np.full(kept.size, 1.5 * step_km)]])

    def holds(self, station: Transmitter) -> bool:
        """Whether a site lies within it."""
        return bool(shapely.intersects_xy(self.shape, station.lon, station.lat))

    def outline(self, kind: str, people: Population, wave: str = "") -> Outline:
        """With what it holds."""
        name = f"{self.station.name} {self.mv_m:.3g} mV/m {wave}".strip()
        return Outline.of_shape(name, kind, self.shape, people, as_dbuvm(self.mv_m))


def _last_crossing(distance_km: Real, excess_db: Real) -> tuple[Real, Real, Real]:
    """On each radial the crossing, and the steps before and after it."""
    distance_km, excess_db = np.broadcast_to(distance_km, excess_db.shape), excess_db.copy()
    excess_db[:, 0] = np.maximum(excess_db[:, 0], 0)
    excess_db[:, -1] = np.fmin(excess_db[:, -1], -1e-6)
    after = excess_db.shape[1] - (excess_db[:, ::-1] >= 0).argmax(axis=1)
    (near, inside), (far, outside) = (
        (distance_km[np.arange(360), each], excess_db[np.arange(360), each])
        for each in (after - 1, after)
    )
    return near * (far / near) ** (inside / (inside - outside)), near, far


def ground_rings(engine: Engine, station: Transmitter, *levels_mv_m: float) -> list[Ring]:
    """Contours of the ground wave."""
    plane, least = SitePlane(station.lat, station.lon), as_dbuvm(min(levels_mv_m))
    radius_km = extent.ground_radius_km(station, engine.model.ground_wave, lambda _: least + 2.5)
    region = replace(
        Region.disc(plane, radius_km, radius_km / 200, 15_000), detail_km=radius_km / 800
    )
    predictor = _prepared(engine, station, region)

    def field(km: Real) -> Real:
        x, y = ((km * side(_ANGLES)).ravel() for side in (np.sin, np.cos))
        return predictor.predict(x, y)["field_strength"].reshape(360, -1).astype(float)

    rough = field(steps := np.geomspace(max(radius_km / 3000, 0.002), radius_km, 28))
    rings = []
    for level in levels_mv_m:
        _, near, far = _last_crossing(steps, rough - as_dbuvm(level))
        finer = np.geomspace(near, far, 8, axis=1)
        rings.append(Ring(station, level, _last_crossing(finer, field(finer) - as_dbuvm(level))[0]))
    return rings


def sky_ring(sky: SkyWave, station: Transmitter, mv_m: float) -> Ring:
    """The outer contour of a sky wave; at 1 km where it never has the level."""
    steps = np.append(1.0, np.geomspace(100, 5000, 80))
    places = SitePlane(station.lat, station.lon).to_lonlat(
        steps * np.sin(_ANGLES), steps * np.cos(_ANGLES)
    )
    excess = sky.field(station, *places).reshape(360, -1) - as_dbuvm(mv_m)
    return Ring(station, mv_m, _last_crossing(steps, excess)[0])


def ground_dbuvm(engine: Engine, station: Transmitter, lon: Real, lat: Real) -> Real:
    """A station's ground wave at some places."""
    plane = SitePlane(station.lat, station.lon)
    x, y = plane.from_lonlat(lon, lat)
    region = Region.of_points(plane, x, y)
    region = region.coarsened(region.reach_km / 2000)
    return _prepared(engine, station, region).predict(x, y)["field_strength"].astype(float)


def _prepared(engine: Engine, station: Transmitter, region: Region) -> Predictor:
    return engine.with_known_terrain(
        lambda model: model.ground_wave.prepare(station, region, Workers())
    )
