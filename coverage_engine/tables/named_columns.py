"""Small tables of numbers whose columns are found by name."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.notices import announce
from coverage_engine.tables import headings
from coverage_engine.tables.number_parser import BLANKS, NumberParser
from coverage_engine.tables.table_reader import InputTable, check_row_count, read_table


@dataclass
class NamedTable:
    """A table with each wanted column's place and unit."""

    table: InputTable
    column_indices: dict[str, int]
    units: dict[str, str]
    number_parser: NumberParser

    def cell(self, cells: list[Any], name: str) -> Any:
        """A row's cell in a column, or "" if it is blank or there is no such column."""
        cell = cells[self.column_indices[name]] if name in self.column_indices else ""
        return "" if cell in BLANKS else cell

    def read_number(self, row: int, cells: list[Any], name: str, low: float, high: float) -> float:
        """A row's number in a column; after a complaint, NaN."""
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
        """Finish the table, as the axes and values of rows of some keys and a value."""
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
                    f"{self.table.name}: it lacks a row for {description}; give every combination"
                )
        return axes, np.reshape(
            [value_by_key[key] for key in sorted(value_by_key)], [axis.size for axis in axes]
        )

    def report_problems_and_notes(self) -> None:
        """Raise what was wrong, or else say what was guessed."""
        self.table.raise_problems()
        for note in self.table.notes:
            announce(note)


def read_named_table(
    path: Path,
    spellings: Mapping[str, str],
    required: tuple[str, ...],
    example: str,
    max_rows: int = 100_000,
) -> NamedTable:
    """Read the columns that `names` lists, each with its spellings between spaces."""
    name_by_key = {key: name for name, keys in spellings.items() for key in keys.split()}
    table = read_table(path, lambda heading: headings.parse(heading).key in name_by_key)
    check_row_count(len(table.rows), path, max_rows)
    return find_named_columns(table, spellings, required, example)


def find_named_columns(
    table: InputTable,
    spellings: Mapping[str, str],
    required: tuple[str, ...],
    example: str,
    angle_columns: Sequence[int] = (),
) -> NamedTable:
    """The same, in a table that has been read. Its columns of `angles` show the decimal mark."""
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
        raise InputError(f"{path}: it has headings but no rows")
    return NamedTable(
        table, column_indices, units, NumberParser(table, column_indices.values(), angle_columns)
    )
