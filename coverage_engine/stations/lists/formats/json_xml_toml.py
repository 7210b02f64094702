"""Read station lists in JSON, XML and TOML as tables."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from coverage_engine.core.errors import InputError
from coverage_engine.stations.lists.column_roles import (
    POSITION_ROLES,
    POWER_ROLES,
    heading_role,
    recognise_heading,
)
from coverage_engine.tables import map_grids
from coverage_engine.tables.table_reader import (
    MAX_ROWS,
    InputTable,
    check_dimensions,
    check_row_count,
    format_first_few,
)

Record = dict[str, Any]
_MAX_BRACKETS = 2_000_000
_MAX_COMMAS = 6_000_000
_MAX_DEPTH = 20
_HEADING_KEYS = ("columns", "fields", "header", "headers", "headings", "cols")
_INHERITED_ROLES = (*POSITION_ROLES, *POWER_ROLES, "name", "frequency", "mast_height", "crs")


def read_toml_table(text: str, path: Path) -> InputTable:
    """Return a table with one row for each `[[station]]` of a TOML document."""
    from coverage_engine.tables.toml_files import parse_toml

    _check_document_size(text, path)
    document = parse_toml(text, path)
    lists = [value for key, value in document.items() if key.lower() in ("station", "stations")]
    if len(lists) != 1 or not isinstance(lists[0], list):
        raise InputError(f"{path}: start each station with a line [[station]]")
    if not all(isinstance(record, dict) for record in lists[0]):
        raise InputError(f"{path}: every station must be a table of keys and values")
    table = table_from_records(lists[0], path, "station")
    unknown = [key for key in table.headings if not recognise_heading(key)]
    unknown += [key for key in document if document[key] is not lists[0]]
    if unknown:
        table.add_note(f"these keys were not used: {format_first_few(unknown)}.")
    return table


def parse_json(text: str, path: Path, max_rows: int = MAX_ROWS) -> Any:
    """Return the JSON document in `text`, or a list of them if it has several, as in JSON Lines."""
    _check_document_size(text, path, max_rows)
    decoder = json.JSONDecoder()
    documents = []
    end = 0
    try:
        while end < len(text):
            if text[end].isspace():
                end += 1
            else:
                document, end = decoder.raw_decode(text, end)
                documents.append(document)
                check_row_count(len(documents), path, max_rows)
    except (json.JSONDecodeError, RecursionError, OverflowError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{path}: it is not valid JSON ({error}); correct it at that position"
        ) from None
    return documents[0] if len(documents) == 1 else documents


def _check_document_size(text: str, path: Path, max_rows: int = MAX_ROWS) -> None:
    """Raise InputError if JSON or TOML text has too many items to parse within the limits."""
    scale = max_rows / MAX_ROWS
    brackets = text.count("[") + text.count("{")
    if brackets > scale * _MAX_BRACKETS or text.count(",") > scale * _MAX_COMMAS:
        raise InputError(
            f"{path}: it has too many rows, columns or cells; split it into smaller files"
        )


def xml_to_document(root: Element, path: Path) -> Record:
    """Return an XML tree as nested dicts and lists, like a JSON document.

    Attributes and child elements become keys. Elements that are repeated become lists.
    """

    def key_of(element: Element) -> str:
        is_cell = element.tag.lower() in ("field", "column", "property", "attribute", "item")
        return (
            element.get("name", element.tag)
            if is_cell and not len(element) and element.text
            else element.tag
        )

    repeated = {
        (parent.tag, key)
        for parent in root.iter()
        if len(parent) > 1
        for key, count in Counter(map(key_of, parent)).items()
        if count > 1
    }

    def convert(element: Element, depth: int) -> Any:
        """Return a leaf element's text with any unit, or a dict of attributes and children."""
        _check_depth(depth, path)
        text = (element.text or "").strip()
        record = dict[str, Any](element.attrib)
        if not len(element) and (text or not record):
            unit = record.get("unit") or record.get("units") or record.get("uom") or ""
            return (
                f"{text} {unit}"
                if unit and heading_role(key_of(element)) not in POSITION_ROLES
                else text
            )
        for child in element:
            key = key_of(child)
            value = convert(child, depth + 1)
            if (element.tag, key) not in repeated:
                record[key] = value
            elif isinstance(record.get(key), list):
                record[key].append(value)
            else:
                record[key] = [value]
        return record

    return {root.tag: convert(root, 0)}


