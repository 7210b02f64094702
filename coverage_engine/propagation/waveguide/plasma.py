"""The electrons and ions of the lower ionosphere, and the permittivity tensor that they produce."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from coverage_engine.core import checks
from coverage_engine.core.array_types import Complex, Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.jit import kernel

Vector = tuple[float, float, float]
"""A vector's components along the path, to the left of the path, and upwards."""

_PLASMA_FREQUENCY2_M3 = 3182.607  # e² / (ε0 m)
_GYRO_PER_UT = 175_882.0  # e / m
_ELECTRON_MASSES_PER_DALTON = 1822.888
_WAIT_CEILING_KM = 115.0
_MAX_ROWS = 2000
_ION_COLLISIONS_HZ = {0: 2.14e10, 100: 1.6e4, 120: 600, 150: 90, 200: 4, 260: 1.02}
"""Collision frequency by height in km (ITU-R P.684-8, table 4)."""


class Plasma(NamedTuple):
    """An ionosphere as arrays for the kernels, with one row for each species of particle.

    The rows hold natural logarithms of the squared angular plasma frequency and of the collision
    frequency. These are linear between `heights_km`. There is vacuum below the first height.
    """

    heights_km: Real
    log_plasma_frequency2: Real
    log_collisions: Real
    gyro_per_ut: Real
    """The angular gyrofrequency per microtesla of each species, with the sign of its charge."""


def _wait_log_collisions(height_km: Real) -> Real:
    """Return the natural logarithm of Wait's electron collision frequency in Hz."""
    return math.log(1.816e11) - 0.15 * height_km


def wait_plasma(hprime_km: float, beta_per_km: float) -> Plasma:
    """Return Wait's exponential electron profile (ITU-R P.684-8, eq. 49 and 50)."""
    heights = np.array([0.0, _WAIT_CEILING_KM])
    at_hprime = math.log(_PLASMA_FREQUENCY2_M3 * 1.4276e13) - 0.15 * hprime_km
    return Plasma(
        heights,
        (at_hprime + (beta_per_km - 0.15) * (heights - hprime_km))[None],
        _wait_log_collisions(heights)[None],
        np.array([-_GYRO_PER_UT]),
    )


@dataclass(frozen=True, init=False)
class IonosphereProfile:
    """A table of electron and ion densities against height, for the waveguide model.

    Give it to `WaveguideSegment` as `ionosphere`, instead of Wait's exponential profile. Every
    array has one value for each height.

    Parameters
    ----------
    height_km
        Heights in km, from 0 to 400, in rising order. There must be 2 to 2000 of them.
    electrons_m3
        Electron density per cubic metre. Its maximum must be at least 1e7.
    positive_ions_m3
        Positive-ion density per cubic metre, at least equal to the electron density. Negative ions
        are added to balance the charge. Ions matter below about 3 kHz. By default there are only
        electrons.
    electron_collisions_hz
        Electron collisions per second. The default is Wait's exponential profile.
    ion_collisions_hz
        Ion collisions per second. The default is table 4 of ITU-R P.684-8.
    ion_mass_u
        Mass of an ion in atomic mass units.

    Notes
    -----
    The logarithms of the values are interpolated linearly between the heights. There is vacuum
    below the first height. Above the last height, the values stay constant.

    References
    ----------
    ITU-R P.684-8

    Examples
    --------
    >>> import coverage_engine as ce
    >>> profile = ce.IonosphereProfile([50, 74, 100], [6e6, 2.2e8, 1.1e10])
    >>> segment = ce.WaveguideSegment(
    ...     ionosphere=profile, ground=ce.Ground(5000), field_ut=50, dip_deg=60, azimuth_deg=90
    ... )
    >>> segment.ionosphere.height_km
    (50.0, 74.0, 100.0)
    """

    height_km: tuple[float, ...]
    electrons_m3: tuple[float, ...]
    positive_ions_m3: tuple[float, ...] | None
    electron_collisions_hz: tuple[float, ...] | None
    ion_collisions_hz: tuple[float, ...] | None
    ion_mass_u: float

    def __init__(
        self,
        height_km: ArrayLike,
        electrons_m3: ArrayLike,
        positive_ions_m3: ArrayLike | None = None,
        *,
        electron_collisions_hz: ArrayLike | None = None,
        ion_collisions_hz: ArrayLike | None = None,
        ion_mass_u: float = 32.0,
    ) -> None:
        heights = checks.numbers("height_km", height_km, 0, 400)
        if heights.ndim != 1 or not 2 <= heights.size <= _MAX_ROWS or np.diff(heights).min() <= 0:
            raise InputError(
                f"height_km must be 2 to {_MAX_ROWS} rising heights", setting="height_km"
            )

        def checked_column(name: str, column: ArrayLike | None, low: float) -> tuple[float, ...]:
            values = checks.numbers(name, column, low, 1e14)
            if values.shape != heights.shape:
                raise InputError(
                    f"{name} must have a value for each of {heights.size} heights", setting=name
                )
            return tuple(values.tolist())

        optional = (
            ("positive_ions_m3", positive_ions_m3, 0),
            ("electron_collisions_hz", electron_collisions_hz, 1e-3),
            ("ion_collisions_hz", ion_collisions_hz, 1e-3),
        )
        self.__dict__.update(
            {
                name: None if column is None else checked_column(name, column, low)
                for name, column, low in optional
            },
            height_km=tuple(heights.tolist()),
            electrons_m3=checked_column("electrons_m3", electrons_m3, 0),
            ion_mass_u=checks.number("ion_mass_u", ion_mass_u, 1, 1000),
        )
        if max(self.electrons_m3) < 1e7:
            raise InputError(
                "electrons_m3 is too low to reflect a wave; if the values are per cm³, multiply "
                "them by a million",
                setting="electrons_m3",
            )
        if (
            self.positive_ions_m3
            and np.less(self.positive_ions_m3, np.multiply(self.electrons_m3, 0.999)).any()
        ):
            raise InputError(
                "positive_ions_m3 must be at least electrons_m3 at every height",
                setting="positive_ions_m3",
            )

    @cached_property
    def _plasma(self) -> Plasma:
        """The profile as arrays for the kernels: electrons, then any positive and negative ions."""
        heights = np.array(self.height_km)
        electrons = np.array(self.electrons_m3)
        user_collisions = self.electron_collisions_hz
        collisions = np.log(user_collisions) if user_collisions else _wait_log_collisions(heights)
        species = [(electrons, collisions, -1.0)]
        if self.positive_ions_m3:
            default_collisions = np.interp(
                heights, list(_ION_COLLISIONS_HZ), np.log(list(_ION_COLLISIONS_HZ.values()))
            )
            collisions = (
                np.log(self.ion_collisions_hz) if self.ion_collisions_hz else default_collisions
            )
            positive = np.array(self.positive_ions_m3)
            mass_ratio = 1 / (self.ion_mass_u * _ELECTRON_MASSES_PER_DALTON)
            species += [
                (positive, collisions, mass_ratio),
                (positive - electrons, collisions, -mass_ratio),
            ]
        densities, log_collisions, charges = map(np.array, zip(*species, strict=True))
        frequency_squared = (
            _PLASMA_FREQUENCY2_M3 * np.maximum(densities, 1e-3) * np.abs(charges)[:, None]
        )
        return Plasma(heights, np.log(frequency_squared), log_collisions, _GYRO_PER_UT * charges)


