"""Find the ground constants from a wave tilt measurement, and compute the skin depth."""

import cmath
import math

import numpy as np
from numpy.typing import ArrayLike

from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.propagation.ground_wave.ground import Ground, validate_ground
from coverage_engine.propagation.ground_wave.smooth_earth import (
    SmoothEarth,
    complex_permittivity,
    wavelength_km,
)

_SEARCH_RANGE_MS_M = (1e-3, 1e5)


def skin_depth_m(frequency_khz: ArrayLike, ground: Ground) -> Real:
    """Return the depth in the ground at which a wave's field strength has fallen to 1/e.

    Parameters
    ----------
    frequency_khz
        One or more frequencies in kHz.
    ground
        The ground's conductivity and permittivity.

    Returns
    -------
    numpy.ndarray
        The skin depth in m, with the shape of `frequency_khz`.

    Notes
    -----
    This is equation 20 of the Handbook. It includes the permittivity, so it also holds for poor
    conductors. The ground is taken to be uniform with depth.

    References
    ----------
    ITU Handbook on Ground Wave Propagation (2014)

    Examples
    --------
    >>> import coverage_engine as ce
    >>> ce.skin_depth_m(1000, ce.Ground(5000)).round(2).item()
    0.23
    """
    khz = checks.frequencies(frequency_khz)
    ground = validate_ground("ground", ground)
    refractive_index = np.sqrt(
        complex_permittivity(khz, ground.conductivity_ms_m, ground.permittivity)
    )
    return 1000 * wavelength_km(khz) / (2 * np.pi * np.abs(refractive_index.imag))


def conductivity_from_tilt(
    frequency_khz: float,
    tilt_deg: float,
    axial_ratio: float | None = None,
    permittivity: float | None = None,
) -> Ground:
    """Return the ground constants at one spot from the forward tilt of the ground wave.

    Parameters
    ----------
    frequency_khz
        The frequency in kHz.
    tilt_deg
        The angle in degrees between the vertical and the major axis of the electric field's
        ellipse. It must be above 0 and at most 30.
    axial_ratio
        The ellipse's minor axis divided by its major axis. If it is given, both the conductivity
        and the permittivity are found.
    permittivity
        The relative permittivity to assume if there is no `axial_ratio`. By default it is the
        usual value for the conductivity that is found.

    Returns
    -------
    Ground
        The ground, with its `conductivity_ms_m` in mS/m and its relative `permittivity`.

    Raises
    ------
    InputError
        If no uniform ground gives the measured values.

    Notes
    -----
    The function solves E_radial / E_vertical = √(η − 1) / η for the complex relative permittivity
    η. It assumes uniform ground, so layered ground may have no solution.

    Examples
    --------
    >>> import coverage_engine as ce
    >>> round(ce.conductivity_from_tilt(1000, 3).conductivity_ms_m, 1)
    11.6
    """
    from scipy.optimize import brentq

    khz = checks.frequency(frequency_khz)
    tilt = math.radians(checks.positive("tilt_deg", tilt_deg, 30))
    if axial_ratio is not None:
        if permittivity is not None:
            raise InputError(
                "the permittivity is computed when axial_ratio is given; leave out permittivity",
                setting="permittivity",
            )
        ratio = checks.positive("axial_ratio", axial_ratio, 1)
        impedance_squared = ((math.tan(tilt) + 1j * ratio) / (1 - 1j * ratio * math.tan(tilt))) ** 2
        permittivity_found = (1 + cmath.sqrt(1 - 4 * impedance_squared)) / (2 * impedance_squared)
        if permittivity_found.real < 1 or permittivity_found.imag >= 0:
            raise InputError(
                "no uniform ground gives that tilt_deg with that axial_ratio, so the ground may "
                "be layered; leave out axial_ratio",
                setting="axial_ratio",
            )
        return Ground(
            permittivity_found.imag / complex_permittivity(khz, 1.0, 0.0).imag,
            permittivity_found.real,
        )

    def tilt_error(log_ms_m: float) -> float:
        """Return the modelled minus the measured tilt in radians, for ln(conductivity in mS/m)."""
        ground = Ground(math.exp(log_ms_m), permittivity)
        impedance = SmoothEarth().impedance(khz, ground.conductivity_ms_m, ground.permittivity)[0]
        return math.atan2(2 * impedance.real, 1 - abs(impedance) ** 2) / 2 - tilt

    low, high = map(math.log, _SEARCH_RANGE_MS_M)
    if tilt_error(low) * tilt_error(high) > 0:
        raise InputError(
            f"no ground of that permittivity gives a tilt_deg of {tilt_deg:g} at {khz:g} kHz; "
            "check the tilt and the permittivity",
            setting="tilt_deg",
        )
    return Ground(math.exp(brentq(tilt_error, low, high)), permittivity)
