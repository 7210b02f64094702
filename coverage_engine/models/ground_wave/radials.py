"""The kernels of the radial engine: fill a fan of radials, and read receivers from it."""

import math
from typing import NamedTuple

import numpy as np

from coverage_engine.core.arrays import Kinds, Real
from coverage_engine.core.jit import kernel
from coverage_engine.earth.conductivity.tracing import Surroundings, trace
from coverage_engine.propagation.ground_wave.ladder import Table, read, rung
from coverage_engine.propagation.ground_wave.millington_radial import (
    BUSY,
    NEAR_STEPS,
    SplitCurves,
    near_sum,
    radial_sum,
    whole_sum,
)

OWN_PATH_STEPS = 24
"""This close to the site the curves bend too fast to interpolate, and paths are short."""


class Scene(NamedTuple):
    """The ground about a site, and each kind's curve."""

    ground: Surroundings
    curves: Table
    site_curve: Table
    """The whole answer over the site's own ground, as a table of one row."""
    site_kind: int
    limit_km: float


class Fan(NamedTuple):
    """Radials at equal angles, each with `radial_sum`'s two results at equal steps."""

    first_angle: float
    spacing: float
    values: Table
    calm: Kinds
    split: SplitCurves


@kernel
def fill_radials(scene: Scene, fan: Fan, start: int, stop: int, edges: Real, kinds: Kinds) -> None:
    """Compute some of the fan's radials. The last two arguments are work space."""
    length_km = (fan.values.shape[1] - 1) * fan.split.step_km
    for radial in range(start, stop):
        angle = fan.first_angle + radial * fan.spacing
        aside, along = math.sin(angle), math.cos(angle)
        count = trace(scene.ground, aside, along, 0.0, length_km, edges, kinds)
        radial_sum(
            scene.curves, fan.split, edges, kinds, count, fan.values[radial], fan.calm[radial]
        )
        for step in range(fan.values.shape[1] if kinds[0] != scene.site_kind else 0):
            fan.values[radial, step] += first_ground(scene, kinds[0], step * fan.split.step_km)


@kernel
def from_own_paths(
    scene: Scene, x_km: Real, y_km: Real, edges: Real, kinds: Kinds, result: Table
) -> None:
    """Millington's method on each receiver's own path."""
    for i in range(result.size):
        distance = math.sqrt(x_km[i] ** 2 + y_km[i] ** 2)
        if distance <= scene.limit_km:
            result[i] = _own_path(scene, x_km[i], y_km[i], distance, edges, kinds)
        else:
            result[i] = np.nan


@kernel
def _own_path(
    scene: Scene, x_km: float, y_km: float, distance: float, edges: Real, kinds: Kinds
) -> float:
    aside, along = (x_km / distance, y_km / distance) if distance else (0.0, 1.0)
    count = trace(scene.ground, aside, along, 0.0, distance, edges, kinds)
    mixed = whole_sum(scene.curves, edges, kinds, count, distance)
    return (
        read(scene.site_curve, 0, rung(distance)) + mixed + first_ground(scene, kinds[0], distance)
    )


@kernel
def first_ground(scene: Scene, kind: int, distance_km: float) -> float:
    """What a path gains by starting on `kind`, as a measured one may, and not the site's ground."""
    place = rung(distance_km)
    return read(scene.curves, kind, place) - read(scene.curves, scene.site_kind, place)


@kernel
def from_fan(
    scene: Scene,
    fan: Fan,
    x_km: Real,
    y_km: Real,
    work: Table,
    edges: Real,
    kinds: Kinds,
    result: Table,
) -> None:
    """Each receiver from the two radials beside it, and from the end of its own path.

    The first two passes have no branches, so that the compiler can vectorise them.
    """
    split = fan.split
    distances, turns, near = work[0], work[1], work[2]
    to_polar(fan, x_km, y_km, distances, turns)
    interpolate(scene, fan, distances, turns, near, result)
    for i in range(result.size):
        if not distances[i] <= scene.limit_km:
            result[i] = np.nan
        elif np.isnan(result[i]):
            distance = math.sqrt(x_km[i] ** 2 + y_km[i] ** 2)
            result[i] = _own_path(scene, x_km[i], y_km[i], distance, edges, kinds)
        elif np.isnan(near[i]):
            distance = math.sqrt(x_km[i] ** 2 + y_km[i] ** 2)
            start = distance - NEAR_STEPS * split.step_km
            aside, along = x_km[i] / distance, y_km[i] / distance
            count = trace(scene.ground, aside, along, start, distance, edges, kinds)
            result[i] += near_sum(split, edges, kinds, count, distance)
        else:
            result[i] += near[i]


@kernel
def to_polar(fan: Fan, x_km: Real, y_km: Real, distances: Table, turns: Table) -> None:
    """Distance in km, and angle in radials."""
    first, per_radian = np.float32(fan.first_angle), np.float32(1 / fan.spacing)
    for i in range(distances.size):
        x, y = np.float32(x_km[i]), np.float32(y_km[i])
        distances[i] = np.sqrt(x * x + y * y)
        turns[i] = (angle_of(x, y) - first) * per_radian


@kernel
def interpolate(
    scene: Scene, fan: Fan, distances: Table, turns: Table, near: Table, result: Table
) -> None:
    """What the radials know: `result` is NaN off the fan, and `near` is NaN behind a boundary."""
    values, calm, settled = fan.values.flat, fan.calm.flat, fan.split.settled
    per_km, width = np.float32(1 / fan.split.step_km), np.uint32(fan.values.shape[1])
    last_step, last_turn = np.float32(width - 1), np.float32(len(fan.values) - 1)
    one, nan, last_kind = np.uint32(1), np.float32(np.nan), np.uint32(settled.size - 1)
    for i in range(result.size):
        steps, turn = distances[i] * per_km, turns[i]
        if not (steps >= OWN_PATH_STEPS and steps < last_step and 0 <= turn < last_turn):
            result[i] = nan
            continue
        radial, step = np.uint32(turn), np.uint32(steps)
        left = radial * width + step
        right = left + width
        outward, across = steps - np.float32(step), turn - np.float32(radial)
        on_left = values[left] + outward * (values[left + one] - values[left])
        on_right = values[right] + outward * (values[right + one] - values[right])
        site = np.float32(read(scene.site_curve, 0, rung(distances[i])))
        result[i] = site + on_left + across * (on_right - on_left)
        kind = calm[left] | (BUSY * (calm[left] != calm[right]))
        near[i] = settled[min(np.uint32(kind), last_kind)] * np.float32(0.5)


_ARCTANGENT = tuple(
    np.polynomial.Chebyshev.interpolate(lambda s: np.arctan(s**0.5) / s**0.5, 7, domain=(0, 1))
    .convert(kind=np.polynomial.Polynomial)
    .coef[::-1]
    .astype(np.float32)
)


@kernel
def angle_of(x: np.float32, y: np.float32) -> np.float32:
    """atan2(x, y) to a microradian, in a form that the compiler can vectorise."""
    steep = abs(x) > abs(y)
    ratio = (abs(y) if steep else abs(x)) / (abs(x) if steep else abs(y))
    angle = np.float32(0)
    for coefficient in _ARCTANGENT:
        angle = angle * (ratio * ratio) + coefficient
    angle *= ratio
    angle = np.float32(np.pi / 2) - angle if steep else angle
    angle = np.float32(np.pi) - angle if y < 0 else angle
    return -angle if x < 0 else angle
