"""The radial engine for methods that are not sums over boundaries."""

import math

import numpy as np

from coverage_engine.core.arrays import Kinds, Real
from coverage_engine.core.jit import kernel
from coverage_engine.earth.conductivity.tracing import trace
from coverage_engine.models.ground_wave.radials import (
    Fan,
    Scene,
    first_ground,
    interpolate,
    to_polar,
)
from coverage_engine.propagation.ground_wave.ladder import Table, read, rung
from coverage_engine.propagation.ground_wave.millington_radial import BUSY, NEAR_STEPS
from coverage_engine.propagation.ground_wave.other_mixing import (
    EQUIVALENT_DISTANCE,
    Mixing,
    equivalent_distance,
    weighted_mean,
)


@kernel
def fill_radials(
    scene: Scene, mixing: Mixing, fan: Fan, start: int, stop: int, edges: Real, kinds: Kinds
) -> None:
    """Compute some of the fan's radials, whole: they leave no near part."""
    step_km = fan.split.step_km
    for radial in range(start, stop):
        angle = fan.first_angle + radial * fan.spacing
        values, calm = fan.values[radial], fan.calm[radial]
        length_km = (values.size - 1) * step_km
        count = trace(scene.ground, math.sin(angle), math.cos(angle), 0.0, length_km, edges, kinds)
        calm[:] = 0
        for i in range(count if mixing.method != EQUIVALENT_DISTANCE else 0):
            if not (mixing.land_ms_m[kinds[i]] and mixing.land_ms_m[kinds[i + 1]]):
                step = int(edges[i] / step_km)  # the field changes too fast behind a shore
                calm[step : step + NEAR_STEPS] = BUSY
        _along(scene, mixing, edges, kinds, count, 0.0, step_km, values)


@kernel
def _along(
    scene: Scene,
    mixing: Mixing,
    edges: Real,
    kinds: Kinds,
    count: int,
    first_km: float,
    step_km: float,
    result: Table,
) -> None:
    if mixing.method == EQUIVALENT_DISTANCE:
        equivalent_distance(scene.curves, mixing, edges, kinds, count, first_km, step_km, result)
    else:
        weighted_mean(scene.curves, mixing, edges, kinds, count, first_km, step_km, result)
    for step in range(result.size):
        result[step] += first_ground(scene, kinds[0], first_km + step * step_km)


@kernel
def from_fan(scene: Scene, fan: Fan, x_km: Real, y_km: Real, work: Table, result: Table) -> None:
    """Each receiver from the two radials beside it; NaN where it needs its own path."""
    to_polar(fan, x_km, y_km, work[0], work[1])
    interpolate(scene, fan, work[0], work[1], work[2], result)
    for i in range(result.size):
        if np.isnan(work[2, i]) or not work[0, i] <= scene.limit_km:
            result[i] = np.nan


@kernel
def from_own_paths(
    scene: Scene, mixing: Mixing, x_km: Real, y_km: Real, edges: Real, kinds: Kinds, result: Table
) -> None:
    """Fill the receivers that are still NaN, out to the limit."""
    for i in range(result.size):
        distance = math.sqrt(x_km[i] ** 2 + y_km[i] ** 2)
        if np.isnan(result[i]) and distance <= scene.limit_km:
            aside, along = (x_km[i] / distance, y_km[i] / distance) if distance else (0.0, 1.0)
            count = trace(scene.ground, aside, along, 0.0, distance, edges, kinds)
            _along(scene, mixing, edges, kinds, count, distance, 0.0, result[i : i + 1])
            result[i] += read(scene.site_curve, 0, rung(distance))
