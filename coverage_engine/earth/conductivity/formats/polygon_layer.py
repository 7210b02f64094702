"""Conductivity maps made of polygons, such as those of ITU-R P.832."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from affine import Affine
from numpy.typing import NDArray

from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.earth import coastlines
from coverage_engine.earth.conductivity.classification import GroundCells, classify_constants
from coverage_engine.earth.conductivity.formats import vector_files
from coverage_engine.earth.conductivity.legend import ClassLegend
from coverage_engine.earth.conductivity.units import to_ms_m
from coverage_engine.earth.geometry.grid import (
    Grid,
    crs_unit_km,
    full_turn_in_crs_units,
    parse_earth_crs,
    x_period,
)
from coverage_engine.earth.geometry.rasterise import rasterise_polygons
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.site_plane import WGS84
from coverage_engine.earth.rasters.bands import (
    NODATA_MAGNITUDE,
    NODATA_SENTINELS,
    undeclared_nodata_note,
)
from coverage_engine.earth.rasters.gdal_virtual_paths import printable_path
from coverage_engine.earth.units import MS_M, Unit
from coverage_engine.propagation.ground_wave.ground import MIN_SEA_CONDUCTIVITY_MS_M

_MIN_CELLS_ACROSS = 1500
_MAX_CELLS = 32_000_000


class PolygonLayer:
    """A file of polygons with a column of conductivity or class codes, as a ConductivityLayer.

    Where polygons overlap, the smaller one is used.
    """

    def __init__(
        self,
        path: Path,
        column: str | None,
        unit: Unit | None,
        legend: ClassLegend | None,
        name: str = "",
    ) -> None:
        self.name = name or printable_path(path)
        self._polygons = parsed = vector_files.load_polygons(path, column)
        self._crs = parse_earth_crs(str(parsed["crs"]), self.name)
        self._notes = [f"{self.name} {remark}" for remark in parsed["remarks"]]
        self._ground_classes, self._constants = classify_constants(
            self._polygon_constants(unit, legend), self.name
        )
        has_own_coast = (self._constants[:, 0] >= MIN_SEA_CONDUCTIVITY_MS_M).any()
        self.coarseness_km = 0.0 if has_own_coast else 10.0
        self.is_real_earth = False
        starts = parsed["ring_starts"][parsed["polygon_starts"][:-1]]
        self._min_xy = np.minimum.reduceat(parsed["points"], starts)
        self._max_xy = np.maximum.reduceat(parsed["points"], starts)
        west, south = self._min_xy.min(axis=0)
        east, north = self._max_xy.max(axis=0)
        max_abs_y = 0.251 * (full_turn_in_crs_units(self._crs) or np.inf)  # just over 90°
        if not np.isfinite([west, south, east, north]).all() or max(north, -south) > max_abs_y:
            raise InputError(
                f"{self.name}: its coordinates do not fit its CRS; assign the right one"
            )
        self._extent_grid = Grid(
            self._crs,
            Affine((east - west) or 1e-9, 0, west, 0, (south - north) or -1e-9, north),
            1,
            1,
        )
        self.box = self._extent_grid.box

    def _polygon_constants(self, unit: Unit | None, legend: ClassLegend | None) -> Real:
        """Return each polygon's conductivity (mS/m) and permittivity, with NaN for no data."""
        values = self._polygons["value"]
        column = str(self._polygons["column"])
        if legend:
            has_class = (values != "") if values.dtype.kind == "U" else ~np.isnan(values)
            if values.dtype.kind != "U":
                has_class &= ~self._find_nodata(
                    values, [code for code in NODATA_SENTINELS if code not in legend.numeric_codes]
                )
            classes, class_indices = np.unique(values[has_class], return_inverse=True)
            constants = np.full((values.size, 2), np.nan)
            constants[has_class] = legend.constants_for(classes.tolist(), self.name)[class_indices]
            return constants
        conductivity, permittivity = (
            self._parse_numbers(raw_values)
            for raw_values in (values, self._polygons["permittivity"])
        )
        for numbers in (conductivity, permittivity):
            numbers[self._find_nodata(numbers, NODATA_SENTINELS)] = np.nan
        if column.lower() == "gnd_cond":
            conductivity[conductivity <= 0] = np.nan
            unit = unit or MS_M
        return np.column_stack([to_ms_m(conductivity, unit, column, self.name), permittivity])

    def _find_nodata(self, values: Real, codes: Sequence[int]) -> NDArray[np.bool_]:
        """Return which values are huge or among the nodata `codes`, and add a note for each."""
        is_nodata = np.isin(values, codes) | (np.abs(values) >= NODATA_MAGNITUDE)
        self._notes += [
            undeclared_nodata_note(self.name, sentinel) for sentinel in np.unique(values[is_nodata])
        ]
        return is_nodata

    def _parse_numbers(self, values: NDArray[Any]) -> Real:
        """Return a column as floats, with NaN for empty text. Raise InputError for other text."""
        try:
            return (
                np.where(values == "", "nan", values) if values.dtype.kind == "U" else values
            ).astype(float)
        except (ValueError, TypeError) as error:
            raise InputError(
                f"{self.name}: a column holds text ({error}); give numbers, or a legend"
            ) from None

    def read(self, region: Region) -> GroundCells | None:
        """Return the polygons rasterised over a region, or None if their CRS cannot show it."""
        grid = self._rasterisation_grid(region)
        if grid is None:
            return None
        cell_width, _, left, _, cell_height, top = grid.affine_terms
        right = left + cell_width * grid.columns
        bottom = top + cell_height * grid.rows
        period = x_period(self._crs)
        ground_classes = np.zeros(grid.shape, dtype=np.uint16)
        for shift in (-period, 0, period) if period else (0,):
            near = (self._min_xy <= (right - shift, top)) & (self._max_xy >= (left - shift, bottom))
            polygon_indices = np.flatnonzero(near.all(axis=1) & (self._ground_classes > 0))
            rings = (
                self._polygons["points"],
                self._polygons["ring_starts"],
                self._polygons["polygon_starts"],
            )
            rasterise_polygons(
                *rings,
                polygon_indices,
                self._ground_classes,
                (left - shift, top, cell_width, cell_height),
                ground_classes,
            )
        notes = tuple(dict.fromkeys(self._notes))
        if not ground_classes.any():
            return GroundCells(grid, ground_classes, self._constants[:0], notes)
        return GroundCells(
            grid, ground_classes, self._constants, notes
        ).validate_and_fill_permittivity(self.name)

    def _rasterisation_grid(self, region: Region) -> Grid | None:
        """Return the grid on which to rasterise, or None if the CRS cannot show the region.

        This is normally the grid of the built-in coastline. A small survey gets a finer grid,
        and a file that is not in WGS84 gets a grid in its own CRS.
        """
        coast_grid = coastlines.rasterisation_grid(region)
        extent_transform = self._extent_grid.transform
        size_km = max(extent_transform.a, -extent_transform.e) * crs_unit_km(self._crs)
        min_resolution_km = 0.4 if region.is_path else 0.0
        target_cell_km = max(
            size_km / _MIN_CELLS_ACROSS,
            max(region.resolution_km, min_resolution_km) / 5,
            region.detail_km,
        )
        if self._crs == WGS84 and target_cell_km > coast_grid.cell_km / 2:
            return coast_grid
        halvings = max(int(np.log2(coast_grid.cell_km / target_cell_km)), 0)
        while True:
            cell_km = coast_grid.cell_km / 2.0**halvings
            cell = cell_km / crs_unit_km(self._crs)
            if turn := full_turn_in_crs_units(self._crs):
                lattice = Grid(
                    self._crs, Affine(cell, 0, -turn / 2, 0, -cell, turn / 4), 1, round(turn / cell)
                )
            else:
                cell = float(f"{cell:.1g}")
                lattice = Grid(self._crs, Affine(cell, 0, 0, 0, -cell, 0), 1, 1)
            extent = region.cell_extent(lattice)
            if extent is None:
                return None
            if extent[2] * extent[3] <= _MAX_CELLS:
                return lattice.window(*extent)
            halvings -= 1
