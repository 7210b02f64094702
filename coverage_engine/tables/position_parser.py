"""Parse latitudes and longitudes in decimal degrees, or in degrees, minutes and seconds."""

import re
from typing import Any

from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.tables.number_parser import MAX_NUMBER_LENGTH, clean_number_text

_HEMISPHERES = {
    "北纬": "N", "南纬": "S", "东经": "E", "西经": "W", "北": "N", "南": "S", "东": "E", "西": "W",
    "NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W",
}  # fmt: skip
_LETTERED_UNITS = re.compile(
    r"(\d) ?D(?:EG)? ?(?:(\d[\d.,]*) ?M(?:IN)? ?(?:(\d[\d.,]*) ?S(?:EC)?)?)?"
)
_SEPARATORS = re.compile(r"[\s°˚'′’‘\"″”:度分秒]+|(?<=\d)-(?=\s*\d)")
_ANGLE_PART = re.compile(r"\d+(?:[.,]\d*)?|[.,]\d+")
_match_decimal = re.compile(r"[-+]?\d+(?:[.,]\d*)?(?:[eE][-+]\d+)?").fullmatch
_PACKED_ANGLE = re.compile(r"([-+NSEW]?) ?(\d+)(?:[.,](\d*))? ?([NSEW]?)")
_ITU_ANGLE = re.compile(r"(\d{1,3})([NSEW])(\d\d) ?(\d\d)?")


def parse_latitude(cell: Any) -> float:
    """Return the latitude in a cell, in degrees north (-90 to 90)."""
    return _parse_angle(cell, "NS", -90, 90)


def parse_longitude(cell: Any) -> float:
    """Return the longitude in a cell, in degrees east (-180 to 360)."""
    return _parse_angle(cell, "EW", -180, 360)


def parse_position(cell: Any) -> tuple[float, float]:
    """Return the latitude and longitude in degrees from a cell that holds both.

    The latitude is read first, unless hemisphere letters or the form `POINT (lon lat)` show the
    opposite order.
    """
    text = _check_length_and_clean(str(cell)).strip("()[] ").upper()
    matches = [
        re.fullmatch(pattern, text)
        for pattern in (
            r"POINT ?Z? ?\((?P<lon>\S+) (?P<lat>\S+)(?: \S+)?",
            r"(?P<lon>\d+[EW]\d+) ?(?P<lat>\d\d[NS]\d+)",
            r"(?P<lat>\d[^NSEW]*[NS])[\s,;/]*(?P<lon>.*[EW])",
            r"(?P<lon>\d[^NSEW]*[EW])[\s,;/]*(?P<lat>.*[NS])",
            r"(?P<lat>[NS].*?)[\s,;/]*(?P<lon>[EW].*)",
            r"(?P<lat>[^\s;/]+?)(?:\s*[;/]\s*|,?\s+)(?P<lon>[^\s;/]+)",
            r"(?P<lat>[^,]+),(?P<lon>[^,]+)",
        )
    ]
    for match in filter(None, matches):
        return parse_latitude(match["lat"]), parse_longitude(match["lon"])
    raise InputError(f"{checks.short_repr(cell)} is not a position; write it as 38.5, 23.7")


def _parse_angle(cell: Any, hemispheres: str, low: float, high: float) -> float:
    """Return the angle in a cell, in degrees, which must be from `low` to `high`.

    `hemispheres` is "NS" or "EW": the positive letter and then the negative one.
    """
    if type(cell) is str and _match_decimal(cell):
        degrees = float(cell.replace(",", "."))
    elif cell == "":
        raise InputError("it is empty; give degrees")
    else:
        degrees = float(cell) if type(cell) is float else _parse_dms(str(cell), hemispheres)
    if not low <= degrees <= high:
        hint = ""
        if 1000 <= abs(degrees) < 1e9:
            hint = (
                "; if it is packed, add (DDMMSS) to the heading, and give the hemisphere by a "
                "sign, a letter or (W) in the heading; if it is on a map grid, add its EPSG code"
            )
        raise InputError(f"{checks.short_repr(cell)} is not from {low} to {high} degrees{hint}")
    return degrees


