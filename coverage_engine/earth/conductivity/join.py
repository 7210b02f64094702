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
    # A distance above a value in one word, so that the least word is the nearest.
    words = np.full(np.add(values.shape, 2), _FAR << 16, np.uint32)
    _sweep(values, words, np.empty(values.shape[1], np.uint32))
    inner = words[1:-1, 1:-1]
    return inner.astype(np.uint16), (inner >> 16).astype(np.float32) / np.float32(_STRAIGHT)


@kernel
def _sweep(values: np.ndarray, words: NDArray[np.uint32], best: NDArray[np.uint32]) -> None:
    """A chamfer distance transform, far quicker than an exact one. In a tie, the first stays."""
    rows, columns = values.shape
    straight, diagonal, low = (
        np.uint32(_STRAIGHT << 16),
        np.uint32(_DIAGONAL << 16),
        np.uint32(0xFFFF),
    )
    for i in range(2 * rows):
        is_down = i < rows
        row = i if is_down else 2 * rows - 1 - i
        line, before, given = words[row + 1, 1:], words[row if is_down else row + 2], values[row]
        above, right = before[1:], before[2:]
        for j in range(columns):
            own = np.uint32(given[j]) if given[j] else line[j]
            own = (
                np.uint32(above[j] + straight)
                if np.uint32(above[j] + straight) | low < own
                else own
            )
            own = (
                np.uint32(before[j] + diagonal)
                if np.uint32(before[j] + diagonal) | low < own
                else own
            )
            best[j] = (
                np.uint32(right[j] + diagonal)
                if np.uint32(right[j] + diagonal) | low < own
                else own
            )
        last = np.uint32(_FAR << 16)
        for j in range(columns):
            at = np.uint32(j if is_down else columns - 1 - j)
            last = np.uint32(last + straight)
            line[at] = last = last if last | low < best[at] else best[at]
