"""Find the cells that mark unknown values, permits, limited hours and directional antennas."""

import re
from collections.abc import Iterator

from coverage_engine.stations.lists.column_layout import ColumnLayout
from coverage_engine.stations.lists.column_roles import POWER_ROLES
from coverage_engine.stations.marks import Mark
from coverage_engine.tables.number_parser import is_sentinel
from coverage_engine.tables.table_reader import cell_text

HOURS_REGEX = re.compile(r"(?i)(\d\d?[:.h]?\d\d ?[-–] ?\d\d?[:.h]?\d\d[,;/ ]*)+(utc|z)?")
DIRECTIONAL_REGEX = re.compile(r"(?i)da(-?[123dn])?|dir|directional|pattern, to .*|\d+ towers.*")
_PERMIT_REGEX = re.compile(r"(?i)cp( mod)?|app|application|(construction )?permit|proposed|planned")
_YES_REGEX = re.compile(r"(?i)y|yes|true")


def clear_sentinel_cells(layout: ColumnLayout) -> set[tuple[int, str]]:
    """Empty the power and mast height cells that hold a "no value" number such as -9999.

    For each such cell, return its row number with its column's period, or with the column's role
    if the column has no period.
    """
    table = layout.table
    unknown_cells = set()
    for column in layout.find_all(*POWER_ROLES, "mast_height"):
        texts = table.distinct_cells(column.index)
        if sentinels := {text for text in texts if is_sentinel(text.split(" ")[0])}:
            heading = table.headings[column.index]
            table.add_note(f"{min(sentinels)} in column {heading!r} was taken to mean unknown.")
            for row, cells in table.rows:
                if cell_text(cells[column.index]) in sentinels:
                    cells[column.index] = ""
                    unknown_cells.add((row, column.period or column.role))
    return unknown_cells


def find_row_marks(
    layout: ColumnLayout, unknown_cells: set[tuple[int, str]]
) -> Iterator[tuple[int, Mark]]:
    """Yield the row number and the Mark for each flag that the list's cells set.

    `unknown_cells` is the result of `clear_sentinel_cells`.
    """
    yield from ((row, Mark.UNKNOWN_HEIGHT) for row, role in unknown_cells if role == "mast_height")
    for indices, pattern, mark in (
        (layout.indices_with_word("status|stage"), _PERMIT_REGEX, Mark.PERMIT),
        ([column.index for column in layout.find_all("period")], HOURS_REGEX, Mark.LIMITED_HOURS),
        (
            layout.indices_with_word("antenna|aerial|pattern|directional|mode"),
            DIRECTIONAL_REGEX,
            Mark.DIRECTIONAL,
        ),
        (layout.indices_with_word("directional"), _YES_REGEX, Mark.DIRECTIONAL),
    ):
        if not indices:
            continue
        for row, cells in layout.table.rows:
            texts = (cell_text(cells[index]) for index in indices)
            if any(pattern.fullmatch(text) and text != "0000-2400" for text in texts):
                yield row, mark