def unpack_angle(text: str, packing: str) -> str:
    """Return a packed angle with spaces between its degrees, minutes and seconds.

    `packing` is "dmmss", "dmm" or "d.mmss". Text that is not a packed angle is returned unchanged.
    """
    match = _PACKED_ANGLE.fullmatch(clean_number_text(text).upper())
    if match is None:
        return text
    prefix, whole, fraction, suffix = match.groups("")
    if packing == "d.mmss":
        fraction = fraction.ljust(4, "0")
        whole = whole + fraction[:4]
        fraction = fraction[4:]
    whole = whole.zfill(7)
    parts = [whole[:-2], whole[-2:]] if packing == "dmm" else [whole[:-4], whole[-4:-2], whole[-2:]]
    return f"{prefix}{' '.join(parts)}.{fraction or 0}{suffix}"


def _check_length_and_clean(text: str) -> str:
    """Return `text` with ASCII digits and signs. Raise InputError if it is too long."""
    if len(text) > MAX_NUMBER_LENGTH:
        raise InputError(f"{checks.short_repr(text)} is too long for a position")
    return clean_number_text(text)


def _parse_dms(cell: str, hemispheres: str) -> float:
    """Return signed degrees from text with degrees and optional minutes, seconds and hemisphere.

    `hemispheres` is "NS" or "EW": the positive letter and then the negative one.
    """
    text = _check_length_and_clean(cell).upper()
    for word, letter in _HEMISPHERES.items():
        text = text.replace(word, letter)
    text = _LETTERED_UNITS.sub(lambda match: " ".join(filter(None, match.groups())) + " ", text)
    # Move a minute or second mark to after the fraction: 30'.5 becomes 30.5'.
    text = re.sub(r"(?<=\d)(['′’\"″”])([.,]\d+)", r"\2\1", text)
    if itu_match := _ITU_ANGLE.fullmatch(text):
        text = f"{itu_match[1]} {itu_match[3]} {itu_match[4] or 0}{itu_match[2]}"
    letters = re.findall("[A-Z]", text)
    text = re.sub("[A-Z]", " ", text).strip()
    parts = [part for part in _SEPARATORS.split(text.removeprefix("-").removeprefix("+")) if part]
    if letters == ["O"]:
        raise InputError(
            f"{checks.short_repr(cell)}: O is east in some languages and west in others; write E "
            "or W"
        )
    if (
        letters not in ([], [hemispheres[0]], [hemispheres[1]])
        or (letters and text.startswith("-"))
        or not 1 <= len(parts) <= 3
        or not all(map(_ANGLE_PART.fullmatch, parts))
        or not all(map(str.isdigit, parts[:-1]))
    ):
        example = f"38.5, -38.5 or 38°30'00\"{hemispheres[0]}"
        raise InputError(f"{checks.short_repr(cell)} is not understood; write it as {example}")
    if (
        letters
        and len(parts) == 1
        and (packed := re.fullmatch(r"(\d{2,3}?)(\d\d)(\d\d)?([.,]\d+)?", parts[0]))
    ):
        parts = [part for part in packed.groups()[:3] if part]
        parts[-1] += packed[4] or ""
        if int(parts[0]) > 180:
            raise InputError(f"{checks.short_repr(cell)} lacks leading zeros; write it as DDDMMSS")
    values = [float(part.replace(",", ".")) for part in parts]
    if any(value >= 60 for value in values[1:2]) or (values[-1] > 60 and len(values) == 3):
        raise InputError(
            f"{checks.short_repr(cell)} has too many minutes or seconds; each must be under 60"
        )
    degrees = sum(value / 60**index for index, value in enumerate(values))
    return -degrees if text.startswith("-") or letters == [hemispheres[1]] else degrees
