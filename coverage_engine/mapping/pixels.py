"""Treat the centres of a grid's pixels as the receivers of one site."""

from collections.abc import Iterator

import numpy as np
import shapely
from numpy.typing import NDArray

from coverage_engine.core import checks
from coverage_engine.core.array_types import ArrayPair, Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.notes import (
    information_note,
    percentage_note,
)
from coverage_engine.earth.geometry.approximate_transform import approximate_on_mesh
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.earth.geometry.region import Region, quasi_random_points
from coverage_engine.earth.geometry.site_plane import SitePlane

_TOLERANCE_KM = 1e-4
_TILE_KM = 4000.0
_MAX_MASKED_SAMPLES = 384


class GridOutOfRangeError(InputError):
    """The error for a grid that has no pixel within a station's radius."""


def split_into_tiles(grid: Grid) -> Iterator[tuple[tuple[slice, slice], Grid, Region]]:
    """Yield a grid's tiles, each as its row and column slices, its Grid and a Region around it.

    A tile is at most 4000 km and 2000 pixels wide. One whose centre is off the earth is skipped.
    """
    side = min(max(int(_TILE_KM / grid.cell_km), 1), 2000)
    for top in range(0, grid.rows, side):
        for left in range(0, grid.columns, side):
            tile = grid.window(
                top, left, min(side, grid.rows - top), min(side, grid.columns - left)
            )
            lon, lat = tile.to_lonlat(tile.columns / 2, tile.rows / 2)
            if abs(lat) <= 90:
                # A region's outline passes through pixel centres. This grid is shifted by half a
                # pixel, so that its centres lie on the corners of the tile's pixels.
                corners = tile.window(-0.5, -0.5, tile.rows + 1, tile.columns + 1)
                region = Pixels(corners, SitePlane(float(lat), float(lon)), None).region
                yield (slice(top, top + side), slice(left, left + side)), tile, region


