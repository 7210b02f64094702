"""People on a grid, from a raster of counts or from a list of towns."""

import math
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.arrays import Real
from coverage_engine.core.jit import kernel
from coverage_engine.earth import cached
from coverage_engine.earth.geometry.approximate import approximate
from coverage_engine.earth.geometry.grid import Grid, Raster
from coverage_engine.earth.geometry.lattice import cell_areas_km2
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.resample import resample
from coverage_engine.earth.people import towns
from coverage_engine.earth.rasters.opening import open_raster
from coverage_engine.earth.rasters.quantities import PEOPLE
from coverage_engine.earth.rasters.source import RasterSource
from coverage_engine.earth.units import Unit
from coverage_engine.settings.studies import People

TOWNS = "towns of 1000 people or more (GeoNames)"
TOWNS_NOTE = (
    f"Population counts only {TOWNS}, so it leaves out the countryside and is rough; for a real "
    "count run `coverage-engine data download population`, and give population ghs."
)
_STRIP_CELLS = 1_000_000


class Population:
    """A source of head counts."""

    def __init__(self, settings: People) -> None:
        population, is_density = settings.population, settings.population_unit == "per-km2"
        self.used = settings.names(population is None and "population_unit")
        self.source: RasterSource | None = None
        self.notes: dict[str, None] = {}
        """What was assumed of the raster so far."""
        if is_cached := cached.GHS.is_meant(population):
            population = cached.GHS.existing()
        if population is not None:
            given = Unit("per-km2") if is_density else None
            self.source = source = open_raster(
                population, PEOPLE, "the population DataArray", given
            )
            is_density = source.unit is not None and source.unit.name == "per-km2"
            labels = f"{Path(source.name).name} {source.band.labels}".lower()
            if not is_density and re.search("dens|_pd_", labels):
                self.notes[
                    f"{source.name} is named as a density, but was counted as people a cell; "
                    "if it is one, give population_unit per-km2."
                ] = None
        self._per_km2 = is_density
        self.name = cached.GHS.title if is_cached else self.source.name if self.source else TOWNS

    def on_grid(self, grid: Grid, region: Region) -> Real:
        """The people in each cell of a grid that lies in a region. Nobody is lost or made."""
        people = np.zeros(grid.shape)
        if self.source is None:
            lon, lat, count = towns.dots()
            near, column, row = towns.on_grid(lon, lat, grid)
            _scatter(count[None, near], np.array([[column], [row]]), 0.0, people)
            return people
        for strip in self.source.strips(region, _STRIP_CELLS):
            counts = np.nan_to_num(strip.values[0])
            self.notes |= dict.fromkeys(strip.notes)
            if self._per_km2:
                counts *= cell_areas_km2(strip.grid)
            _share_out(Raster(strip.grid, counts), grid, region, people)
        return people


def _share_out(source: Raster, grid: Grid, region: Region, people: Real) -> None:
    """Cut each source cell into parts smaller than the grid's, and drop each part where it lies."""
    parts = math.ceil(1.5 * source.grid.cell_km / grid.cell_km)
    fine = source.grid.window(0, 0, *source.grid.shape, 1 / parts)
    top, left, rows, columns = region.extent(fine) or (0, 0, 0, 1)
    band = max(_STRIP_CELLS // columns, 1)
    for first in range(max(top, 0), min(top + rows, fine.rows), band):
        piece = fine.window(first, left, min(band, top + rows - first), columns)
        places = approximate(
            lambda column, row, piece=piece: grid.from_lonlat(*piece.to_lonlat(column, row)),  # type: ignore[misc]
            np.arange(piece.columns) + 0.5,
            np.arange(piece.rows) + 0.5,
            0.01,
            grid.columns_per_turn,
        )
        _scatter(
            resample(source, piece) / np.float32(parts**2), places, grid.columns_per_turn, people
        )


@kernel
def _scatter(counts: NDArray[np.float32], places: Real, turn: float, people: Real) -> None:
    for i in range(counts.shape[0]):
        for j in range(counts.shape[1]):
            column, row = places[0, i, j], places[1, i, j]
            if turn:
                column -= turn * np.floor(column / turn)
            if 0 <= row < people.shape[0] and 0 <= column < people.shape[1]:
                people[int(row), int(column)] += counts[i, j]
