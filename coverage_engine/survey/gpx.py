"""Read the points of a GPX file as a table."""

import re
from pathlib import Path
from typing import Any
from xml.parsers import expat

from coverage_engine.core.errors import InputError
from coverage_engine.tables.table_reader import InputTable, NumberedRow, check_row_count

_POINT_TAGS = ("trkpt", "rtept", "wpt")
_REMARK_TAGS = ("desc", "cmt", "name")
_FIELD_STRENGTH_REGEX = re.compile(
    r"[-+−]?\d+(?:[.,]\d+)?\s*(?:dB\s*\(?[uµμ]V/m\)?|[muµμ]?V/m)", re.IGNORECASE
)


def is_gpx(raw: bytes) -> bool:
    """Return whether the start of a file has a `<gpx` tag, in an 8-bit encoding or in UTF-16."""
    return b"<gpx" in raw[:4000].replace(b"\0", b"")


def read_gpx_table(raw: bytes, path: Path, max_rows: int) -> InputTable:
    """Return a table with one row for each track point, route point or waypoint of a GPX file.

    The columns are `lat`, `lon` and one for each element inside a point. A field strength with its
    unit in a point's name, comment or description goes in the column `reading`.
    """
    column_indices = {"lat": 0, "lon": 1}
    rows = list[NumberedRow]()
    parser = expat.ParserCreate()
    parser.buffer_text = True
    cells: list[Any] = []
    pieces: list[str] = []

    def set_cell(name: str, text: str) -> None:
        index = column_indices.setdefault(name, len(column_indices))
        cells.extend([""] * (index + 1 - len(cells)))
        cells[index] = text

    def start_element(name: str, attributes: dict[str, str]) -> None:
        pieces.clear()
        if name.rpartition(":")[2] in _POINT_TAGS:
            cells[:] = attributes.get("lat", ""), attributes.get("lon", "")
        elif unit := attributes.get("unit") or attributes.get("units"):
            pieces.append(f"{unit}\0")  # NUL cannot occur in XML, so it can separate the unit

    def end_element(name: str) -> None:
        """Finish the row at the end of a point, or store the text of an element inside one."""
        name = name.rpartition(":")[2]
        unit, _, text = "".join(pieces).rpartition("\0")
        pieces.clear()
        if name in _POINT_TAGS:
            rows.append((len(rows) + 1, cells[:]))
            check_row_count(len(rows), path, max_rows)
            cells.clear()
        elif cells and name in _REMARK_TAGS and (match := _FIELD_STRENGTH_REGEX.search(text)):
            set_cell("reading", match[0])
        elif cells and text.strip() and len(column_indices) < 100:
            set_cell(name, f"{text.strip()} {unit}".strip())

    def reject_entity(*_: Any) -> None:
        raise InputError(
            f"{path}: it declares XML entities, which GPX does not use; export it again"
        )

    parser.StartElementHandler = start_element
    parser.EndElementHandler = end_element
    parser.CharacterDataHandler = pieces.append
    parser.EntityDeclHandler = reject_entity
    try:
        parser.Parse(raw.lstrip(), True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{path}: it is not complete, valid GPX ({error}); export it again"
        ) from None
    return InputTable(
        str(path),
        list(column_indices),
        [(number, row + [""] * (len(column_indices) - len(row))) for number, row in rows],
        row_label="point",
    )
