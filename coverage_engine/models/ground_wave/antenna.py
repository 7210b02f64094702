"""A station's pattern, as a result of its own and as a term in a map."""

import numpy as np
import xarray as xr

from coverage_engine.core.arrays import Real
from coverage_engine.core.jit import kernel
from coverage_engine.mapping import labels
from coverage_engine.models.ground_wave.radials import angle_of
from coverage_engine.propagation.ground_wave.ladder import Table
from coverage_engine.stations.transmitter import Transmitter, checked_transmitter

_TABLE_STEPS = 18_000


def antenna_pattern(transmitter: Transmitter) -> xr.Dataset:
    """A station's radiation at every degree of bearing and elevation.

    Returns
    -------
    xarray.Dataset
        `gain` in dB relative to the strongest bearing along the ground, and `cmf`, the
        cymomotive force in volts, which equals the unattenuated mV/m at 1 km.
    """
    transmitter = checked_transmitter(transmitter)
    bearing, elevation = np.arange(360.0), np.arange(91.0)
    gain = transmitter.gain_db(bearing[:, None], elevation)
    variables = {"gain": gain, "cmf": transmitter.cmf_v * 10 ** (gain / 20)}
    return xr.Dataset(
        labels.labelled(variables, ("bearing", "elevation_angle")),
        labels.axis("bearing", bearing) | labels.axis("elevation_angle", elevation),
        labels.attributes(labels.station_provenance(transmitter), list(transmitter.assumptions)),
    )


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
