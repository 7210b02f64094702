"""The kernels of the wave-hop method: rays to the nodes of radials, and their sum at receivers.

A ray's amplitude varies slowly, and is interpolated between nodes. Its length, which sets the
interference, is worked out for each receiver from the interpolated height of reflection.
"""

import math
from typing import NamedTuple

import numpy as np

from coverage_engine.arrays import Complex, Kinds, Real
from coverage_engine.jit import kernel
from coverage_engine.propagation.hops.factors import EARTH_KM, LOWEST_SINE, SINE_STEP

CELL_KM = 25.0
_ROOT_STEP = 0.4  # nodes are equally spaced in the root of distance
_NEGLIGIBLE_NEPERS = 7.5
_TURNS = np.exp(2j * np.pi * np.arange(256) / 256)


class Along(NamedTuple):
    """What each radial (rows) meets every CELL_KM. Rows of tables may be fractional."""

    heights_km: Real
    reflection_rows: Real
    bounce_rows: Real


class Tables(NamedTuple):
    """Logarithms against the cosine of incidence (the first) or the sine of elevation."""

    reflection: Complex
    bounce: Complex
    departure: Complex
    """The transmitter's antenna factor with the focusing, in one row."""
    arrival: Complex
    """The antenna factor of each kind of ground."""
    wavenumber: float
    cosine_power: int


class Nodes(NamedTuple):
    """By radial, node and hop."""

    nepers: Real
    radians: Real
    heights_km: Real


def empty_nodes(radials: int, reach_km: float, hops: int) -> tuple[Nodes, Real]:
    """Room for the nodes of radials of a length, and the distances of the cells under them."""
    count = int(math.sqrt(reach_km) / _ROOT_STEP) + 3
    cells = CELL_KM * np.arange(int((_ROOT_STEP * count) ** 2 / CELL_KM) + 2)
    return Nodes(*np.empty((3, radials, count, hops), np.float32)), cells


@kernel
def _hop(half_sine: float, height_km: float) -> tuple[float, float]:
    """A hop's length and the sine of its elevation, from the sine of a quarter of its arc."""
    drop = 2 * (EARTH_KM + height_km) * half_sine**2
    leg = math.sqrt(height_km**2 + 2 * EARTH_KM * drop)
    return 2 * leg, (height_km - drop) / leg


@kernel
def _read(table: Complex, row: int, place: float) -> complex:
    column = min(max(int(place), 0), table.shape[1] - 2)
    return complex(
        table[row, column] + (place - column) * (table[row, column + 1] - table[row, column])
    )


@kernel
def _read_between(table: Complex, row: float, place: float) -> complex:
    first = int(row)
    low = _read(table, first, place)
    return low + (row - first) * (_read(table, min(first + 1, len(table) - 1), place) - low)


@kernel
def _at(values: Real, distance_km: float) -> float:
    cell = int(distance_km / CELL_KM)
    return float(values[cell] + (distance_km / CELL_KM - cell) * (values[cell + 1] - values[cell]))


@kernel
def fill_nodes(along: Along, tables: Tables, start: int, stop: int, nodes: Nodes) -> None:
    """For some radials, all of each ray but its spreading, its length's phase and its arrival."""
    for radial in range(start, stop):
        heights = along.heights_km[radial]
        for node in range(nodes.heights_km.shape[1]):
            distance = max((node * _ROOT_STEP) ** 2, 1e-3)
            for hops in range(1, nodes.heights_km.shape[2] + 1):
                hop_km = distance / hops
                arc = hop_km / (2 * EARTH_KM)
                half_sine, total, length, height = math.sin(arc / 2), 0j, 0.0, 0.0
                for apex in range(hops):
                    own = _at(heights, (apex + 0.5) * hop_km)
                    ray = _hop(half_sine, own)[0]
                    cosine = 2 * (own + 2 * EARTH_KM * half_sine**2) / ray
                    row = _at(along.reflection_rows[radial], (apex + 0.5) * hop_km)
                    total += _read_between(
                        tables.reflection, row, cosine * (tables.reflection.shape[1] - 1)
                    )
                    length, height = length + ray, height + own / hops
                ray, sine = _hop(half_sine, height)
                place = (sine - LOWEST_SINE) / SINE_STEP
                for bounce in range(1, hops):
                    total += _read_between(
                        tables.bounce, _at(along.bounce_rows[radial], bounce * hop_km), place
                    )
                total += _read(tables.departure, 0, place) + _log_convergence(arc, hops, height)
                nodes.nepers[radial, node, hops - 1] = total.real
                nodes.radians[radial, node, hops - 1] = total.imag - tables.wavenumber * (
                    length - hops * ray
                )
                nodes.heights_km[radial, node, hops - 1] = height


