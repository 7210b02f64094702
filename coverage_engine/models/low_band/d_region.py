"""The Recommendation's ionosphere for the waveguide: day, night, the terminator and the poles."""

import numpy as np

from coverage_engine.core.arrays import Pair, Real
from coverage_engine.earth.atmosphere import sun
from coverage_engine.mapping.spokes import Spokes

_FIELD_AT_KM = 80.0
# Table 3's steps, as ramps through their middles.
_TWILIGHT_DEG, _POLAR_DIP_DEG = (89.1, 99.9), (69.0, 75.0)


def darkness_and_field(spokes: Spokes, distance_km: Real, time: sun.Time) -> Pair:
    """Along radials, the share of the way from day to night, and the magnetic field in µT."""
    field = spokes.magnetic_ut(distance_km, _FIELD_AT_KM)
    zenith_deg = sun.zenith_deg(time, spokes.places(distance_km))
    dip_deg = np.degrees(np.arctan2(np.abs(field[2]), np.hypot(field[0], field[1])))
    return np.minimum(
        np.interp(zenith_deg, _TWILIGHT_DEG, (0, 1)), np.interp(dip_deg, _POLAR_DIP_DEG, (1, 0.5))
    ), field
