"""Stack sources of conductivity into one map of the ground."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import xarray as xr
from affine import Affine
from numpy.typing import NDArray

from coverage_engine import checks
from coverage_engine.arrays import Kinds, Real
from coverage_engine.earth import coast
from coverage_engine.earth.classes import NO_DATA, GroundCells, classify, constants_of
from coverage_engine.earth.grid import Grid, Raster
from coverage_engine.earth.placement import Placement, anywhere, place, plane_grid, working_grid
from coverage_engine.earth.plane import WGS84
from coverage_engine.earth.region import Region
from coverage_engine.earth.resample import look_up, paste, resample
from coverage_engine.earth.sources import RasterArray, RasterFile, RasterSource
from coverage_engine.errors import InputError
from coverage_engine.files import PathLike, existing_path
from coverage_engine.notices import percent
from coverage_engine.propagation.ground import (
    BRACKISH_WATER,
    FRESH_WATER,
    SEA,
    SEA_FROM_MS_M,
    Ground,
)

OneSource = PathLike | Ground | float | xr.DataArray
Conductivity = OneSource | Sequence[OneSource] | None

MAX_CELLS = 40_000_000
MAX_SOURCES = 12
DEFAULT_LAND_MS_M = 3.0
_EVERYWHERE = Grid(WGS84, Affine(360, 0, -180, 0, -360, 180), 1, 1)


class Layer(Protocol):
    """One source in the stack."""

    @property
    def name(self) -> str:
        """How results and messages refer to it."""

    def read(self, region: Region) -> GroundCells | None:
        """Its ground over the region, or None if it has none there."""


@dataclass(frozen=True)
class _RasterLayer:
    source: RasterSource

    @property
    def name(self) -> str:
        return self.source.name

    def read(self, region: Region) -> GroundCells | None:
        raster = self.source.read(region, MAX_CELLS, min(self.source.bands, 2))
        if raster is None:
            return None
        cells = classify(raster, self.name)
        return replace(cells, notes=cells.notes + self.source.thinning(raster))


@dataclass(frozen=True)
class _Uniform:
    ground: Ground

    @property
    def name(self) -> str:
        return f"uniform ground of {self.ground}"

    def read(self, region: Region) -> GroundCells:
        return GroundCells(_EVERYWHERE, np.ones((1, 1), np.uint16), constants_of(self.ground))


@dataclass(frozen=True)
class _BuiltIn:
    land: Ground

    @property
    def name(self) -> str:
        return f"built-in coasts and lakes with land of {self.land.conductivity_ms_m:g} mS/m"

    def read(self, region: Region) -> GroundCells:
        surfaces = coast.surfaces(coast.drawing_grid(region))
        constants = constants_of(SEA, self.land, FRESH_WATER, BRACKISH_WATER)
        return GroundCells(surfaces.grid, surfaces.values + np.uint16(1), constants)


@dataclass(frozen=True)
class GroundMap:
    """The ground over a region: each cell's kind is a row of `constants`."""

    grid: Grid
    placement: Placement
    kinds: Kinds
    constants: Real
    source: str
    """Where the ground came from."""
    filled_percent: float
    """How much of the region had only the built-in ground."""
    notes: tuple[str, ...]

    @property
    def is_sea(self) -> NDArray[np.bool_]:
        """Whether each kind is sea."""
        return self.constants[:, 0] >= SEA_FROM_MS_M


