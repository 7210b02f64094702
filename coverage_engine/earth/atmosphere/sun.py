"""The sun's position, and sunrise and sunset, accurate to about one minute of time."""

import math
from datetime import UTC, date, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core import checks
from coverage_engine.core.array_types import ArrayPair, Real
from coverage_engine.core.errors import InputError
from coverage_engine.earth.geometry.sphere import lonlat_to_vector
from coverage_engine.settings.input_types import Time as Time

_J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)
_SUNSET_ELEVATION_DEG = -0.833
_POLAR_OFFSET_H = 24.0

DEFAULT_SUNSPOT_NUMBER = 50.0
DEFAULT_SUNSPOT_NOTE = f"No sunspot_number was given, so {DEFAULT_SUNSPOT_NUMBER:g} was assumed."


def validate_time(time: Any) -> Time:
    """Return the `time` setting as "day", "night" or a datetime in UTC, or raise InputError.

    A time with no time zone is taken as UTC.
    """
    if isinstance(time, str | np.datetime64):
        text = str(time).strip()
        if text.lower() in ("day", "night"):
            return text.lower()
        try:
            time = datetime.fromisoformat(text) if len(text) > 10 else None
        except ValueError:
            time = text
    if not isinstance(time, datetime):
        raise InputError(
            "time must be day, night or a moment such as 2026-01-15T18:30Z, not "
            f"{checks.short_repr(time)}",
            setting="time",
        )
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def validate_date(day: Any) -> datetime:
    """Return 00:00 UTC on a day that is given as a date or as ISO text, or raise InputError."""
    try:
        day = day if isinstance(day, date) else datetime.fromisoformat(str(day).strip())
    except ValueError:
        raise InputError(
            f"date must be a day such as 2026-01-15, not {checks.short_repr(day)}", setting="date"
        ) from None
    return datetime(day.year, day.month, day.day, tzinfo=UTC)


def utc_hour(moment: datetime) -> float:
    """Return the time of day of a UTC datetime, in hours since midnight."""
    return moment.hour + moment.minute / 60 + moment.second / 3600


def format_time(time: Time) -> str:
    """Return a validated time as text: "day", "night", or such as "2026-01-15 18:30 UTC"."""
    return time if isinstance(time, str) else f"{time:%Y-%m-%d %H:%M} UTC"


def subsolar_point(moment: datetime) -> tuple[float, float]:
    """Return the longitude and latitude, in degrees, at which the sun is overhead."""
    days = (moment - _J2000).total_seconds() / 86_400
    anomaly = math.radians(357.529 + 0.98560028 * days)
    mean = 280.459 + 0.98564736 * days
    ecliptic = math.radians(mean + 1.915 * math.sin(anomaly) + 0.020 * math.sin(2 * anomaly))
    tilt = math.radians(23.439 - 3.6e-7 * days)
    ascension = math.degrees(math.atan2(math.cos(tilt) * math.sin(ecliptic), math.cos(ecliptic)))
    lon = ascension - 280.46062 - 360.98564737 * days
    return (lon + 180) % 360 - 180, math.degrees(math.asin(math.sin(tilt) * math.sin(ecliptic)))


def zenith_cosine(time: Time, unit_vectors: Real) -> Real:
    """Return the cosine of the solar zenith angle χ at earth-centred unit vectors.

    The time "day" means local noon at an equinox, and "night" means χ = 180°, at every place.
    """
    if isinstance(time, str):
        cosine = (
            np.hypot(unit_vectors[0], unit_vectors[1])
            if time == "day"
            else -np.ones(unit_vectors.shape[1:])
        )
    else:
        cosine = np.einsum("i,i...->...", lonlat_to_vector(*subsolar_point(time)), unit_vectors)
    return cosine.clip(-1, 1)


def zenith_deg(time: Time, unit_vectors: Real) -> Real:
    """Return the solar zenith angle χ in degrees at earth-centred unit vectors."""
    return np.degrees(np.arccos(zenith_cosine(time, unit_vectors)))


def declination_deg(time: Time) -> float:
    """Return the sun's declination in degrees. For "day" and "night" it is 0, as at an equinox."""
    return 0.0 if isinstance(time, str) else subsolar_point(time)[1]


def hours_after_sunset_and_sunrise(moment: datetime, lon: Real, lat: Real) -> ArrayPair:
    """Return the hours since the sunset that starts the nearest night, and since its sunrise.

    Each is negative before the event. In polar day or night both are shifted by 24 hours, so
    that the moment is far from either event.
    """
    sun_lon, sun_lat = subsolar_point(moment)
    declination = math.radians(sun_lat)
    lat = np.radians(lat)
    cosine = (
        math.sin(math.radians(_SUNSET_ELEVATION_DEG)) - np.sin(lat) * math.sin(declination)
    ) / (np.cos(lat) * math.cos(declination))
    half_day_h = np.degrees(np.arccos(np.clip(cosine, -1, 1))) / 15
    after_noon_h = (lon - sun_lon) % 360 / 15
    polar = np.where(cosine > 1, _POLAR_OFFSET_H, np.where(cosine < -1, -_POLAR_OFFSET_H, 0))
    return after_noon_h - half_day_h + polar, after_noon_h - (24 - half_day_h) - polar


def is_polar_day_or_night(after_sunset_h: Real, after_sunrise_h: Real) -> NDArray[np.bool_]:
    """Return where the results of `hours_after_sunset_and_sunrise` show no sunrise or sunset."""
    night_h = after_sunset_h - after_sunrise_h
    return (night_h < 0) | (night_h > 24)


def day_or_night_at(time: Time, lon: float, lat: float) -> str:
    """Return "night" between sunset and sunrise at a position in degrees, and otherwise "day"."""
    if isinstance(time, str):
        return time
    after_sunset, after_sunrise = hours_after_sunset_and_sunrise(time, np.array(lon), np.array(lat))
    return "night" if after_sunset > 0 > after_sunrise else "day"
