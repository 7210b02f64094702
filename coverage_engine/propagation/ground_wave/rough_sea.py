"""The effective surface impedance of a rough sea, from Barrick (1971) with Phillips' spectrum."""

import numpy as np

from coverage_engine.core.array_types import Complex

MAX_VALIDATED_WIND_M_S = 15.5
_GRAVITY_M_S2 = 9.81
_PHILLIPS_CONSTANT = 0.005
_ANGLES, _ANGLE_WEIGHTS = np.polynomial.legendre.leggauss(48)


def rough_sea_impedance(smooth_impedance: Complex, wavelength_m: float, wind_m_s: float) -> Complex:
    """Return each smooth-sea impedance Δ plus the effect of waves raised by a steady wind.

    Impedances are relative to free space, and `wavelength_m` is the radio wavelength.
    """
    if not wind_m_s:
        return smooth_impedance
    k = 2 * np.pi / wavelength_m
    min_sea_wavenumber = _GRAVITY_M_S2 / wind_m_s**2 / k  # in units of k
    total = np.zeros_like(smooth_impedance)
    # A sea wave scatters into a radio wave whose vertical wavenumber b k is real or imaginary.
    # The integrand peaks sharply near b = 0, so |b| is the variable, on a logarithmic mesh.
    for max_b, rotation, sign in ((1.0, 1, -1), (1e3 * max(min_sea_wavenumber, 1), -1j, 1)):
        edges = np.geomspace(1e-7, max_b, 1501)[:, None]
        b_magnitude = np.sqrt(edges[1:] * edges[:-1])
        width = np.diff(edges, axis=0)
        radius = np.sqrt(1 + sign * b_magnitude**2)
        first_angle = np.arccos(
            np.clip((radius**2 + 1 - min_sea_wavenumber**2) / (2 * radius), -1, 1)
        )
        fraction = (_ANGLES + 1) / 2  # cubed below, for more nodes where the spectrum is strong
        angle = first_angle + (np.pi - first_angle) * fraction**3
        area = (np.pi - first_angle) * 3 * fraction**2 * _ANGLE_WEIGHTS * b_magnitude * width
        p = radius * np.cos(angle) - 1
        q = radius * np.sin(angle)
        weight = area * 2 * _PHILLIPS_CONSTANT / (np.pi * (p**2 + q**2) ** 2) / 4
        b = rotation * b_magnitude
        for index, z in enumerate(smooth_impedance):
            scattered = (p**2 + b * z * (p**2 + q**2 - p)) / (b + z * (b**2 + 1))
            total[index] += np.sum(weight * (scattered + z * ((p**2 - q**2) / 2 + p)))
    return smooth_impedance + total
