"""The lower ionosphere (D region) by day, by night, at the terminator and near the poles."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coverage_engine.core.array_types import Real
from coverage_engine.earth.atmosphere import sun
from coverage_engine.mapping.model_interface import Provenance
from coverage_engine.mapping.radial_fan import RadialFan
from coverage_engine.models.low_band.settings import DRegionSettings
from coverage_engine.propagation.waveguide import BETA_LIMITS_PER_KM, HPRIME_LIMITS_KM

_MAGNETIC_FIELD_HEIGHT_KM = 80.0
# The steps of ITU-R P.684-8, table 3, are replaced by linear ramps through their midpoints.
_TWILIGHT_DEG = (89.1, 99.9)
_POLAR_DIP_DEG = (69.0, 75.0)
_DAY_TO_NIGHT_KM = 13.0
# With χ the sun's zenith angle, a Chapman layer rises by one scale height each time that sec χ
# grows by a factor of e. The earth's curvature limits that growth. The single daytime ionosphere
# of P.684-8 is taken to apply at χ = 60°.
_SCALE_HEIGHT_KM = 6.0
_GRAZING_COSINE = 0.1
_REFERENCE_COSINE = 0.5
_BETA_GROWTH = 0.6
"""The relative increase of the daytime β per unit of cos χ, above _MIN_BETA_COSINE."""
_MIN_BETA_COSINE = 0.3
_MIN_NIGHT_BETA = 0.63
_P684_HEIGHTS_KM = (70.0, 90.0)
_NIGHT_REFLECTION_KM = 86.0


class DRegionSamples(NamedTuple):
    """Wait's parameters, the darkness and the magnetic field, by radial and distance."""

    hprime_km: Real
    beta_per_km: Real
    darkness: Real
    """The position between the daytime ionosphere (0) and the night-time ionosphere (1)."""
    effective_darkness: Real
    """`darkness` plus the change of h′ with the sun's elevation, on the same scale."""
    field_ut: Real


@dataclass(frozen=True)
class DRegionModel:
    """The lower ionosphere at one time and frequency.

    It follows ITU-R P.684-8 or, if `is_empirical` is set, a variant that agrees better with
    received signals.
    """

    settings: DRegionSettings
    time: sun.Time
    frequency_khz: float
    is_empirical: bool

    @property
    def _night_beta(self) -> float:
        """Wait's β by night in 1/km: the user's value, or the default for the frequency."""
        p684_beta = float(np.interp(self.frequency_khz, (10, 60), (0.3, 0.8)))
        return self.settings.night_beta_per_km or max(
            p684_beta, _MIN_NIGHT_BETA * self.is_empirical
        )

    @property
    def provenance(self) -> Provenance:
        """The settings in use, as attributes of a result."""
        return vars(self.settings) | {"night_beta_per_km": self._night_beta}

    def sample_radials(self, fan: RadialFan, distance_km: Real) -> DRegionSamples:
        """Return the ionosphere and the magnetic field at the given distances on each radial."""
        field = fan.magnetic_field_ut(distance_km, _MAGNETIC_FIELD_HEIGHT_KM)
        cosine = sun.zenith_cosine(self.time, fan.unit_vectors(distance_km))
        dip_deg = np.degrees(np.arctan2(np.abs(field[2]), np.hypot(field[0], field[1])))
        dusk = np.interp(np.degrees(np.arccos(cosine)), _TWILIGHT_DEG, (0, 1))
        darkness = np.minimum(dusk, np.interp(dip_deg, _POLAR_DIP_DEG, (1, 0.5)))
        day_km = self.settings.day_hprime_km
        day_beta = self.settings.day_beta_per_km
        hprime = day_km + darkness * (self.settings.night_hprime_km - day_km)
        beta = day_beta + darkness * (self._night_beta - day_beta)
        if not self.is_empirical:
            return DRegionSamples(hprime, beta, darkness, darkness, field)
        day_cosine = cosine.clip(0)
        height_offset_km = (
            (1 - dusk)
            * _SCALE_HEIGHT_KM
            * np.log(_REFERENCE_COSINE / np.hypot(day_cosine, _GRAZING_COSINE))
        )
        beta += (
            (1 - dusk)
            * day_beta
            * _BETA_GROWTH
            * (day_cosine.clip(_MIN_BETA_COSINE) - _REFERENCE_COSINE)
        )
        effective_darkness = darkness + height_offset_km / _DAY_TO_NIGHT_KM
        hprime = (hprime + height_offset_km).clip(*HPRIME_LIMITS_KM)
        beta = beta.clip(*BETA_LIMITS_PER_KM)
        return DRegionSamples(hprime, beta, darkness, effective_darkness, field)

    def reflection_height_km(self, p684_height_km: Real) -> Real:
        """Convert the reflection height of ITU-R P.684-8 to the height that this model uses.

        The empirical variant lowers the night height from 90 to 86 km, and keeps 70 km by day.
        """
        if not self.is_empirical:
            return p684_height_km
        day_km, night_km = _P684_HEIGHTS_KM
        return day_km + (p684_height_km - day_km) * (_NIGHT_REFLECTION_KM - day_km) / (
            night_km - day_km
        )
