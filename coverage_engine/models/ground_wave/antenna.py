"""A station's pattern, as a term in a map."""

from functools import lru_cache

import numpy as np

from coverage_engine.core.arrays import Real
from coverage_engine.core.jit import kernel
from coverage_engine.models.ground_wave.radials import angle_of
from coverage_engine.propagation.ground_wave.ladder import Table
from coverage_engine.stations.transmitter import Transmitter

_TABLE_STEPS = 18_000


@lru_cache(maxsize=256)
def horizontal_table(transmitter: Transmitter) -> Table:
    """The gain along the ground, from north round to just past north."""
    return transmitter.gain_db(np.arange(_TABLE_STEPS + 2) * 360 / _TABLE_STEPS).astype(np.float32)


@kernel
def add_gain(table: Table, heading_deg: float, x_km: Real, y_km: Real, field: Table) -> None:
    """Add the gain towards each point of the site's plane."""
    for i in range(field.size):
        angle = float(angle_of(np.float32(x_km[i]), np.float32(y_km[i])))
        turns = angle / (2 * np.pi) + heading_deg / 360
        place = (turns - np.floor(turns)) * _TABLE_STEPS
        place = place if place > 0 else 0.0  # also for NaN, at the site itself
        index = int(place)
        field[i] += table[index] + (place - index) * (table[index + 1] - table[index])
