"""Decide which columns make up the latitude and the longitude, and how the angles are written."""

import re
from collections.abc import Callable
from dataclasses import replace

from coverage_engine.core.errors import InputError
from coverage_engine.stations.lists.column_roles import Column
from coverage_engine.tables import headings
from coverage_engine.tables.number_parser import BLANKS, clean_number_text, is_sentinel
from coverage_engine.tables.table_reader import InputTable

_HEMISPHERE_WORDS = {"lat": {"N", "S", "NORTH", "SOUTH"}, "lon": {"E", "W", "EAST", "WEST"}}
_match_decimal = re.compile(r"[-+]?\d{1,3}[.,](\d+)").fullmatch


def prefer_self_contained(
    table: InputTable, candidates: list[Column], tied: list[Column]
) -> list[Column]:
    """Return the preferred columns among several that give the same angle in different forms.

    Columns whose cells show a sign or a hemisphere are preferred, and then those with decimal
    fractions, since these need no other column. `tied` are the `candidates` of the best rank.
    """

    def columns_matching(matches: Callable[[str], object], columns: list[Column]) -> list[Column]:
        return [
            column for column in columns if any(map(matches, _sample_cells(table, column.index)))
        ]

    is_signed = re.compile(r"^-|^[SW]\W?\d|\d\W*[SW]").search
    not_xy = [
        column for column in candidates if table.headings[column.index].lower() not in ("x", "y")
    ]
    preferred = columns_matching(is_signed, tied) or columns_matching(is_signed, not_xy)[:1] or tied
    return columns_matching(_has_fraction, preferred) or preferred


def resolve_columns(table: InputTable, columns: list[Column]) -> list[Column]:
    """Return `columns`, corrected by what the latitude and longitude cells contain.

    Columns of minutes and seconds are dropped if the degrees are already complete. A column of
    hemispheres is added if one is found, and the packing of the angles is detected.
    """
    for axis in ("lon", "lat"):
        axis_columns = {
            column.role.removeprefix(axis): column
            for column in columns
            if column.role.startswith(axis)
        }
        if "" not in axis_columns and len(axis_columns) == 1:
            # "Longitude (E/W)" and "Latitude (S)" hold the whole angle.
            ((part, column),) = axis_columns.items()
            words = headings.parse(table.headings[column.index]).words
            if words[-1:] in (("ew",), ("ns",), ("s",)) and len(words) > 1:
                whole_angle = replace(column, role=axis, unit="w" if part == "_sec" else "")
                columns = [whole_angle if other is column else other for other in columns]
        elif "" in axis_columns:
            cells = _sample_cells(table, axis_columns[""].index)
            if cells and all(
                _has_fraction(cell) or re.search("[NSEW°]\\S", cell) for cell in cells
            ):
                columns = [
                    other for other in columns if other.role not in (f"{axis}_min", f"{axis}_sec")
                ]
            if "_side" not in axis_columns and not any(
                re.search("^-|[A-Z]", cell) for cell in cells
            ):
                columns = columns + _find_hemisphere_column(table, columns, axis)
    packing = _detect_packing(table, columns)
    for column in columns:
        if column.role in _HEMISPHERE_WORDS and not (packing or column.packing):
            _check_angle_format(table, column)
    return [
        replace(column, packing=column.packing or packing)
        if column.role in _HEMISPHERE_WORDS
        else column
        for column in columns
    ]


def _sample_cells(table: InputTable, column_index: int) -> list[str]:
    """Return a sample of a column's non-blank cells, cleaned and in upper case."""
    return [
        clean_number_text(cell).upper()
        for cell in table.sample_cells(column_index)
        if cell not in BLANKS
    ]


def _has_fraction(cell: str) -> bool:
    """Return whether a cell holds decimal degrees with a fraction that is not zero."""
    match = _match_decimal(cell)
    return bool(match and match[1].strip("0"))


