"""What a measurement at one spot says of the ground, and how deep a wave sees."""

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
    """The depth at which a wave has 1/e of its field (ITU Handbook, eq. 20).

    Examples
    --------
    >>> skin_depth_m(1000, Ground(5000)).round(2).item()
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
    """The ground under a ground wave whose electric field leans forward by an angle.

    Parameters
    ----------
    tilt_deg
        Of the ellipse's major axis, from the vertical.
    axial_ratio
        The minor axis over the major. With it both constants follow.
    permittivity
        Without the ratio, the permittivity to assume; by default the usual one for the result.
    """
    from scipy.optimize import brentq

    khz = checks.frequency(frequency_khz)
    tilt = math.radians(checks.positive("tilt_deg", tilt_deg, 30))
    if axial_ratio is not None:
        if permittivity is not None:
            raise InputError(
                "with axial_ratio the permittivity is found; leave it out", setting="permittivity"
            )
        ratio = checks.positive("axial_ratio", axial_ratio, 1)
        impedance_squared = ((math.tan(tilt) + 1j * ratio) / (1 - 1j * ratio * math.tan(tilt))) ** 2
        permittivity_found = (1 + cmath.sqrt(1 - 4 * impedance_squared)) / (2 * impedance_squared)
        if permittivity_found.real < 1 or permittivity_found.imag >= 0:
            raise InputError(
                "no uniform ground gives that tilt_deg with that axial_ratio, so it may be "
                "layered; "
                "leave out axial_ratio",
                setting="axial_ratio",
            )
        return Ground(
            permittivity_found.imag / complex_permittivity(khz, 1.0, 0.0).imag,
            permittivity_found.real,
        )

    def tilt_error(log_ms_m: float) -> float:
        impedance = SmoothEarth().impedance(
            khz, *vars(Ground(math.exp(log_ms_m), permittivity)).values()
        )[0]
        return math.atan2(2 * impedance.real, 1 - abs(impedance) ** 2) / 2 - tilt

    low, high = map(math.log, _SEARCH_RANGE_MS_M)
    if tilt_error(low) * tilt_error(high) > 0:
        raise InputError(
            f"no ground of that permittivity gives a tilt_deg of {tilt_deg:g} at {khz:g} kHz; "
            "check it",
            setting="tilt_deg",
        )
    return Ground(math.exp(brentq(tilt_error, low, high)), permittivity)
