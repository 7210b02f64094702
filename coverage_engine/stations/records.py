"""Station lists in GeoJSON and TOML, as tables."""

import json
from pathlib import Path
from typing import Any

from coverage_engine.errors import InputError
from coverage_engine.stations.columns import meaning
from coverage_engine.tables.reading import Table, check_row_count, some


def toml_table(text: str, path: Path) -> Table:
    """One `[[station]]` a row."""
    from coverage_engine.tables.documents import parse_toml

    document = parse_toml(text, path)
    lists = [value for key, value in document.items() if key.lower() in ("station", "stations")]
    if len(lists) != 1 or not isinstance(lists[0], list):
        raise InputError(f"{path}: start each station with a line [[station]]")
    table = _table(lists[0], path, "station")
    if unknown := [key for key in table.headings if not meaning(key)]:
        table.notes.append(f"{path}: these keys were not used: {some(unknown)}.")
    return table


def geojson_table(text: str, path: Path) -> Table:
    """One Point feature a row."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: it is not valid JSON ({error}); mend that place") from None
    if isinstance(document, list):
        return _table(document, path, "item")
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list):
        raise InputError(f"{path}: it has no features; give a FeatureCollection of points")
    to_degrees = _transformer(document.get("crs"), path)
    records, wrong = [], []
    for number, feature in enumerate(features, 1):
        try:
            x, y = feature["geometry"]["coordinates"][:2]
            if feature["geometry"]["type"] != "Point":
                raise TypeError
            lon, lat = to_degrees(x, y) if to_degrees else (x, y)
            properties = {
                key: value
                for key, value in (feature.get("properties") or {}).items()
                if not (
                    (column := meaning(key)) and column.role.startswith(("lat", "lon", "position"))
                )
            }
            records.append(properties | {"lat": lat, "lon": lon})
        except (TypeError, KeyError, ValueError, AttributeError):
            records.append({})
            wrong.append(number)
    table = _table(records, path, "feature")
    table.rows = [row for row in table.rows if records[row[0] - 1]]
    for number in wrong:
        table.complain(number, None, "it is not a Point; give the site as one")
    if not table.rows:
        table.raise_problems()
    return table


def _transformer(member: Any, path: Path) -> Any:
    if not member:
        return None
    import pyproj

    try:
        return pyproj.Transformer.from_crs(
            member["properties"]["name"], 4326, always_xy=True
        ).transform
    except (TypeError, KeyError, pyproj.exceptions.ProjError):
        raise InputError(f"{path}: its crs is not understood; save it in WGS84") from None


def _table(records: list[Any], path: Path, row_word: str) -> Table:
    check_row_count(len(records), path)
    if not all(isinstance(record, dict) for record in records):
        raise InputError(f"{path}: every {row_word} must be a table of keys and values")
    keys = list(dict.fromkeys(key for record in records for key in record))
    if len(keys) > 1000:
        raise InputError(
            f"{path}: it has over 1000 different keys; keep those that describe stations"
        )
    rows = [
        (number, [_cell(record.get(key)) for key in keys])
        for number, record in enumerate(records, 1)
    ]
    return Table(str(path), keys, rows, row_word=row_word)


def _cell(value: Any) -> Any:
    return "" if value is None else value.strip() if isinstance(value, str) else value