def _hemispheres_in_column(table: InputTable, column_index: int, axis: str) -> set[str]:
    """Return a column's distinct cells if all are hemispheres of `axis`, or else an empty set."""
    cells = set(_sample_cells(table, column_index))
    return cells if cells <= _HEMISPHERE_WORDS[axis] else set()


def _find_hemisphere_column(table: InputTable, columns: list[Column], axis: str) -> list[Column]:
    """Return a list with the column that holds only hemispheres of `axis`, or an empty list.

    The column must be next to the angle columns, or have a heading such as "Hemisphere".
    """
    angle_indices = [column.index for column in columns if column.role.startswith(("lat", "lon"))]
    used_indices = {column.index for column in columns}
    is_paired = any(column.role == "lon_side" for column in columns)
    last_index = max(angle_indices) + 1
    if last_index < len(table.headings) and _hemispheres_in_column(table, last_index, "lat"):
        last_index += 1
    for index, heading in enumerate(table.headings):
        if index in used_indices or not (cells := _hemispheres_in_column(table, index, axis)):
            continue
        # A column of only N and S could also mean no and yes (as in Spanish), or name regions.
        is_likely = axis == "lon" or is_paired or "hem" in heading.lower()
        is_named = heading.lower().startswith("hemis")
        if is_named or (is_likely and min(angle_indices) - 1 <= index <= last_index):
            table.add_note(f"column {heading!r} was read as the hemisphere of {axis}.")
            return [Column(f"{axis}_side", index=index)]
        if cells & {"S", "SOUTH", "W", "WEST"}:
            table.add_note(
                f"column {heading!r} looks like a hemisphere, but was not used; if "
                f"it is one, map it to {axis}_side with columns."
            )
    return []


def _detect_packing(table: InputTable, columns: list[Column]) -> str:
    """Return "dmmss" or "dmm" if the latitudes have that many digits, or else "".

    Packing is detected only if the longitude's heading says DMS, or its hemisphere is given by the
    heading or by another column.
    """
    column_by_role = {column.role: column for column in columns}
    if not {"lat", "lon"} <= column_by_role.keys() or "lat_min" in column_by_role:
        return ""
    lat = column_by_role["lat"]
    lon = column_by_role["lon"]
    if not (
        "lon_side" in column_by_role
        or lon.unit == "w"
        or "dms" in table.headings[lon.index].lower()
    ):
        return ""
    cells = [cell for cell in _sample_cells(table, lat.index) if not is_sentinel(cell)]
    matches = [re.fullmatch(r"[-+]?(\d+)(?:[.,]\d*)?", cell) for cell in cells]
    lengths = sorted(len(match[1]) for match in matches if match and int(match[1]))
    # Use the median, so that one mistyped cell does not change how the whole column is read.
    median_length = lengths[(len(lengths) - 1) // 2] if lengths else 0
    if median_length in (5, 6):
        return "dmmss"
    if median_length == 4 and lengths[-1] == 4:
        return "dmm"
    return ""


def _check_angle_format(table: InputTable, column: Column) -> None:
    """Check a column of angles that are not known to be packed.

    Raise InputError if its signs contradict its heading. Add a note if it looks like DD.MMSS.
    """
    cells = _sample_cells(table, column.index)
    heading = table.headings[column.index]
    if column.unit == "w" and cells and all(cell.startswith("-") for cell in cells):
        raise InputError(
            f"{table.name}: column {heading!r} counts west or south as positive, yet every value "
            f"is negative; if minus means west or south, rename the column {column.role}"
        )
    fractions = {
        match[1].ljust(4, "0") for match in map(_match_decimal, cells) if match and match[1][2:]
    }
    is_sexagesimal = all(digits[0] < "6" and digits[2] < "6" for digits in fractions)
    if is_sexagesimal and len(fractions) >= (1 if "dms" in heading.lower() else 10):
        table.add_note(
            f"column {heading!r} was read as decimal degrees, but looks like "
            "degrees, minutes and seconds; if it is, add (DD.MMSS) to its heading."
        )
