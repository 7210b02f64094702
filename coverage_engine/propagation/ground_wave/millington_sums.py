"""Millington's sums over tabulated curves, at one point or along a whole radial in one pass.

A path has `count` boundaries, at the distances `edges` in km. Its ground class is `kinds[i]`
before boundary i and `kinds[i + 1]` after it. `curves` has one row for each ground class. Each
result is the amount that the boundaries add to the curve of the first ground class.

The backward sum has one term for each boundary at each receiver. To avoid that cost, each curve is
split into two parts. The far part is smooth: a straight line plus a few exponentials, which are
updated along a radial as running totals. The near part holds the sharp change just behind a
boundary. It is constant beyond a few steps, so each receiver computes it from the end of its own
path only.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from coverage_engine.core import simd
from coverage_engine.core.array_types import GroundClasses, Real
from coverage_engine.core.jit import kernel
from coverage_engine.core.simd import Lanes
from coverage_engine.propagation.ground_wave.distance_table import (
    Float32Array,
    locate_node,
    node_distances_km,
    read_curve,
)

NEAR_STEPS = 3
NEAR_BOUNDARY = 0xFFFF
"""The value that replaces the ground class at a step of a radial that is close to a boundary."""

_SUBSTEPS = 32
_MIN_LEAP_STEPS = 4
_LEAPS_FROM_STEP = 48
_SUBNORMAL_GUARD = 1e-25
"""An amount added at each step, so that a total never decays into slow subnormal numbers."""
_RATE_RATIO = 1.9
_FITS_PER_OCTAVE = 8  # a fit then ends at most 9 % beyond its radials, within the curve tables


class SplitCurves(NamedTuple):
    """Each ground class's curve as `near + offset + slope * s + Σ weights * exp(-rates * s)`.

    s is the distance. The first term is the near part, and the other terms are the far part.
    """

    step_km: float
    near: Float32Array
    near_limit: Float32Array
    """Each near part's constant value beyond NEAR_STEPS, followed by NaN for NEAR_BOUNDARY."""
    offsets: Real
    slopes: Real
    weights: Float32Array
    substep_decays: Float32Array
    """expm1(-rates * s) for each substep of one step."""
    step_decays: Float32Array
    """expm1(-rates * s) for 1, 2, 3 and more whole steps."""
    step_factors: Float32Array
    """exp(-rates * s) for 1, 2, 3 and more whole steps, with one row for each rate."""


def split_near_and_far(curves: Float32Array, step_km: float, steps: int) -> SplitCurves:
    """Split `curves` into near and far parts, for radials of `steps` steps of `step_km`."""
    near_km = NEAR_STEPS * step_km
    nodes_km = node_distances_km(steps * step_km)
    near_nodes = np.searchsorted(nodes_km, near_km) + 2
    fit_steps, rates, fit_matrix = _exponential_fit(math.ceil(_FITS_PER_OCTAVE * math.log2(steps)))
    solution = np.empty((len(curves), len(fit_matrix)))
    _fit_curves(curves, fit_steps * step_km, fit_matrix, solution)
    near_limit = solution[:, 0]
    weights = np.ascontiguousarray(solution[:, 1:])
    offsets = -weights.sum(axis=1)
    slopes = np.einsum("gm,m->g", weights, rates) / step_km
    far = np.einsum(
        "gm,rm->gr", weights, _exponential_basis(nodes_km[:near_nodes] / step_km, rates)
    )
    near = (curves[:, :near_nodes] - far).astype(np.float32)
    substep_decays = np.expm1(-np.outer(np.arange(_SUBSTEPS + 1) / _SUBSTEPS, rates))
    step_decays = _pad_to_lanes(np.expm1(-np.outer(np.arange(simd.WIDTH) + 1, rates)))
    tables = (
        _pad_to_lanes(weights),
        _pad_to_lanes(substep_decays),
        step_decays,
        (1 + step_decays).T.copy(),
    )
    return SplitCurves(
        step_km, near, np.append(near_limit, np.nan).astype(np.float32), offsets, slopes, *tables
    )


