"""Kernels for Millington's method: they fill a fan of radials, and interpolate receivers from it.

`edges` and `kinds` are work space for the boundaries and ground classes of one path.
"""

import math
from typing import NamedTuple

import numpy as np

from coverage_engine.core.array_types import GroundClasses, Real
from coverage_engine.core.jit import kernel
from coverage_engine.earth.conductivity.path_tracing import TraceableGround, trace_boundaries
from coverage_engine.propagation.ground_wave.distance_table import (
    Float32Array,
    locate_node,
    read_curve,
)
from coverage_engine.propagation.ground_wave.millington_sums import (
    NEAR_BOUNDARY,
    NEAR_STEPS,
    SplitCurves,
    fill_radial_sums,
    near_sum,
    whole_path_sum,
)

EXACT_PATH_STEPS = 24
"""Receivers within this many steps of the site get exact paths. The curves bend too sharply there
to be interpolated, and the paths are short."""


class GroundScene(NamedTuple):
    """The ground around a site, and the tabulated curve of each ground class."""

    ground: TraceableGround
    curves: Float32Array
    site_curve: Float32Array
    """The complete field or lag over the site's own ground class, as a table with one row."""
    site_class: int
    limit_km: float


class RadialValues(NamedTuple):
    """A fan of equally spaced radials, with the results of `fill_radial_sums` at equal steps.

    `first_angle` and `spacing` are in radians. The arrays have one row for each radial.
    """

    first_angle: float
    spacing: float
    values: Float32Array
    uniform_class: GroundClasses
    split_curves: SplitCurves


@kernel
def fill_radials(
    scene: GroundScene, fan: RadialValues, start: int, stop: int, edges: Real, kinds: GroundClasses
) -> None:
    """Compute the fan's radials from `start` up to `stop`."""
    length_km = (fan.values.shape[1] - 1) * fan.split_curves.step_km
    for radial in range(start, stop):
        angle = fan.first_angle + radial * fan.spacing
        direction_x = math.sin(angle)
        direction_y = math.cos(angle)
        count = trace_boundaries(
            scene.ground, direction_x, direction_y, 0.0, length_km, edges, kinds
        )
        fill_radial_sums(
            scene.curves,
            fan.split_curves,
            edges,
            kinds,
            count,
            fan.values[radial],
            fan.uniform_class[radial],
        )
        for step in range(fan.values.shape[1] if kinds[0] != scene.site_class else 0):
            fan.values[radial, step] += first_ground_correction(
                scene, kinds[0], step * fan.split_curves.step_km
            )


@kernel
def fill_from_exact_paths(
    scene: GroundScene,
    x_km: Real,
    y_km: Real,
    edges: Real,
    kinds: GroundClasses,
    result: Float32Array,
) -> None:
    """Fill `result` by Millington's method on each receiver's path, or NaN beyond the limit."""
    for i in range(result.size):
        distance = math.sqrt(x_km[i] ** 2 + y_km[i] ** 2)
        if distance <= scene.limit_km:
            result[i] = _exact_path_value(scene, x_km[i], y_km[i], distance, edges, kinds)
        else:
            result[i] = np.nan


@kernel
def _exact_path_value(
    scene: GroundScene, x_km: float, y_km: float, distance: float, edges: Real, kinds: GroundClasses
) -> float:
    """Trace the path to one receiver, `distance` km away, and return its value (Millington)."""
    direction_x, direction_y = (x_km / distance, y_km / distance) if distance else (0.0, 1.0)
    count = trace_boundaries(scene.ground, direction_x, direction_y, 0.0, distance, edges, kinds)
    boundary_sum = whole_path_sum(scene.curves, edges, kinds, count, distance)
    return (
        read_curve(scene.site_curve, 0, locate_node(distance))
        + boundary_sum
        + first_ground_correction(scene, kinds[0], distance)
    )


@kernel
def first_ground_correction(scene: GroundScene, ground_class: int, distance_km: float) -> float:
    """Return the curve of a path's first ground class minus that of the site's class.

    The two classes can differ where the path starts on measured ground.
    """
    position = locate_node(distance_km)
    return read_curve(scene.curves, ground_class, position) - read_curve(
        scene.curves, scene.site_class, position
    )


