"""The part of the earth that the paths of one calculation cross."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from coverage_engine.core.array_types import ArrayPair, Real
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.earth.geometry.rasterise import winding_sum
from coverage_engine.earth.geometry.site_plane import SitePlane

SAMPLE_COUNT = 1024
_MARGIN_FRACTION = 0.005
_POLE_TO_POLE_KM = 20_000.0


@cache
def quasi_random_points(count: int = SAMPLE_COUNT) -> ArrayPair:
    """Return the x and y of a fixed, even spread of points in the unit square (the R2 sequence)."""
    index = np.arange(1, count + 1)
    return (0.5 + 0.7548776662466927 * index) % 1, (0.5 + 0.5698402909980532 * index) % 1


def _polar_to_xy(radius: Real | float, turns: Real) -> ArrayPair:
    """Return the x and y of points at angles in whole turns, clockwise from the y axis."""
    return radius * np.sin(2 * np.pi * turns), radius * np.cos(2 * np.pi * turns)


_UNIT_CIRCLE = _polar_to_xy(1.0, np.linspace(0, 1, 361))
_UNIT_DISC_SAMPLES = _polar_to_xy(np.sqrt(quasi_random_points()[0]), quasi_random_points()[1])


@dataclass(frozen=True)
class Region:
    """The receivers of a calculation, and all the ground between them and the site.

    Attributes
    ----------
    plane
        The site's plane. `outline` and `samples` are x and y in km in this plane.
    outline
        A closed ring around all the paths.
    samples
        Sample points with the same distribution as the receivers.
    limit_km
        Receivers beyond this distance from the site get no value.
    resolution_km
        The spacing of the receivers.
    receiver_count
        The number of receivers. It is 1 for scattered points, which are computed one by one.
    detail_km
        The size of the smallest ground detail that is needed.
    is_path
        Whether the region is a single path.
    angles_rad
        The directions of the receivers from the plane's heading, in ascending order, or None if
        they may lie in any direction.
    """

    plane: SitePlane
    outline: ArrayPair
    samples: ArrayPair
    limit_km: float
    resolution_km: float
    receiver_count: int
    detail_km: float = 0.0
    is_path: bool = False
    angles_rad: Real | None = None

    @classmethod
    def disc(
        cls, plane: SitePlane, radius_km: float, resolution_km: float, receiver_count: int
    ) -> "Region":
        """Return the region within `radius_km` of the site."""
        outline = radius_km * _UNIT_CIRCLE[0], radius_km * _UNIT_CIRCLE[1]
        samples = radius_km * _UNIT_DISC_SAMPLES[0], radius_km * _UNIT_DISC_SAMPLES[1]
        return cls(plane, outline, samples, radius_km, resolution_km, receiver_count)

    @classmethod
    def path(cls, plane: SitePlane, length_km: float, receiver_count: int) -> "Region":
        """Return the region of one path along the plane's heading, with evenly spaced receivers."""
        outward_km = np.linspace(0, length_km, 257)
        round_trip_km = np.concatenate([outward_km, outward_km[::-1]])
        outline = (0 * round_trip_km, round_trip_km)
        samples = (0 * outward_km[1:], outward_km[1:])
        return cls(
            plane,
            outline,
            samples,
            length_km,
            length_km / receiver_count,
            receiver_count,
            is_path=True,
            angles_rad=np.zeros(1),
        )

    @classmethod
    def from_points(cls, plane: SitePlane, x_km: Real, y_km: Real) -> "Region":
        """Return the region of the paths to scattered points, which are traced one by one."""
        outline = np.append([0.0, 0.0], x_km), np.append([0.0, 0.0], y_km)
        region = cls(plane, outline, (x_km, y_km), float(np.hypot(x_km, y_km).max()), 1.0, 1)
        return region.with_directions_to(x_km, y_km).with_margin(1.0)

    def with_directions_to(self, x_km: Real, y_km: Real) -> "Region":
        """Return the region with receivers only in the directions of some points of the plane."""
        return replace(self, angles_rad=np.unique(np.arctan2(x_km, y_km).round(9)))

    def with_coarser_detail(self, detail_km: float) -> "Region":
        """Return the region with its `detail_km` raised to at least the given size."""
        return replace(self, detail_km=max(self.detail_km, detail_km))

    def clip_to_radius(self, radius_km: float) -> "Region":
        """Return the part of the region within `radius_km` of the site."""
        if radius_km >= self.reach_km:
            return self
        shrink = radius_km / self.reach_km
        x, y = self.outline
        clip = radius_km / np.maximum(np.hypot(x, y), radius_km)
        return replace(
            self,
            outline=(x * clip, y * clip),
            samples=(self.samples[0] * shrink, self.samples[1] * shrink),
            limit_km=radius_km,
            receiver_count=math.ceil(self.receiver_count * shrink**2),
        )

    def with_margin(self, margin_km: float) -> "Region":
        """Return the region's convex hull widened by `margin_km`, to include nearby ground."""
        ring = shapely.linestrings(*self.outline).convex_hull.buffer(margin_km).exterior
        x, y = shapely.get_coordinates(ring.segmentize(ring.length / 360)).T.copy()
        return replace(self, outline=(x, y), limit_km=self.limit_km + margin_km)

    @property
    def nearest_km(self) -> float:
        """The distance to the nearest receiver if the samples are the receivers, or else 0."""
        return float(np.hypot(*self.samples).min()) if self.receiver_count == 1 else 0.0

    @property
    def padded_limit_km(self) -> float:
        """`limit_km`, slightly increased so that rounding cannot exclude a receiver on it."""
        return self.limit_km * (1 + 2e-7)

    @cached_property
    def reach_km(self) -> float:
        """The distance from the site to the farthest receiver."""
        return min(float(np.hypot(*self.outline).max()), self.limit_km)

    @cached_property
    def bounds_km(self) -> tuple[float, float, float, float]:
        """The minimum x, minimum y, maximum x and maximum y of the outline, with a small margin."""
        x, y = self.outline
        margin = _MARGIN_FRACTION * self.reach_km
        return x.min() - margin, y.min() - margin, x.max() + margin, y.max() + margin

    @cached_property
    def sector_rad(self) -> tuple[float, float]:
        """The start angle, from the plane's heading, and the width of the sector of all paths.

        A sector of half a circle or more is given as the full circle.
        """
        x, y = self.outline
        is_off_site = np.hypot(x, y) > 1e-9 * self.reach_km
        angles = np.arctan2(x[is_off_site], y[is_off_site])
        span = float(np.ptp(angles))
        return (float(angles.min()), span) if span < 0.999 * np.pi else (-np.pi, 2 * np.pi)

    @cached_property
    def _probes_lonlat(self) -> ArrayPair:
        """The longitudes and latitudes of the outline, then of some samples, then of the site."""
        x, y = (
            np.concatenate([outline, samples[:128], [0.0]])
            for outline, samples in zip(self.outline, self.samples, strict=True)
        )
        return self.plane.to_lonlat(x, y)

    @property
    def outline_lonlat(self) -> ArrayPair:
        """The longitudes and latitudes of the outline, in WGS84 degrees."""
        lon, lat = self._probes_lonlat
        count = self.outline[0].size
        return lon[:count], lat[:count]

    @cached_property
    def _contains_both_poles(self) -> bool:
        poles = self.plane.from_lonlat(np.zeros(2), np.array([-90.0, 90.0]))
        return bool(
            shapely.intersects_xy(shapely.Polygon(np.column_stack(self.outline)), *poles).all()
        )

    def is_covered_by(self, grid: Grid) -> bool:
        """Return whether the whole region lies on `grid`.

        For a region larger than a hemisphere, inner points are tested as well as the outline.
        """
        is_far = self.reach_km > _POLE_TO_POLE_KM / 2
        return bool(grid.contains(*(self._probes_lonlat if is_far else self.outline_lonlat)).all())

    def cell_extent(self, grid: Grid) -> tuple[int, int, int, int] | None:
        """Return the first row, first column, row count and column count that cover the region.

        They are counted in the cells of `grid`, but may lie beyond its edges, and past the seam
        of a geographic grid. Return None if the grid's CRS cannot represent the region.
        """
        columns, rows = grid.from_lonlat(*self._probes_lonlat)
        column = columns[: self.outline[0].size]
        row = rows[: self.outline[0].size]
        if np.isnan(rows).all():
            return None
        turn = grid.columns_per_turn
        if not turn:
            return self._padded_extent(rows, columns)
        columns = column[np.isfinite(column)]
        if columns.max() - columns.min() > turn / 2:
            columns = np.unwrap(columns, period=turn)
        quarter_turn = turn * abs(grid.transform.a) / 4
        poles = np.sort(
            (np.array([-quarter_turn, quarter_turn]) - grid.transform.f) / grid.transform.e
        )
        if self.reach_km > _POLE_TO_POLE_KM / 2 and self._contains_both_poles:
            rows = poles
            columns = np.array([0, turn])
        elif abs(columns[-1] - columns[0]) > turn / 2:  # the outline winds round a pole
            rows = np.append(rows, poles[np.argmin(np.abs(poles - np.nanmean(row)))])
        top, left, height, width = self._padded_extent(rows, columns)
        if width > 0.47 * turn:  # so near a pole that any longitude may be crossed
            left = 0
            width = math.ceil(turn - 1e-6)
        bottom = min(top + height, math.ceil(poles[1] - 1e-6))
        top = max(top, math.floor(poles[0] + 1e-6))
        return top, left, bottom - top, width

    @staticmethod
    def _padded_extent(rows: Real, columns: Real) -> tuple[int, int, int, int]:
        """Return the top, left, height and width in whole cells around points, with a margin."""

        def span(values: Real) -> tuple[int, int]:
            low = np.fmin.reduce(values)
            high = np.fmax.reduce(values)
            margin = 2 + _MARGIN_FRACTION * (high - low)
            return math.floor(low - margin), math.ceil(high + margin) - math.floor(low - margin)

        top, height = span(rows)
        left, width = span(columns)
        return top, left, height, width

    def cell_mask(self, grid: Grid) -> NDArray[np.bool_]:
        """Return which cells of `grid` the paths cross. The region must be in one piece on it."""
        column, row = grid.from_lonlat(*self.outline_lonlat)
        inside = winding_sum(column, row, np.array([0, column.size]), np.ones(1), grid.shape) > 0
        if inside.sum() > np.ptp(column) + np.ptp(row) and not self.is_path:
            return inside
        # The region is too thin to contain cell centres, so mark the cells under its outline.
        along = np.linspace(0, column.size - 1, 8 * sum(grid.shape))
        cells = tuple(
            np.interp(along, np.arange(coordinate.size), coordinate).astype(int).clip(0, count - 1)
            for coordinate, count in ((row, grid.rows), (column, grid.columns))
        )
        inside[cells] = True
        return inside
