"""A station's horizontal antenna pattern, tabulated and added to a map of field strength."""

from functools import lru_cache

import numpy as np

from coverage_engine.core.array_types import Real
from coverage_engine.core.jit import kernel
from coverage_engine.models.ground_wave.radial_kernels import fast_atan2
from coverage_engine.propagation.ground_wave.distance_table import Float32Array
from coverage_engine.stations.transmitter import Transmitter

_TABLE_STEPS = 18_000


@lru_cache(maxsize=256)
def horizontal_gain_table(transmitter: Transmitter) -> Float32Array:
    """Return the gain in dB at zero elevation, at equal steps of bearing from 0 to over 360°."""
    return transmitter.gain_db(np.arange(_TABLE_STEPS + 2) * 360 / _TABLE_STEPS).astype(np.float32)


@kernel
def add_gain(
    table: Float32Array,
    heading_deg: float,
    x_km: Real,
    y_km: Real,
    positions: Float32Array,
    field: Float32Array,
) -> None:
    """Add to `field` the gain in dB towards each point of the site's plane.

    `table` is from `horizontal_gain_table`. `heading_deg` is the true bearing of the plane's y
    axis. `positions` is work space.
    """
    heading = np.float32(heading_deg / 360)
    per_radian = np.float32(0.5 / np.pi)
    for i in range(field.size):
        turns = fast_atan2(np.float32(x_km[i]), np.float32(y_km[i])) * per_radian + heading
        position = (turns - np.floor(turns)) * np.float32(_TABLE_STEPS)
        positions[i] = (
            position if position > 0 else np.float32(0)
        )  # also for NaN, at the site itself
    for i in range(field.size):
        index = np.uint32(positions[i])
        low = table[index]
        field[i] += low + (positions[i] - np.float32(index)) * (table[index + np.uint32(1)] - low)
