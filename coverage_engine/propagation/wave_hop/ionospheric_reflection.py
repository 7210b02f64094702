"""The ionosphere's reflection coefficient R, as tables against the cosine of incidence.

χ is the sun's zenith angle, i is the angle of incidence, and f cos i is the effective frequency.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polygrid2d

from coverage_engine.core.array_types import Complex, Real
from coverage_engine.propagation.waveguide.field_integration import evaluate_mode_function
from coverage_engine.propagation.waveguide.layers import build_layers
from coverage_engine.propagation.waveguide.plasma import Plasma, Vector

INCIDENCE_COSINES = np.linspace(0, 1, 129)
ZENITH_COSINES = np.linspace(-1, 1, 81)
EPOCH_SUNSPOTS = {"min": 13.0, "medium": 50.0, "max": 100.0}
"""The sunspot number that represents each of the three charts of ITU-R P.684-8."""

# A least-squares fit to N. Wakai's readings of the ITU's figure 15. Rows are powers of cos χ,
# and columns are powers of log(f cos i). Both variables are scaled to run from -1 to 1.
_LOG_LOSS_COEFFICIENTS = np.array(
    [
        [2.744, 1.193, -0.109, -0.413, 0.138],
        [0.602, 0.134, -0.204, 0.075, 0.167],
        [-0.006, -0.428, -0.231, 0.287, 0.148],
        [0.300, 0.294, -0.391, -0.283, 0.178],
        [0.268, 0.249, -0.155, -0.247, 0.073],
    ]
)
_EPOCH_COEFFICIENTS = np.array(
    [[-0.147, 0.016, 0.097], [0.038, 0.028, 0.004], [0.081, 0.007, -0.092]]
)


def fitted_log10_reflection(
    zenith_cosines: Real, effective_khz: Real, sunspot_number: float
) -> Real:
    """Return log10 R for each cos χ (rows) and f cos i (columns), from a fit to the ITU's charts.

    Below 5 kHz, the value for 5 kHz is returned.
    """
    sun = (np.clip(zenith_cosines, -0.5, 1) - 0.25) / 0.75
    frequency = 2 * np.log(np.clip(effective_khz, 5, 150) / 5) / np.log(30) - 1
    epoch = np.interp(sunspot_number, list(EPOCH_SUNSPOTS.values()), (-1, 0, 1))
    return (
        np.exp(
            polygrid2d(sun, frequency, _LOG_LOSS_COEFFICIENTS)
            + epoch * polygrid2d(sun, frequency, _EPOCH_COEFFICIENTS)
        )
        / -20
    )


class ReflectionChart(NamedTuple):
    """A table of log10 R by sunspot number, cos χ and f cos i in kHz."""

    sunspot_numbers: Real
    zenith_cosines: Real
    effective_khz: Real
    values: Real

    def log10_reflection(
        self, zenith_cosines: Real, effective_khz: Real, sunspot_number: float
    ) -> Real:
        """Return log10 R for each cos χ (rows) and f cos i (columns), by linear interpolation.

        Beyond the end of an axis, the value at that end is used.
        """
        coordinates = np.array([sunspot_number]), zenith_cosines, effective_khz
        weights = (
            np.array([np.interp(points, axis, unit) for unit in np.eye(axis.size)])
            for points, axis in zip(coordinates, self[:3], strict=True)
        )
        return np.einsum("abc,ai,bj,ck->jk", self.values, *weights, optimize=True)


def full_wave_log_reflection(
    frequency_khz: float,
    plasma: Plasma,
    field_ut: Vector,
    height_km: float,
    cosines: Real = INCIDENCE_COSINES,
) -> Complex:
    """Return ln R for vertical polarisation at a flat ionosphere, from the full-wave solution.

    The phase is referred to `height_km`. `cosines` are cosines of incidence. They must rise from
    near 0, where R is -1, because the phase is unwrapped from there.
    """
    layers = build_layers(frequency_khz, plasma, field_ut, curved=False)
    c = np.maximum(cosines, 1e-4)
    r11, r12, r21, r22 = evaluate_mode_function(layers, 10.0 + 0j, np.sqrt(1 - c**2) + 0j)[1:]
    # The sweep splits fields into the waves of normal incidence. Convert them to the true angle.
    up = c * (1 + r11) + 1 - r11, (c - 1) * r12, (c - 1) * r21, c * (r22 + 1) + 1 - r22
    down = c * (1 + r11) - 1 + r11, (c + 1) * r12
    ratio = (down[0] * up[3] - down[1] * up[2]) / (up[0] * up[3] - up[1] * up[2])
    ratio *= np.exp(
        2j
        * layers.wavenumber
        * c
        * (height_km - layers.lower_permittivity.size // 2 * layers.node_km)
    )
    return np.log(np.abs(ratio)) + 1j * (np.unwrap(np.angle(-ratio)) + np.pi)
