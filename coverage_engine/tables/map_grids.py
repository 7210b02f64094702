"""Convert projected coordinates and British or Irish grid references to WGS84."""

import re
from functools import lru_cache
from typing import TYPE_CHECKING

from coverage_engine.core import checks
from coverage_engine.core.errors import InputError

if TYPE_CHECKING:
    from pyproj import Transformer

_GRID_LETTERS = "ABCDEFGHJKLMNOPQRSTUVWXYZ"
_GRID_REFERENCE = re.compile(r"(?:([HJNOST])|I?) ?([A-HJ-Z]) ?(\d{2,10})(?:[ ,]+(\d{2,5}))?")
_BRITISH_GRID_CRS = "EPSG:27700"
_IRISH_GRID_CRS = "EPSG:29903"


def find_crs_in_text(text: str) -> str:
    """Return the CRS that a heading or a title names, as "EPSG:code", or "" if it names none."""
    if code := re.search(r"(?i)(?:epsg|srid)[\W_]{0,3}(\d{4,6})", text):
        return f"EPSG:{code[1]}"
    if re.search(r"(?i)(?<![a-z])(osgb|bng|british national grid)(?![a-z])", text):
        return _BRITISH_GRID_CRS
    return _IRISH_GRID_CRS if re.search(r"(?i)irish[ _]grid", text) else ""


@lru_cache(maxsize=256)
def transformer_to_wgs84(crs: str) -> "Transformer":
    """Return a transformer from x and y in `crs` to WGS84 longitude and latitude.

    Raise InputError if `crs` is not a known geographic or projected CRS.
    """
    import pyproj

    try:
        source = pyproj.CRS(crs)
        if source.is_geographic or source.is_projected:
            return pyproj.Transformer.from_crs(source, 4326, always_xy=True)
    except pyproj.exceptions.ProjError:
        pass
    raise InputError(
        f"the crs {checks.short_repr(crs)} is not understood; give an EPSG code, or save it in "
        "WGS84"
    )


def to_lat_lon(x: float, y: float, crs: str) -> tuple[float, float]:
    """Return the WGS84 latitude and longitude in degrees of the point `x`, `y` in `crs`."""
    lon, lat = transformer_to_wgs84(crs).transform(x, y)
    if not abs(lat) <= 90:
        raise InputError(
            f"{x:.10g}, {y:.10g} is not a valid position in its crs; check the coordinates and the "
            "crs"
        )
    return lat, lon


def parse_grid_reference(text: str) -> tuple[float, float]:
    """Return the WGS84 latitude and longitude in degrees of a grid reference.

    The reference is British (`SO 929 667`) or Irish (`J 257 618`). The result is the south-west
    corner of the square that it names.
    """
    match = _GRID_REFERENCE.fullmatch(" ".join(text.upper().split()))
    digits = match[3] + (match[4] or "") if match else ""
    digits_per_axis = len(digits) // 2
    if (
        not match
        or len(digits) % 2
        or digits_per_axis < 2
        or (match[4] and len(match[4]) != digits_per_axis)
    ):
        raise InputError(
            f"{checks.short_repr(text)} is no British or Irish grid reference; write it in the "
            "form SO 929 667, or give lat and lon"
        )
    row, column = divmod(_GRID_LETTERS.index(match[2]), 5)
    x = column * 1e5
    y = (4 - row) * 1e5
    if match[1]:  # the first letter names a 500 km square; the origin is in square S
        row, column = divmod(_GRID_LETTERS.index(match[1]), 5)
        x = x + (column - 2) * 5e5
        y = y + (3 - row) * 5e5
    step_m = 10 ** (5 - digits_per_axis)
    x = x + int(digits[:digits_per_axis]) * step_m
    y = y + int(digits[digits_per_axis:]) * step_m
    return to_lat_lon(x, y, _BRITISH_GRID_CRS if match[1] else _IRISH_GRID_CRS)
