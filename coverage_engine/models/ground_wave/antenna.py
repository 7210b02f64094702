"""A station's pattern, as a term in a map."""

import numpy as np

from coverage_engine.core.arrays import Real
from coverage_engine.core.jit import kernel
from coverage_engine.models.ground_wave.radials import angle_of
from coverage_engine.propagation.ground_wave.ladder import Table
from coverage_engine.stations.transmitter import Transmitter

_TABLE_STEPS = 18_000


def horizontal_table(transmitter: Transmitter, heading_deg: float) -> Table:
    """The gain along the ground, from half a turn before a heading to past half a turn after."""
    angles = np.arange(_TABLE_STEPS + 2) * 360 / _TABLE_STEPS - 180
    return transmitter.gain_db(heading_deg + angles).astype(np.float32)


@kernel
def add_gain(table: Table, x_km: Real, y_km: Real, field: Table) -> None:
    """Add the gain towards each point of the site's plane."""
    for i in range(field.size):
        angle = float(angle_of(np.float32(x_km[i]), np.float32(y_km[i])))
        place = (angle / np.pi + 1) * _TABLE_STEPS / 2
        place = place if place > 0 else 0.0  # also for NaN, at the site itself
        index = int(place)
        field[i] += table[index] + (place - index) * (table[index + 1] - table[index])
