"""Read a receiver's logs: signal levels by time, and Loran time differences by position."""

import re
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.earth.atmosphere import sun
from coverage_engine.stations.lists import loran_chains
from coverage_engine.stations.lists.place_lists import read_table_with_positions
from coverage_engine.survey import log_columns
from coverage_engine.survey.time_zones import parse_time_zone
from coverage_engine.tables import headings
from coverage_engine.tables.named_columns import NamedTable, read_named_table
from coverage_engine.tables.table_reader import cell_text

_LEVEL_SPELLINGS = {
    "time": "time timestamp datetime utc timeutc utctime",
    "date": "date day",
    "utc_hour": "utchour hour hourutc",
    "level": "level field fieldstrength amplitude signal e",
    "relative": "relative relativelevel",
    "zone": "timezone tz zone utcoffset offsetutc gmtoffset tzoffset timeoffset timezoneoffset "
    "utcoffseth utcoffsethours zeitzone fuseauhoraire zonahoraria",
    "frequency": log_columns.FREQUENCY_SPELLINGS,
}
_IGNORED_RECORD_COLUMNS = "time date timestamp datetime utc site place location"
_YEAR_FIRST_DATE = re.compile(r"(?P<year>\d{4})[/.](?P<month>\d\d?)[/.](?P<day>\d\d?)(?!\d)")
_DOTTED_DATE = re.compile(r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})(?!\d)")
_LEVELS_EXAMPLE = "time and level_db"
_TIME_DIFFERENCE_SPELLINGS = {
    "chain": loran_chains.CHAIN_SPELLINGS,
    "secondary": "secondary pair",
    "td_us": "td tdus timedifference timedifferenceus",
}


def _to_iso_date(text: str) -> str:
    """Return `text` with a leading date such as 2026/01/15 or 15.01.2026 written as 2026-01-15."""
    if text[4:5] == "-":
        return text
    match = _YEAR_FIRST_DATE.match(text) or _DOTTED_DATE.match(text)
    if not match:
        return text
    return f"{match['year']}-{match['month']:0>2}-{match['day']:0>2}{text[match.end() :]}"


def _read_timestamp(named_table: NamedTable, row: int, cells: list[Any]) -> datetime | None:
    """Return a row's UTC time, from its `time`, its `date` and `time`, or `date` and `utc_hour`.

    If the time is invalid, record a problem and return None.
    """
    date = _to_iso_date(cell_text(named_table.cell(cells, "date")))
    time = _to_iso_date(cell_text(named_table.cell(cells, "time")))
    try:
        if "time" not in named_table.column_indices:
            hours = named_table.read_number(row, cells, "utc_hour", 0, 24)
            return sun.validate_date(date) + timedelta(hours=0 if pd.isna(hours) else hours)
        hour, _, minutes_and_seconds = time.partition(":")
        if date and hour.isdigit():
            time = f"{date[:10]}T{hour:0>2}:{minutes_and_seconds}"
        timestamp = sun.validate_time(time)
        if isinstance(timestamp, datetime):
            is_local = "zone" in named_table.column_indices
            if is_local and datetime.fromisoformat(time.strip()).tzinfo is None:
                return _apply_time_zone(named_table, row, cells, timestamp)
            return timestamp
    except InputError:
        pass
    column_index = named_table.column_indices.get("time", named_table.column_indices.get("date"))
    named_table.table.add_problem(
        row, column_index, "write the date and time as in 2026-01-15T18:30Z"
    )
    return None


def _apply_time_zone(
    named_table: NamedTable, row: int, cells: list[Any], clock_time: datetime
) -> datetime | None:
    """Return in UTC a time that is in the row's time zone, or record a problem and return None."""
    try:
        zone = parse_time_zone(cell_text(named_table.cell(cells, "zone")))
        local_time = clock_time.replace(tzinfo=zone)
        if local_time.utcoffset() != local_time.replace(fold=1).utcoffset():
            raise InputError("the clocks change at this time; give the offset, such as +01:00")
    except InputError as error:
        named_table.table.add_problem(row, named_table.column_indices["zone"], str(error))
        return None
    return local_time.astimezone(UTC)


def _ignore_zone_of_utc_times(named_table: NamedTable) -> None:
    """Remove the column of time zones, with a note, if the heading of the times says UTC."""
    indices = named_table.column_indices
    table = named_table.table
    is_utc = "time" not in indices or "utc" in headings.parse(table.headings[indices["time"]]).key
    if is_utc and "zone" in indices:
        heading = table.headings[indices.pop("zone")]
        table.add_note(f"its times are headed UTC, so the time zone in {heading!r} was not used.")


