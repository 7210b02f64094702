"""Tables of curves against distance, with nodes spaced in the same way as floating-point numbers.

The leading bits of a float give its octave and its position within the octave. A distance can
therefore be looked up without a logarithm, and the table has the same relative resolution at 1 m
as at 10,000 km.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.array_types import Real
from coverage_engine.core.jit import kernel

Float32Array = NDArray[np.float32]

_OFFSET_KM = 2.0**-12
_FRACTION_BITS = 23 - 5  # 32 nodes per octave
_FIRST_NODE_BITS = int(np.float32(_OFFSET_KM).view(np.int32)) >> _FRACTION_BITS
_SOLVED_NODE_STRIDE = 8
_STENCIL_SIZE = 6


def node_distances_km(reach_km: float) -> Real:
    """Return the distance of each node of a table that runs from 0 to beyond `reach_km`."""
    last_node_bits = int(np.float32(max(reach_km, 1.0)).view(np.int32)) >> _FRACTION_BITS
    count = (
        (last_node_bits - _FIRST_NODE_BITS) // _SOLVED_NODE_STRIDE + 2
    ) * _SOLVED_NODE_STRIDE + 1
    return _first_distances_km(count)


def _first_distances_km(count: int) -> Real:
    """Return the distances of the first `count` nodes."""
    bits = (_FIRST_NODE_BITS + np.arange(count, dtype=np.int32)) << _FRACTION_BITS
    return bits.view(np.float32).astype(np.float64) - _OFFSET_KM


def tabulate(curves: Callable[[Real], Real], reach_km: float) -> Float32Array:
    """Return a table of smooth curves (rows) at every node (columns) out to `reach_km`.

    `curves` takes distances in km. It is evaluated at one node in eight, and the other nodes are
    interpolated.
    """
    distances_km = node_distances_km(reach_km)
    solved = curves(np.maximum(distances_km[::_SOLVED_NODE_STRIDE], 1e-12))
    table = np.empty((len(solved), distances_km.size), dtype=np.float32)
    _fill_table(np.ascontiguousarray(solved), *_lagrange_weights(distances_km.size), table)
    return table


@cache
def _lagrange_weights(count: int) -> tuple[NDArray[np.int64], Real]:
    """Return the interpolation stencil of each of `count` nodes.

    The first array is the index of the stencil's first solved node. The second has the Lagrange
    weights of its six solved nodes.
    """
    # Near the transmitter, the attenuation is proportional to the square root of distance.
    sqrt_distances = np.sqrt(_first_distances_km(count))
    solved = sqrt_distances[::_SOLVED_NODE_STRIDE]
    first = np.clip(np.arange(count) // _SOLVED_NODE_STRIDE - 2, 0, solved.size - _STENCIL_SIZE)
    nodes = solved[first[:, None] + np.arange(_STENCIL_SIZE)]
    weights = np.ones((count, _STENCIL_SIZE))
    for term in range(_STENCIL_SIZE):
        for other in set(range(_STENCIL_SIZE)) - {term}:
            weights[:, term] *= (sqrt_distances - nodes[:, other]) / (
                nodes[:, term] - nodes[:, other]
            )
    return first, weights


@kernel
def _fill_table(solved: Real, first: NDArray[np.int64], weights: Real, table: Float32Array) -> None:
    """Fill `table` by interpolating `solved` with the stencils of `_lagrange_weights`."""
    for curve in range(len(table)):
        for index in range(first.size):
            value = 0.0
            for neighbour in range(_STENCIL_SIZE):
                value += weights[index, neighbour] * solved[curve, first[index] + neighbour]
            table[curve, index] = value


@kernel
def locate_node(distance_km: float) -> tuple[int, float]:
    """Return the node at or below a distance, and the fraction of the way to the next one."""
    bits = np.float32(np.float32(abs(distance_km)) + np.float32(_OFFSET_KM)).view(np.int32)
    fraction = np.float32(bits & ((1 << _FRACTION_BITS) - 1)) * np.float32(0.5**_FRACTION_BITS)
    return np.uint64((bits >> _FRACTION_BITS) - _FIRST_NODE_BITS), fraction  # type: ignore[return-value]


@kernel
def read_curve(table: Float32Array, curve: int, position: tuple[int, float]) -> float:
    """Return row `curve` of `table`, interpolated at a `position` from `locate_node`."""
    index, fraction = position
    low = table[curve, index]
    return float(low + fraction * (table[curve, index + np.uint64(1)] - low))
