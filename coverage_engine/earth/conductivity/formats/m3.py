"""Read the FCC's M3 conductivity map, which is a list of boundary segments."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray

from coverage_engine.core.array_types import GroundClasses, Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.notes import (
    unconfirmed_note,
)
from coverage_engine.earth import cached_datasets, coastlines
from coverage_engine.earth.conductivity import coast_join
from coverage_engine.earth.conductivity.classification import GroundCells, classify_constants
from coverage_engine.earth.conductivity.legend import ClassLegend
from coverage_engine.earth.geometry.grid import Grid, LonLatBox
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.rasters.gdal_virtual_paths import printable_path
from coverage_engine.propagation.ground_wave.ground import MIN_SEA_CONDUCTIVITY_MS_M

_CANADIAN_CODE_OFFSET = 100
_UNKNOWN_CODE = 199
_MAX_GAP_DEG = 0.03
_ESTUARY_MS_M = 40
_ESTUARY_OR_LAND_MS_M = 8


def matches_format(text: str) -> bool:
    """Return whether text starts as an M3 file does, with an id and six decimal numbers."""
    return bool(re.match(r"\s*\d+([ \t]+-?\d*\.\d+){6}[ \t]*([\r\n]|$)", text))


class M3Layer:
    """The M3 map as a ConductivityLayer.

    Each line of the file is a boundary segment with the conductivity on its east and west sides.
    A cell takes the east value of the nearest segment to its west.
    """

    coarseness_km = 10.0
    is_real_earth = True

    def __init__(self, text: str, path: Path, legend: ClassLegend | None = None) -> None:
        self.name = (
            cached_datasets.M3.title if path == cached_datasets.M3.path else printable_path(path)
        )
        segments = []
        for line_number, line in enumerate(text.splitlines(), 1):
            if not line.strip():
                continue
            try:
                segment_id, lat1, west1, lat2, west2, east_value, west_value = map(
                    float, line.split()
                )
            except ValueError:
                raise InputError(
                    f"{path}, line {line_number}: it is not seven numbers; correct the line"
                ) from None
            # Ids 9998 and 9999 mark a tile's heading and the end of the file. Real boundaries use
            # them too, so only lines with whole-degree positions are skipped.
            if segment_id in (9998, 9999) and all(
                coordinate.is_integer() for coordinate in (lat1, west1, lat2, west2)
            ):
                continue
            if not (max(abs(lat1), abs(lat2)) <= 90 and abs(west1) <= 360 and abs(west2) <= 360):
                raise InputError(
                    f"{path}, line {line_number}: its position is not in degrees; correct the line"
                )
            segments.append((-west1, lat1, -west2, lat2, east_value, west_value))
        if not segments:
            raise InputError(f"{path}: it has no boundaries; copy the file again")
        table = np.array(segments)
        self._lon = table[:, [0, 2]]
        self._lat = table[:, [1, 3]]
        self.box = LonLatBox(self._lon.min(), self._lat.min(), self._lon.max(), self._lat.max())
        self._lat, side_values = _close_boundary_gaps(self._lon, self._lat, table[:, 4:])
        # The distinct values are numbered from 1, because 0 means no data.
        self._values, value_indices = np.unique(side_values, return_inverse=True)
        self._east_value_index, self._west_value_index = (
            (value_indices.reshape(-1, 2) + 1).astype(np.uint16).T
        )
        ms_m = np.where(self._values > 0, self._values, np.nan)
        constants = np.column_stack([ms_m, ms_m * np.nan])
        self._notes = {}
        for index in np.flatnonzero((ms_m > _CANADIAN_CODE_OFFSET) & (ms_m <= _UNKNOWN_CODE)):
            constants[index], self._notes[index + 1] = self._decode_canadian_code(
                ms_m[index], legend
            )
        ground_classes, self._constants = classify_constants(constants, self.name)
        self._class_of_value = np.append(np.uint16(0), ground_classes)

    def _decode_canadian_code(self, code: float, legend: ClassLegend | None) -> tuple[Real, str]:
        """Return the conductivity (mS/m) and permittivity for a Canadian code, and a note or "".

        Unless the legend lists the code, it is taken as 100 plus the conductivity, and 199 is
        taken as no data. The note says that this is unconfirmed.
        """
        if legend and code in legend.numeric_codes:
            return legend.constants_for([code], self.name)[0], ""
        ms_m = np.nan if code == _UNKNOWN_CODE else code - _CANADIAN_CODE_OFFSET
        meaning = "no data" if np.isnan(ms_m) else f"{ms_m:g} mS/m"
        return np.array([ms_m, np.nan]), unconfirmed_note(
            f"the code {code:g} in {self.name} is taken as {meaning}; "
            "give a legend with that class to set its conductivity"
        )

    def read(self, region: Region) -> GroundCells | None:
        """Return the map rasterised over a region, with no data outside its bounding box."""
        grid = coastlines.rasterisation_grid(region)
        lon, lat = grid.centres()
        lon = (lon - self.box.west) % 360 + self.box.west
        inside = np.flatnonzero(lon <= self.box.east)
        values = np.zeros(grid.shape, dtype=np.uint16)
        south = self._lat.min(axis=1)
        north = self._lat.max(axis=1)
        near = np.flatnonzero((north > lat[-1]) & (south <= lat[0]))
        for row, y in zip(values, lat, strict=True):
            crossing = near[(south[near] <= y) & (y < north[near])]
            if crossing.size:
                x1, x2 = self._lon[crossing].T
                y1, y2 = self._lat[crossing].T
                x = x1 + (x2 - x1) * (y - y1) / (y2 - y1)
                order = crossing[np.argsort(x)]
                between = np.append(self._west_value_index[order[0]], self._east_value_index[order])
                row[inside] = between[np.searchsorted(np.sort(x), lon[inside])]
        present = np.flatnonzero(np.bincount(values.ravel())) if self._notes else ()
        notes = tuple(filter(None, map(self._notes.get, present)))
        ground_classes = self._class_of_value[values]
        constants = self._constants
        if not ground_classes.any():
            return GroundCells(grid, ground_classes, constants[:0], notes)
        estuaries = []
        for ground_class, cells in self._find_estuaries(ground_classes, grid, region):
            constants = np.vstack([constants, constants[ground_class - 1]])
            ground_classes[cells] = len(constants)
            estuaries.append(len(constants))
        return GroundCells(
            grid, ground_classes, constants, notes, tuple(estuaries)
        ).validate_and_fill_permittivity(self.name)

    def _find_estuaries(
        self, ground_classes: GroundClasses, grid: Grid, region: Region
    ) -> Iterator[tuple[int, NDArray[np.bool_]]]:
        """Yield each ground class that the map uses for estuaries, with a mask of those cells.

        On salt water, 40 mS/m is always an estuary. 8 mS/m is an estuary if most of its area is
        on salt water, or if it is far from the map's own sea.
        """
        from scipy import ndimage

        ms_m = np.append(np.nan, self._constants[:, 0])
        is_salt = coastlines.is_salt_water(coastlines.surface_types_on_grid(grid, region))
        for ground_class in np.flatnonzero(np.isin(ms_m, (_ESTUARY_MS_M, _ESTUARY_OR_LAND_MS_M))):
            cells = (ground_classes == ground_class) & is_salt
            if cells.any() and ms_m[ground_class] == _ESTUARY_OR_LAND_MS_M:
                # Where the map's coarse coast merely puts land on salt water, those cells are a
                # small part of their area and are near the map's sea. They are not estuaries.
                areas, count = ndimage.label(ground_classes == ground_class)
                salt_counts, total_counts = (
                    np.bincount(labels, minlength=count + 1)
                    for labels in (areas[cells], areas.ravel())
                )
                is_sea = (ms_m >= MIN_SEA_CONDUCTIVITY_MS_M)[ground_classes]
                sea_distance_km = coast_join.nearest_nonzero(is_sea)[1] * grid.cell_km
                far_from_sea = sea_distance_km > coast_join.max_coast_shift_km(self, "join")
                is_mostly_salt = (2 * salt_counts > total_counts)[areas]
                has_sea = (ms_m >= MIN_SEA_CONDUCTIVITY_MS_M).any()
                cells &= is_mostly_salt | (far_from_sea & has_sea)
            if cells.any():
                yield int(ground_class), cells


def _close_boundary_gaps(lon: Real, lat: Real, side_values: Real) -> tuple[Real, Real]:
    """Close small north-south gaps between boundary segments.

    Each loose end is moved to the latitude of the end or segment that it should meet. Otherwise
    a row of cells could pass through the gap and keep the wrong value up to the next boundary.

    Each argument has one row of two values for each segment. Return the new latitudes, and the
    east and west values, which are swapped where the move has reversed a segment's sides.
    """
    rise = np.diff(lat).ravel()
    run = np.diff(lon).ravel()
    nonzero_segments = np.flatnonzero((rise != 0) | (run != 0))
    ends = np.stack([lon[nonzero_segments], lat[nonzero_segments]], axis=-1)
    _, point_indices, counts = np.unique(
        ends.reshape(-1, 2), axis=0, return_inverse=True, return_counts=True
    )
    segment, end = np.divmod(np.flatnonzero(counts[point_indices.ravel()] == 1), 2)
    points = shapely.points(ends[segment, end])
    lines = shapely.linestrings(ends)
    loose_ends = shapely.STRtree(points)
    boundaries = shapely.STRtree(lines)
    new_lat = lat.copy()
    is_pending = np.ones(segment.size, np.bool_)
    # The ends of the most nearly east-west segments come first and stay in place, because moving
    # them would change the largest area.
    for loose_end in np.argsort(
        np.arctan2(np.abs(rise), np.abs(run))[nonzero_segments[segment]], kind="stable"
    ):
        if not is_pending[loose_end]:
            continue
        near = loose_ends.query(points[loose_end], "dwithin", _MAX_GAP_DEG)
        near = near[is_pending[near] & (segment[near] != segment[loose_end])]
        is_pending[near] = is_pending[loose_end] = False
        new_lat[nonzero_segments[segment[near]], end[near]] = points[loose_end].y
        if not near.size:  # it may stop short of the side of another boundary
            others = lines[boundaries.query(points[loose_end], "dwithin", _MAX_GAP_DEG)]
            others = others[~shapely.intersects(others, lines[segment[loose_end]])]
            if others.size:
                bridge = shapely.shortest_line(points[loose_end], shapely.multilinestrings(others))
                new_lat[nonzero_segments[segment[loose_end]], end[loose_end]] = bridge.coords[1][1]
    # The first value is on the left of a segment that runs south or due east.
    was_left = (rise < 0) | ((rise == 0) & (run > 0))
    new_rise = np.diff(new_lat).ravel()
    return new_lat, np.where(
        (was_left == (new_rise < 0))[:, None], side_values, side_values[:, ::-1]
    )
