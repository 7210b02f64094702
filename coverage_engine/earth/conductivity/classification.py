"""Group the cells of a conductivity raster into ground classes."""

from dataclasses import dataclass, replace

import numpy as np
from affine import Affine
from numpy.typing import NDArray

from coverage_engine.core.array_types import GroundClasses, Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.jit import kernel
from coverage_engine.earth.geometry.grid import Grid, Raster
from coverage_engine.earth.geometry.site_plane import WGS84
from coverage_engine.propagation.ground_wave.ground import (
    MAX_CONDUCTIVITY_MS_M,
    MAX_PERMITTIVITY,
    MIN_SEA_CONDUCTIVITY_MS_M,
    Ground,
    default_permittivity,
)

NO_DATA = 0
MAX_GROUND_CLASSES = 4096
_MAX_MANTISSA_BITS = 7
_HASH_SLOTS = 4 * MAX_GROUND_CLASSES
_TOO_MANY_CLASSES = -1
_STRIDE = 32


@dataclass(frozen=True)
class GroundCells:
    """The ground class of each cell of a grid, from one conductivity source.

    Class k has the constants in row k - 1 of `constants`. Class 0 means no data.
    """

    grid: Grid
    ground_classes: GroundClasses
    constants: Real
    """One row of conductivity (mS/m) and permittivity for each class."""
    notes: tuple[str, ...] = ()
    estuary_classes: tuple[int, ...] = ()
    """Classes that are water, although their conductivity is no higher than that of land."""

    @property
    def is_sea(self) -> NDArray[np.bool_]:
        """Whether each ground class is sea, indexed by class number from 0."""
        return np.append(False, self.constants[:, 0] >= MIN_SEA_CONDUCTIVITY_MS_M)

    def validate_and_fill_permittivity(self, name: str) -> "GroundCells":
        """Return a copy with the default permittivity for each class that has none.

        Raise InputError, naming the source `name`, if a constant is out of range.
        """
        _check_constants(self.constants[:, 0], self.constants[:, 1], name)
        return replace(self, constants=fill_default_permittivity(self.constants))


def fill_default_permittivity(constants: Real) -> Real:
    """Return rows of conductivity (mS/m) and permittivity, with the default in place of NaN."""
    conductivity, stated_permittivity = constants.T
    permittivity = np.where(
        np.isnan(stated_permittivity), default_permittivity(conductivity), stated_permittivity
    )
    return np.column_stack([conductivity, permittivity])


def classify_constants(constants: Real, name: str) -> tuple[GroundClasses, Real]:
    """Group rows of conductivity (mS/m) and permittivity into ground classes.

    Return the class of each row, and the constants of each class. Errors name the source `name`.
    """
    row = Raster(
        Grid(WGS84, Affine.identity(), 1, len(constants)),
        np.array(constants.T[:, None], np.float32, order="C"),
    )
    cells = classify_raster(row, name)
    return cells.ground_classes[0], cells.constants


def ground_constants(*grounds: Ground) -> Real:
    """Return one row of conductivity (mS/m) and permittivity for each Ground."""
    return np.array([(ground.conductivity_ms_m, ground.permittivity) for ground in grounds])


def classify_raster(raster: Raster, name: str) -> GroundCells:
    """Group cells whose conductivity and permittivity agree within 0.8 % into ground classes.

    Each class takes the mean of its cells. A map with a few distinct values therefore keeps them
    exactly, and a continuous map needs only a few hundred ground-wave curves. If there would be
    too many classes, the tolerance is widened and a note about the source `name` says so.
    """
    bands = raster.values.reshape(len(raster.values), raster.grid.size)
    ground_classes = np.empty(raster.grid.shape, dtype=np.uint16)
    for bits in range(_MAX_MANTISSA_BITS, -1, -1):
        keys = np.full(_HASH_SLOTS, -1)
        slots = np.zeros(_HASH_SLOTS, dtype=np.uint16)
        sums = np.zeros((MAX_GROUND_CLASSES + 1, 3))
        count = _assign_classes(
            bands, bands.view(np.uint32), 23 - bits, keys, slots, sums, ground_classes.ravel()
        )
        if count != _TOO_MANY_CLASSES:
            break
    else:
        raise InputError(
            f"{name}: its values span too many orders of magnitude; give conductivity in mS/m"
        )
    constants = sums[1 : count + 1, 1:] / sums[1 : count + 1, :1]
    notes = (
        f"{name} has over {MAX_GROUND_CLASSES} ground classes, so values within "
        f"{100 / 2**bits:.2g} % of each other were averaged.",
    )
    return GroundCells(
        raster.grid, ground_classes, constants, notes if bits < _MAX_MANTISSA_BITS else ()
    )


