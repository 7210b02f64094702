"""Measure the area and the population of part of a map."""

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
    """The area and population of a region, such as the one where a margin is 0 dB or more."""

    area_km2: float
    land_area_km2: float
    sea_area_km2: float
    population: int
    reaches_edge: bool
    """Whether the region reaches the edge of the map, in which case the totals are too low."""

    def subtract(self, part: "AreaTotals") -> "AreaTotals":
        """Return these totals minus those of `part`, none below 0, with `reaches_edge` False."""
        remainder = (
            max(total - removed, 0) for total, removed in zip(self[:4], part[:4], strict=True)
        )
        return AreaTotals._make([*remainder, False])


class AreaCounter:
    """The true area, land mask and population of each pixel of a grid, for measuring regions.

    `is_land` is False only for salt water.
    """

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
        """Return a counter on a small grid around an area, and each pixel's fraction in the area.

        `area` is in WGS84 longitude and latitude.
        """
        lon, lat = shapely.get_coordinates(area).T
        centre_lon, centre_lat = vector_to_lonlat(lonlat_to_vector(lon, lat).sum(axis=1))
        plane = SitePlane(float(centre_lat), float(centre_lon))
        radius_km = max(1.03 * float(np.hypot(*plane.from_lonlat(lon, lat)).max()), 0.1)
        grid = GridRequest(radius_km, radius_km / _PIXELS_PER_RADIUS).build_grid(plane)
        return cls(grid, population), contours.cell_fractions_inside(area, grid)

    def count_shares(self, shares: Real) -> AreaTotals:
        """Return the totals of a region given as the fraction (0 to 1) of each pixel within it."""
        area = float((shares * self._cell_areas_km2).sum())
        land = float((shares * self._cell_areas_km2 * self.is_land).sum())
        return AreaTotals(
            area, land, area - land, round((shares * self._cell_population).sum()), False
        )

    @property
    def assumptions(self) -> list[str]:
        """Notes on what the population count omits."""
        if self._population.source is None:
            return [TOWNS_NOTE]
        notes = []
        if self._has_uncounted_land:
            notes.append(
                f"{self._population.name} does not cover all the land on the map; people beyond "
                "it are not counted."
            )
        return notes + list(self._population.notes)

    @property
    def provenance(self) -> dict[str, str]:
        """The result attribute `population_source`."""
        return {"population_source": self._population.name}

    def count_served(self, margin: Real, window: Window = WHOLE_GRID) -> AreaTotals:
        """Return the totals of the region where `margin` is 0 dB or more.

        `margin` covers `window` of the grid. A pixel that the 0 dB contour crosses counts in part.
        """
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
    """Sum the area, land area and population where `margin` is 0 dB or more.

    `top` and `left` are the position of `margin` within the other arrays. The fourth value
    returned says whether a served pixel is next to the edge of the map or to a NaN.
    """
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
                # Treat the margin as linear within the pixel, so the contour is a straight line.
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
    """Return the slope per pixel at the value `own`; it is one-sided if a neighbour is NaN."""
    if np.isnan(before):
        return 0.0 if np.isnan(after) else after - own
    return own - before if np.isnan(after) else (after - before) / 2
