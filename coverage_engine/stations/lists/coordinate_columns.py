"""Settle which columns make up a latitude and a longitude, and how they are written."""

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
    """Of columns that give one angle in different forms, those that need no other's help."""

    def having(form: Callable[[str], object], columns: list[Column]) -> list[Column]:
        return [each for each in columns if any(map(form, _sample_cells(table, each.index)))]

    signed = re.compile(r"^-|^[SW]\W?\d|\d\W*[SW]").search
    others = [each for each in candidates if table.headings[each.index].lower() not in ("x", "y")]
    found = having(signed, tied) or having(signed, others)[:1] or tied
    return having(_has_fraction, found) or found


def resolve_columns(table: InputTable, columns: list[Column]) -> list[Column]:
    """The columns, with what their cells show of hemispheres and packing."""
    for axis in ("lon", "lat"):
        own = {each.role.removeprefix(axis): each for each in columns if each.role.startswith(axis)}
        if "" not in own and len(own) == 1:
            # "Longitude (E/W)" and "Latitude (S)" hold the whole angle.
            ((part, column),) = own.items()
            words = headings.parse(table.headings[column.index]).words
            if words[-1:] in (("ew",), ("ns",), ("s",)) and len(words) > 1:
                whole = replace(column, role=axis, unit="w" * (part == "_sec"))
                columns = [whole if each is column else each for each in columns]
        elif "" in own:
            cells = _sample_cells(table, own[""].index)
            if cells and all(_has_fraction(c) or re.search("[NSEW°]\\S", c) for c in cells):
                columns = [c for c in columns if c.role not in (f"{axis}_min", f"{axis}_sec")]
            if "_side" not in own and not any(re.search("^-|[A-Z]", cell) for cell in cells):
                columns = columns + _find_hemisphere_column(table, columns, axis)
    packing = _detect_packing(table, columns)
    for column in columns:
        if column.role in _HEMISPHERE_WORDS and not (packing or column.packing):
            _check_angle_format(table, column)
    return [
        replace(each, packing=each.packing or packing) if each.role in _HEMISPHERE_WORDS else each
        for each in columns
    ]


def _sample_cells(table: InputTable, column_index: int) -> list[str]:
    return [
        clean_number_text(cell).upper()
        for cell in table.sample_cells(column_index)
        if cell not in BLANKS
    ]


def _has_fraction(cell: str) -> bool:
    found = _match_decimal(cell)
    return bool(found and found[1].strip("0"))


def _hemispheres_in_column(table: InputTable, column_index: int, axis: str) -> set[str]:
    cells = set(_sample_cells(table, column_index))
    return cells if cells <= _HEMISPHERE_WORDS[axis] else set()


def _find_hemisphere_column(table: InputTable, columns: list[Column], axis: str) -> list[Column]:
    """A column of nothing but hemispheres, beside the angles or their other side."""
    places = [each.index for each in columns if each.role.startswith(("lat", "lon"))]
    taken = {each.index for each in columns}
    is_paired = any(each.role == "lon_side" for each in columns)
    beyond = max(places) + 1
    if beyond < len(table.headings) and _hemispheres_in_column(table, beyond, "lat"):
        beyond += 1
    for place, heading in enumerate(table.headings):
        if place in taken or not (cells := _hemispheres_in_column(table, place, axis)):
            continue
        # N and S alone may as well be no and yes, or regions.
        is_likely = axis == "lon" or is_paired or "hem" in heading.lower()
        is_named = heading.lower().startswith("hemis")
        if is_named or (is_likely and min(places) - 1 <= place <= beyond):
            table.add_note(f"column {heading!r} was read as the {axis}'s side.")
            return [Column(f"{axis}_side", index=place)]
        if cells & {"S", "SOUTH", "W", "WEST"}:
            table.add_note(
                f"column {heading!r} looks like a hemisphere, but was not used; if "
                f"it is one, map it to {axis}_side with columns."
            )
    return []


def _detect_packing(table: InputTable, columns: list[Column]) -> str:
    """How whole angles are packed, where the list says either that they are or their side."""
    roles = {each.role: each for each in columns}
    if not {"lat", "lon"} <= roles.keys() or "lat_min" in roles:
        return ""
    lat = roles["lat"]
    lon = roles["lon"]
    if not ("lon_side" in roles or lon.unit == "w" or "dms" in table.headings[lon.index].lower()):
        return ""
    cells = [cell for cell in _sample_cells(table, lat.index) if not is_sentinel(cell)]
    found = [re.fullmatch(r"[-+]?(\d+)(?:[.,]\d*)?", cell) for cell in cells]
    lengths = sorted(len(each[1]) for each in found if each and int(each[1]))
    # The median, lest one slip in a column of degrees change them all.
    usual = lengths[(len(lengths) - 1) // 2] if lengths else 0
    return "dmmss" if usual in (5, 6) else "dmm" if usual == 4 and lengths[-1] == 4 else ""


def _check_angle_format(table: InputTable, column: Column) -> None:
    cells = _sample_cells(table, column.index)
    heading = table.headings[column.index]
    if column.unit == "w" and cells and all(cell.startswith("-") for cell in cells):
        raise InputError(
            f"{table.name}: column {heading!r} counts west or south as positive, yet every value "
            f"is negative; if minus means west or south, head it {column.role}"
        )
    fractions = {
        found[1].ljust(4, "0") for found in map(_match_decimal, cells) if found and found[1][2:]
    }
    is_sexagesimal = all(digits[0] < "6" and digits[2] < "6" for digits in fractions)
    if is_sexagesimal and len(fractions) >= (1 if "dms" in heading.lower() else 10):
        table.add_note(
            f"column {heading!r} was read as decimal degrees, but looks like "
            "degrees, minutes and seconds; if it is, add (DD.MMSS) to its heading."
        )
