"""Grids of cells in a coordinate reference system (CRS), and conversions to and from WGS84."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyproj
from affine import Affine
from numpy.typing import ArrayLike, NDArray

from coverage_engine.core.array_types import ArrayPair, Real
from coverage_engine.core.errors import InputError
from coverage_engine.earth.geometry.site_plane import (
    KM_PER_DEGREE,
    WGS84,
    SitePlane,
    plane_from_crs_definition,
)


@lru_cache(maxsize=32)
def _transformer_from_wgs84(definition: str) -> pyproj.Transformer:
    """Return the transformer from WGS84 longitude and latitude to the CRS with this definition."""
    crs = pyproj.CRS(definition)
    try:
        return pyproj.Transformer.from_crs(WGS84, crs, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(
            f"the CRS {crs.name!r} is not tied to the earth; use a geographic or projected CRS"
        ) from None


@lru_cache(maxsize=32)
def _canonical_crs(wkt: str) -> pyproj.CRS:
    """Return the two-dimensional CRS of a WKT text.

    WGS84 and a site's equidistant plane are returned in this package's own form, so that the
    faster code for them is used.
    """
    crs = pyproj.CRS(wkt).to_2d()
    centre = re.findall(r'"(?:latitude|longitude)_of_center",([-+.\de]+)', wkt)
    if "Azimuthal_Equidistant" in wkt and len(centre) == 2:  # it may be a site's plane
        plane = SitePlane(*map(float, centre)).crs
        return plane if crs.equals(pyproj.CRS(portable_wkt(plane.to_wkt()))) else crs
    return WGS84 if crs.equals(WGS84, ignore_axis_order=True) else crs


def parse_earth_crs(wkt: str, name: str) -> pyproj.CRS:
    """Return the CRS of a WKT text, or raise InputError unless it is geographic or projected.

    `name` is the file or array that the error message names.
    """
    crs = _canonical_crs(wkt)
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(
            f"{name}: its CRS is not tied to the earth; assign a geographic or projected CRS"
        )
    return crs


def _apply_affine(transform: Affine, x: ArrayLike, y: ArrayLike) -> ArrayPair:
    # Slicing an Affine takes longer than all this arithmetic.
    x = np.asarray(x)
    y = np.asarray(y)
    return (
        transform.a * x + transform.b * y + transform.c,
        transform.d * x + transform.e * y + transform.f,
    )


def project(crs: pyproj.CRS, x: Any, y: Any, direction: str = "FORWARD") -> ArrayPair:
    """Return the x and y in `crs` of WGS84 longitudes `x` and latitudes `y`.

    With `direction` "INVERSE", convert the other way. Points that cannot be converted give NaN.
    """
    if crs.srs == WGS84.srs:
        return np.asarray(x), np.asarray(y)
    # Every station has its own plane, and this avoids building a transformer for each.
    if plane := plane_from_crs_definition(crs.srs):
        if direction == "INVERSE":
            return plane.to_lonlat(np.divide(x, 1000), np.divide(y, 1000))
        x, y = plane.from_lonlat(*np.broadcast_arrays(x, y))
        return 1000 * x, 1000 * y
    x, y = _transformer_from_wgs84(crs.srs).transform(x, y, direction=direction)
    valid = np.isfinite(x) & np.isfinite(y)
    return np.where(valid, x, np.nan), np.where(valid, y, np.nan)


@lru_cache(maxsize=32)
def portable_wkt(wkt: str) -> str:
    """Return a CRS's WKT in a form that every version of PROJ can read.

    From PROJ 9.2 on, the azimuthal equidistant projection has a new method number, which older
    versions do not know.
    """
    return pyproj.CRS(wkt).to_wkt("WKT1_GDAL") if '"EPSG",1125' in wkt else wkt


def crs_unit_km(crs: pyproj.CRS) -> float:
    """Return the length in km of one unit of a CRS. An angle is measured along a meridian."""
    return _crs_unit_info(crs.srs)[0]


@lru_cache(maxsize=256)
def _crs_unit_info(definition: str) -> tuple[float, bool]:
    """Return the length in km of one unit of a CRS, and whether the unit is an angle."""
    if plane_from_crs_definition(definition):
        return 0.001, False
    crs = pyproj.CRS(definition)
    factor = crs.axis_info[0].unit_conversion_factor
    if crs.is_geographic:
        return math.degrees(factor) * KM_PER_DEGREE, True
    return factor / 1000, False


def full_turn_in_crs_units(crs: pyproj.CRS) -> float:
    """Return 360° in the units of a geographic CRS, or 0 for any other CRS."""
    km, is_angle = _crs_unit_info(crs.srs)
    return round(360 * KM_PER_DEGREE / km, 9) if is_angle else 0.0


def x_period(crs: pyproj.CRS) -> float:
    """Return the distance along x, in CRS units, after which the world repeats, or 0 if none.

    Geographic CRSs and cylindrical projections such as Mercator's have such a period.
    """
    return full_turn_in_crs_units(crs) or _cylinder_width(crs.srs)


@lru_cache(maxsize=32)
def _cylinder_width(definition: str) -> float:
    """Return the width of the world in a cylindrical projection, or 0 for another projection.

    A projection counts as cylindrical if x is proportional to longitude at any latitude.
    """
    if plane_from_crs_definition(definition):
        return 0.0
    lon, lat = np.meshgrid(np.arange(-175.0, 180, 60), [0.0, 50.0])
    x = np.array(_transformer_from_wgs84(definition).transform(lon, lat)[0])
    if not np.isfinite(x).all():
        return 0.0
    steps = np.diff(np.sort(x))
    is_even = np.ptp(steps) < 1e-9 * steps.mean() and np.allclose(x[0], x[1], rtol=1e-9)
    return 6 * float(steps.mean()) if is_even else 0.0


class LonLatBox(NamedTuple):
    """A bounding box in WGS84 degrees. `east` is over 180 if the box crosses the antimeridian."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def enclosing(cls, boxes: Sequence["LonLatBox"]) -> "LonLatBox":
        """Return a box that contains all the `boxes` and is at most 360° wide."""
        west, south, east, north = np.transpose(boxes)
        return cls(west.min(), south.min(), min(east.max(), west.min() + 360), north.max())


