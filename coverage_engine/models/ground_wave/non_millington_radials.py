"""Kernels that compute radials and exact paths by the equivalent distance or the weighted mean.

Unlike Millington's method, these methods are not sums over boundaries. `edges` and `kinds` are
work space for the boundaries and ground classes of one path.
"""

import math

import numpy as np

from coverage_engine.core.array_types import GroundClasses, Real
from coverage_engine.core.jit import kernel
from coverage_engine.earth.conductivity.path_tracing import trace_boundaries
from coverage_engine.models.ground_wave.radial_kernels import (
    GroundScene,
    RadialValues,
    fill_polar_coordinates,
    first_ground_correction,
    interpolate_radials,
)
from coverage_engine.propagation.ground_wave.distance_table import (
    Float32Array,
    locate_node,
    read_curve,
)
from coverage_engine.propagation.ground_wave.millington_sums import NEAR_BOUNDARY, NEAR_STEPS
from coverage_engine.propagation.ground_wave.non_millington_methods import (
    EQUIVALENT_DISTANCE,
    MixedPathMethod,
    fill_equivalent_distance,
    fill_weighted_mean,
)


@kernel
def fill_radials(
    scene: GroundScene,
    mixing: MixedPathMethod,
    fan: RadialValues,
    start: int,
    stop: int,
    edges: Real,
    kinds: GroundClasses,
) -> None:
    """Compute the fan's radials from `start` up to `stop`.

    The values are complete, with no near part to add later. For the weighted mean, the steps just
    behind a shore are marked NEAR_BOUNDARY, so that receivers there get exact paths.
    """
    step_km = fan.split_curves.step_km
    for radial in range(start, stop):
        angle = fan.first_angle + radial * fan.spacing
        values = fan.values[radial]
        uniform_class = fan.uniform_class[radial]
        length_km = (values.size - 1) * step_km
        count = trace_boundaries(
            scene.ground, math.sin(angle), math.cos(angle), 0.0, length_km, edges, kinds
        )
        uniform_class[:] = 0
        for i in range(count if mixing.method != EQUIVALENT_DISTANCE else 0):
            if not (mixing.land_ms_m[kinds[i]] and mixing.land_ms_m[kinds[i + 1]]):
                step = int(edges[i] / step_km)  # behind a shore, interpolation is inaccurate
                uniform_class[step : step + NEAR_STEPS] = NEAR_BOUNDARY
        _fill_along_path(scene, mixing, edges, kinds, count, 0.0, step_km, values)


@kernel
def _fill_along_path(
    scene: GroundScene,
    mixing: MixedPathMethod,
    edges: Real,
    kinds: GroundClasses,
    count: int,
    first_km: float,
    step_km: float,
    result: Float32Array,
) -> None:
    """Fill `result` with a path's field relative to the site's curve, in dB.

    Element j is for the distance `first_km + j * step_km`.
    """
    if mixing.method == EQUIVALENT_DISTANCE:
        fill_equivalent_distance(
            scene.curves, mixing, edges, kinds, count, first_km, step_km, result
        )
    else:
        fill_weighted_mean(scene.curves, mixing, edges, kinds, count, first_km, step_km, result)
    for step in range(result.size):
        result[step] += first_ground_correction(scene, kinds[0], first_km + step * step_km)


@kernel
def fill_from_fan(
    scene: GroundScene,
    fan: RadialValues,
    x_km: Real,
    y_km: Real,
    work: Float32Array,
    result: Float32Array,
) -> None:
    """Interpolate each receiver between two radials, or give NaN if it needs an exact path."""
    fill_polar_coordinates(fan, x_km, y_km, work[0], work[1])
    interpolate_radials(scene, fan, work[0], work[1], work[2], result)
    for i in range(result.size):
        if np.isnan(work[2, i]) or not work[0, i] <= scene.limit_km:
            result[i] = np.nan


@kernel
def fill_from_exact_paths(
    scene: GroundScene,
    mixing: MixedPathMethod,
    x_km: Real,
    y_km: Real,
    edges: Real,
    kinds: GroundClasses,
    result: Float32Array,
) -> None:
    """Trace an exact path to each receiver whose `result` is still NaN, out to the limit."""
    for i in range(result.size):
        distance = math.sqrt(x_km[i] ** 2 + y_km[i] ** 2)
        if np.isnan(result[i]) and distance <= scene.limit_km:
            direction_x, direction_y = (
                (x_km[i] / distance, y_km[i] / distance) if distance else (0.0, 1.0)
            )
            count = trace_boundaries(
                scene.ground, direction_x, direction_y, 0.0, distance, edges, kinds
            )
            _fill_along_path(scene, mixing, edges, kinds, count, distance, 0.0, result[i : i + 1])
            result[i] += read_curve(scene.site_curve, 0, locate_node(distance))
