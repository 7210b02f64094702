"""The charged particles of the lower ionosphere, and the permittivity that they give it."""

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
"""Along the path, to its left, and up."""

_PLASMA_FREQUENCY2_M3 = 3182.607  # e² / (ε0 m)
_GYRO_PER_UT = 175_882.0  # e / m
_ELECTRON_MASSES_PER_DALTON = 1822.888
_WAIT_CEILING_KM = 115.0
_MAX_ROWS = 2000
_ION_COLLISIONS_HZ = {0: 2.14e10, 100: 1.6e4, 120: 600, 150: 90, 200: 4, 260: 1.02}  # table 4


class Plasma(NamedTuple):
    """A row for each species. Logarithms are linear between heights; below them is vacuum."""

    heights_km: Real
    log_plasma_frequency2: Real
    log_collisions: Real
    gyro_per_ut: Real
    """Charge over mass, with its sign."""


def _wait_log_collisions(height_km: Real) -> Real:
    return math.log(1.816e11) - 0.15 * height_km


def wait_plasma(hprime_km: float, beta_per_km: float) -> Plasma:
    """Wait's exponential profile of electrons (P.684-8, eq. 49 and 50)."""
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
    """Electrons and ions by height, in place of Wait's profile.

    Logarithms are interpolated. There is vacuum below the first height, and above the last the
    ionosphere stays as it is there.

    Parameters
    ----------
    height_km
        Rising heights, from 0 to 400.
    electrons_m3, positive_ions_m3
        Particles in a cubic metre. Negative ions make up the difference in charge. Ions matter
        below about 3 kHz; without them there are only electrons.
    electron_collisions_hz, ion_collisions_hz
        Collisions a second. By default they are Wait's, and those of P.684-8's table 4.
    ion_mass_u
        The mass of an ion, in atomic units.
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
                "electrons_m3 is too thin to reflect; if it is per cm³, multiply it by a million",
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
    """A profile as the kernels take it."""
    return profile._plasma


@kernel
def fill_permittivity(
    plasma: Plasma, omega: float, field_ut: Vector, height_km: float, tensor: Complex
) -> float:
    """Put the nine elements in `tensor`; return about the least |n² - 1| of any wave there."""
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
    return math.exp(logarithms[row] + fraction * (logarithms[row + 1] - logarithms[row]))
