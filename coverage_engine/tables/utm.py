"""Read UTM zones, with or without a latitude band, and UTM and MGRS references."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.tables import map_grids

_BANDS = "CDEFGHJKLMNPQRSTUVWX"
_BAND_TOLERANCE_DEG = 0.5
_BAND_S_NORTHINGS_M = (3_540_000, 4_435_000)
# Band S has the same northings as 50° to 58° south, which is inhabited only in these zones.
_PATAGONIAN_ZONES = range(18, 22)
_SQUARE_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"
_SQUARE_M = 100_000
_ROW_CYCLE_M = 2_000_000
_ZONE = r"(\d\d?)[ _-]?(north|south|[c-hj-np-x])?(?![a-z\d])"
_BARE_ZONE = re.compile(rf"(?i)(?:zone ?)?{_ZONE}")
ZONE_IN_TEXT = re.compile(rf"(?i)(?<![a-z])utm[\W_]*(?:(?:zone|huso|fuso|z)[\W_]*)?{_ZONE}")
"""A regex for a zone in a heading or a title, such as "UTM zone 30T"."""
_CRS_NAME = re.compile(r"(?i)(/ |_)utm[ _]zone")
_OLD_DATUM = re.compile(
    r"(?i)(?<![a-z])(ed|nad|sad|psad|agd|arc)[\W_]*(19)?(27|50|56|60|66|69|84)(?!\d)|tokyo datum"
)
_UTM_REFERENCE = re.compile(
    rf"(?i)(?:utm ?)?(?:zone ?)?{_ZONE}[ ,;]+(\d{{6}}(?:\.\d+)?) ?m? ?e?[ ,;]+"
    r"(\d{1,8}(?:\.\d+)?) ?m? ?n?"
)
_MGRS_REFERENCE = re.compile(
    r"(?i)(\d\d?) ?([c-hj-np-x]) ?([a-hj-np-z])([a-hj-np-v]) ?(\d{2,10})(?: (\d{2,5}))?"
)


class Zone(NamedTuple):
    """A UTM zone. `letter` is a latitude band, "NORTH", "SOUTH", or "" if none is stated."""

    number: int
    letter: str


def find_zone(text: str) -> Zone | None:
    """Return the zone that a cell, a heading or a title names, or None."""
    match = _BARE_ZONE.fullmatch(text) or ZONE_IN_TEXT.search(text)
    if not match:
        return None
    if datum := _OLD_DATUM.search(text):
        raise InputError(f"UTM on the datum {datum[0]} needs an EPSG code; give that as the crs")
    letter = (match[2] or "").upper()
    if letter == "S" and _CRS_NAME.search(text):  # the name of a CRS never has a band
        letter = "SOUTH"
    return Zone(int(match[1]), letter)


def parse_reference(text: str) -> tuple[Zone, float, float] | None:
    """Return the zone, easting and northing in text such as `30T 440598 4472390`, or None."""
    match = _UTM_REFERENCE.fullmatch(text)
    return match and (
        Zone(int(match[1]), (match[2] or "").upper()),
        float(match[3]),
        float(match[4]),
    )


def meaning_of_s(points: Iterable[tuple[Zone, float]]) -> str:
    """Return "S" if a list's zones have bands, "SOUTH" if they have hemispheres, or "" if unclear.

    `points` holds the zone and the northing of each row.
    """
    meaning = ""
    for zone, northing_m in points:
        if len(zone.letter) == 1 and zone.letter not in "NS":
            return "S"
        if zone.letter == "S" and not _may_be_in_band_s(northing_m):
            meaning = "SOUTH"
    return meaning


def _may_be_in_band_s(northing_m: float) -> bool:
    return _BAND_S_NORTHINGS_M[0] <= northing_m <= _BAND_S_NORTHINGS_M[1]


def check_s_is_band(zone: Zone) -> None:
    """Raise InputError if a point that fits band S could as well be on land in the south."""
    if zone.number in _PATAGONIAN_ZONES:
        raise InputError(
            f"the zone {zone.number}S may mean band S (32° to 40° north) or the southern "
            f"hemisphere; write {zone.number} north or {zone.number} south"
        )


def to_lat_lon(zone: Zone, easting_m: float, northing_m: float) -> tuple[float, float]:
    """Return the WGS84 latitude and longitude in degrees of a point. The letter S is a band."""
    if not 1 <= zone.number <= 60:
        raise InputError(f"{zone.number} is not a UTM zone; give one from 1 to 60")
    if not zone.letter:
        raise InputError(
            f"the zone {zone.number} has no hemisphere; add its latitude band, or write "
            f"{zone.number} north or {zone.number} south"
        )
    if not (-500_000 <= easting_m <= 1_500_000 and 0 <= northing_m <= 10_000_000):
        raise InputError(
            f"{easting_m:.10g}, {northing_m:.10g} is not in a UTM zone; give the easting and then "
            "the northing, in metres"
        )
    is_south = zone.letter == "SOUTH" or zone.letter < "N"
    crs = f"EPSG:{(32700 if is_south else 32600) + zone.number}"
    lat, lon = map_grids.to_lat_lon(easting_m, northing_m, crs)
    if len(zone.letter) == 1 and zone.letter != "N":  # N may also mean the whole hemisphere
        south_deg = _band_start_deg(zone.letter)
        north_deg = 84 if zone.letter == "X" else south_deg + 8
        if not south_deg - _BAND_TOLERANCE_DEG <= lat <= north_deg + _BAND_TOLERANCE_DEG:
            raise InputError(
                f"the latitude {lat:.1f}° is outside band {zone.letter} ({south_deg}° to "
                f"{north_deg}°); check the zone and the northing"
            )
    return lat, lon


def _band_start_deg(band: str) -> int:
    return 8 * _BANDS.index(band) - 80


def parse_mgrs(text: str) -> tuple[float, float] | None:
    """Return the WGS84 latitude and longitude of an MGRS reference, or None for other text.

    The result is the south-west corner of the square that a reference such as `30T VK 405 723`
    names.
    """
    match = _MGRS_REFERENCE.fullmatch(text.upper())
    if not match:
        return None
    zone = Zone(int(match[1]), match[2])
    digits = match[5] + (match[6] or "")
    half = len(digits) // 2
    # Three zones share the letters of the columns. In even zones, the rows start five letters on.
    column = _SQUARE_LETTERS.index(match[3]) - 8 * ((zone.number - 1) % 3)
    row = _SQUARE_LETTERS.index(match[4]) - (0 if zone.number % 2 else 5)
    if len(digits) % 2 or not 2 <= half <= 5 or len(match[6] or "") not in (0, half):
        raise InputError(
            f"{checks.short_repr(text)} needs 2 to 5 digits for each of its easting and northing"
        )
    if not 0 <= column < 8:
        raise InputError(f"zone {zone.number} has no square {match[3]}{match[4]}; check both")
    step_m = 10 ** (5 - half)
    easting_m = (column + 1) * _SQUARE_M + int(digits[:half]) * step_m
    northing_m = row * _SQUARE_M + int(digits[half:]) * step_m
    # The letters of the rows repeat, so take the repeat that is nearest to the middle of the band.
    middle_m = (_band_start_deg(zone.letter) + 4) * 111_000 % 10_000_000
    northing_m += round((middle_m - northing_m) / _ROW_CYCLE_M) * _ROW_CYCLE_M
    return to_lat_lon(zone, easting_m, northing_m)
