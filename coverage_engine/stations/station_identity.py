"""Decide which rows of a station list describe the same station, and which row to use."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache

from coverage_engine.stations.antennas.towers import TowerArray
from coverage_engine.stations.marks import Mark
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.tables.table_reader import format_first_few

MAX_SITE_MOVE_KM = 80.0
"""The maximum distance between two rows with one call sign that are still the same station."""

_SAME_SITE_KM = 1.0
_NEARBY_KM = 15.0
_STATUS_IN_NAME = re.compile(
    r"(?i)\s*[(\[](lic|licen[cs]e|cp|cp mod|mod|app|amd|sta|permit|application"
    r"|proposed|planned)[)\]]$"
)
_PERIOD_IN_NAME = re.compile(r"(?i)[\s,(\[-]+(day|night)(time)?[)\]]?$")
_PLACEHOLDER_NAME = re.compile(r"(?i)|-+|new|unknown|(row|item|feature|record|station) \d+")
_CALL_SIGN = re.compile(r"([KWC][A-Z]{2,3}|X[EH][A-Z]{1,5}|\d[A-Z]{2,3})(-AM)?")


def in_different_countries(station: Transmitter, other: Transmitter) -> bool:
    """Return whether both stations have a country, and the countries differ."""
    return bool(station.country and other.country and station.country != other.country)


def is_permit(station: Transmitter) -> bool:
    """Return whether a row is a permit or an application, by its mark or a name like `X (CP)`."""
    return Mark.PERMIT in station.given.marks or _parse_name(station.name)[1]


def base_name(station: Transmitter) -> str:
    """Return a station's name without a suffix such as "(CP)" or "night".

    Return "" if the name is only a placeholder, such as "NEW" or "row 12".
    """
    return _parse_name(station.name)[0]


@lru_cache(maxsize=65_536)
def _parse_name(name: str) -> tuple[str, bool]:
    """Return a name without its status and period suffixes, and whether it denotes a permit."""
    status = _STATUS_IN_NAME.search(name)
    is_marked_as_permit = bool(status and status[1][:3].lower() != "lic")
    bare_name = _PERIOD_IN_NAME.sub("", _STATUS_IN_NAME.sub("", name.strip()))
    return "" if _PLACEHOLDER_NAME.fullmatch(bare_name) else bare_name, is_marked_as_permit


def is_same_station(a: Transmitter, b: Transmitter) -> bool:
    """Return whether two rows describe one station: as duplicates, permits or different periods.

    An equal name is not enough, since all the stations of a network may carry the programme's
    name. The rows must also share a site and a frequency, or else be near each other and differ in
    period or include a permit.
    """
    name = base_name(a)
    if name.casefold() != base_name(b).casefold():
        return False
    apart_km = a.distance_to_km(b.lat, b.lon)
    same_site_and_frequency = apart_km <= _SAME_SITE_KM and a.frequency_khz == b.frequency_khz
    is_variant = a.period != b.period or is_permit(a) or is_permit(b)
    if not name:
        return same_site_and_frequency and (is_variant or not apart_km)
    max_distance_km = MAX_SITE_MOVE_KM if _CALL_SIGN.fullmatch(name) else _NEARBY_KM
    return same_site_and_frequency or (is_variant and apart_km <= max_distance_km)


def exclude_stations(
    excluded: Iterable[Transmitter], stations: Iterable[Transmitter]
) -> list[Transmitter]:
    """Return the rows of `stations` that do not belong to any station in `excluded`."""
    by_name = defaultdict(list)
    for row in excluded:
        by_name[base_name(row).casefold()].append(row)
    return [
        station
        for station in stations
        if not any(
            is_same_station(station, row) for row in by_name.get(base_name(station).casefold(), ())
        )
    ]


def without_permits(stations: Sequence[Transmitter]) -> list[Transmitter]:
    """Return `stations` without the permits of stations that also have a licence.

    A station that has no licence keeps its first permit for each period. A permit that the user
    selected (`Mark.SELECTED`) is always kept.
    """
    permits = [row for row in stations if is_permit(row) and Mark.SELECTED not in row.given.marks]
    if not permits:
        return list(stations)

    def group_key(station: Transmitter) -> str | float:
        return base_name(station).casefold() or station.frequency_khz

    retained = defaultdict(list)
    for station in stations:
        if not is_permit(station):
            retained[group_key(station)].append(station)
    dropped_ids = set()
    for permit in permits:
        if any(
            is_same_station(permit, row)
            and (not is_permit(row) or row.period in ("all", permit.period))
            for row in retained[group_key(permit)]
        ):
            dropped_ids.add(id(permit))
        else:
            retained[group_key(permit)].append(permit)
    return [station for station in stations if id(station) not in dropped_ids]


def drop_duplicate_rows(stations: Sequence[Transmitter]) -> tuple[list[Transmitter], list[str]]:
    """Return one row for each station, and a note if any row was dropped.

    `stations` are rows that are on the air at the same time. A station has several such rows if it
    is in two lists, or has two permits. A row with an array is preferred, then a row with a
    pattern, and then the first row.
    """
    stations = list({id(station): station for station in stations}.values())
    groups = defaultdict(list)
    for station in stations:
        frequency_khz = 0.0 if is_permit(station) else station.frequency_khz
        groups[base_name(station).casefold(), frequency_khz].append(station)
    dropped: dict[int, Transmitter] = {}
    for group in groups.values():
        if len(group) > 1:
            dropped |= {id(row): row for row in _find_duplicate_rows(group)}
    if not dropped:
        return list(stations), []
    names = dict.fromkeys(row.name or f"{row.frequency_khz:g} kHz" for row in dropped.values())
    note = (
        "Some stations are listed twice for the same period, and count once "
        f"({format_first_few(names)}). A row with an array or a pattern was preferred, and "
        "otherwise the first row was used; remove the other row."
    )
    return [station for station in stations if id(station) not in dropped], [note]


def _find_duplicate_rows(rows: list[Transmitter]) -> list[Transmitter]:
    """Return those of `rows`, which share a name, that duplicate a preferred row."""

    def antenna_detail(row: Transmitter) -> tuple[bool, bool]:
        return isinstance(row.antenna, TowerArray), row.antenna is not None

    # One degree of latitude exceeds MAX_SITE_MOVE_KM, so only three 1° bands need to be searched.
    bands: dict[int, list[Transmitter]] = defaultdict(list)
    duplicates = []
    for row in sorted(rows, key=antenna_detail, reverse=True):
        band = int(row.lat // 1)
        nearby = (*bands[band - 1], *bands[band], *bands[band + 1])
        if any(is_same_station(row, other) for other in nearby):
            duplicates.append(row)
        else:
            bands[band].append(row)
    return duplicates


def shared_site_note(stations: Iterable[Transmitter]) -> list[str]:
    """Return a list with one warning if any stations share a site and a frequency, or else []."""
    names = defaultdict(list)
    for station in stations:
        site_key = station.frequency_khz, round(station.lat, 3), round(station.lon, 3)
        names[site_key].append(station.name or f"{station.frequency_khz:g} kHz")
    shared_names = dict.fromkeys(
        site_names[-1] for site_names in names.values() if len(site_names) > 1
    )
    if not shared_names:
        return []
    return [
        "Some stations share a site and a frequency, and each was counted separately "
        f"({format_first_few(shared_names)}); if a station is listed twice, remove one row."
    ]
