"""Read a receiver's own records: levels in time, and time differences at known places."""

from datetime import datetime, timedelta
from typing import Any

import pandas as pd

from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path
from coverage_engine.earth.atmosphere import sun
from coverage_engine.stations.lists import chains
from coverage_engine.stations.lists.places import read_sited
from coverage_engine.tables.reading import as_text
from coverage_engine.tables.simple import NamedTable, read_named

_LEVELS = {
    "time": "time timestamp datetime utc timeutc utctime",
    "date": "date day",
    "utc_hour": "utchour hour hourutc",
    "level": "level field fieldstrength amplitude signal e",
    "relative": "relative relativelevel",
}
_LEVELS_EXAMPLE = "time and level_db"
_DIFFERENCES = {
    "chain": chains.CHAIN,
    "secondary": "secondary pair",
    "td_us": "td tdus timedifference timedifferenceus",
}


def _moment(named: NamedTable, row: int, cells: list[Any]) -> datetime | None:
    date, time = (as_text(named.cell(cells, name)) for name in ("date", "time"))
    try:
        if "time" not in named.places:
            hours = named.number(row, cells, "utc_hour", 0, 24)
            return sun.checked_date(date) + timedelta(hours=0 if pd.isna(hours) else hours)
        if date and time.partition(":")[0].isdigit():
            time = f"{date[:10]}T{time.partition(':')[0]:0>2}:{time.partition(':')[2]}"
        if isinstance(moment := sun.checked_time(time), datetime):
            return moment
    except InputError:
        pass
    place = named.places.get("time", named.places.get("date"))
    named.table.complain(row, place, "write the date and time as in 2026-01-15T18:30Z")
    return None


def read_levels(path: PathLike) -> tuple[pd.DataFrame, bool]:
    """Each row's `time` and `level` in dB, in order; and whether the levels are only relative."""
    named = read_named(existing_path(path), _LEVELS, (), _LEVELS_EXAMPLE)
    has, table = named.places.keys(), named.table
    levels = has & {"level", "relative"}
    if len(levels) != 1 or not ("time" in has or {"date", "utc_hour"} <= has):
        raise InputError(f"{path}: it needs one time and one level; head them {_LEVELS_EXAMPLE}")
    unit = named.units[column := levels.pop()]
    if unit and not unit.startswith("db"):
        raise InputError(f"{path}: give the column {table.headings[named.places[column]]!r} in dB")
    rows = [
        (_moment(named, row, cells), named.number(row, cells, column, -250, 250))
        for row, cells in table.rows
        if as_text(named.cell(cells, column)).lower() not in ("", "nan")
    ]
    if len(rows) < len(table.rows):
        table.note(f"{len(table.rows) - len(rows)} {table.row_word}s with no level were left out.")
    named.finish()
    if not rows:
        raise InputError(f"{path}: no row has a level; fill its column")
    found = pd.DataFrame(rows, columns=["time", "level"]).sort_values("time", kind="stable")
    return found, column == "relative" or unit not in ("", "db", "dbuv/m")


def read_differences(path: PathLike, stations: chains.Chains) -> pd.DataFrame:
    """Each row's `pair`, `lat`, `lon` and `measured_us`."""
    example = "lat, lon, chain, secondary and td_us"
    named, rows = read_sited(path, _DIFFERENCES, ("td_us",), example)
    found = []
    for row, cells, site in rows:
        try:
            pair = stations.find("".join(chains.key_of(named, cells, "secondary")))
        except InputError as error:
            named.table.complain(row, named.places.get("secondary"), str(error))
            continue
        found.append(("".join(pair), *site, chains.microseconds(named, row, cells, "td_us")))
    named.finish()
    return pd.DataFrame(found, columns=["pair", "lat", "lon", "measured_us"])
