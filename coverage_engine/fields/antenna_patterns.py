"""A station's pattern, as a result of its own."""

import numpy as np
import xarray as xr

from coverage_engine.mapping import labels
from coverage_engine.stations.transmitter import Transmitter, validate_transmitter


def antenna_pattern(transmitter: Transmitter) -> xr.Dataset:
    """A station's radiation at every degree of bearing and elevation.

    Returns
    -------
    xarray.Dataset
        `gain` in dB relative to the strongest bearing along the ground, and `cmf`, the
        cymomotive force in volts, which equals the unattenuated mV/m at 1 km.
    """
    transmitter = validate_transmitter(transmitter)
    bearing = np.arange(360.0)
    elevation = np.arange(91.0)
    gain = transmitter.gain_db(bearing[:, None], elevation)
    variables = {"gain": gain, "cmf": transmitter.cmf_v * 10 ** (gain / 20)}
    return xr.Dataset(
        labels.label_variables(variables, ("bearing", "elevation_angle")),
        labels.label_axis("bearing", bearing) | labels.label_axis("elevation_angle", elevation),
        labels.announced_attributes(
            labels.station_provenance(transmitter), list(transmitter.assumptions)
        ),
    )