class Pixels:
    """The positions of a grid's pixels in the site's plane, and the `region` that paths cross.

    Parameters
    ----------
    grid, plane
        The map's grid, and the equidistant plane that is centred on the site.
    radius_km
        The distance beyond which pixels get no value. If it is None, the limit is `max_km`.
    max_km
        The model's range.
    mask
        True for each pixel that needs a value. With a mask, the region has fewer sample points.
    """

    def __init__(
        self,
        grid: Grid,
        plane: SitePlane,
        radius_km: float | None,
        max_km: float = checks.MAX_DISTANCE_KM,
        mask: NDArray[np.bool_] | None = None,
    ) -> None:
        """Find the region that the paths from the site to the pixels cross."""
        self.grid = grid
        self._plane = plane
        self._radius_km = radius_km
        self._mask = mask
        self._plane_axes_km: ArrayPair | None = None
        x, y = (centres / 1000 for centres in grid.centres())
        inside_km = min(x.max(), y.max(), -x.min(), -y.min()) + grid.cell_km
        if radius_km and radius_km <= inside_km and grid.crs.srs == plane.crs.srs:
            self._plane_axes_km = x, y
            self.region = Region.disc(plane, radius_km, grid.cell_km, grid.size)
            return
        lon, lat = grid.to_lonlat(grid.columns / 2, grid.rows / 2)
        if abs(lat) <= 90:
            self._plane = plane.turn_towards(float(lat), float(lon))[0]
        self.region = self._build_region(radius_km or max_km)

    def plane_coordinates_km(self, rows: slice) -> ArrayPair:
        """Return flat x and y in km of the pixels in `rows`. x is NaN outside the mask."""
        if self._plane_axes_km:
            x_axis, y_axis = self._plane_axes_km
            x = np.tile(x_axis, (len(y_axis[rows]), 1))
            y = np.repeat(y_axis[rows], x_axis.size)
        else:
            columns = np.arange(self.grid.columns)
            lines = np.arange(rows.start, rows.stop)
            x, y = approximate_on_mesh(
                self._project_exactly, columns + 0.5, lines + 0.5, _TOLERANCE_KM
            )
        if self._mask is not None:
            np.copyto(x, np.nan, where=~self._mask[rows])
        return x.ravel(), y.ravel()

    def range_notes(self, field: NDArray[np.float32]) -> list[str]:
        """Return notes on any pixels that are beyond the model's range or centred on the site."""
        notes: list[str] = []
        if self._mask is not None:
            return notes
        if self._radius_km is None and (empty_fraction := np.isnan(field).mean()):
            continuation = (
                f"of the pixels are over {self.region.limit_km:g} km "
                "away or off the earth, and have no value."
            )
            notes.append(percentage_note(100 * empty_fraction, continuation))
        if not self._plane_axes_km or not self._plane_axes_km[0].all():
            site = self.grid.from_lonlat(np.array([self._plane.lon]), np.array([self._plane.lat]))
            column, row = np.floor(site)
            on_grid = 0 <= column[0] < self.grid.columns and 0 <= row[0] < self.grid.rows
            if (
                on_grid
                and np.hypot(*self._project_exactly(column + 0.5, row + 0.5))
                < checks.MIN_DISTANCE_KM
            ):
                notes.append(
                    information_note("One pixel is centred on the site, and has the field at 1 m.")
                )
        return notes

    def _project_exactly(self, column: Real, row: Real) -> ArrayPair:
        """Return x and y in km in the site's plane, for fractional columns and rows of the grid."""
        return self._plane.from_lonlat(*self.grid.to_lonlat(column, row))

    def _points_at_fractions(self, across: Real, down: Real) -> Real:
        """Return (x, y) rows in km, at fractions of the way from the first pixel to the last."""
        column = across * (self.grid.columns - 1)
        row = down * (self.grid.rows - 1)
        return np.column_stack(self._project_exactly(column + 0.5, row + 0.5))

    def _build_region(self, limit_km: float) -> Region:
        """Return the outline and sample points of the area that paths cross, within `limit_km`."""
        side = np.linspace(0, 1, 96)
        edge = np.ones(96)
        border = self._points_at_fractions(
            np.concatenate([side, edge, 1 - side, 0 * edge]),
            np.concatenate([0 * edge, side, edge, 1 - side]),
        )
        across, down = quasi_random_points()
        if self._mask is not None:
            rows, columns = self.grid.shape
            is_in_mask = self._mask[(down * rows).astype(int), (across * columns).astype(int)]
            selected = np.argsort(~is_in_mask, kind="stable")[
                : np.clip(is_in_mask.sum(), 64, _MAX_MASKED_SAMPLES)
            ]
            across = across[selected]
            down = down[selected]
        inner = self._points_at_fractions(across, down)
        disc = Region.disc(self._plane, limit_km, 1.0, 1)
        samples = inner[np.hypot(*inner.T) <= limit_km]
        if len(samples) < len(inner) / 2:  # a small disc in a large grid
            on_grid = self.grid.contains(*self._plane.to_lonlat(*disc.samples))
            samples = np.vstack([samples, np.column_stack(disc.samples)[on_grid]])
        if not len(samples):
            raise GridOutOfRangeError(
                f"no part of the grid is within {limit_km:g} km of the site; "
                "check the position, and the grid's crs and bounds"
            )
        swept = _area_crossed_by_paths(border, np.vstack([inner, samples]))
        is_within = np.hypot(*shapely.get_coordinates(swept).T).max() < 0.999 * limit_km
        if not is_within:
            swept = swept.intersection(shapely.polygons(np.column_stack(disc.outline)))
        if not isinstance(swept, shapely.Polygon):
            swept = swept.convex_hull.buffer(checks.MIN_DISTANCE_KM)
        outline = shapely.get_coordinates(swept.exterior.segmentize(swept.length / 360))
        x, y = outline.T.copy()
        sample_x, sample_y = samples.T.copy()
        return Region(
            self._plane, (x, y), (sample_x, sample_y), limit_km, self.grid.cell_km, self.grid.size
        )


def _area_crossed_by_paths(border: Real, inner: Real) -> shapely.Geometry:
    """Return a shape that contains the paths to a grid, from points on its border and inside it."""
    points = np.vstack([[[0.0, 0.0]], inner, border])
    valid = np.isfinite(points).all(axis=1)
    if valid.all():
        outline = shapely.polygons(border)
        if outline.is_valid and shapely.intersects_xy(outline, *points[:65].T).all():
            return outline
    return shapely.linestrings(points[valid]).convex_hull
