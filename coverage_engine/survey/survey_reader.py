"""Read a field strength survey (a drive test) from CSV, a workbook or GPX."""

import io
import math
import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from coverage_engine.core import checks, progress
from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path, read_limited
from coverage_engine.core.notices import announce
from coverage_engine.mapping import labels
from coverage_engine.stations.lists import column_layout as station_columns
from coverage_engine.stations.lists.column_layout import Column, ColumnLayout
from coverage_engine.stations.lists.site_reader import SiteReader
from coverage_engine.survey import gpx, log_columns
from coverage_engine.tables import extra_columns, headings, position_parser
from coverage_engine.tables.number_parser import BLANKS, KM_PER_UNIT, NumberParser
from coverage_engine.tables.table_reader import (
    TOTAL_WORDS,
    InputTable,
    cell_text,
    check_line_count,
    check_row_count,
    is_workbook,
    read_text_table,
    read_workbook_table,
)
from coverage_engine.tables.text_encoding import decode_text

MAX_READINGS = 3_000_000
MAX_BYTES = 400_000_000
_HEAD_CHARACTERS = 100_000
_NO_READING = BLANKS | {"NaN", "nan", "NAN"}
_DBUV_M = "dbuv/m"
_DBUV_M_OFFSETS = {"v/m": 120.0, "mv/m": 60.0, "uv/m": 0.0}
_UNIT_NAMES = {_DBUV_M: "dB(µV/m)", "v/m": "V/m", "mv/m": "mV/m", "uv/m": "µV/m"}
_VALUE_LIMITS = {
    "lat": (-90, 90),
    "lon": (-180, 360),
    "field_strength": (-60, 200),
    "distance": (0, 10_000),
    "bearing": (-360, 360),
    "frequency": (0, 1e7),
}
_SPELLINGS = {
    "field_strength": "fieldstrength field fs efield measured measuredfield feldstarke feldstaerke "
    "champ campo напряженность e level signalstrength signal signallevel strength pegel reading",
    "distance": "distance dist range entfernung distancia d",
    "bearing": "bearing azimuth az radial",
    "frequency": log_columns.FREQUENCY_SPELLINGS,
    "fix": "fix gpsfix fixtype fixquality gpsstatus gpsvalid",
}
_GRID_ROLES = ("easting", "northing", "grid", "zone", "crs")
_NO_FIX = re.compile(r"(?i)0|none|no|no[ _]?fix|invalid|void|v|false|lost")
_TOTAL_ROW = re.compile(f'\n"?(?:{"|".join(TOTAL_WORDS)})')
# These columns are usual in a logger's file, and do not change the readings.
_IGNORED_KEY = re.compile(
    r"(gps)?(utc)?(date|time|datetime|timestamp|utc|zeit|uhrzeit|datum)(utc|s|local)?|timezone|tz"
    r"|ele|elevation|alt|altitude|speed(h|kmh|mph)?|course|heading|track|[hvp]dop|sats?|satellites"
    r"|geoidheight|magvar|src|site|place|location"
)
_ROLE_AND_RANK_BY_KEY = {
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
    """Read the field strength readings of a survey, in the order of the file.

    Parameters
    ----------
    path
        A CSV file, a workbook or a GPX file. Each reading needs a field strength, and either a
        position or a distance from the station.
    field_unit
        The unit of field strengths for which the file states none: "dBuV/m", "mV/m", "uV/m" or
        "V/m". By default dB(µV/m) is assumed, with a note.
    columns
        For headings that are not recognised, a map from a role with its unit to the heading, as
        in `{"field_mv_m": "Wert"}`.
    encoding
        The text encoding, such as "cp1252". By default it is detected.
    decimal
        The decimal mark, "." or ",". By default it is detected.
    sheet
        The sheet to read, if a workbook holds several tables.

    Returns
    -------
    xarray.Dataset
        Along `reading`: `field_strength` in dB(µV/m), with `lat` and `lon` in degrees. If the
        file has no positions, there is `distance` in km instead, and any `bearing` in degrees.
        If the file has a column of frequencies, there is also `frequency` in kHz, from which
        `analyse_survey` chooses the readings. The attribute `survey_file` is the file's name.

    Notes
    -----
    A row is left out, and counted in a note, if one of these values is blank, if its position is
    0, 0 or has no GPS fix, or if its field strength is 0 in a linear unit. A note names any column
    that was not used, apart from times, remarks and the like. The limit is 3,000,000 readings.

    Examples
    --------
    >>> import coverage_engine as ce
    >>> survey = ce.read_survey("data/simulated_survey.csv")
    >>> survey.sizes["reading"], survey.field_strength.values[:3].tolist()
    (1200, [130.0, 116.0, 128.5])
    """
    path = existing_path(path)
    unit = field_unit and checks.choice(
        "field_unit", _normalise_unit(headings.normalise_unit(str(field_unit))), _UNIT_NAMES
    )
    column_map = dict(columns or {})

    def is_known_heading(heading: str) -> bool:
        if _recognise_survey_heading(heading):
            return True
        return headings.normalise_text(heading) in map(headings.normalise_text, column_map.values())

    def make_reader(table: InputTable) -> _SurveyReader:
        examples = "lat, lon, distance_km, field_dbuv_m, field_mv_m"
        layout = ColumnLayout(table, column_map, _recognise_survey_heading, examples, "receiver")
        return _SurveyReader(layout, unit, decimal)

    raw = read_limited(path, MAX_BYTES)
    bulk_values = None
    notes = list[str]()
    unused_name, unused_value = ("encoding", encoding) if is_workbook(raw) else ("sheet", sheet)
    if unused_value is not None:
        announce(f"{path}: this type of file has no use for {unused_name} {unused_value!r}.")
    if is_workbook(raw):
        reader = make_reader(read_workbook_table(raw, path, is_known_heading, sheet, MAX_READINGS))
    elif gpx.is_gpx(raw):
        reader = make_reader(gpx.read_gpx_table(raw, path, MAX_READINGS))
    else:
        text, notes = decode_text(raw, path, encoding)
        check_line_count(text, path, MAX_READINGS)
        if len(text) > 2 * _HEAD_CHARACTERS and (cut := text.rfind("\n", 0, _HEAD_CHARACTERS)) > 0:
            reader = make_reader(read_text_table(text[:cut], path, is_known_heading))
            bulk_values = reader.read_in_bulk(text)
        if bulk_values is None:
            reader = make_reader(read_text_table(text, path, is_known_heading, MAX_READINGS))
    values_by_role = bulk_values or reader.read_cell_by_cell()
    check_row_count(values_by_role["field_strength"].size, path, MAX_READINGS)
    return _build_dataset(values_by_role, path, notes + reader.notes)


def _normalise_unit(unit: str) -> str:
    """Return "dbuv/m" for the other spellings of dB(µV/m), and any other unit unchanged."""
    return {"dbuvm": _DBUV_M, "dbu": _DBUV_M, "db": _DBUV_M}.get(unit, unit)


@lru_cache(maxsize=1024)
def _recognise_survey_heading(text: str) -> Column | None:
    """Return the meaning of a heading in a survey, or None if it has none."""
    column = station_columns.recognise_heading(text)
    heading = headings.parse(text)
    if column and column.role.startswith(("lat", "lon", "position")):
        return column
    if column and column.role in (*_GRID_ROLES, "frequency"):
        return column
    key = heading.key
    unit = heading.unit
    for suffix in ("dbuv", "dbu"):  # a receiver's input level; the FCC's name for dB(µV/m)
        if key.endswith(suffix):
            key = key.removesuffix(suffix)
            unit = suffix
    if key in _ROLE_AND_RANK_BY_KEY:
        role, rank = _ROLE_AND_RANK_BY_KEY[key]
        return Column(role, _normalise_unit(unit), "", rank)
    if unit.endswith("v/m") or unit == "dbu":
        return Column("field_strength", _normalise_unit(unit), "", 50)
    return None


def _is_on_map_grid(layout: ColumnLayout) -> bool:
    """Return whether a survey's positions are projected coordinates or grid references."""
    if lon := layout.find("lon"):
        is_x = "x" in headings.parse(layout.table.headings[lon.index]).words
        return is_x and bool(layout.find_all("zone", "crs"))
    return bool(layout.find_all("easting", "grid")) and not layout.find_all("position", "distance")


def _may_change_readings(heading: str) -> bool:
    """Return whether an unused column should be named in a note."""
    if _recognise_survey_heading(heading):
        return True
    return not (
        extra_columns.is_label(heading) or _IGNORED_KEY.fullmatch(headings.parse(heading).key)
    )


def _find_unit_columns(table: InputTable, targets: dict[str, int]) -> dict[int, int]:
    """Return the index of each column of units, by the index of the column that it describes."""

    def role_of(heading: str) -> str | None:
        column = _recognise_survey_heading(heading)
        return column.role if column else None

    return extra_columns.find_unit_columns(table, targets, role_of)


class _SurveyReader:
    """A reader that converts the columns of a survey's table to arrays, by role.

    `unit` is the unit of field strengths that state none. `decimal` is the decimal mark. Either
    may be None.
    """

    def __init__(self, layout: ColumnLayout, unit: str | None, decimal: str | None) -> None:
        self._layout = layout
        self._table = layout.table
        self._field_unit = unit
        layout.require("field strength", "field_dbuv_m", "field_strength")
        # The transmitter's position is not where a reading was taken.
        layout.columns = [
            column
            for column in layout.columns
            if column.end != "transmitter"
            or column.role == "frequency"
            or column in layout.mapped_columns
        ]
        has_angles = layout.find("lat") and layout.find("lon")
        self._site_reader = None
        if _is_on_map_grid(layout):
            self._site_reader = SiteReader(layout, decimal)
            roles = []
        elif has_angles:
            roles = ["lat", "lon"]
        elif layout.find("position"):
            roles = ["position"]
        else:
            layout.require("position or distance", "distance_km", "distance")
            roles = ["distance", "bearing"]
        self._columns = layout.find_all(*roles, "field_strength") + layout.find_all("frequency")[:1]
        targets = {
            column.role: column.index
            for column in self._columns
            if column.role in ("field_strength", "distance", "frequency")
        }
        self._unit_indices = _find_unit_columns(self._table, targets)
        self._fix_indices = [column.index for column in layout.find_all("fix")]
        self._station_indices = log_columns.station_indices(self._table)
        angle_indices = [column.index for column in self._columns if column.role in ("lat", "lon")]
        number_indices = [
            column.index
            for column in self._columns
            if column.role not in ("lat", "lon", "position")
        ]
        self._number_parser = NumberParser(self._table, number_indices, angle_indices, decimal)
        self._unit_notes: dict[str, None] = {}

    @property
    def notes(self) -> list[str]:
        """The notes on the table, and on the units that were assumed."""
        return [*self._table.notes, *self._unit_notes]

    def _convert_units(self, values: Any, unit: str, column: Column) -> Any:
        """Return a column's values, given in `unit`, in dB(µV/m), km or degrees.

        A field strength of 0 in a linear unit becomes NaN, which means no reading.
        """
        if column.role == "field_strength":
            unit = _normalise_unit(unit) or self._field_unit or self._assume_unit(column, _DBUV_M)
            if unit not in _UNIT_NAMES:
                raise InputError(
                    f"{unit!r} is not a unit of field strength; add the antenna factor, and give "
                    "dB(µV/m) or mV/m"
                )
            if unit == _DBUV_M:
                return values
            with np.errstate(divide="ignore", invalid="ignore"):
                return np.where(
                    values == 0,
                    np.nan,
                    _DBUV_M_OFFSETS[unit] + 20 * np.log10(np.maximum(values, 0)),
                )
        if column.role == "distance":
            unit = unit or self._assume_unit(column, "km")
            if unit not in KM_PER_UNIT:
                raise InputError(f"{unit!r} is not a unit of distance; use km, m or mi")
            return values * KM_PER_UNIT[unit]
        if column.role == "frequency":
            return log_columns.to_khz(np.asarray(values), unit)
        return -values if unit == "w" else values

    def _apply_other_columns(
        self,
        values_by_role: dict[str, Real],
        cells_of: Callable[[int], list[str]],
        has_all_rows: bool,
    ) -> None:
        """Check the names of stations, blank the readings with no fix, and note unused columns.

        `cells_of` returns the text in every row of a column. `has_all_rows` is false if the
        reader's table holds only the start of the file.
        """
        used_indices = {*self._unit_indices.values(), *self._fix_indices}
        used_indices |= {column.index for column in self._columns}
        # Parts of angles have been read, and a distance or a bearing follows from the position.
        used_indices |= {
            column.index
            for column in self._layout.columns
            if column.role.startswith(("lat_", "lon_", "distance", "bearing"))
        }
        if self._site_reader:
            used_indices |= self._site_reader.used_column_indices()
        frequencies_khz = values_by_role.get("frequency")
        for index in self._station_indices:
            if log_columns.check_one_station(self._table, index, cells_of(index), frequencies_khz):
                used_indices.add(index)
        for index in self._fix_indices:
            cells = cells_of(index)
            bad_cells = set(filter(_NO_FIX.fullmatch, set(cells)))
            has_no_fix = [cell in bad_cells for cell in cells]
            values_by_role["field_strength"] = np.where(
                has_no_fix, np.nan, values_by_role["field_strength"]
            )
        extra_columns.note_unused_columns(
            self._table, used_indices, _may_change_readings, has_all_rows
        )

    def _assume_unit(self, column: Column, unit: str) -> str:
        """Add a note that `column` states no unit and was read in `unit`, and return `unit`."""
        heading = self._table.headings[column.index]
        note = (
            f"{self._table.name}: column {heading!r} states no unit, and was read as "
            f"{_UNIT_NAMES.get(unit, unit)}."
        )
        self._unit_notes[note] = None
        return unit

    def read_in_bulk(self, text: str) -> dict[str, Real] | None:
        """Return the values by role for the whole `text` of a long file, parsed quickly by pandas.

        The reader's own table holds only the start of that file. Return None if any cell is not a
        plain number within its limits; the caller must then use `read_cell_by_cell`.
        """
        table = self._table
        mark = self._number_parser.decimal_mark or "."
        is_split = any(
            "_" in column.role.replace("field_", "") or column.role == "position"
            for column in self._layout.columns
        )
        is_packed = any(column.packing for column in self._columns)
        if is_split or is_packed or self._unit_indices or mark == "both":
            return None
        if self._site_reader or table.problems or not table.rows:
            return None
        # pandas would count a heading with a line break as one line, so the headings are cut here.
        lines = io.StringIO(text[:_HEAD_CHARACTERS], newline="")
        text = text[sum(map(len, islice(lines, table.rows[0][0] - 1))) :]
        types: dict[int, Any] = dict.fromkeys(range(len(table.headings)), "S1")
        types |= dict.fromkeys(self._station_indices + self._fix_indices, str)
        types |= {column.index: float for column in self._columns}
        if types[0] is not float and _TOTAL_ROW.search(text):
            return None
        try:
            # Every column is parsed, so that a row with too many cells is an error.
            frame = pd.read_csv(
                io.BytesIO(text.encode()),
                sep=table.delimiter,
                decimal=mark,
                header=None,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=list(_NO_READING),
                dtype=types,
            )
            values_by_role = {
                column.role: self._convert_units(
                    frame[column.index].to_numpy(), column.unit, column
                )
                for column in self._columns
            }
        except (ValueError, KeyError):
            return None
        if frame.shape[1] != len(table.rows[0][1]):
            return None
        if '"' in text and len(frame) != text.rstrip().count("\n") + 1:
            return None  # a quotation mark that is not closed may have swallowed rows
        for role, values in values_by_role.items():
            low, high = _VALUE_LIMITS[role]
            if ((values < low) | (values > high)).any():
                return None
        self._apply_other_columns(
            values_by_role, lambda index: frame[index].fillna("").str.strip().tolist(), False
        )
        return values_by_role

    def read_cell_by_cell(self) -> dict[str, Real]:
        """Return the values by role, accepting every form of number and angle. Blanks become NaN.

        Raise one InputError that lists all the invalid cells.
        """
        values_by_role = dict[str, Real]()
        rows = self._table.rows
        if self._site_reader:
            values_by_role |= self._read_grid_positions(self._site_reader)
        for column in self._columns:
            roles = ("lat", "lon") if column.role == "position" else (column.role,)
            values = np.full((len(rows), len(roles)), np.nan)
            try:  # check the heading's unit once, instead of in every row
                self._convert_units(
                    np.ones(1),
                    column.unit or {"distance": "km", "frequency": "khz"}.get(column.role, _DBUV_M),
                    column,
                )
            except InputError as error:
                raise InputError(
                    f"{self._table.name}, column {self._table.headings[column.index]!r}: {error}"
                ) from None
            for index, (row, cells) in enumerate(rows):
                try:
                    if cells[column.index] not in _NO_READING:
                        values[index] = self._parse_cell(cells, column)
                except InputError as error:
                    self._table.add_problem(row, column.index, str(error))
            values_by_role |= dict(zip(roles, values.T, strict=True))
        self._table.raise_problems()
        self._apply_other_columns(
            values_by_role, lambda index: [cell_text(cells[index]) for _, cells in rows], True
        )
        return values_by_role

    def _read_grid_positions(self, site_reader: SiteReader) -> dict[str, Real]:
        """Return `lat` and `lon` for positions on a map grid, with NaN for a blank one."""
        columns = self._layout.find_all("easting", "northing", "grid", "lat", "lon")
        sites = np.full((len(self._table.rows), 2), np.nan)
        for index, (row, cells) in enumerate(self._table.rows):
            if any(cells[column.index] not in _NO_READING for column in columns):
                sites[index] = site_reader.read(row, cells) or np.nan
        return {"lat": sites[:, 0], "lon": sites[:, 1]}

    def _parse_cell(self, cells: list[Any], column: Column) -> Any:
        """Return a row's value in the result's units, or (lat, lon) for a position column."""
        if column.role == "position":
            return position_parser.parse_position(cells[column.index])
        if column.role in ("lat", "lon"):
            return self._layout.read_degrees(cells, column)
        value, unit = self._number_parser.parse_quantity(cells[column.index])
        if not unit and column.index in self._unit_indices:
            unit = self._read_unit_cell(cells, column)
        value = float(self._convert_units(value, unit or column.unit, column))
        return (
            value if math.isnan(value) else checks.number("it", value, *_VALUE_LIMITS[column.role])
        )

    def _read_unit_cell(self, cells: list[Any], column: Column) -> str:
        """Return the unit that a row's column of units gives to `column`, or "" if it is blank."""
        text = cell_text(cells[self._unit_indices[column.index]])
        unit = "" if text in BLANKS else _normalise_unit(headings.normalise_unit(text))
        if unit and column.unit and unit != column.unit:
            raise InputError(f"the row gives the unit {text!r}, unlike the heading; correct one")
        return unit


def _build_dataset(values_by_role: dict[str, Real], path: Path, notes: list[str]) -> xr.Dataset:
    """Return the result of `read_survey`, without the incomplete rows, and announce the notes."""
    required = [values for role, values in values_by_role.items() if role != "frequency"]
    is_complete = ~np.any(np.isnan(required), axis=0)
    if "lat" in values_by_role:
        # Loggers write 0, 0 when they have no position fix.
        is_complete &= (values_by_role["lat"] != 0) | (values_by_role["lon"] != 0)
    if not is_complete.any():
        raise InputError(
            f"{path}: no row has both a location and a field strength; check its columns"
        )
    if incomplete_count := np.count_nonzero(~is_complete):
        notes.append(
            f"{path}: {incomplete_count} of {is_complete.size} rows lack a location or a field "
            "strength, and were passed over."
        )
    return xr.Dataset(
        labels.label_variables(
            {name: values[is_complete] for name, values in values_by_role.items()}, ("reading",)
        ),
        attrs=labels.announced_attributes({"survey_file": path.name}, notes),
    )
