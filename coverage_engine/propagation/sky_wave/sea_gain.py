"""The sea gain of the sky wave at one end of a path (ITU-R P.1147, section 2.3)."""

from functools import cache

import numpy as np

from coverage_engine.core.array_types import ArrayPair, Real
from coverage_engine.core.jit import kernel
from coverage_engine.propagation.sky_wave.night_formulas import LF_BELOW_KHZ

# Natural cubic splines through these points follow Figure 2 of P.1147 within 0.04 dB.
_MF_GAIN_DB_BY_KM = {
    0: 0.0, 725: 1.93, 975: 2.95, 1750: 7.43, 1875: 8.3, 2050: 8.36, 2375: 5.72, 2475: 4.86,
    2625: 4.46, 2775: 4.47, 3000: 5.39, 3700: 9.0, 3725: 9.11, 4100: 9.5, 4225: 9.22, 4575: 6.67,
    4950: 6.51, 5125: 7.38, 5225: 7.81, 6500: 10.0,
}  # fmt: skip
_LF_GAIN_DB_BY_KM = {0: 0.0, 975: 1.51, 1450: 2.75, 2025: 3.91, 2950: 2.93, 3775: 3.66, 4500: 4.1}
_STEP_KM = 10.0


@cache
def _coastal_gain_curve(is_lf: bool) -> ArrayPair:
    """Return equally spaced path lengths in km, and the gain G0 in dB at each, for LF or MF.

    The spline is solved here because importing SciPy's would take longer than computing a map.
    """
    x, y = np.array(list((_LF_GAIN_DB_BY_KM if is_lf else _MF_GAIN_DB_BY_KM).items())).T
    km = np.arange(0, x[-1] + 1, _STEP_KM)

    def spline_basis(distance_km: Real) -> Real:
        return np.column_stack(
            [np.abs(distance_km[:, None] - x) ** 3 / 1e9, distance_km**0, distance_km / 1000]
        )

    system = np.vstack([spline_basis(x), np.pad([x**0, x / 1000], ((0, 0), (0, 2)))])
    return km, np.maximum(spline_basis(km) @ np.linalg.solve(system, np.pad(y, (0, 2))), 0)


def coastal_gain_db(distance_km: Real, frequency_khz: float) -> Real:
    """Return G0 in dB: the sea gain of a terminal on the coast, with open sea along the path."""
    return np.interp(distance_km, *_coastal_gain_curve(frequency_khz < LF_BELOW_KHZ))


def sea_ranges_km(frequency_khz: float) -> tuple[float, float]:
    """Return P.1147's distances r1 and r2 for a G0 of 1 dB. Both grow with the square of G0.

    A terminal gains only if the sea is within r1. Land beyond the sea reduces the gain out to r2.
    """
    q1, q2 = (0.30, 0.25) if frequency_khz < LF_BELOW_KHZ else (1.4, 1.2)
    return 1000 / (q1 * frequency_khz), 1000 / (q2 * frequency_khz)


@kernel
def terminal_gain_db(
    coastal_db: float, reaches: tuple[float, float], to_sea_km: float, land_km: float
) -> float:
    """Return Gs, the sea gain in dB of one terminal.

    `coastal_db` is G0, `reaches` is the result of `sea_ranges_km`, and `to_sea_km` is the distance
    to the sea along the path. `land_km` is the length of land between s2 (the next land) and r2,
    so that P.1147's c2 = α G0 (1 - s2/r2) equals G0 `land_km` / r2.
    """
    if coastal_db <= 0:
        return 0.0
    return max(coastal_db - (to_sea_km / reaches[0] + land_km / reaches[1]) / coastal_db, 0.0)
