"""The Recommendation's ionosphere for the waveguide: day, night, the terminator and the poles."""

import numpy as np

from coverage_engine.core.arrays import Pair, Real
from coverage_engine.earth.atmosphere import sun
from coverage_engine.mapping.model import Provenance
from coverage_engine.mapping.spokes import Spokes
from coverage_engine.models.low_band.settings import DRegion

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


def _night_beta(settings: DRegion, frequency_khz: float) -> float:
    return settings.night_beta_per_km or float(np.interp(frequency_khz, (10, 60), (0.3, 0.8)))


def wait_parameters(settings: DRegion, frequency_khz: float, darkness: Real) -> Pair:
    """The height h′ and the sharpness β, some share of the way from day to night."""
    day_km, day_beta = settings.day_hprime_km, settings.day_beta_per_km
    return (
        day_km + darkness * (settings.night_hprime_km - day_km),
        day_beta + darkness * (_night_beta(settings, frequency_khz) - day_beta),
    )


def wait_provenance(settings: DRegion, frequency_khz: float) -> Provenance:
    """The settings, as attributes."""
    return vars(settings) | {"night_beta_per_km": _night_beta(settings, frequency_khz)}
