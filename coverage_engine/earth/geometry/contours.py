"""Convert between maps on a grid and polygons in WGS84."""

import math
from typing import Any

import contourpy
import numpy as np
import shapely
from shapely.affinity import translate

from coverage_engine.core.array_types import Real
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.earth.geometry.rasterise import winding_sum

EMPTY_AREA = shapely.MultiPolygon()
_NON_FINITE_EXCESS = 1e4
_DECIMALS = 6


def area_above_level(values: Real, level: float, grid: Grid) -> shapely.MultiPolygon:
    """Return the area in which `values` on `grid` are at least `level`, in WGS84 degrees.

    The area keeps its holes and islands, and is cut at the antimeridian as GeoJSON requires.
    NaN counts as below the level.
    """
    reached = values >= level
    if not reached.any():
        return EMPTY_AREA
    spans = [np.flatnonzero(reached.any(axis=axis))[[0, -1]] + np.array([-1, 2]) for axis in (1, 0)]
    # The outermost cells are repeated at the grid's edge, so that an area can reach that edge.
    cell_indices = [np.arange(*span) for span in spans]
    y, x = (
        np.clip(indices + 0.5, 0, count)
        for indices, count in zip(cell_indices, grid.shape, strict=True)
    )
    clipped_indices = [
        indices.clip(0, count - 1) for indices, count in zip(cell_indices, grid.shape, strict=True)
    ]
    window = values[np.ix_(*clipped_indices)]
    excess = np.nan_to_num(
        window - np.float64(level),
        nan=-_NON_FINITE_EXCESS,
        neginf=-_NON_FINITE_EXCESS,
        posinf=_NON_FINITE_EXCESS,
    )
    tracer = contourpy.contour_generator(x, y, excess, fill_type="ChunkCombinedOffsetOffset")
    filled: Any = tracer.filled(-1e-9, np.inf)
    (points,), (ring_starts,), (polygon_starts,) = filled
    lon, lat = grid.to_lonlat(*points.T)
    lonlat = np.column_stack([(lon + 180) % 360 - 180, lat])
    offsets = ring_starts.astype(np.int64), polygon_starts.astype(np.int64)
    polygons = shapely.from_ragged_array(shapely.GeometryType.POLYGON, lonlat, offsets)
    west, _, east, _ = shapely.bounds(polygons).T
    for index in np.flatnonzero(east - west > 170):
        polygons[index] = _cut_at_antimeridian(polygons[index])
    parts = shapely.get_parts(shapely.get_parts(polygons))
    is_polygon = shapely.get_type_id(parts) == shapely.GeometryType.POLYGON
    # Parts overlap if the grid is wider than its projection of the world.
    return to_multipolygon(valid_area(shapely.MultiPolygon(list(parts[is_polygon]))))


def valid_area(area: shapely.Geometry) -> shapely.Geometry:
    """Return an area unchanged if it is valid, or else as a valid MultiPolygon.

    A GIS refuses to overlay an area with crossed or collapsed rings, or with overlapping parts.
    """
    if area.is_valid:
        return area
    return to_multipolygon(shapely.make_valid(area, method="structure", keep_collapsed=False))


def rounded_area(area: shapely.Geometry) -> shapely.Geometry:
    """Return a WGS84 area that is rounded to six decimals (about 0.1 m), and is still valid."""
    rounded = shapely.transform(area, lambda points: points.round(_DECIMALS))
    if rounded.is_valid:
        return rounded
    # This is slower, but removes the rings and the gaps that rounding closes.
    return to_multipolygon(shapely.set_precision(valid_area(area), 10.0**-_DECIMALS))


def to_multipolygon(shape: shapely.Geometry) -> shapely.MultiPolygon:
    """Return the polygons of any geometry as one MultiPolygon, without its points and lines."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.orient_polygons(shapely.MultiPolygon([part for part in parts if part.area > 0]))


def cell_fractions_inside(area: shapely.MultiPolygon, grid: Grid, subdivisions: int = 4) -> Real:
    """Return the fraction, from 0 to 1, of each cell of `grid` that lies inside a WGS84 area.

    Each cell is sampled at `subdivisions` × `subdivisions` points.
    """
    rings = shapely.get_rings(shapely.get_parts(shapely.segmentize(area, 0.5)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    column, row = (subdivisions * coordinate for coordinate in grid.from_lonlat(*points.T))
    starts = np.searchsorted(ring, np.arange(rings.size + 1))
    shape = subdivisions * grid.rows, subdivisions * grid.columns
    inside = winding_sum(column, row, starts, np.ones(rings.size), shape) % 2
    return inside.reshape(grid.rows, subdivisions, grid.columns, subdivisions).mean(axis=(1, 3))


def _cut_at_antimeridian(polygon: shapely.Polygon) -> shapely.Geometry:
    """Return a polygon that crosses the antimeridian as parts between -180° and 180°."""
    shell, *holes = (
        ring_to_polygon(shapely.get_coordinates(ring)) for ring in shapely.get_rings(polygon)
    )
    return shell.difference(shapely.union_all(holes))


def ring_to_polygon(ring: Real) -> shapely.Geometry:
    """Return the area inside a closed ring of (lon, lat) points, cut at the antimeridian.

    A ring that goes right round the earth is taken to enclose the nearer pole.
    """
    lon = np.unwrap(ring[:, 0], period=360)
    lat = ring[:, 1]
    if abs(lon[-1] - lon[0]) > 180:
        pole = math.copysign(90, np.trapezoid(lat, lon) / (lon[-1] - lon[0]))
        # Start at the point nearest the pole, so that the cut to the pole cannot cross the ring.
        start = int(np.argmax(lat * pole))
        lon = np.concatenate([lon[start:-1], lon[: start + 1] + lon[-1] - lon[0]])
        lat = np.concatenate([lat[start:-1], lat[: start + 1]])
        lon = np.append(lon, [lon[-1], lon[0]])
        lat = np.append(lat, [pole, pole])
    area = shapely.make_valid(
        shapely.Polygon(np.column_stack([lon, lat])), method="structure", keep_collapsed=False
    )
    turns = range(math.floor((lon.min() + 180) / 360), math.floor((lon.max() + 180) / 360) + 1)
    world = shapely.box(-180, -90, 180, 90)
    return shapely.union_all(
        [translate(area, -360 * turn).intersection(world).buffer(0) for turn in turns],
        grid_size=1e-9,
    )