def profile_to_plasma(profile: IonosphereProfile) -> Plasma:
    """Convert a user's profile to the arrays that the kernels need."""
    return profile._plasma


@kernel
def fill_permittivity(
    plasma: Plasma, omega: float, field_ut: Vector, height_km: float, tensor: Complex
) -> float:
    """Fill `tensor` with the nine elements of the relative permittivity at a height, by rows.

    `omega` is the angular frequency in rad/s. Return a measure of the plasma's density: an
    estimate of the minimum |n² - 1| of any wave there, where n is the refractive index.
    """
    for element in range(9):
        tensor[element] = 1.0 if element % 4 == 0 else 0.0
    heights = plasma.heights_km
    if height_km < heights[0]:
        return 0.0
    row = 0
    while row < heights.size - 2 and heights[row + 1] < height_km:
        row += 1
    fraction = min((height_km - heights[row]) / (heights[row + 1] - heights[row]), 1.0)
    density = 0.0
    for species in range(plasma.gyro_per_ut.size):
        x = _interpolate_logarithms(plasma.log_plasma_frequency2[species], row, fraction) / omega**2
        u = complex(
            1.0, -_interpolate_logarithms(plasma.log_collisions[species], row, fraction) / omega
        )
        gyro = plasma.gyro_per_ut[species] / omega
        y1 = gyro * field_ut[0]
        y2 = gyro * field_ut[1]
        y3 = gyro * field_ut[2]
        y_squared = y1 * y1 + y2 * y2 + y3 * y3
        scale = x / (u * (u * u - y_squared))
        u2 = u * u
        iu = 1j * u
        tensor[0] -= scale * (u2 - y1 * y1)
        tensor[1] += scale * (y1 * y2 + iu * y3)
        tensor[2] += scale * (y1 * y3 - iu * y2)
        tensor[3] += scale * (y1 * y2 - iu * y3)
        tensor[4] -= scale * (u2 - y2 * y2)
        tensor[5] += scale * (y2 * y3 + iu * y1)
        tensor[6] += scale * (y1 * y3 + iu * y2)
        tensor[7] += scale * (y2 * y3 - iu * y1)
        tensor[8] -= scale * (u2 - y3 * y3)
        density += x / math.sqrt(1 + u.imag**2 + y_squared)
    return density


@kernel
def _interpolate_logarithms(logarithms: Real, row: int, fraction: float) -> float:
    """Interpolate `logarithms` between `row` and the next row, and return the exponential."""
    return math.exp(logarithms[row] + fraction * (logarithms[row + 1] - logarithms[row]))
