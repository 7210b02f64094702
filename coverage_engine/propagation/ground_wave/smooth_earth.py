"""The ground wave over a smooth earth of uniform ground (ITU-R P.368-10)."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coverage_engine.core.array_types import Complex, Real
from coverage_engine.propagation.ground_wave.attenuation import log_attenuation
from coverage_engine.propagation.ground_wave.ground import MIN_SEA_CONDUCTIVITY_MS_M, Ground
from coverage_engine.propagation.ground_wave.rough_sea import (
    MAX_VALIDATED_WIND_M_S,
    rough_sea_impedance,
)
from coverage_engine.settings.earth import GroundWaveSettings

EARTH_RADIUS_KM = 6370.0
LIGHT_SPEED_KM_S = 299_792.458
DB_PER_NEPER = 20 / math.log(10)
_VACUUM_PERMITTIVITY_F_M = 8.854187817e-12

FIELD_AT_1_KM_DBUVM = 60 + 10 * math.log10(LIGHT_SPEED_KM_S / 10) + 4.77
"""The field of 1 kW in P.368's short monopole (4.77 dBi) on perfect ground: 109.538 dB(µV/m)."""


def wavelength_km(frequency_khz: Any) -> Any:
    """Return the wavelength in free space."""
    return LIGHT_SPEED_KM_S / (1000 * frequency_khz)


def wavenumber_per_km(frequency_khz: float) -> float:
    """Return the wavenumber in free space, in radians per km."""
    return 2 * math.pi / wavelength_km(frequency_khz)


def complex_permittivity(frequency_khz: Any, conductivity_ms_m: Any, permittivity: Any) -> Any:
    """Return a ground's complex relative permittivity, the square of its refractive index."""
    loss = conductivity_ms_m / (2e6 * np.pi * frequency_khz * _VACUUM_PERMITTIVITY_F_M)
    return permittivity - 1j * loss


class SmoothEarth(GroundWaveSettings):
    """The ground-wave settings, with methods that compute the wave over a smooth sphere.

    W is the attenuation function: the field relative to that over flat, perfect ground.
    """

    @property
    def radius_km(self) -> float:
        """The effective radius of the earth, which includes refraction in the atmosphere."""
        return EARTH_RADIUS_KM / (1 - 0.04665 * math.exp(0.005577 * self.refractivity))

    def validity_notes(self, nearest_km: float) -> list[str]:
        """Return warnings about the settings, for a result whose nearest point is `nearest_km`."""
        steep_within_m = 3 * (self.tx_height_m + self.rx_height_m)
        notes = []
        if nearest_km * 1000 < steep_within_m:
            notes.append(
                f"Within {steep_within_m:g} m of the transmitter, the path between the raised "
                "antennas is steep, and P.368's low-angle theory is not valid."
            )
        if self.sea_wind_m_s > MAX_VALIDATED_WIND_M_S:
            notes.append(
                "The rough-sea model was checked only for winds up to "
                f"{MAX_VALIDATED_WIND_M_S:g} m/s."
            )
        return notes

    def impedance(
        self,
        frequency_khz: float,
        conductivity_ms_m: ArrayLike,
        permittivity: ArrayLike,
        is_sea: NDArray[np.bool_] | None = None,
    ) -> Complex:
        """Return the surface impedance Δ of each ground, relative to free space.

        With a wind, the grounds marked in `is_sea` get the impedance of a rough sea. By default,
        sea is recognised by its conductivity.
        """
        eta = complex_permittivity(
            frequency_khz, np.atleast_1d(conductivity_ms_m), np.asarray(permittivity)
        )
        impedance = np.sqrt(eta - 1) / (eta if self.polarization == "vertical" else 1)
        if self.sea_wind_m_s:
            sea = (
                np.atleast_1d(conductivity_ms_m) >= MIN_SEA_CONDUCTIVITY_MS_M
                if is_sea is None
                else is_sea
            )
            impedance[sea] = rough_sea_impedance(
                impedance[sea], 1000 * wavelength_km(frequency_khz), self.sea_wind_m_s
            )
        return impedance

    def log_attenuation(
        self, frequency_khz: float, distance_km: Real, impedance: Complex
    ) -> Complex:
        """Return ln W for each surface impedance (rows) at each distance (columns)."""
        wavenumber = wavenumber_per_km(frequency_khz)
        nu = (wavenumber * self.radius_km / 2) ** (1 / 3)
        per_metre = wavenumber / nu / 1000
        return log_attenuation(
            nu * distance_km / self.radius_km,
            -1j * nu * impedance,
            per_metre * self.tx_height_m,
            per_metre * self.rx_height_m,
        )

    def ground_log_attenuation(
        self, frequency_khz: float, distance_km: Real, ground: Ground
    ) -> Complex:
        """Return ln W over one ground at each distance."""
        impedance = self.impedance(frequency_khz, ground.conductivity_ms_m, ground.permittivity)
        return self.log_attenuation(frequency_khz, distance_km, impedance)[0]

    def attenuation_db(self, frequency_khz: float, distance_km: Real, ground: Ground) -> Real:
        """Return 20 log|W| over one ground at each distance. A negative value is a loss."""
        return DB_PER_NEPER * self.ground_log_attenuation(frequency_khz, distance_km, ground).real

    def unattenuated_dbuvm(self, frequency_khz: Any, distance_km: Any, emrp_kw: float) -> Real:
        """Return the field strength in dB(µV/m) over flat, perfect ground.

        It includes the near field (ITU-R P.368-10, note 3) if `near_field` is set.
        """
        field = FIELD_AT_1_KM_DBUVM + 10 * np.log10(emrp_kw) - 20 * np.log10(distance_km)
        if self.near_field:
            inverse_kr_squared = (wavelength_km(frequency_khz) / (2 * np.pi * distance_km)) ** 2
            field = field + 10 * np.log10(1 - inverse_kr_squared + inverse_kr_squared**2)
        return field

    def unattenuated_lag(self, frequency_khz: Any, distance_km: Any) -> Real:
        """Return the near field's phase lag behind a plane wave in radians, or 0 if it is off."""
        inverse_kr = wavelength_km(frequency_khz) / (2 * np.pi * distance_km)
        return np.arctan2(inverse_kr, 1 - inverse_kr**2) * self.near_field


def delay_us(frequency_khz: Any, lag_radians: Any) -> Any:
    """Convert a phase lag in radians to a delay in µs."""
    return lag_radians * (500 / np.pi / frequency_khz)


def field_to_basic_loss_db(frequency_khz: ArrayLike, field_dbuvm: Real, emrp_kw: float) -> Real:
    """Convert the field strength that an e.m.r.p. produces to basic transmission loss in dB."""
    free_space_at_1_km = 20 * np.log10(4 * np.pi / wavelength_km(np.asarray(frequency_khz)))
    return free_space_at_1_km + FIELD_AT_1_KM_DBUVM + 10 * np.log10(emrp_kw) - field_dbuvm
