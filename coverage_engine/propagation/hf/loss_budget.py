"""The loss budget of one HF mode, term by term. docs/methods/hf.md has the formulas."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from coverage_engine.core.array_types import Complex, Real
from coverage_engine.propagation.ground_wave.smooth_earth import EARTH_RADIUS_KM
from coverage_engine.propagation.sky_wave.night_formulas import (
    elevation_and_ray_length,
    incidence_secant,
)

E_HEIGHT_KM = 110.0
ABSORPTION_HEIGHT_KM = 100.0
FREE_SPACE_DB = 32.45
REFERENCE_FIELD_DBUVM = 137.2
"""The field in dB(µV/m) of 1 kW at 1 MHz, before any loss."""
LOSS_TERMS = (
    "free_space_loss",
    "absorption_loss",
    "ground_loss",
    "excess_loss",
    "muf_loss",
    "screening_loss",
    "horizon_loss",
)


@dataclass(frozen=True)
class FittedConstants:
    """The constants that were fitted to measurements. benchmarks/hf.py repeats the fit."""

    night_absorption_index: float = 0.066
    above_f2_muf_db: float = 45.4
    above_e_muf_db: float = 67.1
    muf_width: float = 0.14
    screening_db: float = 5.5


class PathConditions(NamedTuple):
    """The ionosphere and the ground at one point on each of several paths."""

    foe_mhz: Real
    fof2_mhz: Real
    m3000: Real
    gyro_mhz: Real
    absorption_index: Real
    impedance_real: Real
    """The real part of the ground's surface impedance 1/n, where n is its refractive index."""
    impedance_imag: Real


class HfMode(NamedTuple):
    """A propagation mode: a number of hops and the reflecting layer, such as 2F2."""

    hops: int
    layer: str

    def __str__(self) -> str:
        return f"{self.hops}{self.layer}"


MODES = tuple(
    HfMode(hops, layer)
    for layer, max_hops in (("E", 4), ("F2", 7))
    for hops in range(1, max_hops + 1)
)


def absorption_index(zenith_deg: Real, sunspot_number: float) -> Real:
    """Return the absorption index of CCIR Report 252, from the sun's zenith angle."""
    solar_factor = np.maximum(np.cos(np.radians(0.881 * zenith_deg)), 0) ** 1.3
    return (1 + 0.0037 * sunspot_number) * solar_factor


def ground_reflection_loss_db(permittivity: Complex, elevation_deg: Real) -> Real:
    """Return the loss in dB of an unpolarised wave at one ground reflection (Fresnel)."""
    sine = np.sin(np.radians(np.maximum(elevation_deg, 0)))
    root = np.sqrt(permittivity - 1 + sine**2)
    powers = (np.abs((term - root) / (term + root)) ** 2 for term in (permittivity * sine, sine))
    return -10 * np.log10(np.maximum(sum(powers) / 2, 1e-10))


def _hop_secant(hop_km: Real | float, height_km: Real) -> Real:
    """Return the secant of the angle of incidence for one hop that is reflected at `height_km`.

    For a hop that is too long to clear the horizon, return the value for a horizontal ray.
    """
    return incidence_secant(
        np.maximum(elevation_and_ray_length(np.asarray(hop_km), height_km)[0], 0), height_km
    )


def _f2_height_km(m3000: Real) -> Real:
    """Return the height of the F2 layer from M(3000)F2, by Shimazaki's formula."""
    return np.clip(1490 / m3000 - 176, 150, 500)


def _f2_muf_mhz(conditions: PathConditions, hop_km: Real) -> Real:
    """Return the MUF of one F2 hop.

    It follows the secant law, scaled to give M(3000)F2 at 3000 km. On shorter hops, up to half
    the gyrofrequency is added for the extraordinary wave.
    """
    height_km = _f2_height_km(conditions.m3000)
    obliquity = (_hop_secant(hop_km, height_km) - 1) / (_hop_secant(3000.0, height_km) - 1)
    return conditions.fof2_mhz * (
        1 + (conditions.m3000 - 1) * obliquity
    ) + conditions.gyro_mhz / 2 * np.maximum(1 - obliquity, 0)


