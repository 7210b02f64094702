"""Join conductivity maps to the built-in coastline.

A coarse map puts the coast in the wrong place, and a map of land alone leaves gaps along it.
"""

from enum import Enum

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.array_types import GroundClasses, Real
from coverage_engine.core.jit import kernel
from coverage_engine.earth import coastlines
from coverage_engine.earth.coastlines import SurfaceType
from coverage_engine.earth.conductivity.classification import NO_DATA, GroundCells
from coverage_engine.earth.conductivity.layers import ConductivityLayer
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.resample import look_up

COARSE_MAP_MIN_KM = 3.0
"""The cell size from which a map is coarse. The built-in coast is accurate to about 1 km."""

_MIN_REACH_KM = 12.0
_MAX_REACH_KM = 200.0
_MAX_MISPLACED_FRACTION = 0.03
_STRAIGHT_STEP = 5
_DIAGONAL_STEP = 7
_MAX_DISTANCE = 60_000


class CoastJoin(Enum):
    """How a conductivity map is joined to the built-in coastline."""

    NONE = "the map is used as given"
    GAPS = "the map is kept, and strips of land between it and the sea take its nearest value"
    FULL = "the built-in coast decides what is sea"


def max_coast_shift_km(layer: ConductivityLayer, coast_mode: str) -> float:
    """Return how far a map's land may be extended to reach the built-in coastline.

    Return 0 if the map keeps its own coast. `coast_mode` is the value of the `coast` setting.
    """
    coast_moves = coast_mode == "join" or (
        coast_mode == "auto" and layer.coarseness_km >= COARSE_MAP_MIN_KM
    )
    if not coast_moves:
        return 0.0
    return min(max(_MIN_REACH_KM, 1.5 * layer.coarseness_km), _MAX_REACH_KM)


def choose_join(
    layer: ConductivityLayer, cells: GroundCells, coast_mode: str, region: Region
) -> tuple[CoastJoin, list[str]]:
    """Return how to join a map to the built-in coastline, and any notes about that choice.

    `coast_mode` is the value of the `coast` setting. With "auto", a coarse map is fully joined
    unless its sea is not where the real sea is. A fine map that has sea is used as given, and
    a fine map of land alone has its coastal gaps filled.
    """
    if coast_mode != "auto":
        return CoastJoin.FULL if coast_mode == "join" else CoastJoin.NONE, []
    has_sea = cells.is_sea.any()
    if layer.coarseness_km >= COARSE_MAP_MIN_KM:
        if (
            has_sea
            and not layer.is_real_earth
            and not _matches_real_coast(cells, layer.coarseness_km, region)
        ):
            return CoastJoin.NONE, [
                f"The sea in {layer.name} is not where the real sea is, so the map was "
                "taken as given and not joined to the built-in coastline."
            ]
        return CoastJoin.FULL, []
    if has_sea:
        return CoastJoin.NONE, []
    is_sea = coastlines.is_salt_water(coastlines.surface_types_on_grid(cells.grid, region))
    covered = cells.ground_classes != NO_DATA
    notes = []
    if (is_sea & covered).sum() > 0.05 * covered.sum():
        notes.append(
            f"{layer.name} has land values over open sea, which were kept; "
            'give coast "join" to treat those areas as sea.'
        )
    return CoastJoin.NONE if covered.all() else CoastJoin.GAPS, notes


def _matches_real_coast(cells: GroundCells, coarseness_km: float, region: Region) -> bool:
    """Return whether a map's land and sea mostly match the real ones, except near shores."""
    surface = coastlines.surface_types_on_grid(cells.grid, region)
    is_salt = coastlines.is_salt_water(surface)
    mapped_as_sea = look_up(cells.is_sea, cells.ground_classes)
    is_misplaced = (
        (cells.ground_classes != NO_DATA)
        & (surface != SurfaceType.LAKE)
        & (is_salt != mapped_as_sea)
    )
    for mapped_cells in (mapped_as_sea, (cells.ground_classes != NO_DATA) & ~mapped_as_sea):
        if (is_misplaced & mapped_cells).sum() > mapped_cells.sum() / 2:
            return False
    tolerance_cells = 2 * max(coarseness_km / cells.grid.cell_km, 1)
    cells_to_shore = np.where(
        is_salt, nearest_nonzero(~is_salt)[1], nearest_nonzero(surface != SurfaceType.LAND)[1]
    )
    far_from_shore = cells_to_shore > tolerance_cells
    mapped_count = (cells.ground_classes != NO_DATA).sum()
    return bool((is_misplaced & far_from_shore).sum() <= _MAX_MISPLACED_FRACTION * mapped_count)


