"""Count the population in each pixel of a grid, from a raster or from the built-in towns."""

import math
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.array_types import Real
from coverage_engine.core.jit import kernel
from coverage_engine.earth import cached_datasets
from coverage_engine.earth.geometry.approximate_transform import approximate_on_mesh
from coverage_engine.earth.geometry.grid import Grid, Raster
from coverage_engine.earth.geometry.interpolation import cell_areas_km2
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.resample import resample_nearest
from coverage_engine.earth.population import towns
from coverage_engine.earth.rasters.opening import open_raster
from coverage_engine.earth.rasters.quantities import POPULATION
from coverage_engine.earth.rasters.source import RasterSource
from coverage_engine.earth.units import Unit
from coverage_engine.settings.studies import PopulationSettings

TOWNS_SOURCE_NAME = "towns of 1000 people or more (GeoNames)"
TOWNS_NOTE = (
    f"Population counts only {TOWNS_SOURCE_NAME}, so it leaves out the countryside and is rough; "
    "for a real count run `coverage-engine data download population`, and give population ghs."
)
_STRIP_CELLS = 1_000_000


class PopulationSource:
    """The population data that the settings select: a raster, or by default the built-in towns."""

    def __init__(self, settings: PopulationSettings) -> None:
        population = settings.population
        is_density = settings.population_unit == "per-km2"
        self.settings_used = settings.setting_names(population is None and "population_unit")
        self.source: RasterSource | None = None
        self.notes: dict[str, None] = {}
        """The notes so far on how the raster was read. A dict keeps them unique and in order."""
        if is_cached := cached_datasets.GHS.is_named_by(population):
            population = cached_datasets.GHS.require_path()
        if population is not None:
            user_unit = Unit("per-km2") if is_density else None
            self.source = source = open_raster(
                population, POPULATION, "the population DataArray", user_unit
            )
            is_density = source.unit is not None and source.unit.name == "per-km2"
            labels = f"{Path(source.name).name} {source.band.labels}".lower()
            if not is_density and re.search("dens|_pd_", labels):
                note = (
                    f"{source.name} is named as a density, but was counted as people per cell; "
                    "if it is a density, give population_unit per-km2."
                )
                self.notes[note] = None
        self._is_density = is_density
        if is_cached:
            self.name = cached_datasets.GHS.title
        elif self.source:
            self.name = self.source.name
        else:
            self.name = TOWNS_SOURCE_NAME

    def counts_on_grid(self, grid: Grid, region: Region) -> Real:
        """Return the population of each cell of a grid in `region`. The total is conserved."""
        population = np.zeros(grid.shape)
        if self.source is None:
            lon, lat, count = towns.population_dots()
            near, column, row = towns.points_on_grid(lon, lat, grid)
            _add_counts_to_cells(count[None, near], np.array([[column], [row]]), 0.0, population)
            return population
        for strip in self.source.read_strips(region, _STRIP_CELLS):
            counts = np.nan_to_num(strip.values[0])
            self.notes |= dict.fromkeys(strip.notes)
            if self._is_density:
                counts *= cell_areas_km2(strip.grid)
            _distribute_counts(Raster(strip.grid, counts), grid, region, population)
        return population


def _distribute_counts(source: Raster, grid: Grid, region: Region, population: Real) -> None:
    """Add the counts in `source` to `population`, which is an array on `grid`.

    Each source cell is divided into equal parts that are smaller than the grid's cells. Each part
    is added to the cell that contains its centre.
    """
    subdivisions = math.ceil(1.5 * source.grid.cell_km / grid.cell_km)
    fine = source.grid.window(0, 0, *source.grid.shape, 1 / subdivisions)
    top, left, rows, columns = region.cell_extent(fine) or (0, 0, 0, 1)
    strip_rows = max(_STRIP_CELLS // columns, 1)
    for first in range(max(top, 0), min(top + rows, fine.rows), strip_rows):
        piece = fine.window(first, left, min(strip_rows, top + rows - first), columns)
        positions = approximate_on_mesh(
            lambda column, row, piece=piece: grid.from_lonlat(*piece.to_lonlat(column, row)),  # type: ignore[misc]
            np.arange(piece.columns) + 0.5,
            np.arange(piece.rows) + 0.5,
            0.01,
            grid.columns_per_turn,
        )
        _add_counts_to_cells(
            resample_nearest(source, piece) / np.float32(subdivisions**2),
            positions,
            grid.columns_per_turn,
            population,
        )


@kernel
def _add_counts_to_cells(
    counts: NDArray[np.float32], positions: Real, columns_per_turn: float, population: Real
) -> None:
    """Add each count to the cell of `population` at its column and row in `positions`.

    Columns wrap at `columns_per_turn` unless that is 0. Counts outside the grid are ignored.
    """
    for i in range(counts.shape[0]):
        for j in range(counts.shape[1]):
            column = positions[0, i, j]
            row = positions[1, i, j]
            if columns_per_turn:
                column -= columns_per_turn * np.floor(column / columns_per_turn)
            if 0 <= row < population.shape[0] and 0 <= column < population.shape[1]:
                population[int(row), int(column)] += counts[i, j]
