"""The E layer's critical frequency (ITU-R P.1239), and the height at which LF is reflected."""

import numpy as np

from coverage_engine.core.array_types import Real


def _min_foe_fourth_power(flux: float) -> float:
    """Return the night-time minimum of foE⁴ in MHz⁴, for a 10.7 cm solar flux."""
    return 0.004 * (1 + 0.021 * flux) ** 2


def _overhead_foe_fourth_power(lat_deg: Real, flux: float) -> Real:
    """Return foE⁴ in MHz⁴ with the sun overhead, for a 10.7 cm solar flux."""
    cosine = np.cos(np.radians(lat_deg))
    return (1 + 0.0094 * (flux - 66)) * np.where(
        np.abs(lat_deg) < 32, 23 + 116 * cosine, 92 + 35 * cosine
    )


def critical_frequency_mhz(
    lat_deg: Real,
    declination_deg: float,
    zenith_deg: Real,
    flux: float,
    after_sunset_h: Real | float = np.inf,
) -> Real:
    """Return the E layer's critical frequency foE in MHz.

    `declination_deg` and `zenith_deg` are the sun's angles, `flux` is the 10.7 cm solar flux, and
    `after_sunset_h` is the time since sunset in hours.
    """
    cosine = np.cos(np.radians(lat_deg))
    abs_lat_deg = np.abs(lat_deg)
    season_exponent = np.where(abs_lat_deg < 32, -1.93 + 1.92 * cosine, 0.11 - 0.49 * cosine)
    season = (
        np.cos(np.radians(np.minimum(np.abs(lat_deg - declination_deg), 80))) ** season_exponent
    )
    # P.1239 has a step at 12° of latitude. It is smoothed here, or it would show on a map.
    exponent = np.interp(abs_lat_deg, (11, 13), (1.31, 1.2))
    day_factor = np.minimum(zenith_deg, 90)
    day_factor = (
        np.cos(np.radians(day_factor - (day_factor > 73) * 6.27e-13 * (day_factor - 50) ** 8))
        ** exponent
    )
    night_factor = 0.072**exponent * np.exp(
        np.maximum(25.2 - 0.28 * zenith_deg, -1.4 * after_sunset_h)
    )
    fourth_power = (
        _overhead_foe_fourth_power(lat_deg, flux)
        * season
        * np.where(zenith_deg < 90, day_factor, night_factor)
    )
    return np.maximum(fourth_power, _min_foe_fourth_power(flux)) ** 0.25


def reflection_height_km(
    frequency_khz: float,
    lat_deg: Real,
    declination_deg: float,
    zenith_deg: Real,
    sunspot_number: float,
) -> Real:
    """Return the height at which a parabolic layer reflects an LF wave.

    These are eq. 18 to 20 of ITU-R P.684-8, in the form that the Recommendation's programs use.
    `declination_deg` and `zenith_deg` are the sun's angles.
    """
    flux = sunspot_number + 46 - 23 * np.exp(-0.05 * sunspot_number)
    min_foe = _min_foe_fourth_power(flux) ** 0.25
    overhead_foe = _overhead_foe_fourth_power(lat_deg, flux) ** 0.25
    foe = critical_frequency_mhz(lat_deg, declination_deg, zenith_deg, flux)
    # Eq. 19 and 20 together: the half-thickness grows linearly with foE, whatever its noon value.
    half_thickness = 10 + 20 * (foe - min_foe) / (overhead_foe - min_foe)
    return 100 - half_thickness * np.sqrt(1 - (frequency_khz - 10) / (1000 * foe))
