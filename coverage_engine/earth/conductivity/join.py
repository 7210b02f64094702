"""Join maps to the built-in coastline."""

from enum import Enum

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.arrays import Kinds, Real
from coverage_engine.core.jit import kernel
from coverage_engine.earth import coast
from coverage_engine.earth.coast import Surface
from coverage_engine.earth.conductivity.cells import NO_DATA, GroundCells
from coverage_engine.earth.conductivity.layers import Layer
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.resample import look_up

COARSE_FROM_KM = 3.0
"""Cells this large are clearly coarser than the built-in coast, which is good to about 1 km."""

_LEAST_REACH_KM, _MOST_REACH_KM = 12.0, 200.0
_MOST_MISPLACED = 0.03
_STRAIGHT, _DIAGONAL, _FAR = 5, 7, 60_000


class Join(Enum):
    """How a map meets the coast."""

    NONE = "it is taken as given"
    GAPS = "its values stay, and slivers of land between them and the sea take the nearest"
    FULL = "the built-in coast decides what is sea"


def reach_km(layer: Layer, wish: str) -> float:
    """How far land may be carried to meet the true coast; 0 if the map's own coast will stay."""
    moves = wish == "join" or (wish == "auto" and layer.coarseness_km >= COARSE_FROM_KM)
    return min(max(_LEAST_REACH_KM, 1.5 * layer.coarseness_km), _MOST_REACH_KM) * moves


def decide(layer: Layer, cells: GroundCells, wish: str, region: Region) -> tuple[Join, list[str]]:
    """How to join a map, and anything that must be said about that."""
    if wish != "auto":
        return Join.FULL if wish == "join" else Join.NONE, []
    has_sea = cells.is_sea.any()
    if layer.coarseness_km >= COARSE_FROM_KM:
        if (
            has_sea
            and not layer.is_real
            and not _resembles_the_earth(cells, layer.coarseness_km, region)
        ):
            return Join.NONE, [
                f"The sea in {layer.name} is not where the real sea is, so it was taken as given."
            ]
        return Join.FULL, []
    if has_sea:
        return Join.NONE, []
    is_sea = coast.is_salt(coast.surfaces_on(cells.grid, region))
    covered = cells.kinds != NO_DATA
    notes = [
        f'{layer.name} has land values over open sea, which were kept; coast "join" makes that sea.'
    ]
    return Join.NONE if covered.all() else Join.GAPS, notes * bool(
        (is_sea & covered).sum() > 0.05 * covered.sum()
    )


def _resembles_the_earth(cells: GroundCells, coarseness_km: float, region: Region) -> bool:
    """Whether the map mostly has land and sea right, and wrong only near real shores."""
    surface = coast.surfaces_on(cells.grid, region)
    salt, says_sea = coast.is_salt(surface), look_up(cells.is_sea, cells.kinds)
    wrong = (cells.kinds != NO_DATA) & (surface != Surface.LAKE) & (salt != says_sea)
    for claim in (says_sea, (cells.kinds != NO_DATA) & ~says_sea):
        if (wrong & claim).sum() > claim.sum() / 2:
            return False
    depth = 2 * max(coarseness_km / cells.grid.cell_km, 1)
    offshore = np.where(salt, nearest(~salt)[1], nearest(surface != Surface.LAND)[1]) > depth
    return bool((wrong & offshore).sum() <= _MOST_MISPLACED * (cells.kinds != NO_DATA).sum())


def move_coast(
    kinds: Kinds,
    is_sea: NDArray[np.bool_],
    surface: Kinds,
    water: Kinds,
    reach: float,
    estuaries: Kinds,
) -> None:
    """Make a map's land at sea into `water`, and its sea ashore into land within `reach` cells."""
    salt, says_sea = coast.is_salt(surface), look_up(is_sea, kinds)
    says_land = (kinds != NO_DATA) & ~says_sea
    if estuaries.size:
        says_land &= ~(salt & np.isin(kinds, estuaries))
    if (ashore := says_sea & (surface == Surface.LAND)).any():
        found, distance = nearest(kinds * says_land)
        kinds[ashore] = np.where(distance[ashore] <= reach, found[ashore], NO_DATA)
    kinds[says_sea & (surface == Surface.LAKE)] = NO_DATA
    np.copyto(kinds, water, where=says_land & salt)


def fill_slivers(kinds: Kinds, lenders: NDArray[np.bool_], surface: Kinds, reach: float) -> None:
    """Give land in a strip up to `reach` cells wide, between a map and the sea, the map's value."""
    gaps = (kinds == NO_DATA) & (surface == Surface.LAND)
    if gaps.any():
        found, distance = nearest(kinds * look_up(lenders, kinds))
        gaps &= distance + nearest(coast.is_salt(surface))[1] <= reach
        kinds[gaps] = found[gaps]


def nearest(values: NDArray[np.uint16] | NDArray[np.bool_]) -> tuple[Kinds, Real]:
    """For each cell, the nearest value that is not 0, and about how many cells away it is."""
    found = np.pad(values.astype(np.uint16), 1)
    distance = np.where(found, np.uint16(0), np.uint16(_FAR))
    for direction in (1, -1):
        _sweep(found, distance, direction)
    return found[1:-1, 1:-1], distance[1:-1, 1:-1] / np.float32(_STRAIGHT)


@kernel
def _sweep(found: Kinds, distance: Kinds, direction: int) -> None:
    """One pass of a chamfer distance transform, many times quicker than an exact one."""
    rows, columns = found.shape
    for i in range(1, rows - 1):
        row = i if direction > 0 else rows - 1 - i
        for j in range(1, columns - 1):
            column = j if direction > 0 else columns - 1 - j
            if distance[row, column]:
                for back, left, step in (
                    (0, 1, _STRAIGHT),
                    (1, 0, _STRAIGHT),
                    (1, 1, _DIAGONAL),
                    (1, -1, _DIAGONAL),
                ):
                    other = row - back * direction, column - left * direction
                    if distance[other] + step < distance[row, column]:
                        distance[row, column], found[row, column] = (
                            distance[other] + step,
                            found[other],
                        )
