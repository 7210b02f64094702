"""What the sea at one end of a path adds to the sky wave (ITU-R P.1147, 2.3)."""

from functools import cache

import numpy as np

from coverage_engine.core.array_types import ArrayPair, Real
from coverage_engine.core.jit import kernel
from coverage_engine.propagation.sky_wave.night_formulas import LF_BELOW_KHZ

# Natural cubic splines through these km and dB follow Figure 2 within 0.04 dB.
_MF_GAIN_DB_BY_KM = {
    0: 0.0, 725: 1.93, 975: 2.95, 1750: 7.43, 1875: 8.3, 2050: 8.36, 2375: 5.72, 2475: 4.86,
    2625: 4.46, 2775: 4.47, 3000: 5.39, 3700: 9.0, 3725: 9.11, 4100: 9.5, 4225: 9.22, 4575: 6.67,
    4950: 6.51, 5125: 7.38, 5225: 7.81, 6500: 10.0,
}  # fmt: skip
_LF_GAIN_DB_BY_KM = {0: 0.0, 975: 1.51, 1450: 2.75, 2025: 3.91, 2950: 2.93, 3775: 3.66, 4500: 4.1}
_STEP_KM = 10.0


@cache
def _coastal_gain_curve(is_lf: bool) -> ArrayPair:
    """The spline at even steps. Importing SciPy's would take longer than a map."""
    x, y = np.array(list((_LF_GAIN_DB_BY_KM if is_lf else _MF_GAIN_DB_BY_KM).items())).T
    km = np.arange(0, x[-1] + 1, _STEP_KM)

    def spline_basis(distance_km: Real) -> Real:
        return np.column_stack(
            [np.abs(distance_km[:, None] - x) ** 3 / 1e9, distance_km**0, distance_km / 1000]
        )

    system = np.vstack([spline_basis(x), np.pad([x**0, x / 1000], ((0, 0), (0, 2)))])
    return km, np.maximum(spline_basis(km) @ np.linalg.solve(system, np.pad(y, (0, 2))), 0)


def coastal_gain_db(distance_km: Real, frequency_khz: float) -> Real:
    """G0, the gain of a terminal that looks out over open sea."""
    return np.interp(distance_km, *_coastal_gain_curve(frequency_khz < LF_BELOW_KHZ))


def sea_ranges_km(frequency_khz: float) -> tuple[float, float]:
    """For a G0 of 1 dB, r1 and r2: how near the sea must be, and how far it must stretch."""
    q1, q2 = (0.30, 0.25) if frequency_khz < LF_BELOW_KHZ else (1.4, 1.2)
    return 1000 / (q1 * frequency_khz), 1000 / (q2 * frequency_khz)


@kernel
def terminal_gain_db(
    coastal_db: float, reaches: tuple[float, float], to_sea_km: float, land_km: float
) -> float:
    """Gs. `land_km` is the land from s2 to r2, so that c2 = α G0 (1 - s2/r2) is G0 land/r2."""
    if coastal_db <= 0:
        return 0.0
    return max(coastal_db - (to_sea_km / reaches[0] + land_km / reaches[1]) / coastal_db, 0.0)
