"""The ground wave over a smooth earth of uniform ground (ITU-R P.368-10)."""

import math
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coverage_engine.core import checks
from coverage_engine.core.arrays import Complex, Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.notices import announce
from coverage_engine.propagation.ground_wave.attenuation import log_attenuation
from coverage_engine.propagation.ground_wave.ground import SEA_FROM_MS_M, Ground, checked_ground
from coverage_engine.propagation.ground_wave.rough_sea import (
    CHECKED_WIND_M_S,
    MAX_WIND_M_S,
    rough_impedance,
)

EARTH_KM = 6370.0
LIGHT_KM_S = 299_792.458
DB_PER_NEPER = 20 / math.log(10)
_VACUUM_PERMITTIVITY_F_M = 8.854187817e-12

FIELD_AT_1_KM_DBUVM = 60 + 10 * math.log10(LIGHT_KM_S / 10) + 4.77
"""1 kW in the Recommendation's short monopole of 4.77 dBi, on perfect ground: 109.538."""


def wavelength_km(frequency_khz: Any) -> Any:
    """The wavelength in free space."""
    return LIGHT_KM_S / (1000 * frequency_khz)


def wavenumber_per_km(frequency_khz: float) -> float:
    """Radians in a km of free space."""
    return 2 * math.pi / wavelength_km(frequency_khz)


def complex_permittivity(frequency_khz: Any, conductivity_ms_m: Any, permittivity: Any) -> Any:
    """The square of a ground's refractive index."""
    loss = conductivity_ms_m / (2e6 * np.pi * frequency_khz * _VACUUM_PERMITTIVITY_F_M)
    return permittivity - 1j * loss


@dataclass(frozen=True)
class SmoothEarth:
    """All that shapes the ground wave besides the frequency, the ground and the power."""

    refractivity: float = 315.0
    tx_height_m: float = 0.0
    rx_height_m: float = 0.0
    polarization: str = "vertical"
    near_field: bool = False
    sea_wind_m_s: float = 0.0

    def __post_init__(self) -> None:
        checked = {
            "refractivity": checks.number("refractivity", self.refractivity, 250, 400),
            "tx_height_m": checks.number("tx_height_m", self.tx_height_m, 0, 50),
            "rx_height_m": checks.number("rx_height_m", self.rx_height_m, 0, 50),
            "polarization": checks.choice(
                "polarization", self.polarization, ("vertical", "horizontal")
            ),
            "near_field": bool(self.near_field),
            "sea_wind_m_s": checks.number("sea_wind_m_s", self.sea_wind_m_s, 0, MAX_WIND_M_S),
        }
        if checked["sea_wind_m_s"] and checked["polarization"] != "vertical":
            raise InputError("sea_wind_m_s is for vertical polarization; leave one of them out")
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def radius_km(self) -> float:
        """The effective radius of the earth."""
        return EARTH_KM / (1 - 0.04665 * math.exp(0.005577 * self.refractivity))

    def caveats(self, nearest_km: float) -> list[str]:
        """What must be said of a result that comes this close to the transmitter."""
        steep_within_m = 3 * (self.tx_height_m + self.rx_height_m)
        steep = (
            f"Within {steep_within_m:g} m the path between the raised antennas is steep, "
            "and P.368's low-angle theory does not hold."
        )
        stormy = f"The rough-sea model was checked only for winds up to {CHECKED_WIND_M_S:g} m/s."
        applies = nearest_km * 1000 < steep_within_m, self.sea_wind_m_s > CHECKED_WIND_M_S
        return list(compress((steep, stormy), applies))

    def impedance(
        self,
        frequency_khz: float,
        conductivity_ms_m: ArrayLike,
        permittivity: ArrayLike,
        is_sea: NDArray[np.bool_] | None = None,
    ) -> Complex:
        """The surface impedance Δ of each ground, relative to free space."""
        eta = complex_permittivity(
            frequency_khz, np.atleast_1d(conductivity_ms_m), np.asarray(permittivity)
        )
        impedance = np.sqrt(eta - 1) / (eta if self.polarization == "vertical" else 1)
        if self.sea_wind_m_s:
            sea = np.atleast_1d(conductivity_ms_m) >= SEA_FROM_MS_M if is_sea is None else is_sea
            impedance[sea] = rough_impedance(
                impedance[sea], 1000 * wavelength_km(frequency_khz), self.sea_wind_m_s
            )
        return impedance

    def log_attenuation(
        self, frequency_khz: float, distance_km: Real, impedance: Complex
    ) -> Complex:
        """Ln W for each impedance (rows) at each distance (columns)."""
        wavenumber = wavenumber_per_km(frequency_khz)
        nu = (wavenumber * self.radius_km / 2) ** (1 / 3)
        per_metre = wavenumber / nu / 1000
        return log_attenuation(
            nu * distance_km / self.radius_km,
            -1j * nu * impedance,
            per_metre * self.tx_height_m,
            per_metre * self.rx_height_m,
        )

    def log_attenuation_over(
        self, frequency_khz: float, distance_km: Real, ground: Ground
    ) -> Complex:
        """Ln W of one ground at each distance."""
        impedance = self.impedance(frequency_khz, ground.conductivity_ms_m, ground.permittivity)
        return self.log_attenuation(frequency_khz, distance_km, impedance)[0]

    def attenuation_db(self, frequency_khz: float, distance_km: Real, ground: Ground) -> Real:
        """20 log|W| at each distance."""
        return DB_PER_NEPER * self.log_attenuation_over(frequency_khz, distance_km, ground).real

    def unattenuated_dbuvm(self, frequency_khz: Any, distance_km: Any, emrp_kw: float) -> Real:
        """The field over flat, perfect ground, with the near field of P.368 note 3 if wanted."""
        field = FIELD_AT_1_KM_DBUVM + 10 * np.log10(emrp_kw) - 20 * np.log10(distance_km)
        if self.near_field:
            closeness = (wavelength_km(frequency_khz) / (2 * np.pi * distance_km)) ** 2
            field = field + 10 * np.log10(1 - closeness + closeness**2)
        return field

    def unattenuated_lag(self, frequency_khz: Any, distance_km: Any) -> Real:
        """Its lag in radians behind a plane wave, which is all the near field's."""
        closeness = wavelength_km(frequency_khz) / (2 * np.pi * distance_km)
        return np.arctan2(closeness, 1 - closeness**2) * self.near_field


