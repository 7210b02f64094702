"""Give the sea and the Caspian the heights of their surfaces, and raise impossibly low cells."""

from collections.abc import Iterator
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from coverage_engine.earth import coastlines
from coverage_engine.earth.coastlines import SurfaceType
from coverage_engine.earth.conductivity.stack import GroundMap
from coverage_engine.earth.geometry.grid import Grid, Raster
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.resample import look_up, resample_nearest

CASPIAN_LEVEL_M = -28.0
LOWEST_LAND_M = -450.0
_CASPIAN_RANGE_M = 2.0
"""The Caspian's level changes over the years, so terrain data may differ from it by this much."""


class _Water(IntEnum):
    """The surface whose height a cell takes."""

    TERRAIN = 0
    OCEAN = 1
    CASPIAN = 2


def level_water(heights: NDArray[np.float32], grid: Grid, ground: GroundMap, region: Region) -> int:
    """Level the sea and the Caspian in place, and return the number of other too deep cells.

    The water is the sea of `ground`, plus the built-in sea and Caspian where the height is unknown
    or below their surface. Other cells below -450 m are raised to 0, or to the height of their rim
    if that is lower.
    """
    water = resample_nearest(_classify_sea(heights, grid, ground, region), grid)
    heights[water == _Water.OCEAN.value] = 0
    _level_caspian(heights, water == _Water.CASPIAN.value)
    del water
    low = ~(heights >= 0)  # negative or NaN
    if not low.any():
        return 0
    surface = coastlines.surface_types_on_grid(grid, region)
    heights[low & (surface == SurfaceType.SEA.value)] = 0
    caspian = surface == SurfaceType.CASPIAN.value
    if caspian.any():
        # Some terrain data give 0 for all water.
        _level_caspian(heights, caspian & (~(heights >= CASPIAN_LEVEL_M) | (heights == 0)))
    deep = heights < LOWEST_LAND_M
    if deep.any():
        _raise_to_rim(heights, deep)
    return int(np.count_nonzero(deep))


def _level_caspian(heights: NDArray[np.float32], cells: NDArray[np.bool_]) -> None:
    """Set `cells` to the Caspian's level, unless they already have a plausible one."""
    if cells.any():
        is_plausible = np.abs(heights - CASPIAN_LEVEL_M) <= _CASPIAN_RANGE_M
        heights[cells & ~is_plausible] = CASPIAN_LEVEL_M


def _classify_sea(
    heights: NDArray[np.float32], grid: Grid, ground: GroundMap, region: Region
) -> Raster:
    """Return the `_Water` of each cell of the ground map.

    A conductivity map shows all salt water as sea. A body of it that does not reach the ocean keeps
    the terrain's heights if it is mostly a built-in lake, or if most of its shore is below 0 m.
    """
    is_sea = look_up(ground.is_sea, ground.ground_classes)
    water = Raster(ground.grid, is_sea.astype(np.uint8))
    if not is_sea.any():
        return water
    surface = coastlines.surface_types_on_grid(ground.grid, region)
    inland = surface[is_sea & (surface != SurfaceType.SEA.value)]
    if not inland.size or ((inland == SurfaceType.LAND.value).all() and not (heights < 0).any()):
        return water
    bodies, count = _label(is_sea)

    def count_by_body(surface_type: SurfaceType) -> NDArray[np.intp]:
        return np.bincount(bodies[surface == surface_type.value], minlength=count)

    coarse_heights = resample_nearest(Raster(grid, heights), ground.grid, np.nan)
    shore_balance = np.zeros(count)
    for body, shore_m in _rim_heights(bodies, coarse_heights):
        shore_balance += np.bincount(body, np.where(shore_m < 0, -1, 1), count)
    is_lake = count_by_body(SurfaceType.LAKE) > count_by_body(SurfaceType.LAND)
    kinds = np.full(count, _Water.OCEAN, np.uint8)
    kinds[is_lake | (shore_balance < 0)] = _Water.TERRAIN
    kinds[count_by_body(SurfaceType.CASPIAN) > 0] = _Water.CASPIAN
    kinds[count_by_body(SurfaceType.SEA) > 0] = _Water.OCEAN
    kinds[0] = _Water.TERRAIN
    return Raster(ground.grid, kinds[bodies])


def _raise_to_rim(heights: NDArray[np.float32], deep: NDArray[np.bool_]) -> None:
    """Raise each patch of `deep` cells to the highest cell around it, but not above 0 m.

    The bed of the Dead Sea thus comes to the level of its shore, and not 430 m above it.
    """
    patches, count = _label(deep)
    levels_m = np.full(count, np.nan, np.float32)
    for patch, rim_m in _rim_heights(patches, heights):
        np.fmax.at(levels_m, patch, rim_m)
    heights[deep] = np.fmin(levels_m, 0)[patches[deep]]


def _label(cells: NDArray[np.bool_]) -> tuple[NDArray[np.int32], int]:
    """Number the connected patches of `cells` from 1, and count the numbers, including 0."""
    from scipy import ndimage

    labels, count = ndimage.label(cells, np.ones((3, 3)))
    return labels, count + 1


def _rim_heights(
    labels: NDArray[np.int32], heights: NDArray[np.float32]
) -> Iterator[tuple[NDArray[np.int32], NDArray[np.float32]]]:
    """Yield patch numbers, with the known heights beside those patches, for each of four sides."""
    for inner, outer in (
        (np.s_[1:], np.s_[:-1]),
        (np.s_[:-1], np.s_[1:]),
        (np.s_[:, 1:], np.s_[:, :-1]),
        (np.s_[:, :-1], np.s_[:, 1:]),
    ):
        is_rim = (labels[inner] > 0) & (labels[outer] == 0) & ~np.isnan(heights[outer])
        yield labels[inner][is_rim], heights[outer][is_rim]
