"""Convert ISED's table of AM stations, AMSTATIO, to one row for each period of each station."""

import re
from collections.abc import Collection
from typing import Any

from coverage_engine.stations.marks import Mark
from coverage_engine.tables.table_reader import InputTable, cell_text, format_first_few

FILE_NAME = "amstatio.dbf"
_REQUIRED_HEADINGS = {"call_sign", "frequency", "latitude", "longitude", "powerday", "powernight"}
_DISTINCTIVE_HEADINGS = {"banner", "status1", "latitude2"}
_NIGHT_SITE = "latitude", "longitude"
_DAY_SITE = "latitude2", "longitude2"
_POWER_AND_STATUS_BY_PERIOD = {
    "day": ("powerday", "status1"),
    "night": ("powernight", "status2"),
    "critical": ("powercrit", "status1"),
}
_REPLACED_HEADINGS = {
    *_REQUIRED_HEADINGS,
    *_DAY_SITE,
    "powercrit",
    "network",  # this is an affiliation, not a synchronised network
    "brdr_lat",  # a point on the border
    "brdr_long",
}
_NEW_HEADINGS = (
    "CALL_SIGN",
    "FREQUENCY (kHz)",
    "LATITUDE (DDMMSS)",
    "LONGITUDE (west, DDDMMSS)",
    "POWER (W)",
    "PERIOD",
)
_OPERATING_STATUSES = ("", "OP", "TO")
_AUTHORISED_STATUSES = ("AU", "AP", "CN")
_PERMIT_BANNERS = ("A", "P")


def has_ised_headings(headings: Collection[str]) -> bool:
    """Return whether some normalised headings are those of ISED's AM list."""
    present = set(headings)
    return present >= _REQUIRED_HEADINGS and bool(present & _DISTINCTIVE_HEADINGS)


def split_periods(
    table: InputTable, column_indices: dict[str, int]
) -> tuple[list[str], list[tuple[int, list[Any]]], dict[int, set[Mark]]]:
    """Return new headings, a row for each period that has a power, and the marks by row number.

    `column_indices` has the index of each normalised heading. Notes are added to `table`.
    """
    replaced = {column_indices[key] for key in _REPLACED_HEADINGS & column_indices.keys()}
    kept = [index for index in range(len(table.headings)) if index not in replaced]
    rows = []
    marks = {}
    unknown_statuses: dict[str, None] = {}
    for number, cells in table.rows:
        record = {heading: cells[index] for heading, index in column_indices.items()}
        statuses = _statuses_by_period(record)
        if not statuses:
            table.record_skipped_row(number, "with a power of 0 in every period")
            continue
        has_permit_banner = cell_text(record.get("banner", "")).upper() in _PERMIT_BANNERS
        is_permit = has_permit_banner or not set(statuses.values()) & set(_OPERATING_STATUSES)
        marks[number] = {Mark.NO_PATTERNS, Mark.PERMIT} if is_permit else {Mark.NO_PATTERNS}
        has_day_site = not all(_is_zero_or_blank(record.get(key, "")) for key in _DAY_SITE)
        if has_day_site and any(_is_zero_or_blank(record.get(key, "")) for key in _DAY_SITE):
            table.add_problem(number, None, "give both LATITUDE2 and LONGITUDE2, or neither")
            continue
        for period, status in statuses.items():
            name = cell_text(record["call_sign"])
            if status not in (*_OPERATING_STATUSES, *_AUTHORISED_STATUSES):
                unknown_statuses[status] = None
            if status not in _OPERATING_STATUSES and not is_permit:
                name += " (permit)"  # a mark would apply to the row's other periods too
            site = _DAY_SITE if has_day_site and period != "night" else _NIGHT_SITE
            power = record[_POWER_AND_STATUS_BY_PERIOD[period][0]]
            new_cells = [name, record["frequency"], *(record[key] for key in site), power, period]
            rows.append((number, new_cells + [cells[index] for index in kept]))
    if unknown_statuses:
        table.add_note(
            f"rows with an unknown status ({format_first_few(unknown_statuses)}) were taken as "
            "permits, and not as operating stations."
        )
    return [*_NEW_HEADINGS, *(table.headings[index] for index in kept)], rows, marks


def _statuses_by_period(record: dict[str, Any]) -> dict[str, str]:
    """Return the status of each period that has a power.

    A row whose day power is blank, and which has no other, counts as a day row of unknown power.
    """
    statuses = {
        period: cell_text(record.get(status, "")).strip().upper()
        for period, (_, status) in _POWER_AND_STATUS_BY_PERIOD.items()
    }
    on_air = {
        period: statuses[period]
        for period, (power, _) in _POWER_AND_STATUS_BY_PERIOD.items()
        if not _is_zero_or_blank(record.get(power, ""))
    }
    return {"day": statuses["day"]} if not on_air and record["powerday"] == "" else on_air


def _is_zero_or_blank(cell: Any) -> bool:
    return bool(re.fullmatch(r"[0.,\s]*|-", cell_text(cell)))