def _check_depth(depth: int, path: Path) -> None:
    if depth > _MAX_DEPTH:
        raise InputError(
            f"{path}: it is nested over {_MAX_DEPTH} levels deep; give a plain list of stations"
        )


def find_station_table(
    document: Any,
    path: Path,
    is_known_heading: Callable[[str], object],
    sheet: str | None,
    max_rows: int = MAX_ROWS,
) -> tuple[InputTable, bool]:
    """Return the table of stations in a nested document, and whether `sheet` selected it.

    The table is the list of records, at any depth, that has the most keys for which
    `is_known_heading` is true. If several separate lists qualify, `sheet` must name one.
    """
    levels: dict[str, list[Record]] = defaultdict(list)

    def collect_records(level: str, items: Sequence[Any], inherited: Record, depth: int) -> None:
        """Add `items` and their nested lists to `levels`. Children inherit missing values."""
        _check_depth(depth, path)
        check_row_count(len(levels[level]) + len(items), path, max_rows)
        check_dimensions(
            len(levels[level]) + len(items), len(inherited) + len(levels), path, max_rows
        )
        for item in items:
            if not isinstance(item, dict):
                levels[level].append({})
                continue
            flat = flatten_record(item, path)
            lists = {
                key: _extract_records(flat, key) for key in flat if isinstance(flat[key], list)
            }
            record = {key: value for key, value in flat.items() if not lists.get(key)}
            if inherited:
                own_groups = set(map(_role_group, record))
                record = {
                    key: value
                    for key, value in inherited.items()
                    if _role_group(key) not in own_groups
                } | record
            levels[level].append(record)
            for key, children in lists.items():
                if children:
                    shared = {
                        name: value
                        for name, value in record.items()
                        if _leaf_role(name) in _INHERITED_ROLES
                    }
                    collect_records(f"{level} {key[-100:]}".strip(), children, shared, depth + 1)

    collect_records("", [document if isinstance(document, dict) else {"list": document}], {}, 0)
    scores = {}
    for level, records in levels.items():
        keys = {key for record in records[:1000] for key in record}
        scores[level] = len(
            {
                _leaf_role(key) or key
                for key in keys
                if is_known_heading(_leaf_key(key)) or is_known_heading(key)
            }
        )
    candidates = [level for level in levels if scores[level] >= min(max(scores.values()), 3)]
    # If one candidate is nested in another, both describe the same stations. Keep the one with
    # the higher score, or the inner one if the scores are equal.
    best = [
        level
        for level in candidates
        if not any(
            _is_nested_in(level, other) and scores[other] >= scores[level] for other in candidates
        )
        and not any(
            _is_nested_in(other, level) and scores[other] > scores[level] for other in candidates
        )
    ]
    names = {level.rpartition(" ")[2]: level for level in best}
    if len(best) > 1 and sheet not in names:
        raise InputError(f"{path}: {list(names)} all hold stations; name one as the sheet")
    records = levels[names.get(sheet or "", best[0])]
    table = table_from_records(records if any(records) else [], path, "item", max_rows)
    root_record = levels[""][0]
    table.title = " ".join(
        f"EPSG:{root_record[key]}"
        if str(root_record[key]).isdecimal()
        else map_grids.find_crs_in_text(str(root_record[key]))
        for key in root_record
        if any(word in key.lower() for word in ("crs", "wkid", "srs", "epsg", "srid"))
    )
    return table, sheet in names


def _is_nested_in(level: str, other: str) -> bool:
    """Return whether the list at `level` is inside that at `other`; both are paths of keys."""
    return level != other and (not other or level.startswith(f"{other} "))


