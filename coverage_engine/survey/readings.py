"""Read a drive test from CSV, a workbook or GPX."""

import io
import math
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from coverage_engine.core import checks, progress
from coverage_engine.core.arrays import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path, read_limited
from coverage_engine.core.notices import announce
from coverage_engine.mapping import labels
from coverage_engine.stations.lists import columns as station_columns
from coverage_engine.stations.lists.columns import Column, Layout
from coverage_engine.survey import gpx
from coverage_engine.tables import headings, positions
from coverage_engine.tables.decoding import decode
from coverage_engine.tables.numbers import BLANKS, KM_OF_UNIT, Numbers
from coverage_engine.tables.reading import (
    Table,
    check_line_count,
    is_workbook,
    text_table,
    workbook_table,
)

MAX_READINGS, MAX_BYTES = 3_000_000, 400_000_000
_HEAD_CHARACTERS = 100_000
_NO_READING = BLANKS | {"NaN", "nan", "NAN"}
_DB = "dbuv/m"
_DB_OF_UNIT = {"v/m": 120.0, "mv/m": 60.0, "uv/m": 0.0}
_UNIT_NAMES = {_DB: "dB(µV/m)", "v/m": "V/m", "mv/m": "mV/m", "uv/m": "µV/m"}
_LIMITS = {
    "lat": (-90, 90),
    "lon": (-180, 360),
    "field_strength": (-60, 200),
    "distance": (0, 10_000),
    "bearing": (-360, 360),
}
_SPELLINGS = {
    "field_strength": "fieldstrength field fs efield measured measuredfield feldstarke feldstaerke "
    "champ campo напряженность e level signalstrength signal signallevel strength pegel reading",
    "distance": "distance dist range entfernung distancia d",
    "bearing": "bearing azimuth az radial",
}
_MEANINGS = {
    key: (role, rank) for role, keys in _SPELLINGS.items() for rank, key in enumerate(keys.split())
}


