"""An upper bound on the ground-wave field strength, valid for any mixture of grounds."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core import checks
from coverage_engine.core.array_types import Real
from coverage_engine.propagation.ground_wave.smooth_earth import DB_PER_NEPER, SmoothEarth

DISTANCES_KM = np.geomspace(checks.MIN_DISTANCE_KM, checks.MAX_DISTANCE_KM, 71)
_CONDUCTIVITY, _PERMITTIVITY = (
    values.ravel() for values in np.meshgrid([*np.geomspace(1e-3, 1e4, 15), 1e9], [1.5, 10, 81])
)
_MARGIN_DB = 1.0


@lru_cache(maxsize=1024)
def max_field_dbuvm(earth: SmoothEarth, frequency_khz: float) -> Real:
    """Return the maximum field strength of 1 kW at or beyond each of DISTANCES_KM, in dB(µV/m).

    On each stretch of a path, each of Millington's two sums adds the change in some ground's
    curve. Neither can exceed the sum of the most favourable change of any ground on each stretch.
    """
    impedance = earth.impedance(frequency_khz, _CONDUCTIVITY, _PERMITTIVITY)
    curves = DB_PER_NEPER * earth.log_attenuation(frequency_khz, DISTANCES_KM, impedance).real
    max_attenuation_function_db = np.cumsum(np.diff(curves, axis=1, prepend=0).max(axis=0))
    field = (
        earth.unattenuated_dbuvm(frequency_khz, DISTANCES_KM, 1.0)
        + max_attenuation_function_db
        + _MARGIN_DB
    )
    return np.maximum.accumulate(field[::-1])[::-1]


def distance_index(distance_km: Real | float) -> NDArray[np.intp]:
    """Return the index in DISTANCES_KM of the bound that applies at each distance."""
    return np.asarray(np.maximum(np.searchsorted(DISTANCES_KM, distance_km) - 1, 0))


def max_range_km(
    earth: SmoothEarth, frequency_khz: float, emrp_kw: float, level_dbuvm: float
) -> float:
    """Return the distance beyond which the field is below `level_dbuvm` over any ground."""
    count_above = np.count_nonzero(
        max_field_dbuvm(earth, frequency_khz) + 10 * np.log10(emrp_kw) >= level_dbuvm
    )
    return float(DISTANCES_KM[min(int(count_above), DISTANCES_KM.size - 1)])