def _pad_to_lanes(rows: Real) -> Float32Array:
    """Return `rows` as float32, padded with zeros to the width of a SIMD vector."""
    table = np.zeros((len(rows), simd.WIDTH), np.float32)
    table[:, : rows.shape[1]] = rows
    return table


def _exponential_basis(steps: Real, rates: Real) -> Real:
    """Return exp(-rate * step) minus its tangent at 0, for each step (rows) and rate (columns).

    With zero value and zero slope at 0, the far part of a boundary's effect starts smoothly.
    """
    return np.expm1(-np.outer(steps, rates)) + np.outer(steps, rates)


@kernel
def _fit_curves(curves: Float32Array, distances_km: Real, fit_matrix: Real, solution: Real) -> None:
    """Fill each row of `solution` with `fit_matrix` times one curve's values at `distances_km`."""
    solution[:] = 0.0
    for curve in range(len(curves)):
        for i in range(distances_km.size):
            value = read_curve(curves, curve, locate_node(distances_km[i]))
            for term in range(len(fit_matrix)):
                solution[curve, term] += fit_matrix[term, i] * value


@cache
def _exponential_fit(length: int) -> tuple[Real, Real, Real]:
    """Prepare the least-squares fit of a constant plus exponentials to any curve.

    The radial has 2 ** (length / _FITS_PER_OCTAVE) steps. Return the sample distances in steps,
    the decay rates per step, and the matrix that converts a curve's samples to weights. The first
    weight is the constant.
    """
    last_step = 2 ** (length / _FITS_PER_OCTAVE)
    steps = np.geomspace(
        0.98 * NEAR_STEPS, last_step, math.ceil(11 * math.log2(last_step / NEAR_STEPS))
    )
    fastest = 5 / NEAR_STEPS
    slowest = 1 / steps[-1]
    count = math.ceil(math.log(fastest / slowest, _RATE_RATIO)) + 1
    rates = np.geomspace(fastest, slowest, min(count, simd.WIDTH))
    # The fit need not match within the near part, so a small penalty limits its curvature there.
    curvature_penalty = 2e-3 * rates**2 * np.exp(-np.outer(np.linspace(0, NEAR_STEPS, 8), rates))
    design = np.block(
        [
            [np.ones((steps.size, 1)), _exponential_basis(steps, rates)],
            [np.zeros((len(curvature_penalty), 1)), curvature_penalty],
        ]
    )
    scale = np.linalg.norm(design, axis=0)
    fit_matrix = np.linalg.pinv(design / scale, rcond=1e-12)[:, : steps.size] / scale[:, None]
    return steps, rates, fit_matrix


@kernel
def whole_path_sum(
    curves: Float32Array, edges: Real, kinds: GroundClasses, count: int, distance_km: float
) -> float:
    """Return the boundaries' total effect at `distance_km`, averaged over both directions."""
    end = locate_node(distance_km)
    total = read_curve(curves, kinds[count], end) - read_curve(curves, kinds[0], end)
    for i in range(count):
        total -= _curve_difference(curves, kinds[i], kinds[i + 1], edges[i])
        total += _curve_difference(curves, kinds[i], kinds[i + 1], distance_km - edges[i])
    return total / 2


@kernel
def near_sum(
    split: SplitCurves, edges: Real, kinds: GroundClasses, count: int, distance_km: float
) -> float:
    """Return the near part of the sum, which `fill_radial_sums` leaves out.

    `edges` and `kinds` describe only the last NEAR_STEPS steps of the receiver's path.
    """
    total = float(split.near_limit[kinds[0]])
    for i in range(count):
        total += _curve_difference(split.near, kinds[i], kinds[i + 1], distance_km - edges[i])
    return total / 2


@kernel
def _curve_difference(curves: Float32Array, before: int, after: int, distance_km: float) -> float:
    """Return the curve of ground class `after` minus that of class `before`, at one distance."""
    position = locate_node(distance_km)
    return read_curve(curves, after, position) - read_curve(curves, before, position)


