"""Read the time zone that a cell of a log states."""

import re
import zoneinfo
from datetime import timedelta, timezone, tzinfo
from functools import lru_cache

from coverage_engine.core import checks
from coverage_engine.core.errors import InputError
from coverage_engine.tables.number_parser import clean_number_text

_OFFSET = re.compile(
    r"(?i)(?:utc|gmt)? ?([-+]?)(\d\d?)(?:(?::|(?<=\d\d))([0-5]\d)(?::00)?|[.,](\d\d?))? ?h?"
)
# Abbreviations with several meanings, such as CST, IST and BST, are left out.
_HOURS_BY_ABBREVIATION = {
    "Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2,
    "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11,
    "NZST": 12, "NZDT": 13, "EDT": -4, "EST": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8,
}  # fmt: skip
_MAX_OFFSET_HOURS = 14


@lru_cache(maxsize=256)
def parse_time_zone(cell: str) -> tzinfo:
    """Return the zone for an offset in hours ahead of UTC, an abbreviation or an IANA name."""
    text = clean_number_text(cell)
    hours: float | None = _HOURS_BY_ABBREVIATION.get(text.upper())
    if match := _OFFSET.fullmatch(text):
        hours = float(f"{match[2]}.{match[4] or 0}") + int(match[3] or 0) / 60
        hours = -hours if match[1] == "-" else hours
    if hours is not None and abs(hours) <= _MAX_OFFSET_HOURS:
        return timezone(timedelta(hours=hours))
    if re.fullmatch(r"[A-Za-z]+(/[\w+-]{1,30}){1,2}", text):
        try:
            return zoneinfo.ZoneInfo(text)
        except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
            pass
    raise InputError(
        f"the time zone {checks.short_repr(cell)} is not understood; give its offset from UTC, "
        "such as +01:00"
    )
