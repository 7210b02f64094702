"""Measure the area and the people in part of a map."""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from coverage_engine.core.array_types import Real
from coverage_engine.core.jit import kernel
from coverage_engine.earth import coastlines
from coverage_engine.earth.geometry import contours
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.earth.geometry.interpolation import cell_areas_km2
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.earth.geometry.sphere import lonlat_to_vector, vector_to_lonlat
from coverage_engine.earth.population.source import TOWNS_NOTE, PopulationSource
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.mapping.pixels import split_into_tiles

Window = tuple[slice, slice]
_PIXELS_PER_RADIUS = 60
WHOLE_GRID: Window = (slice(None), slice(None))


class AreaTotals(NamedTuple):
    """What lies where a margin is 0 or more."""

    area_km2: float
    land_area_km2: float
    sea_area_km2: float
    population: int
    reaches_edge: bool
    """Whether the area meets the edge of the map, and so is understated."""

    def subtract(self, part: "AreaTotals") -> "AreaTotals":
        """What is left without a part of it."""
        remainder = (
            max(total - removed, 0) for total, removed in zip(self[:4], part[:4], strict=True)
        )
        return AreaTotals._make([*remainder, False])


class AreaCounter:
    """Each cell's true area, whether it is land, and its people."""

    def __init__(self, grid: Grid, population: PopulationSource) -> None:
        self.grid = grid
        self._population = population
        self._cell_areas_km2 = cell_areas_km2(grid)
        self.is_land = np.ones(grid.shape, dtype=np.bool_)
        self._cell_population = np.zeros(grid.shape)
        self._has_uncounted_land = False
        for window, tile, region in split_into_tiles(grid):
            self.is_land[window] = ~coastlines.is_salt_water(
                coastlines.surface_types_on_grid(tile, region)
            )
            self._cell_population[window] = population.counts_on_grid(tile, region)
            if population.source:
                row, column = (indices[::37] + 0.5 for indices in np.nonzero(self.is_land[window]))
                self._has_uncounted_land |= not population.source.grid.contains(
                    *tile.to_lonlat(column, row)
                ).all()

    @classmethod
    def from_polygon(
        cls, area: shapely.MultiPolygon, population: PopulationSource
    ) -> "tuple[AreaCounter, Real]":
        """That of a small grid about an area in WGS84, and each cell's share within the area."""
        lon, lat = shapely.get_coordinates(area).T
        plane = SitePlane(
            *map(float, vector_to_lonlat(lonlat_to_vector(lon, lat).sum(axis=1))[::-1])
        )
        radius_km = max(1.03 * float(np.hypot(*plane.from_lonlat(lon, lat)).max()), 0.1)
        grid = GridRequest(radius_km, radius_km / _PIXELS_PER_RADIUS).build_grid(plane)
        return cls(grid, population), contours.cell_fractions_inside(area, grid)

    def count_shares(self, shares: Real) -> AreaTotals:
        """Measure so much of each cell."""
        area, land = (
            float((shares * self._cell_areas_km2 * weight).sum()) for weight in (1, self.is_land)
        )
        return AreaTotals(
            area, land, area - land, round((shares * self._cell_population).sum()), False
        )

    @property
    def assumptions(self) -> list[str]:
        """What a head count leaves out."""
        if self._population.source is None:
            return [TOWNS_NOTE]
        return [
            f"{self._population.name} does not cover all the land on the map; people beyond "
            "it are not counted."
        ] * self._has_uncounted_land + list(self._population.notes)

    @property
    def provenance(self) -> dict[str, str]:
        """Where the head count came from."""
        return {"population_source": self._population.name}

    def count_served(self, margin: Real, window: Window = WHOLE_GRID) -> AreaTotals:
        """Measure a margin over a window of the grid, with parts of pixels on its contour."""
        top, left = (span.start or 0 for span in window)
        margin = np.clip(margin, -1e4, 1e4, dtype=np.float32, order="C")
        area, land_area, population, at_edge = _sum_served_cells(
            margin, top, left, self._cell_areas_km2, self.is_land, self._cell_population
        )
        return AreaTotals(area, land_area, max(area - land_area, 0.0), round(population), at_edge)


@kernel
def _sum_served_cells(
    margin: NDArray[np.float32],
    top: int,
    left: int,
    areas: Real,
    is_land: NDArray[np.bool_],
    population: Real,
) -> tuple[float, float, float, bool]:
    rows, columns = margin.shape
    area = land_area = count = 0.0
    at_edge = False
    for i in range(rows):
        for j in range(columns):
            centre = margin[i, j]
            west = margin[i, j - 1] if j else np.nan
            east = margin[i, j + 1] if j + 1 < columns else np.nan
            north = margin[i - 1, j] if i else np.nan
            south = margin[i + 1, j] if i + 1 < rows else np.nan
            if centre >= 0:
                at_edge |= np.isnan(west + east + north + south)
                on_contour = west < 0 or east < 0 or north < 0 or south < 0
            else:
                on_contour = centre < 0 and (west >= 0 or east >= 0 or north >= 0 or south >= 0)
            share = 1.0 if centre >= 0 else 0.0
            if on_contour:
                # The margin is a plane within the pixel, and the contour a line across it.
                slope = np.hypot(
                    _central_difference(west, centre, east),
                    _central_difference(north, centre, south),
                )
                share = min(max(0.5 + centre / slope, 0.0), 1.0) if slope > 0 else share
            if share:
                area += share * areas[top + i, left + j]
                land_area += share * areas[top + i, left + j] * is_land[top + i, left + j]
                count += share * population[top + i, left + j]
    return area, land_area, count, at_edge


@kernel
def _central_difference(before: float, own: float, after: float) -> float:
    if np.isnan(before):
        return 0.0 if np.isnan(after) else after - own
    return own - before if np.isnan(after) else (after - before) / 2
