"""Millington's sums over tabulated curves: at one point, and along a whole radial in one pass.

A path is `count` boundaries at distances `edges`, with ground `kinds[i]` before boundary i
and `kinds[i + 1]` after it. Results are what the boundaries add to the first ground's curve.

The backward sum has a term for each boundary at each receiver. To avoid that product, each
curve is split in two. The far part is smooth: a line plus a few exponentials, which a radial
carries along as running totals. The near part holds the sharp change just behind a boundary.
It is constant beyond a few steps, so each receiver takes it from the end of its own path.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from coverage_engine.core import lanes
from coverage_engine.core.arrays import Kinds, Real
from coverage_engine.core.jit import kernel
from coverage_engine.core.lanes import Lanes
from coverage_engine.propagation.ground_wave.ladder import Table, read, rung, rungs_km

NEAR_STEPS = 3
BUSY = 0xFFFF
"""Marks a step of a radial that has a boundary close by, in place of its kind of ground."""

_SUBSTEPS = 32
_LEAST_LEAP, _LEAPS_FROM = 4, 48
_TINY = 1e-25
"""Added at each step, it stops a total from decaying into slow subnormal numbers."""
_RATE_RATIO = 1.9
_FITS_AN_OCTAVE = 8  # so a fit runs at most 9 % beyond its radials, which the tables allow for


class SplitCurves(NamedTuple):
    """Each ground's curve as `near + offset + slope * s + Σ weights * exp(-rates * s)`."""

    step_km: float
    near: Table
    settled: Table
    """The near part's value from NEAR_STEPS on; and lastly NaN, for BUSY."""
    offsets: Real
    slopes: Real
    weights: Table
    decays: Table
    """expm1(-rates * s) for each substep of one step."""
    leaps: Table
    """The same for 1, 2, 3 and more whole steps."""
    fades: Table
    """exp(-rates * s) over those steps, with a row for each rate."""


def split(curves: Table, step_km: float, steps: int) -> SplitCurves:
    """Split `curves` for radials of so many steps."""
    near_km = NEAR_STEPS * step_km
    rungs = rungs_km(steps * step_km)
    near_rungs = np.searchsorted(rungs, near_km) + 2
    places, rates, solver = _fit(math.ceil(_FITS_AN_OCTAVE * math.log2(steps)))
    solution = np.empty((len(curves), len(solver)))
    _solve(curves, places * step_km, solver, solution)
    settled, weights = solution[:, 0], np.ascontiguousarray(solution[:, 1:])
    offsets, slopes = -weights.sum(axis=1), np.einsum("gm,m->g", weights, rates) / step_km
    far = np.einsum("gm,rm->gr", weights, _flat_start(rungs[:near_rungs] / step_km, rates))
    near = (curves[:, :near_rungs] - far).astype(np.float32)
    decays = np.expm1(-np.outer(np.arange(_SUBSTEPS + 1) / _SUBSTEPS, rates))
    leaps = _as_lanes(np.expm1(-np.outer(np.arange(lanes.WIDTH) + 1, rates)))
    tables = _as_lanes(weights), _as_lanes(decays), leaps, (1 + leaps).T.copy()
    return SplitCurves(
        step_km, near, np.append(settled, np.nan).astype(np.float32), offsets, slopes, *tables
    )


def _as_lanes(rows: Real) -> Table:
    table = np.zeros((len(rows), lanes.WIDTH), np.float32)
    table[:, : rows.shape[1]] = rows
    return table


def _flat_start(steps: Real, rates: Real) -> Real:
    """Exponentials less their value and slope at 0, so that a boundary sets in smoothly."""
    return np.expm1(-np.outer(steps, rates)) + np.outer(steps, rates)


@kernel
def _solve(curves: Table, places_km: Real, solver: Real, solution: Real) -> None:
    solution[:] = 0.0
    for curve in range(len(curves)):
        for i in range(places_km.size):
            value = read(curves, curve, rung(places_km[i]))
            for part in range(len(solver)):
                solution[curve, part] += solver[part, i] * value


@cache
def _fit(length: int) -> tuple[Real, Real, Real]:
    """Places in steps, rates per step, and the matrix that turns a curve there into weights.

    The first weight is a constant. The radial's `length` is counted in parts of an octave.
    """
    last = 2 ** (length / _FITS_AN_OCTAVE)
    steps = np.geomspace(0.98 * NEAR_STEPS, last, math.ceil(11 * math.log2(last / NEAR_STEPS)))
    fastest, slowest = 5 / NEAR_STEPS, 1 / steps[-1]
    count = math.ceil(math.log(fastest / slowest, _RATE_RATIO)) + 1
    rates = np.geomspace(fastest, slowest, min(count, lanes.WIDTH))
    # Within the near part nothing has to be matched, so a light penalty keeps the bend small.
    bend = 2e-3 * rates**2 * np.exp(-np.outer(np.linspace(0, NEAR_STEPS, 8), rates))
    design = np.block(
        [[np.ones((steps.size, 1)), _flat_start(steps, rates)], [np.zeros((len(bend), 1)), bend]]
    )
    scale = np.linalg.norm(design, axis=0)
    solver = np.linalg.pinv(design / scale, rcond=1e-12)[:, : steps.size] / scale[:, None]
    return steps, rates, solver


