"""What an HF station radiates towards each bearing and elevation."""

import math
import os
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from coverage_engine.core import checks
from coverage_engine.core.arrays import Real
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.stations.antennas.towers import TowerArray
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.tables.simple import read_named

MONOPOLE_DBI = 10 * math.log10(3)
_COLUMNS = {
    "bearing": "bearing azimuth az",
    "elevation": "elevation elevationangle takeoff takeoffangle el",
    "gain": "gain gaindbi dbi",
}
_GAIN_DBI = (-100.0, 40.0)

Gain = Callable[[Real, Real], Real]
"""dBi by bearing and elevation in degrees."""


def checked_gain(gain_dbi: float | PathLike) -> Gain:
    """A number, or a table by elevation and perhaps by bearing."""
    if not isinstance(gain_dbi, str | os.PathLike):
        value = checks.number("gain_dbi", gain_dbi, *_GAIN_DBI)
        return lambda bearing, elevation: np.full(np.shape(elevation), value)
    from scipy.interpolate import RegularGridInterpolator

    named = read_named(
        existing_path(gain_dbi),
        _COLUMNS,
        ("elevation", "gain"),
        "bearing_deg, elevation_deg and gain_dbi",
    )
    rows = [
        (
            named.number(row, cells, "bearing", -360, 360) % 360
            if "bearing" in named.places
            else 0.0,
            named.number(row, cells, "elevation", 0, 90),
            named.number(row, cells, "gain", -1000, _GAIN_DBI[1]),
        )
        for row, cells in named.table.rows
    ]
    (bearings, elevations), values = named.gridded(("bearing", "elevation"), rows)
    axes = (
        np.concatenate([bearings[-1:] - 360, bearings, bearings[:1] + 360]),
        np.concatenate([[-1], elevations, [91]]),
    )
    values = np.pad(
        np.pad(np.maximum(values, _GAIN_DBI[0]), ((1, 1), (0, 0)), "wrap"), ((0, 0), (1, 1)), "edge"
    )
    table = RegularGridInterpolator(axes, values)
    return lambda bearing, elevation: table((bearing % 360, elevation))


class Radiation(NamedTuple):
    """The gain, by which `emrp_kw` becomes the e.i.r.p., and what must be said of it."""

    gain_dbi: Gain
    notes: list[str]

    @classmethod
    def of(cls, transmitter: Transmitter, given: Gain | None) -> "Radiation":
        """The gain that was given, or else the station's own antenna."""
        if given:
            note = "With gain_dbi, the station's emrp_kw was taken as the power into its antenna."
            unused = ["The station's own pattern was not used."] * bool(transmitter.antenna)
            return cls(given, [note, *unused])
        if transmitter.mast_height_m or isinstance(transmitter.antenna, TowerArray):
            return cls(
                lambda bearing, elevation: MONOPOLE_DBI + transmitter.gain_db(bearing, elevation),
                [],
            )
        note = (
            "The antenna's vertical pattern is unknown, so it radiates three times its e.m.r.p. "
            "as e.i.r.p. at every elevation; gain_dbi or mast_height_m gives one."
        )
        return cls(
            lambda bearing, elevation: MONOPOLE_DBI + transmitter.gain_db(bearing, 0 * elevation),
            [note],
        )