def _extract_records(parent: Record, key: str) -> list[Any]:
    """Return the records in the list `parent[key]`, or an empty list if it holds none.

    A list of dicts is returned as it is. A list of rows is converted to dicts, with headings from
    a key such as "columns" in `parent`, or else from the first row.
    """
    items = parent[key]
    if any(isinstance(item, dict) for item in items):
        return items if _leaf_key(key).lower() not in _HEADING_KEYS else []
    if not items or not all(isinstance(item, list) for item in items):
        return []
    heading_lists = [parent[name] for name in parent if _leaf_key(name).lower() in _HEADING_KEYS]
    heading_row, *rows = [entry for entry in heading_lists[:1] if isinstance(entry, list)] + items
    names = [
        str(cell.get("name", cell.get("id")) if isinstance(cell, dict) else cell)
        for cell in heading_row
    ]
    return [dict(zip(names, row, strict=True)) if len(row) == len(names) else {} for row in rows]


def flatten_record(record: Record, path: Path, depth: int = 0) -> Record:
    """Return a record with its nested dicts merged in, under dotted keys such as "site.lat".

    Patterns and arrays stay whole. A GeoJSON point becomes text under "geometry", and a dict of
    stations becomes a list.
    """
    _check_depth(depth, path)
    flat: Record = {}
    if depth == 0 and _is_keyed_list(record):
        record = {"list": record}
    for key, value in record.items():
        if not isinstance(value, dict) or heading_role(key) in ("pattern", "array"):
            flat[key] = value
        elif value.get("type") == "Point" and isinstance(value.get("coordinates"), list):
            flat["geometry"] = f"POINT ({' '.join(map(str, value['coordinates'][:2]))})"
        elif _is_keyed_list(value):
            flat[key] = [{"id": name} | entry for name, entry in value.items()]
        else:
            inner = flatten_record(value, path, depth + 1)
            flat |= {f"{key[-100:]}.{name}": inner_value for name, inner_value in inner.items()}
    check_dimensions(1, len(flat), path)
    return flat


def _is_keyed_list(record: Record) -> bool:
    """Return whether a dict holds two or more stations, each under its own key."""
    return len(record) > 1 and all(
        isinstance(value, dict) and {"frequency", "lat"} <= set(map(heading_role, value))
        for value in record.values()
    )


@lru_cache(maxsize=4096)
def _leaf_key(key: str) -> str:
    """Return the longest ending of a dotted key that is a known heading, or else its last part."""
    while "." in key and not recognise_heading(key):
        key = key.partition(".")[2]
    return key


def _leaf_role(key: str) -> str:
    """Return the column role of a dotted key, or ""."""
    return heading_role(_leaf_key(key))


def _role_group(key: str) -> str:
    """Return a dotted key's role, with "power" for every power and "place" for every position."""
    role = _leaf_role(key)
    return "power" if role in POWER_ROLES else "place" if role in POSITION_ROLES else role


def table_from_records(
    records: Sequence[Record], path: Path, row_label: str, max_rows: int = MAX_ROWS
) -> InputTable:
    """Return a table with one row for each record and one column for each key.

    `row_label` is the word for a row in messages.
    """
    check_row_count(len(records), path, max_rows)
    keys = list(dict.fromkeys(key for record in records for key in record))
    check_dimensions(len(records), len(keys), path, max_rows)
    rows = [
        (number, [_to_cell(record.get(key)) for key in keys])
        for number, record in enumerate(records, 1)
    ]
    # A key such as `location.lat` is shortened to `lat`, unless another key has the same role.
    role_counts = Counter(
        (column.role, column.period)
        for column in map(recognise_heading, map(_leaf_key, keys))
        if column
    )
    headings = [
        _leaf_key(key)
        if (column := recognise_heading(_leaf_key(key)))
        and role_counts[column.role, column.period] == 1
        else key
        for key in keys
    ]
    return InputTable(str(path), headings, rows, row_label=row_label)


def _to_cell(value: Any) -> Any:
    """Return a value as a table cell: None becomes "", and text is stripped."""
    return "" if value is None else value.strip() if isinstance(value, str) else value
