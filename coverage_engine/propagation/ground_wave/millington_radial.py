"""Millington's sums over tabulated curves: at one point, and along a whole radial in one pass.

A path is `count` boundaries at distances `edges`, with ground `kinds[i]` before boundary i
and `kinds[i + 1]` after it. Results are what the boundaries add to the first ground's curve.

The backward sum has a term for each boundary at each receiver. To avoid that product, each
curve is split in two. The far part is smooth: a line plus a few exponentials, which a radial
carries along as running totals. The near part holds the sharp change just behind a boundary.
It is constant beyond a few steps, so each receiver takes it from the end of its own path.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from coverage_engine.core.arrays import Kinds, Real
from coverage_engine.core.jit import kernel
from coverage_engine.propagation.ground_wave.ladder import Table, read, rung, rungs_km

NEAR_STEPS = 3
BUSY = 0xFFFF
"""Marks a step of a radial that has a boundary close by, in place of its kind of ground."""

_SUBSTEPS = 32
_RATE_RATIO = 1.9


class SplitCurves(NamedTuple):
    """Each ground's curve as `near + offset + slope * s + Σ weights * exp(-rates * s)`."""

    step_km: float
    near: Table
    settled: Table
    """The near part's value from NEAR_STEPS on."""
    offsets: Real
    slopes: Real
    weights: Real
    decays: Real
    """exp(-rates * s) for each substep of one step."""


def split(curves: Table, step_km: float, steps: int) -> SplitCurves:
    """Split `curves` for radials of so many steps."""
    near_km = NEAR_STEPS * step_km
    rungs = rungs_km(steps * step_km)
    near_rungs = np.searchsorted(rungs, near_km) + 2
    fitted = np.arange(near_rungs - 3, rungs.size, 3)
    rates, solver = _fit(tuple(rungs[fitted] / step_km))
    solution = np.einsum("pr,gr->gp", solver, curves[:, fitted].astype(np.float64))
    settled, weights = solution[:, 0], np.ascontiguousarray(solution[:, 1:])
    offsets, slopes = -weights.sum(axis=1), np.einsum("gm,m->g", weights, rates) / step_km
    far = np.einsum("gm,rm->gr", weights, _flat_start(rungs[:near_rungs] / step_km, rates))
    near = (curves[:, :near_rungs] - far).astype(np.float32)
    decays = np.exp(-np.outer(np.arange(_SUBSTEPS + 1) / _SUBSTEPS, rates))
    return SplitCurves(step_km, near, settled.astype(np.float32), offsets, slopes, weights, decays)


def _flat_start(steps: Real, rates: Real) -> Real:
    """Exponentials less their value and slope at 0, so that a boundary sets in smoothly."""
    return np.expm1(-np.outer(steps, rates)) + np.outer(steps, rates)


@lru_cache(maxsize=16)
def _fit(places: tuple[float, ...]) -> tuple[Real, Real]:
    """Rates per step, and the matrix that turns a curve at `places` into a constant and weights."""
    steps = np.array(places)
    fastest, slowest = 5 / NEAR_STEPS, 1 / steps[-1]
    rates = np.geomspace(fastest, slowest, math.ceil(math.log(fastest / slowest, _RATE_RATIO)) + 1)
    # Within the near part nothing has to be matched, so a light penalty keeps the bend small.
    bend = 2e-3 * rates**2 * np.exp(-np.outer(np.linspace(0, NEAR_STEPS, 8), rates))
    design = np.block(
        [[np.ones((steps.size, 1)), _flat_start(steps, rates)], [np.zeros((len(bend), 1)), bend]]
    )
    scale = np.linalg.norm(design, axis=0)
    return rates, np.linalg.pinv(design / scale, rcond=1e-12)[:, : steps.size] / scale[:, None]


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
    totals: Real,
    result: Table,
    calm: Kinds,
) -> None:
    """All but `near_sum` at every step, and the ground wherever no boundary is near.

    `calm[j]` speaks for receivers from step j to step j + 1. `totals` is work space.
    """
    step_km, weights, decays = split.step_km, split.weights, split.decays
    first = kind = kinds[0]
    constant, slope = -float(split.settled[first]), 0.0
    totals[:] = 0.0
    passed = 0
    busy_until = -1
    for step in range(result.size):
        distance = step * step_km
        fading = 0.0
        if passed:
            for m in range(totals.size):
                # The tiny addend stops a total from decaying into slow subnormal numbers.
                totals[m] = totals[m] * decays[_SUBSTEPS, m] + 1e-30
                fading += totals[m]
        while passed < count and edges[passed] <= distance:
            before, kind = kind, kinds[passed + 1]
            substeps = int((distance - edges[passed]) / step_km * _SUBSTEPS + 0.5)
            steeper = split.slopes[kind] - split.slopes[before]
            slope += steeper
            constant += split.offsets[kind] - split.offsets[before]
            constant -= steeper * (distance - substeps * step_km / _SUBSTEPS)
            constant -= _change(curves, before, kind, edges[passed])
            for m in range(totals.size):
                term = (weights[kind, m] - weights[before, m]) * decays[substeps, m]
                totals[m] += term
                fading += term
            passed += 1
            calm[max(step - 1, 0)] = BUSY
            busy_until = step + NEAR_STEPS
        own = _change(curves, first, kind, distance)
        result[step] = (constant + slope * distance + fading + own) / 2
        calm[step] = BUSY if step < busy_until else kind
