"""Convert the rows of a station list to Transmitters."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from coverage_engine.core import checks
from coverage_engine.core.errors import FrequencyUnitError, InputError
from coverage_engine.core.files import existing_path
from coverage_engine.stations.antennas.pattern import (
    Pattern,
    check_decibel_values,
    to_attenuation_db,
)
from coverage_engine.stations.antennas.towers import TowerArray, array_from_dict
from coverage_engine.stations.lists import band_filter, special_cell_values
from coverage_engine.stations.lists.column_layout import ColumnLayout
from coverage_engine.stations.lists.column_roles import POWER_ROLES, QUALIFIED_RANK, Column
from coverage_engine.stations.lists.formats.published_lists import StationTable
from coverage_engine.stations.lists.site_reader import SiteReader
from coverage_engine.stations.power import CMF_OF_1_KW_V, Antenna, Power
from coverage_engine.stations.transmitter import StationInput, Transmitter
from coverage_engine.tables.headings import normalise_text
from coverage_engine.tables.number_parser import BLANKS, NumberParser
from coverage_engine.tables.table_reader import cell_text, unescaped_cell_text

_KHZ_PER_UNIT = {"khz": 1.0, "mhz": 1e3, "hz": 1e-3}
_KW_PER_UNIT = {"kw": 1.0, "w": 1e-3}
_DBKW_OFFSETS = {"dbkw": 0.0, "dbw": -30.0, "dbm": -60.0}
_VOLTS_PER_UNIT = {"v": 1.0, "kv": 1e3, "mv/m": 1.0}
_METRES_PER_UNIT = {"m": 1.0, "ft": 0.3048}
# A short monopole has a gain of 3 over an isotropic radiator, and a half-wave dipole 1.64.
_EMRP_FACTORS = {"emrp": 1.0, "power": 1.0, "erp": 1.64 / 3, "eirp": 1 / 3}
_PERIOD_BY_WORD = {
    word: period
    for period, words in {
        "all": "all both u unl unlimited h24 24h 24 0000-2400 day/night d/n always 全天",
        "day": "day d daytime hj 白天 日间",
        "night": "night n nig nighttime night-time hn 夜间 夜晚",
        "critical": "critical cri ch",
    }.items()
    for word in words.split()
}
_OMNIDIRECTIONAL_WORDS = ("omni", "nd", "nda", "od", "non-directional", "omnidirectional")
_DECIMAL_POSITION_ROLES = ("lat", "lon", "lat_sec", "lon_sec", "easting", "northing")
_MAX_POWER_KW = 3000.0


class RowReader:
    """A reader that converts rows to Transmitters, and records bad cells as the table's problems.

    Parameters
    ----------
    layout
        The table and the roles of its columns.
    emrp_kw
        The e.m.r.p. in kW for rows that have no power, or None to treat such rows as errors.
    decimal
        The decimal mark, or None to detect it.
    listing
        The source of the marks and power notes that a publisher's format gives to rows.
    """

    def __init__(
        self,
        layout: ColumnLayout,
        emrp_kw: float | None,
        decimal: str | None,
        listing: StationTable,
    ) -> None:
        self._marks = listing.marks
        self._power_notes = listing.power_notes
        self._layout = layout
        self._table = layout.table
        self._default_kw = emrp_kw
        self._site_reader = SiteReader(layout, decimal)
        layout.require("frequency", "frequency_khz", "frequency")
        if emrp_kw is None and not layout.find_all(*POWER_ROLES, "array"):
            raise InputError(
                f"{self._table.name}: no column gives the power; give one the heading emrp_kw, map "
                "one to that role with columns, or give emrp_kw for every station"
            )
        layout.merge_unit_columns()
        numeric = layout.find_all(
            "frequency", *POWER_ROLES, "mast_height", "loss", "feeder_loss", "efficiency"
        )
        self._number_parser = NumberParser(
            self._table,
            [*(column.index for column in numeric), *layout.pattern_columns.values()],
            [column.index for column in layout.find_all("lat", "lon", "lat_sec", "lon_sec")],
            decimal,
        )
        decimal_columns = [*numeric, *layout.find_all(*_DECIMAL_POSITION_ROLES)]
        decimal_indices = [
            *(column.index for column in decimal_columns),
            *layout.pattern_columns.values(),
        ]
        if decimal is not None and not any(
            isinstance(cell := cells[index], str) and ("," in cell or "." in cell)
            for _, cells in self._table.rows
            for index in decimal_indices
        ):
            self._table.add_note(
                f"no number is text with a decimal mark, so decimal {decimal!r} had no use."
            )
        self._column_by_role = {column.role: column for column in reversed(layout.columns)}
        self._frequency_columns = layout.find_all("frequency")
        periods = sorted({column.period for column in layout.columns} - {""}) or [""]
        powers = sorted(
            layout.find_all(*POWER_ROLES),
            key=lambda column: (column.role == "power", column.rank >= QUALIFIED_RANK),
        )
        self._columns_by_period = {
            period: [
                [column for column in columns if column.period in (period, "")]
                for columns in (powers, layout.find_all("pattern"))
            ]
            for period in (["day", "night"] if periods != [""] else periods)
        }
        self._pattern_cache: dict[str, Pattern] = {}
        self._value_cache: dict[tuple[int, str], float | None] = {}
        self._has_antennas = bool(layout.pattern_columns or layout.find_all("pattern", "array"))
        self._unknown_cells: set[tuple[int, str]] = set()
        self._used_indices: set[int] = set()
        self._text_roles = sorted(
            self._column_by_role.keys() & {"system", "network", "station_class", "country"}
        )
        self.used_default_emrp = False
        """Whether any row had no power, and so was given the default `emrp_kw`."""
        self._row = 0
        self._cells = list[Any]()

    def read(self) -> list[Transmitter]:
        """Return the stations of all valid rows, leaving out FM, VHF and UHF rows."""
        band_filter.drop_high_band_rows(self._layout, self._number_parser)
        self._unknown_cells = special_cell_values.clear_sentinel_cells(self._layout)
        for number, mark in special_cell_values.find_row_marks(self._layout, self._unknown_cells):
            self._marks.setdefault(number, set()).add(mark)
        stations = []
        for row in self._table.rows:
            self._row, self._cells = row
            stations += self._read_row()
        self._layout.note_unused_columns(
            self._used_indices | self._site_reader.used_column_indices()
        )
        return stations

    def _read_row(self) -> list[Transmitter]:
        """Return the current row's stations, one for each period, or none if it is unusable."""
        problem_count = len(self._table.problems)
        site = self._site_reader.read(self._row, self._cells)
        if site is None and len(self._table.problems) == problem_count:
            return []
        lat, lon = site or (None, None)
        column_by_role = self._column_by_role
        name_column = column_by_role.get("name")
        name = unescaped_cell_text(self._cells[name_column.index]) if name_column else ""
        frequency_column = self._first_filled(self._frequency_columns) or self._frequency_columns[0]
        common: dict[str, Any] = {
            "name": name or f"{self._table.row_label} {self._row}",
            "lat": lat,
            "lon": lon,
            "frequency_khz": self._read_cell_cached(frequency_column, self._parse_frequency_khz),
            "mast_height_m": None,
            "period": "all",
        }
        if "mast_height" in column_by_role:
            common["mast_height_m"] = self._read_optional("mast_height", self._parse_height_m)
        if "period" in column_by_role:
            common["period"] = self._read_optional("period", _parse_period) or "all"
        for role in self._text_roles:
            if text := self._read_optional(role, lambda cell, _: unescaped_cell_text(cell)):
                common[role] = text
        if "measured_ground" in column_by_role:
            common["measured_ground"] = self._read_optional(
                "measured_ground", self._parse_relative_path
            )
        if "" in self._columns_by_period:
            variants = [self._read_antenna_and_power("", common)]
        else:
            variants = [
                self._read_antenna_and_power(period, common) for period in self._periods_on_air()
            ]
        if len(self._table.problems) > problem_count:
            return []
        row_marks = frozenset(self._marks.get(self._row, ()))
        try:
            return [
                Transmitter(**common | keywords, _source=StationInput(power, row_marks))
                for keywords, power in variants
            ]
        except InputError as error:
            self._table.add_problem(self._row, None, str(error))
            return []

    def _periods_on_air(self) -> list[str]:
        """Return the current row's periods, in a list with separate day and night columns.

        An empty or zero power means off the air. A "no value" number such as -999 does not. If
        neither period is on the air, return "day".
        """
        return [
            period
            for period, (powers, _) in self._columns_by_period.items()
            if self._is_on_air(powers) or (self._row, period) in self._unknown_cells
        ] or ["day"]

    def _is_on_air(self, powers: list[Column]) -> bool:
        """Return whether the current row has a power in `powers` that does not mean off the air."""
        column = self._first_filled(powers)
        return column is not None and not (
            column.period
            and column.unit not in _DBKW_OFFSETS
            and cell_text(self._cells[column.index]) in ("0", "0.0", "0,0")
        )

    def _first_filled(self, columns: list[Column]) -> Column | None:
        """Return the first of `columns` whose cell in the current row is not blank, or None."""
        for column in columns:
            cell = self._cells[column.index]
            if not (isinstance(cell, str) and cell in BLANKS):
                return column
        return None

    def _read_cell(self, column: Column, parse: Callable[[Any, Column], Any]) -> Any:
        """Return the parsed cell of the current row, or record the problem and return None."""
        try:
            return parse(self._cells[column.index], column)
        except InputError as error:
            self._table.add_problem(self._row, column.index, str(error))
            return None

    def _read_cell_cached(
        self, column: Column, parse: Callable[[Any, Column], float]
    ) -> float | None:
        """Return the same as `_read_cell`, but parse each distinct valid text only once."""
        cell = self._cells[column.index]
        if type(cell) is not str:
            return self._read_cell(column, parse)
        value = self._value_cache.get((column.index, cell))
        if value is None:
            value = self._read_cell(column, parse)
            self._value_cache[column.index, cell] = value
        return value

    def _read_optional(self, role: str, parse: Callable[[Any, Column], Any]) -> Any:
        """Return the current row's parsed cell for `role`, or None if absent, blank or invalid."""
        column = self._column_by_role.get(role)
        return self._read_cell(column, parse) if column and self._first_filled([column]) else None

    def _parse_quantity(
        self, cell: Any, column: Column, default_unit: str, *scales: dict[str, float]
    ) -> tuple[float, str]:
        """Return a cell's number and its unit, which must be a key of one of `scales`.

        The unit comes from the cell, or else from the heading, or else is `default_unit`.
        """
        value, unit = self._number_parser.parse_quantity(cell)
        unit = unit or column.unit
        if not unit:
            unit = default_unit
            heading = self._table.headings[column.index]
            self._table.add_note(
                f"column {heading!r} states no unit, and was read as {default_unit}."
            )
            if column.role == "power" and value > _MAX_POWER_KW:
                raise InputError(
                    f"{value:g} kW is more than any transmitter gives; if it is watts, add (W) to "
                    "the heading, or map the column to power_w"
                )
        unit = unit.lower()
        for scale in scales:
            if unit in scale:
                return value, unit
        valid_units = ", ".join(name for scale in scales for name in scale)
        raise InputError(f"the unit {unit!r} is not understood here; use one of {valid_units}")

    def _parse_frequency_khz(self, cell: Any, column: Column) -> float:
        value, unit = self._parse_quantity(cell, column, "kHz", _KHZ_PER_UNIT)
        try:
            return checks.frequency(
                value if unit == "khz" else round(value * _KHZ_PER_UNIT[unit], 9)
            )
        except FrequencyUnitError as error:
            hint = ", or rename the column frequency_mhz" if error.likely_unit == "MHz" else ""
            raise InputError(f"{error}{hint}") from None

    def _parse_height_m(self, cell: Any, column: Column) -> float | None:
        """Return a cell's mast height in m, or None if it is 0."""
        value, unit = self._parse_quantity(cell, column, "m", _METRES_PER_UNIT)
        return (
            checks.number("mast_height_m", value * _METRES_PER_UNIT[unit], 1, 1000)
            if value
            else None
        )

    def _parse_efficiency_percent(self, cell: Any, column: Column) -> float:
        """Return a cell's efficiency in percent. A value of 1 or less must be marked with %."""
        value = self._number_parser.parse_number(
            cell.removesuffix("%") if isinstance(cell, str) else cell
        )
        if value <= 1 and not re.search("%|percent", f"{cell}{self._table.headings[column.index]}"):
            raise InputError(
                f"{value:g} may be a share or a percentage; give percentages under the heading "
                "efficiency (%)"
            )
        return checks.positive("the efficiency in percent", value, 100)

    def _parse_power_kw(self, cell: Any, column: Column) -> float:
        """Return a cell's power in kW. A c.m.f., e.r.p. or e.i.r.p. is converted to e.m.r.p."""
        if column.role == "cmf":
            value, unit = self._parse_quantity(cell, column, "V", _VOLTS_PER_UNIT)
            return (
                checks.positive("cmf_v", value * _VOLTS_PER_UNIT[unit], 1e9) / CMF_OF_1_KW_V
            ) ** 2
        value, unit = self._parse_quantity(cell, column, "kW", _KW_PER_UNIT, _DBKW_OFFSETS)
        if unit in _DBKW_OFFSETS:
            value = 10 ** (
                (checks.number("the power", value, -100, 150) + _DBKW_OFFSETS[unit]) / 10
            )
            unit = "kw"
        return checks.positive("the power", value) * _KW_PER_UNIT[unit] * _EMRP_FACTORS[column.role]

    def _parse_relative_path(self, cell: Any, _: Column) -> Path:
        """Return the existing file that a cell names, relative to the list's folder."""
        return existing_path(Path(self._table.name).parent / cell_text(cell))

    def _read_antenna_and_power(
        self, period: str, common: dict[str, Any]
    ) -> tuple[dict[str, Any], Power]:
        """Return the Transmitter keywords for the antenna and period, and the current row's power.

        `period` is "" unless day and night have separate columns. `common` holds the row's other
        keywords.
        """
        powers, patterns = self._columns_by_period[period]
        antenna = None
        if self._has_antennas:
            antenna = self._read_optional("array", _parse_array) or self._read_pattern(patterns)
        keywords: dict[str, Any] = {"antenna": antenna} | ({"period": period} if period else {})
        return keywords, self._read_power(powers, antenna, bool(common["mast_height_m"]))

    def _read_power(self, columns: list[Column], antenna: Antenna, has_mast: bool) -> Power:
        """Return the current row's power from the first filled one of `columns`, or the default.

        A transmitter's output power comes with the row's efficiency, or its losses if it feeds a
        plain mast. Otherwise its efficiency is marked as unknown.
        """
        column = self._first_filled(columns)
        is_array = isinstance(antenna, TowerArray)
        if column is None:
            if self._default_kw is not None and not is_array:
                self.used_default_emrp = True
                note = (
                    f"The list gives no power, so the e.m.r.p. was taken as {self._default_kw:g} "
                    "kW."
                )
                return Power(self._default_kw, notes=(note,))
            if columns and not is_array:
                self._table.add_problem(
                    self._row,
                    columns[0].index,
                    "it is empty or marked as unknown; give a power, or emrp_kw for such rows",
                )
            return Power()
        self._used_indices.add(column.index)
        kilowatts = self._read_cell_cached(column, self._parse_power_kw)
        if column.role != "power":
            power_note = self._power_notes.get(self._row)
            return Power(kilowatts, notes=(power_note,) if power_note else ())
        if is_array:
            self._table.add_problem(
                self._row, column.index, "give an array's power_kw inside the array"
            )
        percent = self._read_optional("efficiency", self._parse_efficiency_percent)
        if percent is not None:
            return Power(power_kw=kilowatts, efficiency_percent=percent)
        if antenna or not has_mast:
            return Power(power_kw=kilowatts, is_efficiency_unknown=True)
        return Power(
            power_kw=kilowatts,
            loss_ohm=self._read_optional(
                "loss", lambda cell, _: self._number_parser.parse_number(cell, "ohm", "ω")
            ),
            feeder_loss_db=self._read_optional(
                "feeder_loss", lambda cell, _: self._number_parser.parse_number(cell, "db")
            ),
        )

    def _read_pattern(self, columns: list[Column]) -> Pattern | None:
        """Return the current row's pattern, from `columns` or the columns of bearings, or None."""
        if column := self._first_filled(columns):
            return self._read_cell(column, self._parse_pattern)
        bearings = self._layout.pattern_columns
        if not bearings or all(self._cells[index] == "" for index in bearings.values()):
            return None
        bearing_columns = [Column("pattern", index=index) for index in bearings.values()]
        values = [
            self._read_cell(
                bearing_column, lambda cell, _: self._number_parser.parse_number(cell, "db")
            )
            for bearing_column in bearing_columns
        ]
        if None in values:
            return None
        return self._read_cell(
            bearing_columns[0], lambda *_: self._pattern_from_values(values, list(bearings))
        )

    def _pattern_from_values(self, values: list[float], bearings: list[float]) -> Pattern:
        """Return a Pattern from dB below the maximum, with a note if the values look doubtful."""
        if warning := check_decibel_values(values, has_unit=False, is_attenuation=True):
            self._table.add_note(f"in the columns of bearings, {warning}.")
        return Pattern(to_attenuation_db(values), bearings)

    def _parse_pattern(self, cell: Any, _: Column) -> Pattern | None:
        """Return the Pattern in a cell that holds its keywords, its values or a file's name.

        Return None if the cell only says that the station is omnidirectional or directional.
        """
        if isinstance(cell, dict):
            return Pattern(**checks.keyword_table("the pattern", cell, Pattern))
        if isinstance(cell, list):
            return Pattern(cell)
        name = cell_text(cell)
        is_omnidirectional = normalise_text(name) in _OMNIDIRECTIONAL_WORDS
        if is_omnidirectional or special_cell_values.DIRECTIONAL_REGEX.fullmatch(name):
            return None
        if name not in self._pattern_cache:
            self._pattern_cache[name] = Pattern.read(Path(self._table.name).parent / name)
        return self._pattern_cache[name]


def _parse_period(cell: Any, _: Column) -> str:
    """Return "all", "day", "night" or "critical" for a cell. A range of hours gives "all"."""
    word = normalise_text(cell_text(cell)).replace(" ", "")
    if word not in _PERIOD_BY_WORD and not special_cell_values.HOURS_REGEX.fullmatch(word):
        raise InputError(f"{checks.short_repr(cell)} is not a period; write day, night or all")
    return _PERIOD_BY_WORD.get(word, "all")


def _parse_array(cell: Any, _: Column) -> TowerArray:
    """Return the TowerArray in a cell, which holds an array or a dict of its keywords."""
    return cell if isinstance(cell, TowerArray) else array_from_dict(cell)
