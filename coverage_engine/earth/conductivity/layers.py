"""The interface of a conductivity source, and its implementation for rasters."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from coverage_engine.core.errors import InputError
from coverage_engine.core.notes import (
    NoteKind,
    filter_by_kind,
)
from coverage_engine.earth.conductivity.classification import (
    GroundCells,
    classify_constants,
    classify_raster,
)
from coverage_engine.earth.conductivity.legend import ClassLegend
from coverage_engine.earth.conductivity.units import check_magnitude
from coverage_engine.earth.geometry.grid import LonLatBox, Raster
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.resample import look_up
from coverage_engine.earth.rasters.source import RasterSource

MAX_CELLS = 40_000_000


class ConductivityLayer(Protocol):
    """An opened conductivity source, which is one layer of a GroundStack."""

    @property
    def name(self) -> str:
        """The name of the source in results and messages."""

    @property
    def box(self) -> LonLatBox:
        """The bounding box of the source in WGS84 degrees."""

    @property
    def coarseness_km(self) -> float:
        """How far the source's own coast may be from the true coast."""

    @property
    def is_real_earth(self) -> bool:
        """Whether the source is known to show the real earth, and not a hypothetical case."""

    def read(self, region: Region) -> GroundCells | None:
        """Return the source's ground classes over a region, or None if it does not reach it."""


@dataclass(frozen=True)
class RasterLayer:
    """A raster of conductivity and, optionally, permittivity; or of class codes with a legend."""

    source: RasterSource
    legend: ClassLegend | None = None
    is_real_earth: bool = False

    @property
    def name(self) -> str:
        """The name of the file or array."""
        return self.source.name

    @property
    def box(self) -> LonLatBox:
        """The bounding box of the raster in WGS84 degrees."""
        return self.source.grid.box

    @property
    def coarseness_km(self) -> float:
        """The height of one cell of the raster."""
        return self.source.grid.cell_km

    def read(self, region: Region) -> GroundCells | None:
        """Return the raster's ground classes over a region, or None if it does not reach it."""
        raster = self.source.read(region, MAX_CELLS)
        if raster is None:
            return None
        if self.legend:
            cells = self._classify_by_legend(raster, self.legend)
        else:
            cells = classify_raster(raster, self.name)
            check_magnitude(cells.constants[:, 0], self.source.unit, self.name)
        is_empty = not cells.constants.size and raster.grid.size == self.source.grid.size
        if is_empty and filter_by_kind(raster.notes, NoteKind.NO_DATA):
            raise InputError(f"{self.name}: all its values are nodata codes; give another map")
        notes = raster.notes + cells.notes + self.source.downsampling_notes(raster)
        return replace(cells, notes=notes).validate_and_fill_permittivity(self.name)

    def _classify_by_legend(self, raster: Raster, legend: ClassLegend) -> GroundCells:
        """Return the ground classes of a raster of class codes, with constants from the legend."""
        codes = raster.values[0]
        starts_run = np.append(True, codes.ravel()[1:] != codes.ravel()[:-1])
        distinct_codes = np.unique(codes.ravel()[starts_run])
        distinct_codes = distinct_codes[~np.isnan(distinct_codes)]
        class_of_code, constants = classify_constants(
            legend.constants_for(distinct_codes.tolist(), self.name), self.name
        )
        # NaN sorts last, so it selects the appended class 0, which means no data.
        ground_classes = look_up(
            np.append(class_of_code, np.uint16(0)), np.searchsorted(distinct_codes, codes)
        )
        return GroundCells(raster.grid, ground_classes, constants)