@kernel
def whole_sum(curves: Table, edges: Real, kinds: Kinds, count: int, distance_km: float) -> float:
    """The mean of both sums, for a whole path."""
    end = rung(distance_km)
    total = read(curves, kinds[count], end) - read(curves, kinds[0], end)
    for i in range(count):
        total -= _change(curves, kinds[i], kinds[i + 1], edges[i])
        total += _change(curves, kinds[i], kinds[i + 1], distance_km - edges[i])
    return total / 2


@kernel
def near_sum(
    split: SplitCurves, edges: Real, kinds: Kinds, count: int, distance_km: float
) -> float:
    """What a radial leaves out, from the last NEAR_STEPS of a path."""
    total = float(split.settled[kinds[0]])
    for i in range(count):
        total += _change(split.near, kinds[i], kinds[i + 1], distance_km - edges[i])
    return total / 2


@kernel
def _change(curves: Table, before: int, after: int, distance_km: float) -> float:
    place = rung(distance_km)
    return read(curves, after, place) - read(curves, before, place)


@kernel
def radial_sum(
    curves: Table,
    split: SplitCurves,
    edges: Real,
    kinds: Kinds,
    count: int,
    result: Table,
    calm: Kinds,
) -> None:
    """All but `near_sum` at every step, and the ground wherever no boundary is near.

    `calm[j]` speaks for receivers from step j to step j + 1.
    """
    edges[count], step_km, weights = np.inf, split.step_km, split.weights
    first = kind = kinds[0]
    constant, slope = -float(split.settled[first]), 0.0
    totals, fade = 0 * lanes.counting(), lanes.row_of(split.leaps, 0)
    step, passed, busy_until, edge = 0, np.uint64(0), -1, edges[0]
    while step < result.size:
        distance = step * step_km
        is_clear = step >= max(busy_until, _LEAPS_FROM) and edge > distance + _LEAST_LEAP * step_km
        if is_clear and step + lanes.WIDTH <= result.size:
            # Far from the site and from boundaries, a whole run of steps is done at once.
            straight = constant + slope * distance + slope * step_km * lanes.counting()
            own = _run_of_change(curves, first, kind, distance, step_km)
            lanes.store(0.5 * (straight + lanes.mixed(totals, split.fades) + own), result, step)
            for lane in range(lanes.WIDTH):
                calm[np.uint64(step + lane)] = kind
            leap = int(min((edge - distance) / step_km, lanes.WIDTH))
            totals = totals * lanes.row_of(split.leaps, leap - 1) + (totals + _TINY)
            step += leap
            continue
        totals = totals * fade + (totals + _TINY)
        while edge <= distance:
            passed += np.uint64(1)
            before, kind = kind, kinds[passed]
            substeps = np.uint32((distance - edge) / step_km * _SUBSTEPS + 0.5)
            steeper = split.slopes[kind] - split.slopes[before]
            slope += steeper
            constant += (
                split.offsets[kind]
                - split.offsets[before]
                - steeper * (distance - substeps * step_km / _SUBSTEPS)
                - _change(curves, before, kind, edge)
            )
            term = lanes.row_of(weights, kind) - lanes.row_of(weights, before)
            totals += term * lanes.row_of(split.decays, substeps) + term
            calm[np.uint64(max(step - 1, 0))] = BUSY
            busy_until, edge = step + NEAR_STEPS, edges[passed]
        own = _change(curves, first, kind, distance)
        result[np.uint64(step)] = (constant + slope * distance + lanes.total(totals) + own) / 2
        calm[np.uint64(step)] = BUSY if step < busy_until else kind
        step += 1


@kernel
def _run_of_change(
    curves: Table, before: int, after: int, first_km: float, step_km: float
) -> Lanes:
    """`_change` over a run of steps, as the parabola through its first, middle and last."""
    span = lanes.WIDTH - 1
    first = _change(curves, before, after, first_km)
    middle = _change(curves, before, after, first_km + step_km * span / 2)
    last = _change(curves, before, after, first_km + step_km * span)
    share = lanes.counting() * (1 / span)
    return first + share * (
        4 * middle - 3 * first - last + share * (2 * (first + last - 2 * middle))
    )
