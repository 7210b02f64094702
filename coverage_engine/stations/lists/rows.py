"""Turn the rows of a station list into Transmitters."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from coverage_engine.core import checks
from coverage_engine.core.errors import FrequencyUnitError, InputError
from coverage_engine.core.files import existing_path
from coverage_engine.stations.antennas.pattern import Pattern, below_maximum, doubt_about
from coverage_engine.stations.antennas.towers import TowerArray, array_of
from coverage_engine.stations.lists import bands, marks
from coverage_engine.stations.lists.columns import Layout
from coverage_engine.stations.lists.formats.publishers import Listing
from coverage_engine.stations.lists.sites import Sites
from coverage_engine.stations.lists.spellings import POWERS, QUALIFIED, Column
from coverage_engine.stations.power import CMF_OF_1_KW_V, Antenna, Power
from coverage_engine.stations.transmitter import Given, Transmitter
from coverage_engine.tables.headings import plain
from coverage_engine.tables.numbers import BLANKS, Numbers
from coverage_engine.tables.reading import as_name, as_text

_KHZ = {"khz": 1.0, "mhz": 1e3, "hz": 1e-3}
_KW = {"kw": 1.0, "w": 1e-3}
_DBKW = {"dbkw": 0.0, "dbw": -30.0, "dbm": -60.0}
_VOLTS = {"v": 1.0, "kv": 1e3, "mv/m": 1.0}
_METRES = {"m": 1.0, "ft": 0.3048}
# A short monopole has a gain of 3 over an isotropic radiator, and a half-wave dipole 1.64.
_EMRP_OF = {"emrp": 1.0, "power": 1.0, "erp": 1.64 / 3, "eirp": 1 / 3}
_PERIODS = {
    word: period
    for period, words in {
        "all": "all both u unl unlimited h24 24h 24 0000-2400 day/night d/n always 全天",
        "day": "day d daytime hj 白天 日间",
        "night": "night n nig nighttime night-time hn 夜间 夜晚",
        "critical": "critical cri ch",
    }.items()
    for word in words.split()
}
_OMNIDIRECTIONAL = ("omni", "nd", "nda", "od", "non-directional", "omnidirectional")
_MARKED_PLACES = ("lat", "lon", "lat_sec", "lon_sec", "easting", "northing")
_MOST_KW = 3000.0


class RowReader:
    """Reads every row, collecting the problems in the table."""

    def __init__(
        self,
        layout: Layout,
        emrp_kw: float | None,
        decimal: str | None,
        listing: Listing,
    ) -> None:
        self._marks = listing.marks
        self._power_notes = listing.power_notes
        self._layout, self._table, self._default_kw = layout, layout.table, emrp_kw
        self._sites = Sites(layout, decimal)
        layout.require("frequency", "frequency_khz", "frequency")
        if emrp_kw is None and not layout.all(*POWERS, "array"):
            raise InputError(
                f"{self._table.name}: no column gives the power; head one emrp_kw, map one to that "
                "with columns, or give emrp_kw for every station"
            )
        layout.join_units()
        numeric = layout.all(
            "frequency", *POWERS, "mast_height", "loss", "feeder_loss", "efficiency"
        )
        self._numbers = Numbers(
            self._table,
            [*(column.place for column in numeric), *layout.pattern.values()],
            [column.place for column in layout.all("lat", "lon", "lat_sec", "lon_sec")],
            decimal,
        )
        marked = [*numeric, *layout.all(*_MARKED_PLACES)]
        places = [*(column.place for column in marked), *layout.pattern.values()]
        if decimal is not None and not any(
            isinstance(cell := cells[place], str) and ("," in cell or "." in cell)
            for _, cells in self._table.rows
            for place in places
        ):
            self._table.note(
                f"no figure is text with a decimal mark, so decimal {decimal!r} had no use."
            )
        self._one = {column.role: column for column in reversed(layout.columns)}
        self._frequencies = layout.all("frequency")
        periods = sorted({column.period for column in layout.columns} - {""}) or [""]
        powers = sorted(layout.all(*POWERS), key=lambda c: (c.role == "power", c.rank >= QUALIFIED))
        self._by_period = {
            period: [
                [column for column in columns if column.period in (period, "")]
                for columns in (powers, layout.all("pattern"))
            ]
            for period in (["day", "night"] if periods != [""] else periods)
        }
        self._files: dict[str, Pattern] = {}
        self._seen: dict[tuple[int, str], float | None] = {}
        self._has_antennas = bool(layout.pattern or layout.all("pattern", "array"))
        self._unknown: set[tuple[int, str]] = set()
        self._used: set[int] = set()
        self._labels = sorted(self._one.keys() & {"system", "network", "station_class", "country"})
        self.took_default = False
        """Whether any station took the e.m.r.p. that was given for those with none."""
        self._row, self._cells = 0, list[Any]()

    def read(self) -> list[Transmitter]:
        """The stations of the good rows."""
        bands.keep_low_bands(self._layout, self._numbers)
        self._unknown = marks.blank_sentinels(self._layout)
        for number, mark in marks.marked_rows(self._layout, self._unknown):
            self._marks.setdefault(number, set()).add(mark)
        stations = []
        for row in self._table.rows:
            self._row, self._cells = row
            stations += self._stations()
        self._layout.note_unused(self._used | self._sites.used())
        return stations

    def _stations(self) -> list[Transmitter]:
        before = len(self._table.problems)
        site = self._sites.read(self._row, self._cells)
        if site is None and len(self._table.problems) == before:
            return []
        lat, lon = site or (None, None)
        one = self._one
        name = one.get("name")
        common: dict[str, Any] = {
            "name": (name and as_name(self._cells[name.place]))
            or f"{self._table.row_word} {self._row}",
            "lat": lat,
            "lon": lon,
            "frequency_khz": self._repeating(
                self._filled(self._frequencies) or self._frequencies[0], self._frequency
            ),
            "mast_height_m": self._optional("mast_height", self._height)
            if "mast_height" in one
            else None,
            "period": ("period" in one and self._optional("period", _period)) or "all",
        }
        for role in self._labels:
            if text := self._optional(role, lambda cell, _: as_name(cell)):
                common[role] = text
        if "measured_ground" in one:
            common["measured_ground"] = self._optional("measured_ground", self._file_beside_list)
        if "" in self._by_period:
            variants = [self._radiation("", common)]
        else:
            variants = [self._radiation(period, common) for period in self._periods_on_air()]
        if len(self._table.problems) > before:
            return []
        row_marks = frozenset(self._marks.get(self._row, ()))
        try:
            return [
                Transmitter(**common | keywords, _source=Given(power, row_marks))
                for keywords, power in variants
            ]
        except InputError as error:
            self._table.complain(self._row, None, str(error))
            return []

    def _periods_on_air(self) -> list[str]:
        """Where day and night have a column each, an empty one means off the air; -999 does not."""
        return [
            period
            for period, (powers, _) in self._by_period.items()
            if self._on_air(powers) or (self._row, period) in self._unknown
        ] or ["day"]

    def _on_air(self, powers: list[Column]) -> bool:
        column = self._filled(powers)
        return column is not None and not (
            column.period
            and column.unit not in _DBKW
            and as_text(self._cells[column.place]) in ("0", "0.0", "0,0")
        )

    def _filled(self, columns: list[Column]) -> Column | None:
        for column in columns:
            cell = self._cells[column.place]
            if not (isinstance(cell, str) and cell in BLANKS):
                return column
        return None

    def _cell(self, column: Column, read: Callable[[Any, Column], Any]) -> Any:
        try:
            return read(self._cells[column.place], column)
        except InputError as error:
            self._table.complain(self._row, column.place, str(error))
            return None

    def _repeating(self, column: Column, read: Callable[[Any, Column], float]) -> float | None:
        """A cell of a column that has few different values, each of which is read once."""
        cell = self._cells[column.place]
        if type(cell) is not str:
            return self._cell(column, read)
        if (value := self._seen.get((column.place, cell))) is None:
            value = self._seen[column.place, cell] = self._cell(column, read)
        return value

    def _optional(self, role: str, read: Callable[[Any, Column], Any]) -> Any:
        column = self._one.get(role)
        return self._cell(column, read) if column and self._filled([column]) else None

    def _quantity(
        self, cell: Any, column: Column, usual: str, *scales: dict[str, float]
    ) -> tuple[float, str]:
        """A number, and its unit from the cell, the heading or custom."""
        value, unit = self._numbers.quantity(cell)
        if not (unit := unit or column.unit):
            unit = usual
            heading = self._table.headings[column.place]
            self._table.note(f"column {heading!r} states no unit, and was read as {usual}.")
            if column.role == "power" and value > _MOST_KW:
                raise InputError(
                    f"{value:g} kW is more than any transmitter gives; if it is watts, add (W) to "
                    "the heading, or map the column to power_w"
                )
        unit = unit.lower()
        for scale in scales:
            if unit in scale:
                return value, unit
        known = ", ".join(name for scale in scales for name in scale)
        raise InputError(f"the unit {unit!r} is not understood here; use one of {known}")

    def _frequency(self, cell: Any, column: Column) -> float:
        value, unit = self._quantity(cell, column, "kHz", _KHZ)
        try:
            return checks.frequency(value if unit == "khz" else round(value * _KHZ[unit], 9))
        except FrequencyUnitError as error:
            hint = ", or head the column frequency_mhz" if error.likely_unit == "MHz" else ""
            raise InputError(f"{error}{hint}") from None

    def _height(self, cell: Any, column: Column) -> float | None:
        value, unit = self._quantity(cell, column, "m", _METRES)
        return checks.number("mast_height_m", value * _METRES[unit], 1, 1000) if value else None

    def _efficiency(self, cell: Any, column: Column) -> float:
        value = self._numbers.number(cell.removesuffix("%") if isinstance(cell, str) else cell)
        if value <= 1 and not re.search("%|percent", f"{cell}{self._table.headings[column.place]}"):
            raise InputError(f"{value:g} may be a share or a percentage; head it efficiency (%)")
        return checks.positive("the efficiency in percent", value, 100)

    def _kilowatts(self, cell: Any, column: Column) -> float:
        if column.role == "cmf":
            value, unit = self._quantity(cell, column, "V", _VOLTS)
            return (checks.positive("cmf_v", value * _VOLTS[unit], 1e9) / CMF_OF_1_KW_V) ** 2
        value, unit = self._quantity(cell, column, "kW", _KW, _DBKW)
        if unit in _DBKW:
            value = 10 ** ((checks.number("the power", value, -100, 150) + _DBKW[unit]) / 10)
            unit = "kw"
        return checks.positive("the power", value) * _KW[unit] * _EMRP_OF[column.role]

    def _file_beside_list(self, cell: Any, _: Column) -> Path:
        return existing_path(Path(self._table.name).parent / as_text(cell))

    def _radiation(self, period: str, common: dict[str, Any]) -> tuple[dict[str, Any], Power]:
        """The keywords for the antenna and the period, and the power."""
        powers, patterns = self._by_period[period]
        antenna = None
        if self._has_antennas:
            antenna = self._optional("array", _array) or self._pattern(patterns)
        keywords: dict[str, Any] = {"antenna": antenna} | ({"period": period} if period else {})
        return keywords, self._power(powers, antenna, bool(common["mast_height_m"]))

    def _power(self, columns: list[Column], antenna: Antenna, has_mast: bool) -> Power:
        column = self._filled(columns)
        is_array = isinstance(antenna, TowerArray)
        if column is None:
            if self._default_kw is not None and not is_array:
                self.took_default = True
                note = (
                    f"The list gives no power, so the e.m.r.p. was taken as {self._default_kw:g} "
                    "kW."
                )
                return Power(self._default_kw, notes=(note,))
            if columns and not is_array:
                self._table.complain(
                    self._row,
                    columns[0].place,
                    "it is empty or marked as unknown; give a power, or emrp_kw for such rows",
                )
            return Power()
        self._used.add(column.place)
        kilowatts = self._repeating(column, self._kilowatts)
        if column.role != "power":
            power_note = self._power_notes.get(self._row)
            return Power(kilowatts, notes=(power_note,) if power_note else ())
        if is_array:
            self._table.complain(
                self._row, column.place, "give an array's power_kw inside the array"
            )
        if (percent := self._optional("efficiency", self._efficiency)) is not None:
            return Power(power_kw=kilowatts, efficiency_percent=percent)
        if antenna or not has_mast:
            return Power(power_kw=kilowatts, is_efficiency_unknown=True)
        return Power(
            power_kw=kilowatts,
            loss_ohm=self._optional("loss", lambda cell, _: self._numbers.number(cell, "ohm", "ω")),
            feeder_loss_db=self._optional(
                "feeder_loss", lambda cell, _: self._numbers.number(cell, "db")
            ),
        )

    def _pattern(self, columns: list[Column]) -> Pattern | None:
        if column := self._filled(columns):
            return self._cell(column, self._named_pattern)
        bearings = self._layout.pattern
        if not bearings or all(self._cells[place] == "" for place in bearings.values()):
            return None
        cells = [Column("pattern", place=place) for place in bearings.values()]
        values = [
            self._cell(each, lambda cell, _: self._numbers.number(cell, "db")) for each in cells
        ]
        return (
            None
            if None in values
            else self._cell(cells[0], lambda *_: self._tabulated(values, list(bearings)))
        )

    def _tabulated(self, values: list[float], bearings: list[float]) -> Pattern:
        if doubt := doubt_about(values, has_unit=False, is_attenuation=True):
            self._table.note(f"in the columns of bearings, {doubt}.")
        return Pattern(below_maximum(values), bearings)

    def _named_pattern(self, cell: Any, _: Column) -> Pattern | None:
        if isinstance(cell, dict):
            return Pattern(**checks.keywords("the pattern", cell, Pattern))
        if isinstance(cell, list):
            return Pattern(cell)
        if plain(name := as_text(cell)) in _OMNIDIRECTIONAL or marks.DIRECTIONAL.fullmatch(name):
            return None
        if name not in self._files:
            self._files[name] = Pattern.read(Path(self._table.name).parent / name)
        return self._files[name]


def _period(cell: Any, _: Column) -> str:
    word = plain(as_text(cell)).replace(" ", "")
    if word not in _PERIODS and not marks.HOURS.fullmatch(word):
        raise InputError(f"{checks.shorten(cell)} is not a period; write day, night or all")
    return _PERIODS.get(word, "all")


def _array(cell: Any, _: Column) -> TowerArray:
    return cell if isinstance(cell, TowerArray) else array_of(cell)