def _read_frequencies_khz(named_table: NamedTable) -> Real | None:
    """Return the frequency of each row, with NaN for a blank, or None if there is no column."""
    if "frequency" not in named_table.column_indices:
        return None
    table = named_table.table
    frequencies_khz = np.full(len(table.rows), np.nan)
    khz_by_cell = {"": np.nan}
    for index, (row, cells) in enumerate(table.rows):
        cell = named_table.cell(cells, "frequency")
        try:
            if cell not in khz_by_cell:
                value, unit = named_table.number_parser.parse_quantity(cell)
                unit = unit or named_table.units["frequency"]
                khz_by_cell[cell] = float(log_columns.to_khz(np.array(value), unit))
            frequencies_khz[index] = khz_by_cell[cell]
        except InputError as error:
            table.add_problem(row, named_table.column_indices["frequency"], str(error))
    table.raise_problems()
    return frequencies_khz


def _keep_rows_of_station(named_table: NamedTable, frequency_khz: float) -> None:
    """Drop the rows on other frequencies. Raise InputError if several stations remain."""
    table = named_table.table
    frequencies_khz = _read_frequencies_khz(named_table)
    if frequencies_khz is not None:
        is_wanted = log_columns.select_frequency(
            frequencies_khz, frequency_khz, table.name, table.notes
        )
        table.rows = [row for row, wanted in zip(table.rows, is_wanted, strict=True) if wanted]
    for index in log_columns.station_indices(table):
        names = [cell_text(cells[index]) for _, cells in table.rows]
        if not log_columns.check_one_station(table, index, names, None):
            table.add_note(f"column {table.headings[index]!r} was not used.")


def read_levels(path: PathLike, frequency_khz: float) -> tuple[pd.DataFrame, bool, list[str]]:
    """Read the levels that a log has on a frequency.

    Return its table, whether the levels are only relative, and the notes, which are announced.
    The table has the columns `time` and `level` (in dB), and is sorted by time. The levels are
    relative if the heading says so, or has a unit such as dBm that is not a field strength.
    """
    named_table = read_named_table(
        existing_path(path),
        _LEVEL_SPELLINGS,
        (),
        _LEVELS_EXAMPLE,
        ignored=log_columns.STATION_SPELLINGS,
    )
    present = named_table.column_indices.keys()
    table = named_table.table
    level_columns = present & {"level", "relative"}
    if len(level_columns) != 1 or not ("time" in present or {"date", "utc_hour"} <= present):
        raise InputError(
            f"{path}: it needs one time and one level column; give them the headings "
            f"{_LEVELS_EXAMPLE}"
        )
    column = level_columns.pop()
    unit = named_table.units[column]
    if unit and not unit.startswith("db"):
        raise InputError(
            f"{path}: give the column {table.headings[named_table.column_indices[column]]!r} in dB"
        )
    _ignore_zone_of_utc_times(named_table)
    _keep_rows_of_station(named_table, frequency_khz)
    rows = [
        (
            _read_timestamp(named_table, row, cells),
            named_table.read_number(row, cells, column, -250, 250),
        )
        for row, cells in table.rows
        if cell_text(named_table.cell(cells, column)).lower() not in ("", "nan")
    ]
    if len(rows) < len(table.rows):
        table.add_note(
            f"{len(table.rows) - len(rows)} {table.row_label}s with no level were left out."
        )
    named_table.report_problems_and_notes()
    if not rows:
        raise InputError(f"{path}: no row has a level; fill in the level column")
    frame = pd.DataFrame(rows, columns=["time", "level"]).sort_values("time", kind="stable")
    return frame, column == "relative" or unit not in ("", "db", "dbuv/m"), table.notes


def read_time_differences(
    path: PathLike, stations: loran_chains.LoranChains
) -> tuple[pd.DataFrame, list[str]]:
    """Read a log of Loran time differences for the pairs in `stations`.

    Return a table with the columns `pair` (such as "9960X"), `lat`, `lon` and `measured_us`,
    and the notes, which are announced.
    """
    example = "lat, lon, chain, secondary and td_us"
    named_table, rows = read_table_with_positions(
        path, _TIME_DIFFERENCE_SPELLINGS, ("td_us",), example, "receiver", _IGNORED_RECORD_COLUMNS
    )
    records = []
    for row, cells, site in rows:
        try:
            pair = stations.find_pair_key(
                "".join(loran_chains.read_station_key(named_table, cells, "secondary"))
            )
        except InputError as error:
            named_table.table.add_problem(
                row, named_table.column_indices.get("secondary"), str(error)
            )
            continue
        records.append(
            ("".join(pair), *site, loran_chains.read_delay_us(named_table, row, cells, "td_us"))
        )
    named_table.report_problems_and_notes()
    return pd.DataFrame(
        records, columns=["pair", "lat", "lon", "measured_us"]
    ), named_table.table.notes