@progress.step("Reading the survey")
def read_survey(
    path: PathLike,
    *,
    field_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> xr.Dataset:
    """Readings of field strength, in the order in which they were taken.

    Parameters
    ----------
    path
        CSV, a workbook or GPX, with a field strength and either a position or a distance.
    field_unit
        "dBuV/m", "mV/m", "uV/m" or "V/m", where the file does not say.
    columns
        The heading for a role, as in `{"field_mv_m": "Wert"}`.
    encoding, decimal, sheet
        As for `read_stations`.

    Returns
    -------
    xarray.Dataset
        Along `reading`: `field_strength` in dB(µV/m), with `lat` and `lon`, or else with
        `distance` and any `bearing`. Rows with a blank among those are passed over, and counted.
    """
    path = existing_path(path)
    unit = field_unit and checks.choice(
        "field_unit", _unit(headings.unit_of(str(field_unit))), _UNIT_NAMES
    )
    chosen = dict(columns or {})

    def known(heading: str) -> bool:
        return bool(_meaning(heading)) or headings.plain(heading) in map(
            headings.plain, chosen.values()
        )

    def reader_of(table: Table) -> _Reader:
        return _Reader(
            Layout(table, chosen, _meaning, "lat, lon, distance_km, field_dbuv_m, field_mv_m"),
            unit,
            decimal,
        )

    raw, found, notes = read_limited(path, MAX_BYTES), None, list[str]()
    idle = ("encoding", encoding) if is_workbook(raw) else ("sheet", sheet)
    if idle[1] is not None:
        announce(f"{path}: this kind of file has no use for {idle[0]} {idle[1]!r}.")
    if is_workbook(raw):
        reader = reader_of(workbook_table(raw, path, known, sheet, MAX_READINGS))
    elif gpx.looks_like(raw):
        reader = reader_of(gpx.gpx_table(raw, path, MAX_READINGS))
    else:
        text, notes = decode(raw, path, encoding)
        check_line_count(text, path, MAX_READINGS)
        if len(text) > 2 * _HEAD_CHARACTERS and (cut := text.rfind("\n", 0, _HEAD_CHARACTERS)) > 0:
            reader = reader_of(text_table(text[:cut], path, known))
            found = reader.plain_numbers(text)
        if found is None:
            reader = reader_of(text_table(text, path, known, MAX_READINGS))
    return _result(found or reader.cell_by_cell(), path, notes + reader.notes)


def _unit(unit: str) -> str:
    return {"dbuvm": _DB, "dbu": _DB, "db": _DB}.get(unit, unit)


@lru_cache(maxsize=1024)
def _meaning(text: str) -> Column | None:
    column, heading = station_columns.meaning(text), headings.parse(text)
    if column and column.role.startswith(("lat", "lon", "position")):
        return column
    key, unit = heading.key, heading.unit
    for bare in ("dbuv", "dbu"):  # a receiver's level, and the FCC's word for dB(µV/m)
        if key.endswith(bare):
            key, unit = key.removesuffix(bare), bare
    if key in _MEANINGS:
        return Column(_MEANINGS[key][0], _unit(unit), "", _MEANINGS[key][1])
    return (
        Column("field_strength", _unit(unit), "", 50)
        if unit.endswith("v/m") or unit == "dbu"
        else None
    )


class _Reader:
    def __init__(self, layout: Layout, unit: str | None, decimal: str | None) -> None:
        self._layout, self._table, self._given_unit = layout, layout.table, unit
        layout.require("field strength", "field_dbuv_m", "field_strength")
        has_angles = layout.one("lat") and layout.one("lon")
        if not has_angles:
            layout.require("position or distance", "distance_km", "position", "distance")
        roles = (
            ("lat", "lon")
            if has_angles
            else ("position",)
            if layout.one("position")
            else ("distance", "bearing")
        )
        self._columns = layout.all(*roles, "field_strength")
        places = [
            [
                each.place
                for each in self._columns
                if (each.role in ("lat", "lon")) == is_angle and each.role != "position"
            ]
            for is_angle in (False, True)
        ]
        self._numbers = Numbers(self._table, places[0], places[1], decimal)
        self._guesses: dict[str, None] = {}

    @property
    def notes(self) -> list[str]:
        return [*self._table.notes, *self._guesses]

    def _converted(self, values: Any, unit: str, column: Column) -> Any:
        """Numbers in the result's units. A field of nothing is no reading."""
        if column.role == "field_strength":
            unit = _unit(unit) or self._given_unit or self._usual(column, _DB)
            if unit not in _UNIT_NAMES:
                raise InputError(
                    f"{unit!r} is no unit of field strength; add the antenna factor, and give "
                    "dB(µV/m) or mV/m"
                )
            if unit == _DB:
                return values
            with np.errstate(divide="ignore", invalid="ignore"):
                return np.where(
                    values == 0, np.nan, _DB_OF_UNIT[unit] + 20 * np.log10(np.maximum(values, 0))
                )
        if column.role == "distance":
            if (unit := unit or self._usual(column, "km")) not in KM_OF_UNIT:
                raise InputError(f"{unit!r} is no unit of distance; use km, m or mi")
            return values * KM_OF_UNIT[unit]
        return -values if unit == "w" else values

    def _usual(self, column: Column, unit: str) -> str:
        heading = self._table.headings[column.place]
        self._guesses[
            f"{self._table.name}: column {heading!r} states no unit, and was read as "
            f"{_UNIT_NAMES.get(unit, unit)}."
        ] = None
        return unit

    def plain_numbers(self, text: str) -> dict[str, Real] | None:
        """A long file at once, from the layout of its head; None if a cell needs a closer look."""
        table, mark = self._table, self._numbers.mark or "."
        is_split = any(
            "_" in each.role.replace("field_", "") or each.role == "position"
            for each in self._layout.columns
        )
        if is_split or table.problems or not table.rows or mark == "both":
            return None
        try:
            # Every column is parsed, so that a row with too many cells is an error.
            frame = pd.read_csv(
                io.BytesIO(text.encode()),
                sep=table.delimiter,
                decimal=mark,
                header=None,
                skiprows=table.rows[0][0] - 1,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=list(_NO_READING),
                dtype={
                    place: float if any(each.place == place for each in self._columns) else "S1"
                    for place in range(len(table.headings))
                },
            )
            found = {
                each.role: self._converted(frame[each.place].to_numpy(), each.unit, each)
                for each in self._columns
            }
        except (ValueError, KeyError):
            return None
        fits = frame.shape[1] == len(table.rows[0][1])
        return (
            found
            if fits
            and not any(
                ((values < _LIMITS[role][0]) | (values > _LIMITS[role][1])).any()
                for role, values in found.items()
            )
            else None
        )

    def cell_by_cell(self) -> dict[str, Real]:
        """Every spelling that a station list may have, with a complaint for each bad cell."""
        found, rows = dict[str, Real](), self._table.rows
        for column in self._columns:
            roles = ("lat", "lon") if column.role == "position" else (column.role,)
            values = np.full((len(rows), len(roles)), np.nan)
            try:
                self._converted(
                    np.ones(1), column.unit or ("km" if column.role == "distance" else _DB), column
                )
            except InputError as error:
                raise InputError(
                    f"{self._table.name}, column {self._table.headings[column.place]!r}: {error}"
                ) from None
            for index, (row, cells) in enumerate(rows):
                try:
                    if cells[column.place] not in _NO_READING:
                        values[index] = self._value(cells, column)
                except InputError as error:
                    self._table.complain(row, column.place, str(error))
            found |= dict(zip(roles, values.T, strict=True))
        self._table.raise_problems()
        return found

    def _value(self, cells: list[Any], column: Column) -> Any:
        if column.role == "position":
            return positions.pair(cells[column.place])
        if column.role in ("lat", "lon"):
            return self._layout.degrees(cells, column)
        value, unit = self._numbers.quantity(cells[column.place])
        value = float(self._converted(value, unit or column.unit, column))
        return value if math.isnan(value) else checks.number("it", value, *_LIMITS[column.role])


def _result(found: dict[str, Real], path: Path, notes: list[str]) -> xr.Dataset:
    whole = ~np.any([np.isnan(values) for values in found.values()], axis=0)
    if "lat" in found:
        whole &= (found["lat"] != 0) | (
            found["lon"] != 0
        )  # how loggers write that they have no fix
    if not whole.any():
        raise InputError(f"{path}: no row has both a place and a field; check its columns")
    if blank := np.count_nonzero(~whole):
        notes.append(
            f"{path}: {blank} of {whole.size} rows lack a place or a field, and were passed over."
        )
    return xr.Dataset(
        labels.labelled({name: values[whole] for name, values in found.items()}, ("reading",)),
        attrs=labels.attributes({"survey_file": path.name}, notes),
    )
