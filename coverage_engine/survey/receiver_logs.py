"""Read a receiver's logs: signal levels by time, and Loran time differences by position."""

from datetime import datetime, timedelta
from typing import Any

import pandas as pd

from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.earth.atmosphere import sun
from coverage_engine.stations.lists import loran_chains
from coverage_engine.stations.lists.place_lists import read_table_with_positions
from coverage_engine.tables.named_columns import NamedTable, read_named_table
from coverage_engine.tables.table_reader import cell_text

_LEVEL_SPELLINGS = {
    "time": "time timestamp datetime utc timeutc utctime",
    "date": "date day",
    "utc_hour": "utchour hour hourutc",
    "level": "level field fieldstrength amplitude signal e",
    "relative": "relative relativelevel",
}
_LEVELS_EXAMPLE = "time and level_db"
_TIME_DIFFERENCE_SPELLINGS = {
    "chain": loran_chains.CHAIN_SPELLINGS,
    "secondary": "secondary pair",
    "td_us": "td tdus timedifference timedifferenceus",
}


def _read_timestamp(named_table: NamedTable, row: int, cells: list[Any]) -> datetime | None:
    """Return a row's UTC time, from its `time`, its `date` and `time`, or `date` and `utc_hour`.

    If the time is invalid, record a problem and return None.
    """
    date = cell_text(named_table.cell(cells, "date"))
    time = cell_text(named_table.cell(cells, "time"))
    try:
        if "time" not in named_table.column_indices:
            hours = named_table.read_number(row, cells, "utc_hour", 0, 24)
            return sun.validate_date(date) + timedelta(hours=0 if pd.isna(hours) else hours)
        hour, _, minutes_and_seconds = time.partition(":")
        if date and hour.isdigit():
            time = f"{date[:10]}T{hour:0>2}:{minutes_and_seconds}"
        timestamp = sun.validate_time(time)
        if isinstance(timestamp, datetime):
            return timestamp
    except InputError:
        pass
    column_index = named_table.column_indices.get("time", named_table.column_indices.get("date"))
    named_table.table.add_problem(
        row, column_index, "write the date and time as in 2026-01-15T18:30Z"
    )
    return None


def read_levels(path: PathLike) -> tuple[pd.DataFrame, bool]:
    """Read a log of signal levels. Return its table, and whether the levels are only relative.

    The table has the columns `time` and `level` (in dB), and is sorted by time. The levels are
    relative if the heading says so, or has a unit such as dBm that is not a field strength.
    """
    named_table = read_named_table(existing_path(path), _LEVEL_SPELLINGS, (), _LEVELS_EXAMPLE)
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
    return frame, column == "relative" or unit not in ("", "db", "dbuv/m")


def read_time_differences(path: PathLike, stations: loran_chains.LoranChains) -> pd.DataFrame:
    """Read a log of Loran time differences for the pairs in `stations`.

    Return a table with the columns `pair` (such as "9960X"), `lat`, `lon` and `measured_us`.
    """
    example = "lat, lon, chain, secondary and td_us"
    named_table, rows = read_table_with_positions(
        path, _TIME_DIFFERENCE_SPELLINGS, ("td_us",), example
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
    return pd.DataFrame(records, columns=["pair", "lat", "lon", "measured_us"])
