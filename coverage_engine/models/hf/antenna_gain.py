"""The gain of an HF station's antenna, by bearing and elevation."""

import math
import os
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.stations.antennas.towers import TowerArray
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.tables.named_columns import read_named_table

MONOPOLE_DBI = 10 * math.log10(3)
_COLUMNS = {
    "bearing": "bearing azimuth az",
    "elevation": "elevation elevationangle takeoff takeoffangle el",
    "gain": "gain gaindbi dbi",
}
_GAIN_LIMITS_DBI = (-100.0, 40.0)

GainFunction = Callable[[Real, Real], Real]
"""A function that gives the gain in dBi, from the bearing and the elevation in degrees."""


def load_gain(gain_dbi: float | PathLike) -> GainFunction:
    """Return the gain function for the setting `gain_dbi`.

    The setting is a constant gain, or the path of a table of gain by elevation and, optionally,
    by bearing.
    """
    if not isinstance(gain_dbi, str | os.PathLike):
        value = checks.number("gain_dbi", gain_dbi, *_GAIN_LIMITS_DBI)
        return lambda bearing, elevation: np.full(np.shape(elevation), value)
    from scipy.interpolate import RegularGridInterpolator

    gain_table = read_named_table(
        existing_path(gain_dbi),
        _COLUMNS,
        ("elevation", "gain"),
        "bearing_deg, elevation_deg and gain_dbi",
    )
    rows = [
        (
            gain_table.read_number(row, cells, "bearing", -360, 360) % 360
            if "bearing" in gain_table.column_indices
            else 0.0,
            gain_table.read_number(row, cells, "elevation", 0, 90),
            gain_table.read_number(row, cells, "gain", -1000, _GAIN_LIMITS_DBI[1]),
        )
        for row, cells in gain_table.table.rows
    ]
    (bearings, elevations), values = gain_table.to_grid(("bearing", "elevation"), rows)
    axes = (
        np.concatenate([bearings[-1:] - 360, bearings, bearings[:1] + 360]),
        np.concatenate([[-1], elevations, [91]]),
    )
    values = np.pad(
        np.pad(np.maximum(values, _GAIN_LIMITS_DBI[0]), ((1, 1), (0, 0)), "wrap"),
        ((0, 0), (1, 1)),
        "edge",
    )
    interpolator = RegularGridInterpolator(axes, values)
    return lambda bearing, elevation: interpolator((bearing % 360, elevation))


class HfAntenna(NamedTuple):
    """The gain function that converts a station's `emrp_kw` to e.i.r.p., with notes about it."""

    gain_dbi: GainFunction
    notes: list[str]

    @classmethod
    def from_transmitter(
        cls, transmitter: Transmitter, user_gain: GainFunction | None
    ) -> "HfAntenna":
        """Return an antenna with `user_gain` or, if that is None, with the station's pattern."""
        if user_gain:
            notes = [
                "With gain_dbi, the station's emrp_kw was taken as the power into its antenna."
            ]
            if transmitter.antenna:
                notes.append("The station's own pattern was not used, because gain_dbi was given.")
            return cls(user_gain, notes)
        if transmitter.mast_height_m or isinstance(transmitter.antenna, TowerArray):
            return cls(
                lambda bearing, elevation: MONOPOLE_DBI + transmitter.gain_db(bearing, elevation),
                [],
            )
        note = (
            "The antenna's vertical pattern is unknown, so the e.i.r.p. was taken as three times "
            "the e.m.r.p. at every elevation; give gain_dbi or mast_height_m to set a pattern."
        )
        return cls(
            lambda bearing, elevation: MONOPOLE_DBI + transmitter.gain_db(bearing, 0 * elevation),
            [note],
        )
