"""Trace a station's field-strength contours along 360 radials, as the FCC does."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from coverage_engine.core.array_types import ArrayPair, Real
from coverage_engine.core.workers import Workers
from coverage_engine.earth import coastlines, sea_mask
from coverage_engine.earth.geometry import contours
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.site_plane import KM_PER_DEGREE, SitePlane
from coverage_engine.earth.population.source import PopulationSource
from coverage_engine.mapping.labels import BEARINGS
from coverage_engine.mapping.model_interface import Predictor
from coverage_engine.models.night_sky.model import SkyWaveModel
from coverage_engine.planning.interference.engine import InterferenceEngine
from coverage_engine.planning.service import map_extent
from coverage_engine.planning.service.result_tables import Outline
from coverage_engine.stations.transmitter import Transmitter

_BEARINGS_RAD = np.radians(BEARINGS)[:, None]


def mv_m_to_dbuvm(mv_m: float) -> float:
    """Convert a field strength from mV/m to dB(µV/m)."""
    return float(60 + 20 * np.log10(mv_m))


@dataclass(frozen=True)
class FieldContour:
    """A station's contour at `level_mv_m`.

    `range_km` holds, for each whole degree of bearing, the distance at which the field strength
    falls to that level for the last time.
    """

    station: Transmitter
    level_mv_m: float
    range_km: Real

    @cached_property
    def _plane(self) -> SitePlane:
        return SitePlane(self.station.lat, self.station.lon)

    @cached_property
    def points(self) -> ArrayPair:
        """The longitudes and latitudes of the 360 contour points, in degrees."""
        return self._plane.to_lonlat(
            *(self.range_km * sin_or_cos(_BEARINGS_RAD[:, 0]) for sin_or_cos in (np.sin, np.cos))
        )

    @cached_property
    def point_spacing_km(self) -> Real:
        """The distance in km from each contour point to the farther of its two neighbours."""
        sides = np.abs(
            np.diff(self.range_km * np.exp(1j * _BEARINGS_RAD[:, 0]), append=self.range_km[0])
        )
        return np.maximum(sides, np.roll(sides, 1))

    @cached_property
    def polygon(self) -> shapely.Geometry:
        """The area inside the contour, in WGS84."""
        points = np.column_stack(self.points)
        return contours.ring_to_polygon(np.vstack([points, points[:1]]))

    def land_boundary_points(self) -> Real:
        """Return points on the boundary of the land inside the contour.

        These are the contour's own points that are on land, and points on the sea coasts inside it.
        The three rows are longitude, latitude and the spacing of the points in km.
        """
        is_on_land = ~sea_mask.is_sea(*self.points)
        contour_points = np.array([*self.points, self.point_spacing_km])[:, is_on_land]
        lines = coastlines.shorelines()
        step_km = float(np.median(self.point_spacing_km))
        points, starts, line = lines.select_in_box(*self.polygon.bounds)
        is_salt = np.repeat((lines.levels == 1)[line], np.diff(starts))
        is_salt[starts[1:] - 1] = False
        edges = np.stack([points[:-1], points[1:]], axis=1)[is_salt[:-1]]
        west, south, east, north = self.polygon.bounds
        is_near = (edges.max(axis=1) >= (west, south)) & (edges.min(axis=1) <= (east, north))
        shores = shapely.linestrings(edges[is_near.all(axis=1)].reshape(-1, 2, 2))
        lon, lat = shapely.get_coordinates(shapely.segmentize(shores, step_km / KM_PER_DEGREE)).T
        inside = shapely.intersects_xy(self.polygon, lon, lat)
        # One point in each small square is enough.
        squares = np.rint(np.array([lon, lat])[:, inside] * 2 * KM_PER_DEGREE / step_km)
        selected = np.flatnonzero(inside)[np.unique(squares, axis=1, return_index=True)[1]]
        return np.hstack(
            [contour_points, [lon[selected], lat[selected], np.full(selected.size, 1.5 * step_km)]]
        )

    def contains(self, station: Transmitter) -> bool:
        """Return whether a station's site is inside the contour."""
        return bool(shapely.intersects_xy(self.polygon, station.lon, station.lat))

    def to_outline(self, kind: str, population: PopulationSource, wave: str = "") -> Outline:
        """Return the contour with its area and population. `wave` is appended to its name."""
        name = f"{self.station.name} {self.level_mv_m:.3g} mV/m {wave}".strip()
        return Outline.from_shape(
            name, kind, self.polygon, population, mv_m_to_dbuvm(self.level_mv_m)
        )