def ground_wave(
    frequency_khz: ArrayLike,
    distance_km: ArrayLike,
    ground: Ground,
    emrp_kw: float = 1.0,
    *,
    refractivity: float = 315.0,
    tx_height_m: float = 0.0,
    rx_height_m: float = 0.0,
    polarization: str = "vertical",
    near_field: bool = False,
    sea_wind_m_s: float = 0.0,
) -> Real:
    """Field strength in dB(µV/m) over a smooth earth of one ground (ITU-R P.368-10).

    Parameters
    ----------
    frequency_khz
        10 to 30,000. An array is broadcast against `distance_km`.
    distance_km
        0.001 to 10,000; a number or an array of any shape.
    ground
        The ground along the whole path.
    emrp_kw
        Effective monopole radiated power: 1 kW gives 300 mV/m at 1 km over perfect ground.
    refractivity
        Surface refractivity in N-units, 250 to 400.
    tx_height_m, rx_height_m
        Heights of the antennas above the ground, 0 to 50. A mast on the ground has height 0.
    polarization
        "vertical" or "horizontal".
    near_field
        Add the induction and static fields, which matter within a wavelength.
    sea_wind_m_s
        A steady wind, up to 30, whose waves roughen the sea. It matters from about 2 MHz.

    Examples
    --------
    >>> ground_wave(1000, [10, 100], Ground(3, 22)).round(1).tolist()
    [80.5, 37.9]
    """
    earth = SmoothEarth(
        refractivity, tx_height_m, rx_height_m, polarization, near_field, sea_wind_m_s
    )
    power = checks.positive("emrp_kw", emrp_kw)
    frequencies, distances, logarithm = _solved(earth, frequency_khz, distance_km, ground)
    return (
        earth.unattenuated_dbuvm(frequencies, distances, power) + DB_PER_NEPER * logarithm.real
    )[()]


def ground_wave_delay_us(
    frequency_khz: ArrayLike, distance_km: ArrayLike, ground: Ground, **options: Any
) -> Real:
    """The secondary delay in µs: how far the ground wave's phase lags a wave in the air.

    The arguments are those of `ground_wave`. With `near_field` it is Loran's secondary factor.

    Examples
    --------
    >>> ground_wave_delay_us(100, 1000, Ground(5000)).round(1).item()
    1.6
    """
    earth = SmoothEarth(**options)
    frequencies, distances, logarithm = _solved(earth, frequency_khz, distance_km, ground)
    return delay_us(frequencies, earth.unattenuated_lag(frequencies, distances) - logarithm.imag)[
        ()
    ]


def delay_us(frequency_khz: Any, lag_radians: Any) -> Any:
    """A lag of phase as a time."""
    return lag_radians * (500 / np.pi / frequency_khz)


def _solved(
    earth: SmoothEarth, frequency_khz: ArrayLike, distance_km: ArrayLike, ground: Ground
) -> tuple[Real, Real, Complex]:
    """Checked frequencies and distances of one shape, and ln W for each pair."""
    frequencies, distances = checks.frequencies(frequency_khz), checks.distances(distance_km)
    ground = checked_ground("ground", ground)
    try:
        each_frequency, each_distance = np.broadcast_arrays(frequencies, distances)
    except ValueError:
        raise InputError(
            f"frequency_khz has shape {frequencies.shape} and distance_km {distances.shape}; "
            "give one frequency, or shapes that broadcast"
        ) from None
    for caveat in earth.caveats(distances.min(initial=np.inf)):
        announce(caveat)
    logarithm = np.empty(each_distance.shape, np.complex128)
    for frequency in np.unique(frequencies):
        where = each_frequency == frequency
        logarithm[where] = earth.log_attenuation_over(frequency, each_distance[where], ground)
    return each_frequency, each_distance, logarithm


def basic_transmission_loss(
    frequency_khz: ArrayLike, distance_km: ArrayLike, ground: Ground, **options: Any
) -> Real:
    """Basic transmission loss in dB. `options` are the keyword arguments of `ground_wave`."""
    field = ground_wave(frequency_khz, distance_km, ground, 1.0, **options)
    return loss_of_field_db(frequency_khz, field, 1.0)


def loss_of_field_db(frequency_khz: ArrayLike, field_dbuvm: Real, emrp_kw: float) -> Real:
    """The basic transmission loss that leaves a given field."""
    free_space_at_1_km = 20 * np.log10(4 * np.pi / wavelength_km(np.asarray(frequency_khz)))
    return free_space_at_1_km + FIELD_AT_1_KM_DBUVM + 10 * np.log10(emrp_kw) - field_dbuvm