@dataclass(frozen=True)
class Grid:
    """Rows and columns of cells, placed in a CRS by an affine transform.

    In cell coordinates, cell (row, column) spans `column` to `column + 1` and `row` to `row + 1`,
    so its centre is at (column + 0.5, row + 0.5).
    """

    crs: pyproj.CRS
    transform: Affine
    rows: int
    columns: int
    source_centres: ArrayPair | None = field(default=None, compare=False, repr=False)
    """The x and y coordinates of the array or the file that this grid was taken from."""

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return self.rows, self.columns

    @property
    def size(self) -> int:
        """The number of cells."""
        return self.rows * self.columns

    @property
    def is_axis_aligned(self) -> bool:
        """Whether rows and columns follow the axes of the CRS."""
        return bool(self.transform.b == 0 and self.transform.d == 0)

    @cached_property
    def cell_km(self) -> float:
        """The nominal height of a cell in km, ignoring the distortion of the projection."""
        return math.hypot(self.transform.b, self.transform.e) * crs_unit_km(self.crs)

    @cached_property
    def columns_per_turn(self) -> float:
        """The number of columns in 360° of longitude, or 0 if columns do not follow longitude."""
        if not self.is_axis_aligned:
            return 0.0
        return full_turn_in_crs_units(self.crs) / abs(self.transform.a)

    @cached_property
    def _period_columns(self) -> float:
        """The number of columns after which the world repeats, or 0 if it does not."""
        return x_period(self.crs) / abs(self.transform.a) if self.is_axis_aligned else 0.0

    @cached_property
    def _inverse_transform(self) -> Affine:
        """The affine transform from the CRS's x and y to column and row."""
        a, b, c, d, e, f = self.affine_terms  # inverting with Affine takes 20 times as long
        inverse_determinant = 1 / (a * e - b * d)
        a, b, d, e = (
            e * inverse_determinant,
            -b * inverse_determinant,
            -d * inverse_determinant,
            a * inverse_determinant,
        )
        return Affine(a, b, -c * a - f * b, d, e, -c * d - f * e)

    @property
    def affine_terms(self) -> tuple[float, ...]:
        """The terms a to f of x = a·column + b·row + c and y = d·column + e·row + f."""
        transform = self.transform
        return transform.a, transform.b, transform.c, transform.d, transform.e, transform.f

    @cached_property
    def box(self) -> LonLatBox:
        """The grid's bounding box in WGS84 degrees, estimated from 25 × 25 sample points."""
        mesh = np.meshgrid(np.linspace(0, self.columns, 25), np.linspace(0, self.rows, 25))
        lon, lat = self.to_lonlat(*mesh)
        lon = np.sort(lon[np.isfinite(lon)] % 360)
        lat = lat[np.isfinite(lat)]
        poles = np.array([-90.0, 90.0])
        lat = np.append(lat, poles[self.contains(np.zeros(2), poles)]).clip(-90, 90)
        gaps = np.diff(lon, append=lon[:1] + 360)
        if not lon.size or gaps.max() < 45:
            return LonLatBox(-180.0, lat.min(initial=90), 180.0, lat.max(initial=-90))
        west = (lon[(gaps.argmax() + 1) % lon.size] + 180) % 360 - 180
        return LonLatBox(west, lat.min(), west + 360 - gaps.max(), lat.max())

    def matches(self, other: "Grid") -> bool:
        """Return whether another grid has the same CRS, shape and cells, apart from rounding."""
        tolerance = 1e-6 * abs(self.transform.a)
        same_cells = all(
            abs(term - other_term) <= tolerance + 1e-12 * abs(other_term)
            for term, other_term in zip(self.affine_terms, other.affine_terms, strict=True)
        )
        return self.shape == other.shape and same_cells and self.crs == other.crs

    def centres(self) -> ArrayPair:
        """Return the centre x of each column and y of each row, for an axis-aligned grid."""
        return (
            self.transform.c + self.transform.a * (np.arange(self.columns) + 0.5),
            self.transform.f + self.transform.e * (np.arange(self.rows) + 0.5),
        )

    def exact_centres(self) -> ArrayPair | None:
        """Return `source_centres` if they differ from `centres()` only by rounding, or else None.

        xarray aligns two maps only where their coordinates are equal to the last bit.
        """
        if self.source_centres is None:
            return None
        cell_sizes = self.transform.a, self.transform.e
        axes = zip(self.source_centres, self.centres(), cell_sizes, strict=True)
        for stored, computed, size in axes:
            if stored.shape != computed.shape or np.abs(stored - computed).max() > abs(size) / 4:
                return None
        return self.source_centres

    def from_xy(self, x: ArrayLike, y: ArrayLike) -> ArrayPair:
        """Return the column and row of points in the grid's CRS, wrapped as by `wrap_columns`."""
        column, row = _apply_affine(self._inverse_transform, x, y)
        return self.wrap_columns(column), row

    def wrap_columns(self, column: Real) -> Real:
        """Return columns shifted by multiples of 360° of longitude to be nearest the grid."""
        period = self._period_columns
        if not period:
            return column
        return column - period * np.floor((column - self.columns / 2) / period + 0.5)

    def from_lonlat(self, lon: Real, lat: Real) -> ArrayPair:
        """Return the fractional column and row of positions in WGS84 degrees."""
        return self.from_xy(*project(self.crs, lon, lat))

    def contains(self, lon: Real, lat: Real) -> NDArray[np.bool_]:
        """Return whether each position in WGS84 degrees lies on the grid, including its edges."""
        column, row = self.from_lonlat(lon, lat)
        return (column >= 0) & (column <= self.columns) & (row >= 0) & (row <= self.rows)

    def to_lonlat(self, column: ArrayLike, row: ArrayLike) -> ArrayPair:
        """Return the WGS84 longitude and latitude, in degrees, of fractional columns and rows."""
        x, y = _apply_affine(self.transform, column, row)
        return project(self.crs, x, y, "INVERSE")

    def subgrid(self, spans: tuple[slice, slice]) -> "Grid":
        """Return the part of the grid that a slice of rows and a slice of columns select."""
        rows, columns = spans
        return self.window(
            rows.start, columns.start, rows.stop - rows.start, columns.stop - columns.start
        )

    def window(self, row: float, column: float, rows: int, columns: int, step: float = 1) -> "Grid":
        """Return a grid that covers `rows` × `columns` of these cells, from (`row`, `column`).

        The window may extend beyond this grid. Each new cell is `step` of these cells wide and
        high, so a step below 1 subdivides them.
        """
        a, b, _, d, e, _ = (step * term for term in self.affine_terms)
        x, y = _apply_affine(self.transform, column, row)
        shape = math.ceil(rows / step - 1e-9), math.ceil(columns / step - 1e-9)
        return Grid(self.crs, Affine(a, b, float(x), d, e, float(y)), *shape)


def world_grid(cells_per_degree: float) -> Grid:
    """Return a grid of the whole earth in WGS84 degrees, starting at 180° W and the north pole."""
    cell = 1 / cells_per_degree
    return Grid(WGS84, Affine(cell, 0, -180, 0, -cell, 90), round(180 / cell), round(360 / cell))


@dataclass(frozen=True)
class Raster:
    """An array of values, and the grid on which they lie."""

    grid: Grid
    values: NDArray[Any]
