"""The public function that tabulates a station's antenna pattern."""

import numpy as np
import xarray as xr

from coverage_engine.mapping import labels
from coverage_engine.stations.transmitter import Transmitter, validate_transmitter


def antenna_pattern(transmitter: Transmitter) -> xr.Dataset:
    """Return a station's radiation at every whole degree of bearing and elevation.

    Parameters
    ----------
    transmitter
        The station, with its power and antenna.

    Returns
    -------
    xarray.Dataset
        Two variables along `bearing` (0 to 359° from true north) and `elevation_angle` (0 to 90°).
        `gain` is in dB relative to the strongest bearing along the ground. `cmf` is the
        cymomotive force in V, which equals the unattenuated field strength in mV/m at 1 km.

    Notes
    -----
    Towers are thin radiators with sinusoidal current over perfect ground. A tabulated pattern has
    the same vertical shape on every bearing: that of the mast, or of a short monopole if the
    height is not known.

    References
    ----------
    47 CFR 73.150
    47 CFR 73.160

    Examples
    --------
    >>> import coverage_engine as ce
    >>> station = ce.Transmitter(lat=38, lon=23.7, frequency_khz=729, emrp_kw=100)
    >>> pattern = ce.antenna_pattern(station)
    >>> round(float(pattern.cmf.sel(bearing=90, elevation_angle=0)))
    3000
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