def _find_last_crossing(distance_km: Real, excess_db: Real) -> tuple[Real, Real, Real]:
    """Return the distance in km on each radial at which `excess_db` last falls below 0 dB.

    `excess_db` is indexed by radial and distance. The second and third results are the sampled
    distances just before and just after the crossing.
    """
    distance_km = np.broadcast_to(distance_km, excess_db.shape)
    excess_db = excess_db.copy()
    excess_db[:, 0] = np.maximum(excess_db[:, 0], 0)
    excess_db[:, -1] = np.fmin(excess_db[:, -1], -1e-6)
    step_after = excess_db.shape[1] - (excess_db[:, ::-1] >= 0).argmax(axis=1)
    radials = np.arange(360)
    near_km = distance_km[radials, step_after - 1]
    far_km = distance_km[radials, step_after]
    inside_db = excess_db[radials, step_after - 1]
    outside_db = excess_db[radials, step_after]
    crossing_km = near_km * (far_km / near_km) ** (inside_db / (inside_db - outside_db))
    return crossing_km, near_km, far_km


def ground_wave_contours(
    engine: InterferenceEngine, station: Transmitter, *levels_mv_m: float
) -> list[FieldContour]:
    """Return a station's ground-wave contour at each of `levels_mv_m`."""
    plane = SitePlane(station.lat, station.lon)
    min_level_dbuvm = mv_m_to_dbuvm(min(levels_mv_m))
    radius_km = map_extent.ground_wave_radius_km(
        station, engine.model.ground_wave, lambda _: min_level_dbuvm + 2.5
    )
    region = replace(
        Region.disc(plane, radius_km, radius_km / 200, 15_000), detail_km=radius_km / 800
    )
    predictor = _prepare_ground_wave(engine, station, region)

    def field_on_radials(km: Real) -> Real:
        x, y = ((km * sin_or_cos(_BEARINGS_RAD)).ravel() for sin_or_cos in (np.sin, np.cos))
        return predictor.predict(x, y)["field_strength"].reshape(360, -1).astype(float)

    steps = np.geomspace(max(radius_km / 3000, 0.002), radius_km, 28)
    coarse_field = field_on_radials(steps)
    field_contours = []
    for level in levels_mv_m:
        _, near, far = _find_last_crossing(steps, coarse_field - mv_m_to_dbuvm(level))
        fine_steps = np.geomspace(near, far, 8, axis=1)
        excess_db = field_on_radials(fine_steps) - mv_m_to_dbuvm(level)
        range_km, _, _ = _find_last_crossing(fine_steps, excess_db)
        field_contours.append(FieldContour(station, level, range_km))
    return field_contours


def sky_wave_contour(sky: SkyWaveModel, station: Transmitter, level_mv_m: float) -> FieldContour:
    """Return a station's outer sky-wave contour at `level_mv_m`.

    The range is 1 km on a radial where the sky wave never reaches that level.
    """
    steps = np.append(1.0, np.geomspace(100, 5000, 80))
    points = SitePlane(station.lat, station.lon).to_lonlat(
        steps * np.sin(_BEARINGS_RAD), steps * np.cos(_BEARINGS_RAD)
    )
    excess = sky.field_dbuvm(station, *points).reshape(360, -1) - mv_m_to_dbuvm(level_mv_m)
    return FieldContour(station, level_mv_m, _find_last_crossing(steps, excess)[0])


def ground_wave_dbuvm(
    engine: InterferenceEngine, station: Transmitter, lon: Real, lat: Real
) -> Real:
    """Return a station's ground wave in dB(µV/m) at the given longitudes and latitudes."""
    plane = SitePlane(station.lat, station.lon)
    x, y = plane.from_lonlat(lon, lat)
    region = Region.from_points(plane, x, y)
    region = region.with_coarser_detail(region.reach_km / 2000)
    return (
        _prepare_ground_wave(engine, station, region).predict(x, y)["field_strength"].astype(float)
    )


def _prepare_ground_wave(
    engine: InterferenceEngine, station: Transmitter, region: Region
) -> Predictor:
    """Return a ground-wave predictor for a region, without terrain if the site has no height."""
    return engine.run_with_terrain_fallback(
        lambda model: model.ground_wave.prepare(station, region, Workers())
    )
