"""Read small tables of numbers whose columns are found by their headings."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.notices import announce
from coverage_engine.tables import extra_columns, headings
from coverage_engine.tables.number_parser import BLANKS, NumberParser
from coverage_engine.tables.table_reader import InputTable, check_row_count, read_table

_MEASURED_QUANTITIES = frozenset(
    ["attenuation", "conductivity", "conductivity or resistivity", "distance", "emission_delay_us",
     "f_cos_i_khz", "field", "gain", "level", "relative", "start", "td_us"]
)  # fmt: skip
"""The names of the columns whose unit may be in a column of its own."""


@dataclass
class NamedTable:
    """A table in which the columns that the caller needs have been found.

    Attributes
    ----------
    table
        The headings and rows. It also collects problems and notes.
    column_indices, units
        The index of each column that was found, and the unit in its heading (or ""), by the
        caller's name for the column.
    number_parser
        A parser that knows the table's decimal mark.
    """

    table: InputTable
    column_indices: dict[str, int]
    units: dict[str, str]
    number_parser: NumberParser

    def cell(self, cells: list[Any], name: str) -> Any:
        """Return a row's cell in the column `name`, or "" if it is blank or absent."""
        cell = cells[self.column_indices[name]] if name in self.column_indices else ""
        return "" if cell in BLANKS else cell

    def read_number(self, row: int, cells: list[Any], name: str, low: float, high: float) -> float:
        """Return the number in the column `name` of a row, which must be from `low` to `high`.

        If the cell is invalid, record a problem for the row numbered `row` and return NaN.
        """
        try:
            value = self.number_parser.parse_number(self.cell(cells, name), self.units[name], "°")
            if not low <= value <= high:
                raise InputError(f"{value:g} is not from {low:g} to {high:g}")
        except InputError as error:
            self.table.add_problem(row, self.column_indices[name], str(error))
            return float("nan")
        return value

    def to_grid(
        self, names: Sequence[str], rows: Sequence[Sequence[float]]
    ) -> tuple[list[Real], Real]:
        """Arrange the rows on a grid, and return its sorted axes and its array of values.

        `rows` has one entry for each row of the table: a coordinate for each of `names`, and then
        the value. Every combination of coordinates must occur, with only one value. This method
        also calls `report_problems_and_notes`.
        """
        value_by_key: dict[tuple[float, ...], float] = {}
        for (row, _), (*key, value) in zip(self.table.rows, rows, strict=True):
            if value_by_key.setdefault(tuple(key), value) != value and not np.isnan(value):
                self.table.add_problem(
                    row, None, f"an earlier row has the same {' and '.join(names)}; keep one"
                )
        self.report_problems_and_notes()
        axes = [np.unique(axis) for axis in zip(*value_by_key, strict=True)]
        for combination in itertools.product(*axes):
            if combination not in value_by_key:
                description = " and ".join(
                    f"{name} {coordinate:g}"
                    for name, coordinate in zip(names, combination, strict=True)
                )
                raise InputError(
                    f"{self.table.name}: it has no row for {description}; add a row for every "
                    "combination"
                )
        return axes, np.reshape(
            [value_by_key[key] for key in sorted(value_by_key)], [axis.size for axis in axes]
        )

    def report_problems_and_notes(self) -> None:
        """Raise InputError for the recorded problems. If there are none, announce the notes."""
        self.table.raise_problems()
        for note in self.table.notes:
            announce(note)


def read_named_table(
    path: Path,
    spellings: Mapping[str, str],
    required: tuple[str, ...],
    example: str,
    max_rows: int = 100_000,
    ignored: str = "",
) -> NamedTable:
    """Read a CSV file or a workbook, and find its columns by their headings.

    `max_rows` limits the number of rows. See `find_named_columns` for `spellings`, `required`,
    `example` and `ignored`.
    """
    name_by_key = {key: name for name, keys in spellings.items() for key in keys.split()}
    table = read_table(path, lambda heading: headings.parse(heading).key in name_by_key)
    check_row_count(len(table.rows), path, max_rows)
    return find_named_columns(table, spellings, required, example, ignored=ignored)


def find_named_columns(
    table: InputTable,
    spellings: Mapping[str, str],
    required: tuple[str, ...],
    example: str,
    angle_columns: Sequence[int] = (),
    used_indices: Collection[int] = (),
    ignored: str = "",
) -> NamedTable:
    """Find columns by their headings in a table that has already been read.

    A column of units is applied. A note names any other column, except labels and remarks.

    Parameters
    ----------
    table
        The table, which must have at least one row.
    spellings
        For each column's name, the accepted headings (as `Heading.key`), separated by spaces.
    required
        The names of the columns that must be present.
    example
        The headings to suggest in the error message if a required column is missing.
    angle_columns
        Indices of latitude and longitude columns, which help to detect the decimal mark.
    used_indices
        Indices of other columns that the caller reads.
    ignored
        The headings (as `Heading.key`) of columns that cannot change the result, separated by
        spaces.
    """
    name_by_key = {key: name for name, keys in spellings.items() for key in keys.split()}
    path = table.name
    column_indices: dict[str, int] = {}
    units = {}
    for index, heading in enumerate(map(headings.parse, table.headings)):
        if name := name_by_key.get(heading.key):
            if name in column_indices:
                both_headings = (
                    f"{table.headings[column_indices[name]]!r} and {table.headings[index]!r}"
                )
                raise InputError(
                    f"{path}: the columns {both_headings} both give the {name}; keep one"
                )
            column_indices[name] = index
            units[name] = heading.unit
    if missing := [name for name in required if name not in column_indices]:
        raise InputError(f"{path}: it has no {missing[0]} column; give it the headings {example}")
    if not table.rows:
        table.raise_problems()
        raise InputError(f"{path}: it has headings but no rows; add the data below them")
    targets = {name: column_indices[name] for name in column_indices.keys() & _MEASURED_QUANTITIES}
    unit_indices = extra_columns.find_unit_columns(
        table, targets, lambda subject: name_by_key.get(headings.parse(subject).key)
    )
    for name, index in targets.items():
        if index in unit_indices:
            extra_columns.move_unit_to_heading(table, index, unit_indices[index])
            heading = headings.parse(table.headings[index])
            if heading.key not in name_by_key:
                raise InputError(
                    f"{path}: the unit of {table.headings[index]!r} is not understood; give it the "
                    f"headings {example}"
                )
            units[name] = heading.unit
    extra_columns.note_unused_columns(
        table,
        {*column_indices.values(), *unit_indices.values(), *used_indices},
        lambda text: (
            not (extra_columns.is_label(text) or headings.parse(text).key in ignored.split())
        ),
    )
    return NamedTable(
        table, column_indices, units, NumberParser(table, column_indices.values(), angle_columns)
    )