@dataclass(frozen=True)
class LossBudget:
    """The frequency and constants from which the losses of HF modes are computed."""

    frequency_mhz: Any
    """One frequency, or an array with one for each path."""
    excess_loss_db: float = 9.0
    f2_height_km: float | None = None
    fitted: FittedConstants = FittedConstants()

    def mode_terms(
        self, mode: HfMode, distance_km: Real, conditions_at: Callable[[Real], PathConditions]
    ) -> dict[str, Real]:
        """Return each of LOSS_TERMS in dB for one mode, on paths of length `distance_km`.

        The result also has `elevation_angle` in degrees, `ray_length` and `height` in km, and
        `muf` in MHz. `conditions_at` gives the conditions at a distance in km along each path.
        """
        f = self.frequency_mhz
        fitted = self.fitted
        hop_km = distance_km / mode.hops
        apexes = [conditions_at((hop + 0.5) * hop_km) for hop in range(mode.hops)]
        if mode.layer == "E":
            height_km = np.full(distance_km.shape, E_HEIGHT_KM)
            muf = np.min([apex.foe_mhz for apex in apexes], axis=0) * _hop_secant(hop_km, height_km)
        else:
            height_km = np.mean([_f2_height_km(apex.m3000) for apex in apexes], axis=0)
            height_km = (
                np.full(distance_km.shape, self.f2_height_km) if self.f2_height_km else height_km
            )
            muf = np.min([_f2_muf_mhz(apex, hop_km) for apex in apexes], axis=0)
        elevation, ray_km = elevation_and_ray_length(distance_km, height_km, mode.hops)
        takeoff_deg = np.maximum(elevation, 0)
        secant = incidence_secant(takeoff_deg, ABSORPTION_HEIGHT_KM)
        climb_km = np.minimum(
            EARTH_RADIUS_KM * (np.arcsin(1 / secant) - np.radians(takeoff_deg)), hop_km / 2
        )
        crossings = [
            conditions_at(hop * hop_km + offset_km)
            for hop in range(mode.hops)
            for offset_km in (climb_km, hop_km - climb_km)
        ]
        absorption = (
            sum(
                np.maximum(crossing.absorption_index, fitted.night_absorption_index)
                / ((f + crossing.gyro_mhz) ** 1.98 + 10.2)
                for crossing in crossings
            )
            / 2
        )
        grounds = (conditions_at(bounce * hop_km) for bounce in range(1, mode.hops))
        bounce_losses = (
            ground_reflection_loss_db(
                (ground.impedance_real + 1j * ground.impedance_imag) ** -2, takeoff_deg
            )
            for ground in grounds
        )
        screening_mhz = (
            1.05
            * np.max([crossing.foe_mhz for crossing in crossings], axis=0)
            * incidence_secant(takeoff_deg, E_HEIGHT_KM)
        )
        muf_excess = fitted.muf_width * np.logaddexp(0, (f / muf - 1) / fitted.muf_width)
        return {
            "free_space_loss": FREE_SPACE_DB + 20 * np.log10(f * ray_km),
            "absorption_loss": 677.2 * secant * absorption,
            "ground_loss": sum(bounce_losses, np.zeros(distance_km.shape)),
            "excess_loss": np.full(distance_km.shape, self.excess_loss_db),
            "muf_loss": (fitted.above_e_muf_db if mode.layer == "E" else fitted.above_f2_muf_db)
            * muf_excess
            / np.sqrt(muf_excess + 0.1),
            "screening_loss": fitted.screening_db
            * expit((screening_mhz / f - 1.1) / 0.04)
            * (mode.layer == "F2"),
            "horizon_loss": np.maximum(3 - elevation, 0) ** 2,
            "elevation_angle": elevation,
            "ray_length": ray_km,
            "height": height_km,
            "muf": muf,
        }