def _check_constants(conductivity: Real, permittivity: Real, name: str) -> None:
    """Raise InputError if a conductivity (mS/m) or a permittivity is out of range. NaN passes."""
    out_of_range = (conductivity <= 0) | (conductivity > MAX_CONDUCTIVITY_MS_M)
    if out_of_range.any():
        raise InputError(
            f"{name}: it holds a conductivity of {conductivity[out_of_range][0]:g}; values must be "
            "above 0, so correct it or mark it as nodata"
        )
    out_of_range = (permittivity < 1) | (permittivity > MAX_PERMITTIVITY)
    if out_of_range.any():
        raise InputError(
            f"{name}: it holds a permittivity of {permittivity[out_of_range][0]:g}; values must "
            "be 1 or more, so correct it or leave permittivity out"
        )


@kernel
def _assign_classes(
    bands: NDArray[np.float32],
    bits: NDArray[np.uint32],
    dropped_bits: int,
    keys: NDArray[np.int64],
    slots: GroundClasses,
    sums: Real,
    ground_classes: GroundClasses,
) -> int:
    """Write each cell's class to `ground_classes`, and return the number of classes.

    `bits` is `bands` viewed as integers. Cells share a class if they are equal without their
    last `dropped_bits` bits. `keys` and `slots` are a hash table from those leading bits to the
    class. Each row of `sums` receives a class's cell count and its sums of conductivity and of
    permittivity. Return _TOO_MANY_CLASSES if there are over MAX_GROUND_CLASSES.
    """
    first = bits[0]
    second = bits[len(bits) - 1]
    count = start = 0
    while start < ground_classes.size:
        stop = start + 1
        while stop + _STRIDE <= ground_classes.size and _run_continues(first, second, start, stop):
            stop += _STRIDE
        while (
            stop < ground_classes.size
            and first[stop] == first[start]
            and second[stop] == second[start]
        ):
            stop += 1
        ground_class = NO_DATA
        if not np.isnan(bands[0, start]):
            key = (np.int64(first[start]) >> dropped_bits << 24) + (second[start] >> dropped_bits)
            slot = (key * 0x9E3779B1 >> 24) & (keys.size - 1)
            while keys[slot] != key and keys[slot] >= 0:
                slot = (slot + 1) & (keys.size - 1)
            if keys[slot] < 0:
                if count == MAX_GROUND_CLASSES:
                    return _TOO_MANY_CLASSES
                count += 1
                keys[slot] = key
                slots[slot] = count
            ground_class = slots[slot]
            run_length = float(stop - start)
            sums[ground_class, 0] += run_length
            sums[ground_class, 1] += run_length * bands[0, start]
            sums[ground_class, 2] += run_length * bands[1, start] if len(bands) > 1 else np.nan
        ground_classes[start:stop] = ground_class
        start = stop
    return count


@kernel
def _run_continues(
    first: NDArray[np.uint32], second: NDArray[np.uint32], start: int, stop: int
) -> bool:
    """Return whether the _STRIDE cells from `stop` all equal the cell at `start` in both bands."""
    if first[stop + _STRIDE - 1] != first[start]:
        return False
    first_stride = first[stop:]
    second_stride = second[stop:]
    differs = np.uint32(0)
    for i in range(min(_STRIDE, first_stride.size)):
        differs |= (first_stride[i] ^ first[start]) | (second_stride[i] ^ second[start])
    return not differs