class GroundStack:
    """Sources of conductivity, of which the first that has data wins.

    Beneath them all lie the built-in coasts.
    """

    def __init__(
        self, conductivity: Conductivity, land_conductivity_ms_m: float = DEFAULT_LAND_MS_M
    ) -> None:
        land = Ground(checks.positive("land_conductivity_ms_m", land_conductivity_ms_m))
        if conductivity is None:
            conductivity = []
        sources = conductivity if isinstance(conductivity, list | tuple) else [conductivity]
        if len(sources) > MAX_SOURCES:
            raise InputError(f"conductivity has over {MAX_SOURCES} sources; merge some of them")
        self.layers = [*map(_layer, sources), _BuiltIn(land)]

    def read(self, region: Region) -> GroundMap:
        """One map of the region from as many of the sources as it needs."""
        found: list[tuple[Layer, GroundCells]] = []
        notes: list[str] = []
        for layer in self.layers:
            cells = layer.read(region)
            if cells is None or not cells.constants.size:
                notes.append(f"{layer.name} has no data in this area.")
                continue
            found.append((layer, cells))
            notes += cells.notes
            if placement := _whole_placement(cells, region):
                break
        stack = [cells for _, cells in found]
        if len(stack) == 1 and placement:
            grid, kinds = stack[0].grid, stack[0].kinds
        else:
            grid, placement, kinds = _merge(stack, region)
            if grid.cell_km > 1.5 * min(cells.grid.cell_km for cells in stack):
                notes.append(f"The ground was thinned to cells of {grid.cell_km:.3g} km to fit.")
        shares = _shares(stack, Raster(grid, kinds), placement, region)
        used = [(layer, share) for (layer, _), share in zip(found, shares, strict=True) if share]
        filled = sum(share for layer, share in used if isinstance(layer, _BuiltIn))
        if len(self.layers) == 1 and filled:
            notes.append(
                f"No conductivity map was given, so the ground is the {self.layers[0].name}. "
                "Real planning needs a real map."
            )
        elif filled:
            notes.append(
                f"{percent(filled)} of the area has no conductivity data and was filled from "
                f"the {self.layers[-1].name}."
            )
        source = "; ".join(
            layer.name + (f" ({percent(share)})" if len(used) > 1 else "") for layer, share in used
        )
        # Kind 0 is left only outside the region, where any ground will do.
        constants = np.vstack([stack[-1].constants[:1], *(cells.constants for cells in stack)])
        return GroundMap(grid, placement, kinds, constants, source, filled, tuple(notes))


def _whole_placement(cells: GroundCells, region: Region) -> Placement | None:
    """The placement of cells that cover the whole region by themselves."""
    if cells.grid is _EVERYWHERE:
        return anywhere(region)
    whole = cells.kinds.min() > NO_DATA and cells.grid.holds(*region.outline_lonlat).all()
    return place(region, cells.grid) if whole else None


def _merge(stack: list[GroundCells], region: Region) -> tuple[Grid, Placement, Kinds]:
    """The stack on one grid, with each layer's kinds numbered after those above it."""
    finest_km = min(cells.grid.cell_km for cells in stack)
    grid, placement = working_grid(region, stack[0].grid, finest_km, MAX_CELLS)
    merged = Raster(grid, np.zeros(grid.shape, dtype=np.uint16))
    before = 0
    for cells in stack:
        renumbered = np.append(NO_DATA, before + 1 + np.arange(len(cells.constants)))
        paste(Raster(cells.grid, look_up(renumbered.astype(np.uint16), cells.kinds)), merged)
        before += len(cells.constants)
    return grid, placement, merged.values


def _shares(
    stack: list[GroundCells], merged: Raster, placement: Placement, region: Region
) -> list[float]:
    """The per cent of the region that each layer supplied."""
    if len(stack) == 1:
        return [100.0]
    if placement.columns_per_radian:
        plane = plane_grid(region, region.reach_km / 1000)
        merged = Raster(plane, resample(merged, plane))
    crossed = merged.values[region.mask(merged.grid)]
    last_kinds = np.cumsum([0, *(len(cells.constants) for cells in stack)]).tolist()
    counts = np.diff([np.count_nonzero(crossed <= last) for last in last_kinds])
    return list(100 * counts / counts.sum())


def _layer(source: object) -> Layer:
    if isinstance(source, Ground):
        return _Uniform(source)
    if isinstance(source, int | float | np.number):
        return _Uniform(Ground(checks.positive("conductivity", source)))
    if isinstance(source, xr.DataArray):
        return _RasterLayer(RasterArray(source, "conductivity"))
    if isinstance(source, str | os.PathLike):
        return _RasterLayer(RasterFile(str(existing_path(source))))
    raise InputError(
        "conductivity must be a path, a Ground, a DataArray or a list of them, "
        f"not {checks.shorten(source)}"
    )