@kernel
def fill_radial_sums(
    curves: Float32Array,
    split: SplitCurves,
    edges: Real,
    kinds: GroundClasses,
    count: int,
    result: Float32Array,
    uniform_class: GroundClasses,
) -> None:
    """Fill `result` with Millington's sum, without `near_sum`, at every step of one radial.

    `uniform_class[j]` is set to the ground class of receivers between steps j and j + 1, or to
    NEAR_BOUNDARY if a boundary is close to them. `edges` needs room for `count` + 1 values.
    """
    edges[count] = np.inf
    step_km = split.step_km
    weights = split.weights
    first_class = ground_class = kinds[0]
    constant = -float(split.near_limit[first_class])
    slope = 0.0
    totals = 0 * simd.lane_indices()
    step_decay = simd.load_row(split.step_decays, 0)
    step = 0
    crossed = np.uint64(0)
    near_boundary_until = -1
    next_edge = edges[0]
    while step < result.size:
        distance = step * step_km
        is_clear = (
            step >= max(near_boundary_until, _LEAPS_FROM_STEP)
            and next_edge > distance + _MIN_LEAP_STEPS * step_km
        )
        if is_clear and step + simd.WIDTH <= result.size:
            # Far from the site and from boundaries, a whole run of steps is done at once.
            linear_part = constant + slope * distance + slope * step_km * simd.lane_indices()
            class_difference = _curve_difference_lanes(
                curves, first_class, ground_class, distance, step_km
            )
            simd.store(
                0.5
                * (
                    linear_part
                    + simd.weighted_row_sum(totals, split.step_factors)
                    + class_difference
                ),
                result,
                step,
            )
            for lane in range(simd.WIDTH):
                uniform_class[np.uint64(step + lane)] = ground_class
            leap = int(min((next_edge - distance) / step_km, simd.WIDTH))
            totals = totals * simd.load_row(split.step_decays, leap - 1) + (
                totals + _SUBNORMAL_GUARD
            )
            step += leap
            continue
        totals = totals * step_decay + (totals + _SUBNORMAL_GUARD)
        while next_edge <= distance:
            crossed += np.uint64(1)
            previous_class = ground_class
            ground_class = kinds[crossed]
            substeps = np.uint32((distance - next_edge) / step_km * _SUBSTEPS + 0.5)
            slope_change = split.slopes[ground_class] - split.slopes[previous_class]
            slope += slope_change
            constant += (
                split.offsets[ground_class]
                - split.offsets[previous_class]
                - slope_change * (distance - substeps * step_km / _SUBSTEPS)
                - _curve_difference(curves, previous_class, ground_class, next_edge)
            )
            term = simd.load_row(weights, ground_class) - simd.load_row(weights, previous_class)
            totals += term * simd.load_row(split.substep_decays, substeps) + term
            uniform_class[np.uint64(max(step - 1, 0))] = NEAR_BOUNDARY
            near_boundary_until = step + NEAR_STEPS
            next_edge = edges[crossed]
        class_difference = _curve_difference(curves, first_class, ground_class, distance)
        result[np.uint64(step)] = (
            constant + slope * distance + simd.reduce_sum(totals) + class_difference
        ) / 2
        uniform_class[np.uint64(step)] = (
            NEAR_BOUNDARY if step < near_boundary_until else ground_class
        )
        step += 1


@kernel
def _curve_difference_lanes(
    curves: Float32Array, before: int, after: int, first_km: float, step_km: float
) -> Lanes:
    """Return `_curve_difference` for one SIMD vector of steps, starting at `first_km`.

    The values lie on the parabola through the first, middle and last of them.
    """
    span = simd.WIDTH - 1
    first = _curve_difference(curves, before, after, first_km)
    middle = _curve_difference(curves, before, after, first_km + step_km * span / 2)
    last = _curve_difference(curves, before, after, first_km + step_km * span)
    fraction = simd.lane_indices() * (1 / span)
    return first + fraction * (
        4 * middle - 3 * first - last + fraction * (2 * (first + last - 2 * middle))
    )