@kernel
def fill_from_fan(
    scene: GroundScene,
    fan: RadialValues,
    x_km: Real,
    y_km: Real,
    work: Float32Array,
    edges: Real,
    kinds: GroundClasses,
    result: Float32Array,
) -> None:
    """Fill `result` from the two radials beside each receiver, plus the near part of its own path.

    Receivers outside the fan get an exact path. The first two passes have no branches, so that the
    compiler can vectorise them.
    """
    split = fan.split_curves
    distances = work[0]
    turns = work[1]
    near = work[2]
    fill_polar_coordinates(fan, x_km, y_km, distances, turns)
    interpolate_radials(scene, fan, distances, turns, near, result)
    for i in range(result.size):
        if not distances[i] <= scene.limit_km:
            result[i] = np.nan
        elif np.isnan(result[i]):
            distance = math.sqrt(x_km[i] ** 2 + y_km[i] ** 2)
            result[i] = _exact_path_value(scene, x_km[i], y_km[i], distance, edges, kinds)
        elif np.isnan(near[i]):
            distance = math.sqrt(x_km[i] ** 2 + y_km[i] ** 2)
            start = distance - NEAR_STEPS * split.step_km
            direction_x = x_km[i] / distance
            direction_y = y_km[i] / distance
            count = trace_boundaries(
                scene.ground, direction_x, direction_y, start, distance, edges, kinds
            )
            result[i] += near_sum(split, edges, kinds, count, distance)
        else:
            result[i] += near[i]


@kernel
def fill_polar_coordinates(
    fan: RadialValues, x_km: Real, y_km: Real, distances: Float32Array, turns: Float32Array
) -> None:
    """Fill `distances` with each point's km from the site, and `turns` with its radial index.

    The index is fractional between two radials.
    """
    first = np.float32(fan.first_angle)
    per_radian = np.float32(1 / fan.spacing)
    for i in range(distances.size):
        x = np.float32(x_km[i])
        y = np.float32(y_km[i])
        distances[i] = np.sqrt(x * x + y * y)
        turns[i] = (fast_atan2(x, y) - first) * per_radian


@kernel
def interpolate_radials(
    scene: GroundScene,
    fan: RadialValues,
    distances: Float32Array,
    turns: Float32Array,
    near: Float32Array,
    result: Float32Array,
) -> None:
    """Interpolate the fan at the polar coordinates from `fill_polar_coordinates`.

    `result` gets the value without the near part, or NaN outside the fan or close to the site.
    `near` gets the near part, or NaN where a boundary is close and the path must be traced.
    """
    values = fan.values.flat
    uniform_class = fan.uniform_class.flat
    near_limit = fan.split_curves.near_limit
    per_km = np.float32(1 / fan.split_curves.step_km)
    width = np.uint32(fan.values.shape[1])
    last_step = np.float32(width - 1)
    last_radial = np.float32(len(fan.values) - 1)
    next_step = np.uint32(1)
    nan = np.float32(np.nan)
    last_class = np.uint32(near_limit.size - 1)
    for i in range(result.size):
        steps = distances[i] * per_km
        radial_position = turns[i]
        if not (
            steps >= EXACT_PATH_STEPS and steps < last_step and 0 <= radial_position < last_radial
        ):
            result[i] = nan
            continue
        radial = np.uint32(radial_position)
        step = np.uint32(steps)
        left = radial * width + step
        right = left + width
        outward = steps - np.float32(step)
        across = radial_position - np.float32(radial)
        on_left = values[left] + outward * (values[left + next_step] - values[left])
        on_right = values[right] + outward * (values[right + next_step] - values[right])
        site = np.float32(read_curve(scene.site_curve, 0, locate_node(distances[i])))
        result[i] = site + on_left + across * (on_right - on_left)
        ground_class = uniform_class[left] | (
            NEAR_BOUNDARY * (uniform_class[left] != uniform_class[right])
        )
        near[i] = near_limit[min(np.uint32(ground_class), last_class)] * np.float32(0.5)


_ARCTANGENT_COEFFICIENTS = tuple(
    np.polynomial.Chebyshev.interpolate(lambda s: np.arctan(s**0.5) / s**0.5, 7, domain=(0, 1))
    .convert(kind=np.polynomial.Polynomial)
    .coef[::-1]
    .astype(np.float32)
)


@kernel
def fast_atan2(x: np.float32, y: np.float32) -> np.float32:
    """Return atan2(x, y) to a microradian, in a form that the compiler can vectorise."""
    steep = abs(x) > abs(y)
    ratio = (abs(y) if steep else abs(x)) / (abs(x) if steep else abs(y))
    angle = np.float32(0)
    for coefficient in _ARCTANGENT_COEFFICIENTS:
        angle = angle * (ratio * ratio) + coefficient
    angle *= ratio
    angle = np.float32(np.pi / 2) - angle if steep else angle
    angle = np.float32(np.pi) - angle if y < 0 else angle
    return -angle if x < 0 else angle