def move_coast(
    ground_classes: GroundClasses,
    is_sea: NDArray[np.bool_],
    surface: GroundClasses,
    water_classes: GroundClasses,
    reach_cells: float,
    estuary_classes: GroundClasses,
) -> None:
    """Change `ground_classes` in place so that the map's coast follows the built-in coastline.

    Mapped land that is really salt water takes its cell's class from `water_classes`, unless it
    has one of the `estuary_classes`. Mapped sea that is really land takes the nearest land class
    within `reach_cells`, or else becomes no data. Mapped sea on a lake becomes no data.

    `is_sea` says which classes are sea, and `surface` holds each cell's built-in SurfaceType.
    """
    is_salt = coastlines.is_salt_water(surface)
    mapped_as_sea = look_up(is_sea, ground_classes)
    mapped_as_land = (ground_classes != NO_DATA) & ~mapped_as_sea
    if estuary_classes.size:
        mapped_as_land &= ~(is_salt & np.isin(ground_classes, estuary_classes))
    sea_on_land = mapped_as_sea & (surface == SurfaceType.LAND)
    if sea_on_land.any():
        nearest_class, distance = nearest_nonzero(ground_classes * mapped_as_land)
        ground_classes[sea_on_land] = np.where(
            distance[sea_on_land] <= reach_cells, nearest_class[sea_on_land], NO_DATA
        )
    ground_classes[mapped_as_sea & (surface == SurfaceType.LAKE)] = NO_DATA
    np.copyto(ground_classes, water_classes, where=mapped_as_land & is_salt)


def fill_coastal_gaps(
    ground_classes: GroundClasses,
    is_fill_source: NDArray[np.bool_],
    surface: GroundClasses,
    reach_cells: float,
) -> None:
    """Fill strips of land without data between a map and the sea, in place.

    A strip up to `reach_cells` wide takes the nearest class for which `is_fill_source` is true.
    `surface` holds each cell's built-in SurfaceType.
    """
    gaps = (ground_classes == NO_DATA) & (surface == SurfaceType.LAND)
    if gaps.any():
        nearest_class, distance = nearest_nonzero(
            ground_classes * look_up(is_fill_source, ground_classes)
        )
        gaps &= distance + nearest_nonzero(coastlines.is_salt_water(surface))[1] <= reach_cells
        ground_classes[gaps] = nearest_class[gaps]


def nearest_nonzero(values: NDArray[np.uint16] | NDArray[np.bool_]) -> tuple[GroundClasses, Real]:
    """Return the nearest non-zero value to each cell, and its approximate distance in cells."""
    # Each word has a distance in its high 16 bits and a value in its low 16 bits, so the smallest
    # word holds the nearest value.
    words = np.full(np.add(values.shape, 2), _MAX_DISTANCE << 16, np.uint32)
    _chamfer_transform(values, words, np.empty(values.shape[1], np.uint32))
    inner = words[1:-1, 1:-1]
    return inner.astype(np.uint16), (inner >> 16).astype(np.float32) / np.float32(_STRAIGHT_STEP)


@kernel
def _chamfer_transform(
    values: np.ndarray, words: NDArray[np.uint32], best: NDArray[np.uint32]
) -> None:
    """Fill `words` with the distance to the nearest non-zero value, and with that value.

    A chamfer distance transform is approximate, but much faster than an exact one. `words` has a
    border of one cell, and `best` is a work row. In a tie, the value that was found first stays.
    """
    rows, columns = values.shape
    straight = np.uint32(_STRAIGHT_STEP << 16)
    diagonal = np.uint32(_DIAGONAL_STEP << 16)
    value_bits = np.uint32(0xFFFF)
    for i in range(2 * rows):
        is_down = i < rows
        row = i if is_down else 2 * rows - 1 - i
        line = words[row + 1, 1:]
        previous_line = words[row if is_down else row + 2]
        row_values = values[row]
        above = previous_line[1:]
        right = previous_line[2:]
        for j in range(columns):
            word = np.uint32(row_values[j]) if row_values[j] else line[j]
            word = (
                np.uint32(above[j] + straight)
                if np.uint32(above[j] + straight) | value_bits < word
                else word
            )
            word = (
                np.uint32(previous_line[j] + diagonal)
                if np.uint32(previous_line[j] + diagonal) | value_bits < word
                else word
            )
            best[j] = (
                np.uint32(right[j] + diagonal)
                if np.uint32(right[j] + diagonal) | value_bits < word
                else word
            )
        last = np.uint32(_MAX_DISTANCE << 16)
        for j in range(columns):
            column = np.uint32(j if is_down else columns - 1 - j)
            last = np.uint32(last + straight)
            line[column] = last = last if last | value_bits < best[column] else best[column]
