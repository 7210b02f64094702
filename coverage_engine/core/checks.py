"""Validate the numbers and choices that users give, and define the limits that apply to them.

Each check returns the value in a standard type, or raises InputError. Its parameter `name` is the
keyword or the phrase with which the error message starts.
"""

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
"""The maximum path length for the models below 150 kHz."""


def as_setting_name(name: str) -> str | None:
    """Return `name` if it is a keyword, or None if it is a phrase.

    A check takes a keyword or a phrase such as "the power". For a table's cell it takes "it".
    """
    return name if name.isidentifier() and name != "it" else None


def _as_floats(name: str, value: object) -> NDArray[np.float64]:
    """Return `value` as an array of floats. Refuse None, text, booleans and complex numbers."""
    try:
        if value is None or np.asarray(value).dtype.kind in "bcUS":
            raise TypeError
        if isinstance(value, np.ma.MaskedArray):  # masked values count as missing
            value = np.where(np.ma.getmaskarray(value), np.nan, value.data)
        return np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} must be a number, not {short_repr(value)}", setting=as_setting_name(name)
        ) from None


def numbers(name: str, value: object, low: float, high: float) -> NDArray[np.float64]:
    """Return `value` as an array of floats, each of which must be from `low` to `high`."""
    array = _as_floats(name, value)
    is_outside = ~((array >= low) & (array <= high))
    if is_outside.any():
        raise InputError(
            f"{name} must be from {low:g} to {high:g}, not {array[is_outside][0]:.10g}",
            setting=as_setting_name(name),
        )
    return array


def _as_scalar(name: str, array: NDArray[np.float64]) -> float:
    """Return an array with no dimensions as a float, and refuse any other array."""
    if array.ndim:
        raise InputError(
            f"{name} must be one number, not a list of {array.size}", setting=as_setting_name(name)
        )
    return float(array)


def number(name: str, value: object, low: float, high: float) -> float:
    """Return `value` as one float, which must be from `low` to `high`."""
    if type(value) is float and low <= value <= high:
        return value
    return _as_scalar(name, numbers(name, value, low, high))


def positive(name: str, value: object, high: float = math.inf) -> float:
    """Return `value` as one float, which must be finite, above zero and at most `high`."""
    result = value if type(value) is float else _as_scalar(name, _as_floats(name, value))
    if not (0 < result <= high and math.isfinite(result)):
        limit = f" and at most {high:g}" if math.isfinite(high) else ""
        raise InputError(
            f"{name} must be a number above 0{limit}, not {result:.10g}",
            setting=as_setting_name(name),
        )
    return result


def integer(name: str, value: object, low: int, high: int) -> int:
    """Return `value` as one integer, which must be from `low` to `high`."""
    result = number(name, value, low, high)
    if not result.is_integer():
        raise InputError(
            f"{name} must be a whole number, not {result:g}", setting=as_setting_name(name)
        )
    return int(result)


def frequencies(value: object) -> NDArray[np.float64]:
    """Return `value` as an array of frequencies in kHz, each from 10 to 30,000.

    Values that would be in range if they were in MHz or Hz raise FrequencyUnitError.
    """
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
    """Return `value` as one frequency in kHz, which must be from 10 to 30,000."""
    if type(value) is float and MIN_FREQUENCY_KHZ <= value <= MAX_FREQUENCY_KHZ:
        return value
    return _as_scalar("frequency_khz", frequencies(value))


def distances(value: object) -> NDArray[np.float64]:
    """Return `value` as an array of distances in km, each within the ground wave's range."""
    return numbers("distance_km", value, MIN_DISTANCE_KM, MAX_DISTANCE_KM)


def receiver_distance(distance_km: float, max_km: float) -> None:
    """Refuse a receiver that is nearer than 1 m, or farther than the model's range `max_km`."""
    if not MIN_DISTANCE_KM <= distance_km <= max_km:
        raise InputError(
            f"the receiver is {distance_km:.6g} km from the transmitter; "
            f"choose one from {MIN_DISTANCE_KM:g} to {max_km:g} km away"
        )


def within_hemisphere(attributes: Mapping[Any, Any]) -> None:
    """Refuse a map whose attribute `radius_km` is over 10,000, for a job that draws contours.

    Such a map covers more than a hemisphere, so the inside of a contour is ambiguous.
    """
    if attributes.get("radius_km", 0) > MAX_DISTANCE_KM:
        raise InputError(
            f"contours, reports and service areas need a map within {MAX_DISTANCE_KM:g} km; "
            "give a smaller radius_km",
            setting="radius_km",
        )


def position(lat: object, lon: object, prefix: str = "") -> tuple[float, float]:
    """Return one latitude and longitude in degrees, with the longitude from -180 to 180.

    `prefix` comes before "lat" or "lon" in an error message.
    """
    lat = number(f"{prefix}lat", lat, -90, 90)
    lon = number(f"{prefix}lon", lon, -180, 360)
    return lat, lon - 360 if lon > 180 else lon


def positions(lat: object, lon: object) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return latitudes and longitudes in degrees, as arrays broadcast to the same shape."""
    lats = numbers("lat", lat, -90, 90)
    lons = numbers("lon", lon, -180, 360)
    try:
        lats, lons = np.broadcast_arrays(lats, lons)
    except ValueError:
        raise InputError("lat and lon must have shapes that broadcast") from None
    return lats, lons


def choice(name: str, value: object, options: Collection[str]) -> str:
    """Return the entry of `options` that matches `value`, ignoring letter case and outer spaces."""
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
    """Return "; did you mean X?" for the option most like `text`, or "" if none is similar."""
    matches = difflib.get_close_matches(text, options, n=1)
    return f"; did you mean {matches[0]}?" if matches else ""


def keyword_table(name: str, table: Any, target: Callable[..., Any]) -> dict[str, Any]:
    """Return a table from a file, after checking that its keys suit the parameters of `target`.

    The table must have every required parameter and no unknown key.
    """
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
    """Return the repr of `value` on one line of at most 60 characters, for an error message."""
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else text[:57] + "..."


def as_list(value: object, item_types: Any, name: str, expected: str) -> list[Any]:
    """Return one item or an iterable of items as a list. Each must be one of `item_types`.

    `expected` describes the items in the error message, as in "Transmitters".
    """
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
