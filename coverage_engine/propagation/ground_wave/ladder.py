"""Tables of curves against distance, with rungs spaced as floating-point numbers are.

A float's leading bits count its octave and its place in the octave, so finding a distance
in such a table needs no logarithm, yet the table is as fine at a metre as at 10,000 km.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.arrays import Real
from coverage_engine.core.jit import kernel

Table = NDArray[np.float32]

_OFFSET_KM = 2.0**-12
_FRACTION_BITS = 23 - 5  # 32 rungs an octave
_FIRST = int(np.float32(_OFFSET_KM).view(np.int32)) >> _FRACTION_BITS
_SOLVED_EVERY = 8
_STENCIL = 6


def rungs_km(reach_km: float) -> Real:
    """The distances of a table that runs from 0 to beyond `reach_km`."""
    last = int(np.float32(max(reach_km, 1.0)).view(np.int32)) >> _FRACTION_BITS
    count = ((last - _FIRST) // _SOLVED_EVERY + 2) * _SOLVED_EVERY + 1
    return _rungs_km(count)


def _rungs_km(count: int) -> Real:
    bits = (_FIRST + np.arange(count, dtype=np.int32)) << _FRACTION_BITS
    return bits.view(np.float32).astype(np.float64) - _OFFSET_KM


def tabulate(curves: Callable[[Real], Real], reach_km: float) -> Table:
    """Smooth curves (rows) on every rung, from solving them on one rung in eight."""
    rungs = rungs_km(reach_km)
    solved = curves(np.maximum(rungs[::_SOLVED_EVERY], 1e-12))
    table = np.empty((len(solved), rungs.size), dtype=np.float32)
    _interpolate(np.ascontiguousarray(solved), *_lagrange(rungs.size), table)
    return table


@cache
def _lagrange(count: int) -> tuple[NDArray[np.int64], Real]:
    """Each rung's first neighbour among the solved ones, and its weights on six of them."""
    roots = np.sqrt(_rungs_km(count))  # attenuation starts as the root of distance
    solved = roots[::_SOLVED_EVERY]
    first = np.clip(np.arange(count) // _SOLVED_EVERY - 2, 0, solved.size - _STENCIL)
    nodes = solved[first[:, None] + np.arange(_STENCIL)]
    weights = np.ones((count, _STENCIL))
    for own in range(_STENCIL):
        for other in set(range(_STENCIL)) - {own}:
            weights[:, own] *= (roots - nodes[:, other]) / (nodes[:, own] - nodes[:, other])
    return first, weights


@kernel
def _interpolate(solved: Real, first: NDArray[np.int64], weights: Real, table: Table) -> None:
    for curve in range(len(table)):
        for index in range(first.size):
            value = 0.0
            for neighbour in range(_STENCIL):
                value += weights[index, neighbour] * solved[curve, first[index] + neighbour]
            table[curve, index] = value


@kernel
def rung(distance_km: float) -> tuple[int, float]:
    """The rung at or below a distance, and the fraction of the way to the next."""
    bits = np.float32(np.float32(abs(distance_km)) + np.float32(_OFFSET_KM)).view(np.int32)
    fraction = np.float32(bits & ((1 << _FRACTION_BITS) - 1)) * np.float32(0.5**_FRACTION_BITS)
    return np.uint64((bits >> _FRACTION_BITS) - _FIRST), fraction  # type: ignore[return-value]


@kernel
def read(table: Table, curve: int, place: tuple[int, float]) -> float:
    """One curve's value at a place that `rung` found."""
    index, fraction = place
    low = table[curve, index]
    return float(low + fraction * (table[curve, index + np.uint64(1)] - low))
