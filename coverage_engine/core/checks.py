"""Checks for numbers and choices at the public edge, and the limits that they enforce."""

import difflib
import inspect
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.errors import FrequencyUnitError, InputError

MIN_FREQUENCY_KHZ = 10.0
MAX_FREQUENCY_KHZ = 30_000.0
MIN_DISTANCE_KM = 0.001
MAX_DISTANCE_KM = 10_000.0
MAX_LOW_BAND_PATH_KM = 16_000.0
"""How far the methods below 150 kHz follow a path."""


def as_setting_name(name: str) -> str | None:
    """The keyword that a check's `name` stands for, or None if it is a phrase.

    A check takes either a keyword or a phrase such as "the power". A cell of a table is "it".
    """
    return name if name.isidentifier() and name != "it" else None


def _as_floats(name: str, value: object) -> NDArray[np.float64]:
    try:
        if value is None or np.asarray(value).dtype.kind in "bcUS":
            raise TypeError
        if isinstance(value, np.ma.MaskedArray):  # what lies under a mask is no data
            value = np.where(np.ma.getmaskarray(value), np.nan, value.data)
        return np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} must be a number, not {short_repr(value)}", setting=as_setting_name(name)
        ) from None


def numbers(name: str, value: object, low: float, high: float) -> NDArray[np.float64]:
    """`value` as an array of floats, each from `low` to `high`."""
    array = _as_floats(name, value)
    is_outside = ~((array >= low) & (array <= high))
    if is_outside.any():
        raise InputError(
            f"{name} must be from {low:g} to {high:g}, not {array[is_outside][0]:.10g}",
            setting=as_setting_name(name),
        )
    return array


def _as_scalar(name: str, array: NDArray[np.float64]) -> float:
    if array.ndim:
        raise InputError(
            f"{name} must be one number, not a list of {array.size}", setting=as_setting_name(name)
        )
    return float(array)


def number(name: str, value: object, low: float, high: float) -> float:
    """`value` as one float from `low` to `high`."""
    if type(value) is float and low <= value <= high:
        return value
    return _as_scalar(name, numbers(name, value, low, high))


def positive(name: str, value: object, high: float = math.inf) -> float:
    """`value` as one finite float above zero."""
    result = value if type(value) is float else _as_scalar(name, _as_floats(name, value))
    if not (0 < result <= high and math.isfinite(result)):
        limit = f" and at most {high:g}" if math.isfinite(high) else ""
        raise InputError(
            f"{name} must be a number above 0{limit}, not {result:.10g}",
            setting=as_setting_name(name),
        )
    return result


def integer(name: str, value: object, low: int, high: int) -> int:
    """`value` as one integer from `low` to `high`."""
    result = number(name, value, low, high)
    if not result.is_integer():
        raise InputError(
            f"{name} must be a whole number, not {result:g}", setting=as_setting_name(name)
        )
    return int(result)


def frequencies(value: object) -> NDArray[np.float64]:
    """Frequencies in kHz. Values that look like MHz or Hz raise FrequencyUnitError."""
    array = _as_floats("frequency_khz", value)
    try:
        return numbers("frequency_khz", array, MIN_FREQUENCY_KHZ, MAX_FREQUENCY_KHZ)
    except InputError as error:
        for unit, in_khz in (("MHz", array * 1000), ("Hz", array / 1000)):
            if np.all((in_khz >= MIN_FREQUENCY_KHZ) & (in_khz <= MAX_FREQUENCY_KHZ)):
                hint = f"it looks like {unit}, so give {in_khz.flat[0]:g}"
                raise FrequencyUnitError(
                    f"{error}; {hint}", setting=error.setting, likely_unit=unit
                ) from None
        raise


def frequency(value: object) -> float:
    """One frequency in kHz."""
    if type(value) is float and MIN_FREQUENCY_KHZ <= value <= MAX_FREQUENCY_KHZ:
        return value
    return _as_scalar("frequency_khz", frequencies(value))


def distances(value: object) -> NDArray[np.float64]:
    """Distances in km that the ground wave is defined for."""
    return numbers("distance_km", value, MIN_DISTANCE_KM, MAX_DISTANCE_KM)


def receiver_distance(distance_km: float, max_km: float) -> None:
    """Refuse a receiver that a model does not reach."""
    if not MIN_DISTANCE_KM <= distance_km <= max_km:
        raise InputError(
            f"the receiver is {distance_km:.6g} km from the transmitter; "
            f"choose one from {MIN_DISTANCE_KM:g} to {max_km:g} km away"
        )


def within_hemisphere(attributes: Mapping[Any, Any]) -> None:
    """Refuse to outline a map so wide that a ring on it has no clear inside."""
    if attributes.get("radius_km", 0) > MAX_DISTANCE_KM:
        raise InputError(
            f"contours, reports and service areas need a map within {MAX_DISTANCE_KM:g} km; "
            "give a smaller radius_km",
            setting="radius_km",
        )


def position(lat: object, lon: object, prefix: str = "") -> tuple[float, float]:
    """A latitude, and a longitude brought into -180 to 180."""
    lat = number(f"{prefix}lat", lat, -90, 90)
    lon = number(f"{prefix}lon", lon, -180, 360)
    return lat, lon - 360 if lon > 180 else lon


def positions(lat: object, lon: object) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Latitudes and longitudes of one shape."""
    lats = numbers("lat", lat, -90, 90)
    lons = numbers("lon", lon, -180, 360)
    try:
        lats, lons = np.broadcast_arrays(lats, lons)
    except ValueError:
        raise InputError("lat and lon must have shapes that broadcast") from None
    return lats, lons


def choice(name: str, value: object, options: Collection[str]) -> str:
    """One of `options`, in any letter case."""
    if type(value) is str and value in options:
        return value
    text = str(value).strip().lower()
    for option in options:
        if option.lower() == text:
            return option
    hint = spelling_hint(text, options)
    raise InputError(
        f"{name} must be one of {', '.join(options)}, not {short_repr(value)}{hint}",
        setting=as_setting_name(name),
    )


def spelling_hint(text: str, options: Collection[str]) -> str:
    """The end of a message about a mistyped word."""
    matches = difflib.get_close_matches(text, options, n=1)
    return f"; did you mean {matches[0]}?" if matches else ""


def keyword_table(name: str, table: Any, target: Callable[..., Any]) -> dict[str, Any]:
    """A table from a file, which must hold the keyword arguments of `target`."""
    parameters = inspect.signature(target).parameters
    if not isinstance(table, dict):
        raise InputError(
            f"{name} must be a table with the keys {', '.join(parameters)}",
            setting=as_setting_name(name),
        )
    for key in table.keys() - parameters.keys():
        raise InputError(
            f"{name} has an unknown key {key!r}{spelling_hint(key, parameters)}",
            setting=as_setting_name(name),
        )
    for key, parameter in parameters.items():
        if parameter.default is parameter.empty and key not in table:
            raise InputError(f"{name} needs {key}", setting=as_setting_name(name))
    return table


def short_repr(value: object) -> str:
    """A value as it may stand in a one-line message."""
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else text[:57] + "..."


def as_list(value: object, item_types: Any, name: str, expected: str) -> list[Any]:
    """One thing or several, as a list."""
    items = (
        [value]
        if isinstance(value, item_types | str) or not isinstance(value, Iterable)
        else list(value)
    )
    for item in items:
        if not isinstance(item, item_types):
            raise InputError(
                f"{name} must be {expected}, not {short_repr(item)}", setting=as_setting_name(name)
            )
    return items
