"""The FCC's equivalent-distance method and the ITU Handbook's weighted mean, along a radial.

A path has `count` boundaries, at the distances `edges` in km. Its ground class is `kinds[i]`
before boundary i and `kinds[i + 1]` after it. Each method fills `result[j]` with the dB that the
boundaries add to the first ground class's curve at the distance `first_km + j * step_km`.
"""

import math
from typing import NamedTuple

import numpy as np

from coverage_engine.core.array_types import GroundClasses, Real
from coverage_engine.core.jit import kernel
from coverage_engine.propagation.ground_wave.distance_table import (
    Float32Array,
    locate_node,
    read_curve,
)

MILLINGTON, EQUIVALENT_DISTANCE, WEIGHTED_MEAN = range(3)  # indices in MIXED_PATH_METHODS

EQUIVALENT_REACH_KM = 60_000.0
"""The maximum equivalent distance. On sea after poor land, it may be several path lengths."""

_LAND_CURVES_PER_DECADE = 24


class MixedPathMethod(NamedTuple):
    """The choice of a mixed-path method, and the tables that it needs besides the curves."""

    method: int
    distances_km: Real
    land_ms_m: Real
    """The conductivity of each ground class in mS/m, or 0 for sea."""
    land_curves: Float32Array
    """Curves for land at equal steps of log10 conductivity, from `min_log_conductivity`."""
    min_log_conductivity: float


def land_conductivity_steps(conductivity_ms_m: Real) -> Real:
    """Return logarithmically spaced conductivities in mS/m that span all the given values."""
    low, high = np.log10([conductivity_ms_m.min(), conductivity_ms_m.max()])
    return 10 ** (
        low + np.arange(int((high - low) * _LAND_CURVES_PER_DECADE) + 3) / _LAND_CURVES_PER_DECADE
    )


@kernel
def _relative_field_db(curves: Float32Array, ground_class: int, distance_km: float) -> float:
    """Return the field over one ground class in dB, relative to the unattenuated field at 1 km."""
    return read_curve(curves, ground_class, locate_node(distance_km)) - 20 * math.log10(
        max(distance_km, 1e-9)
    )


@kernel
def fill_equivalent_distance(
    curves: Float32Array,
    mixing: MixedPathMethod,
    edges: Real,
    kinds: GroundClasses,
    count: int,
    first_km: float,
    step_km: float,
    result: Float32Array,
) -> None:
    """Fill `result` by the equivalent-distance method (47 CFR 73.183).

    At each boundary, the field continues along the new ground's curve from the distance at which
    that curve has the same field strength.
    """
    crossed = 0
    offset_km = 0.0
    for step in range(result.size):
        distance = first_km + step * step_km
        while crossed < count and edges[crossed] <= distance:
            equivalent_km = edges[crossed] + offset_km
            field = _relative_field_db(curves, kinds[crossed], equivalent_km)
            offset_km = (
                _distance_for_field_km(
                    curves, mixing.distances_km, kinds[crossed + 1], field, equivalent_km
                )
                - edges[crossed]
            )
            crossed += 1
        equivalent_km = min(distance + offset_km, EQUIVALENT_REACH_KM)
        result[step] = _relative_field_db(
            curves, kinds[crossed], equivalent_km
        ) - _relative_field_db(curves, kinds[0], distance)


@kernel
def _distance_for_field_km(
    curves: Float32Array, distances_km: Real, ground_class: int, field: float, guess_km: float
) -> float:
    """Return the distance at which `_relative_field_db` of a ground class equals `field`.

    Newton's method is applied in log distance. It converges because every curve is concave there.
    """
    distance = max(guess_km, 1e-9)
    for _ in range(40):
        index, _fraction = locate_node(distance)
        width = distances_km[index + np.uint64(1)] - distances_km[index]
        slope = (
            (curves[ground_class, index + np.uint64(1)] - curves[ground_class, index])
            * distance
            / width
        )
        change = (_relative_field_db(curves, ground_class, distance) - field) / max(
            20 / math.log(10) - slope, 4.0
        )
        distance = min(distance * math.exp(min(change, 1.0)), EQUIVALENT_REACH_KM)
        if abs(change) < 1e-3:
            break
    return distance


@kernel
def fill_weighted_mean(
    curves: Float32Array,
    mixing: MixedPathMethod,
    edges: Real,
    kinds: GroundClasses,
    count: int,
    first_km: float,
    step_km: float,
    result: Float32Array,
) -> None:
    """Fill `result` by Millington's method, with all land at its length-weighted mean conductivity.

    The start of `edges` and `kinds` is overwritten with only the boundaries that involve sea.
    """
    land_ms_m = mixing.land_ms_m
    first_class = kinds[0]
    crossed = shores = 0
    ground_class = first_class
    start_km = 0.0
    land_km = 0.0
    conductivity_integral = 0.0
    for step in range(result.size):
        distance = first_km + step * step_km
        while True:
            crossing = crossed < count and edges[crossed] <= distance
            end_km = edges[crossed] if crossing else distance
            land_km += (end_km - start_km) * (land_ms_m[ground_class] > 0)
            conductivity_integral += (end_km - start_km) * land_ms_m[ground_class]
            start_km = end_km
            if not crossing:
                break
            crossed += 1
            previous_class = ground_class
            ground_class = kinds[crossed]
            if not (land_ms_m[previous_class] and land_ms_m[ground_class]):
                edges[shores] = end_km
                kinds[shores + 1] = ground_class
                shores += 1
        log_mean = (
            math.log10(conductivity_integral / land_km)
            if land_km > 0
            else mixing.min_log_conductivity
        )
        land_position = max((log_mean - mixing.min_log_conductivity) * _LAND_CURVES_PER_DECADE, 0.0)
        total = _read_sea_or_mean_land(
            curves, mixing, first_class, land_position, distance
        ) + _read_sea_or_mean_land(curves, mixing, ground_class, land_position, distance)
        for i in range(shores):
            for sign, km in ((-1.0, edges[i]), (1.0, distance - edges[i])):
                after = _read_sea_or_mean_land(curves, mixing, kinds[i + 1], land_position, km)
                total += sign * (
                    after - _read_sea_or_mean_land(curves, mixing, kinds[i], land_position, km)
                )
        result[step] = total / 2 - read_curve(curves, first_class, locate_node(distance))


@kernel
def _read_sea_or_mean_land(
    curves: Float32Array,
    mixing: MixedPathMethod,
    ground_class: int,
    land_position: float,
    distance_km: float,
) -> float:
    """Return the attenuation in dB of a sea class, or of the mean land for any land class.

    `land_position` is the mean land's fractional row in `mixing.land_curves`.
    """
    position = locate_node(distance_km)
    if not mixing.land_ms_m[ground_class]:
        return read_curve(curves, ground_class, position)
    lower = read_curve(mixing.land_curves, int(land_position), position)
    return lower + (land_position - int(land_position)) * (
        read_curve(mixing.land_curves, int(land_position) + 1, position) - lower
    )