@kernel
def _log_convergence(arc: float, hops: int, height_km: float) -> float:
    """The geometric part of the focusing. Beyond the horizon it keeps its value there."""
    u = 1 + height_km / EARTH_KM
    cosine = max(math.cos(arc), 1 / u)
    across = 2 * hops * math.sin(arc) / math.sin(2 * hops * arc)
    return 0.5 * math.log(u * u * across * (u - cosine) / math.sqrt(1 + u * u - 2 * u * cosine))


@kernel
def _between(
    values: Real, corners: tuple[int, int], weights: tuple[float, float, float, float], hop: int
) -> float:
    """A value between two nodes on each of two radials."""
    left, right, onward = (
        np.uint64(corners[0] + hop),
        np.uint64(corners[1] + hop),
        np.uint64(values.shape[2]),
    )
    flat = values.flat
    return float(
        weights[0] * flat[left]
        + weights[1] * flat[left + onward]
        + weights[2] * flat[right]
        + weights[3] * flat[right + onward]
    )


@kernel
def _sine(x: float) -> float:
    """The sine of up to a quarter of the longest path's arc."""
    return x * (1 - x * x / 6 * (1 - x * x / 20 * (1 - x * x / 42 * (1 - x * x / 72))))


@kernel
def _turned(phase: float) -> complex:
    """exp(i phase), from the nearest in a table."""
    nearest = math.floor(phase * _TURNS.size / (2 * math.pi) + 0.5)
    rest = phase - nearest * 2 * math.pi / _TURNS.size
    return complex(_TURNS[nearest & (_TURNS.size - 1)] * complex(1 - rest * rest / 2, rest))


@kernel
def sum_rays(
    nodes: Nodes,
    tables: Tables,
    distance_km: Real,
    turns: Real,
    kinds: Kinds,
    total: Complex,
    each: Complex,
) -> None:
    """The sky wave per volt of cymomotive force, in mV/m.

    Unless it is empty, `each` gets every hop's field, excess length, sine of elevation and height.
    """
    radials, count, hops = nodes.heights_km.shape
    for i in range(total.size):
        distance, radial = distance_km[i], int(turns[i])
        place = min(math.sqrt(distance) / _ROOT_STEP, count - 1.001)
        node, across = int(place), turns[i] - radial
        outward, strongest, field = (place**2 - node**2) / (2 * node + 1), -np.inf, 0j
        weights = (
            (1 - across) * (1 - outward),
            (1 - across) * outward,
            across * (1 - outward),
            across * outward,
        )
        corners = (
            (radial * count + node) * hops,
            (min(radial + 1, radials - 1) * count + node) * hops,
        )
        for hop in range(hops):
            nepers = _between(nodes.nepers, corners, weights, hop)
            if nepers < strongest - _NEGLIGIBLE_NEPERS and not each.size:
                continue
            height = _between(nodes.heights_km, corners, weights, hop)
            ray, sine = _hop(_sine(distance / (4 * EARTH_KM * (hop + 1))), height)
            logarithm = complex(nepers, _between(nodes.radians, corners, weights, hop))
            logarithm += _read(tables.arrival, kinds[i], (sine - LOWEST_SINE) / SINE_STEP)
            strongest, length = max(strongest, logarithm.real), ray * (hop + 1)
            pattern = max(1 - sine * sine, 0.0)
            pattern = pattern if tables.cosine_power == 2 else math.sqrt(pattern)
            size = 2 * pattern / length * np.exp(np.float32(logarithm.real))
            term = size * _turned(logarithm.imag - tables.wavenumber * (length - distance))
            field += term
            if each.size:
                each[0, i, hop], each[1, i, hop] = term, length - distance
                each[2, i, hop], each[3, i, hop] = sine, height
        total[i] = field
