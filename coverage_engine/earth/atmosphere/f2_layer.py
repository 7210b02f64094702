"""The CCIR world maps of the F2 layer (ITU-R P.1239)."""

from datetime import datetime

import numpy as np

from coverage_engine.core.array_types import ArrayPair, Real
from coverage_engine.earth.atmosphere import ccir_coefficients, geomagnetic

MAX_SUNSPOT_NUMBER = 160.0
"""The ionisation saturates at this sunspot number, so higher numbers are reduced to it."""

# The number of powers of sin(modified dip) in the series for each harmonic of longitude.
_POWERS_PER_HARMONIC = {"xf2cof": (12, 12, 9, 5, 2, 1, 1, 1, 1), "xfm3cf": (7, 8, 6, 3, 2, 1, 1)}
# The maps were fitted with the magnetic field of this date, at this height in km.
_FIT_EPOCH_AND_HEIGHT_KM = (datetime(1960, 1, 1), 300.0)


def modified_dip_rad(lon: Real, lat: Real) -> Real:
    """Return Rawer's modified magnetic dip, in radians, at positions in degrees."""
    dip = np.radians(geomagnetic.dip_and_declination_deg(lon, lat, *_FIT_EPOCH_AND_HEIGHT_KM)[0])
    return np.arctan2(dip, np.sqrt(np.abs(np.cos(np.radians(lat)))))


def f2_layer_medians(
    month: int, utc_hour: float, sunspot_number: float, lon: Real, lat: Real
) -> ArrayPair:
    """Return the monthly medians of foF2, in MHz, and of M(3000)F2 at positions in degrees.

    The maps for sunspot numbers 0 and 100 are interpolated linearly, or extrapolated up to 160.
    """
    sine = np.sin(modified_dip_rad(lon, lat))
    first_harmonic = np.cos(np.radians(lat)) * np.exp(1j * np.radians(lon))
    activity = min(sunspot_number, MAX_SUNSPOT_NUMBER) / 100
    medians = []
    for name, powers in _POWERS_PER_HARMONIC.items():
        quiet, active = ccir_coefficients.read_coefficients(month)[name]
        angles = np.radians(15 * utc_hour - 180) * np.arange(1, quiet.shape[1] // 2 + 1)
        daily = np.append(1, np.column_stack([np.sin(angles), np.cos(angles)]))
        terms = ((quiet + activity * (active - quiet)) * daily).sum(axis=1)
        total = np.polyval(terms[: powers[0]][::-1], sine)
        harmonic = first_harmonic
        start = powers[0]
        for count in powers[1:]:
            cosines, sines = terms[start : start + 2 * count].reshape(count, 2)[::-1].T
            total += (
                np.polyval(cosines, sine) * harmonic.real + np.polyval(sines, sine) * harmonic.imag
            )
            harmonic = harmonic * first_harmonic
            start = start + 2 * count
        medians.append(total)
    return np.maximum(medians[0], 0.5), medians[1]
