"""Estimate a station's e.m.r.p. from readings close to it."""

import math

import numpy as np

from coverage_engine.core.array_types import Real
from coverage_engine.propagation.ground_wave.smooth_earth import SmoothEarth, wavelength_km
from coverage_engine.settings.studies import FitSettings
from coverage_engine.survey.fit import ConductivityFitter
from coverage_engine.survey.sectors import MIN_READINGS_PER_SECTOR

_CLOSE_RANGE_KM = 3.0


def measured_emrp_kw(
    frequency_khz: float, earth: SmoothEarth, distance_km: Real, level_dbuvm: Real
) -> float:
    """Return the e.m.r.p. in kW from close readings, or NaN if there are fewer than three.

    Close readings are from one wavelength to 3 km, or to three wavelengths if that is further. The
    result is their median after scaling by inverse distance (ITU Handbook on Ground Wave
    Propagation). The ground's small loss is allowed for if the nearby readings determine it.
    """
    wavelength = wavelength_km(frequency_khz)
    close_km = max(_CLOSE_RANGE_KM, 3 * wavelength)
    is_close = (distance_km >= wavelength) & (distance_km <= close_km)
    is_in_fit = distance_km <= 4 * close_km
    if np.count_nonzero(is_close) < 3:
        return math.nan
    expected_dbuvm = earth.unattenuated_dbuvm(frequency_khz, distance_km[is_close], 1.0)
    if np.count_nonzero(is_in_fit) >= MIN_READINGS_PER_SECTOR:
        fit = ConductivityFitter(FitSettings(90, 1), None, earth).fit(
            frequency_khz, distance_km[is_in_fit], level_dbuvm[is_in_fit], None
        )
        if fit.determined[0]:
            expected_dbuvm += earth.attenuation_db(
                frequency_khz, distance_km[is_close], fit.sections[0][1]
            )
    return 10 ** (float(np.median(level_dbuvm[is_close] - expected_dbuvm)) / 10)
