"""Read the points of a GeoJSON, KML, GeoPackage or shapefile station list as a table."""

import html
import math
import re
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from coverage_engine.core.errors import InputError
from coverage_engine.stations.lists.column_roles import (
    POSITION_ROLES,
    heading_role,
    recognise_heading,
)
from coverage_engine.stations.lists.formats.json_xml_toml import (
    Record,
    flatten_record,
    table_from_records,
)
from coverage_engine.tables import map_grids
from coverage_engine.tables.table_reader import (
    MAX_ROWS,
    InputTable,
    check_dimensions,
    check_row_count,
    format_first_few,
)
from coverage_engine.tables.text_encoding import decode_text

_Feature = tuple[Record, Sequence[Any] | None]
"""A feature's attributes, and the x and y of its point, or None if it is not one point."""
_KEY_VALUE_LINE = re.compile(r"(?m)^[ \t]*([^\n\t:=]{1,60})[\t:=][\t:= ]*([^\n\t]+)")
_UNSPECIFIED_CODE_PAGES = (b"\0", b"\x57")


def is_geojson(document: Any) -> bool:
    """Return whether a JSON document is a GeoJSON feature or a collection of such features."""
    if not isinstance(document, dict):
        return False
    features = document.get("features")
    return document.get("type") == "Feature" or (
        isinstance(features, list)
        and not any(
            isinstance(feature, dict) and "attributes" in feature for feature in features[:1]
        )
    )


def read_geojson_table(document: Record, path: Path, max_rows: int = MAX_ROWS) -> InputTable:
    """Return a table with one row for each Point feature. Other features become problems."""
    features: list[_Feature] = []
    for feature in [document] if document.get("type") == "Feature" else document["features"]:
        try:
            point = feature["geometry"]["coordinates"]
            if feature["geometry"]["type"] == "MultiPoint":
                (point,) = point
            elif feature["geometry"]["type"] != "Point":
                raise TypeError
            features.append((flatten_record(feature.get("properties") or {}, path), point))
        except (TypeError, KeyError, ValueError, AttributeError):
            features.append(({}, None))
    try:
        crs = str(document["crs"]["properties"]["name"]) if document.get("crs") else ""
    except (TypeError, KeyError):
        raise InputError(f"{path}: its crs is not understood; save it in WGS84") from None
    return _table_from_features(features, crs, path, max_rows)


def read_kml_table(root: Element, path: Path, max_rows: int = MAX_ROWS) -> InputTable:
    """Return a table with one row for each point placemark of a KML document.

    The columns come from the placemark's data. If that has no frequency, the table or the
    "key: value" lines in its description are used too.
    """
    features: list[_Feature] = []
    non_point_count = 0
    for placemark in root.iter("Placemark"):
        points = placemark.findall(".//Point/coordinates")
        if not points:
            non_point_count += 1
            continue
        record: Record = {data.get("name", ""): data.text for data in placemark.iter("SimpleData")}
        record |= {data.get("name", ""): data.findtext("value") for data in placemark.iter("Data")}
        if "frequency" not in map(heading_role, record):
            record = _parse_description(placemark.findtext("description") or "") | record
        if name := placemark.findtext("name"):
            record = {"name": name} | {
                key: value for key, value in record.items() if key.lower() != "name"
            }
        point = re.split(r"\s*,\s*", (points[0].text or "").strip())
        is_single_point = len(points) == 1 and len(point) <= 3
        features.append((record, point if is_single_point else None))
        if placemark.find(".//Placemark") is not None:
            raise InputError(f"{path}: a placemark lies within another; export it again")
    table = _table_from_features(features, "", path, max_rows)
    if non_point_count:
        table.add_note(f"placemarks that are not points were left out ({non_point_count}).")
    return table


def _parse_description(description: str) -> Record:
    """Return the values, by recognised heading, in a placemark's HTML or text description."""
    text = re.sub(r"(?i)</t[dh]>\s*<t[dh][^<>]*>", "\t", description)
    text = re.sub(r"<[^<>]*>", "", re.sub(r"(?i)<(br|/?tr|/?p|/?li|/?div)\b[^<>]*>", "\n", text))
    pairs = _KEY_VALUE_LINE.findall(html.unescape(text))
    return {key.strip(): value for key, value in pairs if recognise_heading(key.strip())}


def read_layer_table(
    parts: Mapping[str, bytes],
    path: Path,
    sheet: str | None,
    encoding: str | None,
    max_rows: int = MAX_ROWS,
) -> InputTable:
    """Return a table of the points in a GeoPackage or a shapefile.

    `parts` holds the bytes of each file by suffix. `sheet` names a GeoPackage's layer, `encoding`
    is that of a .dbf file, and `path` is only for messages.
    """
    import pyogrio
    import shapely

    is_package = ".gpkg" in parts
    if not is_package and ".dbf" not in parts:
        raise InputError(
            f"{path}: its .dbf file, which holds the attributes, is missing; put it in the same "
            "folder"
        )
    lacks_code_page = (
        not is_package and ".cpg" not in parts and parts[".dbf"][29:30] in _UNSPECIFIED_CODE_PAGES
    )
    as_bytes = not is_package and (lacks_code_page or encoding is not None)
    # GDAL reads a copy with a fixed name, since it treats ! and ; in a path as its own syntax,
    # and opens a file as whichever format it detects.
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for suffix, content in parts.items():
            Path(folder, f"list{suffix}").write_bytes(content)
        main_suffix = next(suffix for suffix in (".gpkg", ".shp", ".dbf") if suffix in parts)
        file = Path(folder, f"list{main_suffix}")
        try:
            layer = _choose_layer(file, path, sheet) if is_package else None
            metadata = pyogrio.read_info(file, layer, "latin-1", force_feature_count=True)
            check_row_count(metadata["features"], path, max_rows)
            check_dimensions(metadata["features"], len(metadata["fields"]), path, max_rows)
            metadata, _, shapes, columns = pyogrio.raw.read(
                file, layer, "ISO-8859-1" if as_bytes else None, datetime_as_string=True
            )
            shapes = None if shapes is None else shapely.from_wkb(shapes, on_invalid="ignore")
        except (RuntimeError, UnicodeError, LookupError):
            raise InputError(
                f"{path}: cannot be read as a GeoPackage or a complete shapefile; save it again"
            ) from None
    rows = [list(metadata["fields"]), *map(list, zip(*map(_column_values, columns), strict=True))]
    notes = _decode_dbf_text(rows, path, encoding) if as_bytes else []
    records = [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
    if shapes is None:
        table = table_from_records(records, path, "record", max_rows)
    else:
        points = [shapely.get_coordinates(shape).tolist() for shape in shapes]
        crs = metadata["crs"] or ""
        if not crs or "undefined" in crs.lower():
            crs = ""
            notes = [*notes, f"{path}: it states no CRS, and was read as WGS84 degrees."]
        features = zip(
            records,
            (vertices[0] if len(vertices) == 1 else None for vertices in points),
            strict=False,
        )
        table = _table_from_features(list(features), crs, path, max_rows)
    table.notes += notes
    return table


def _choose_layer(file: Path, path: Path, sheet: str | None) -> str:
    """Return `sheet`, or the name of the only point layer, of the GeoPackage `file`.

    `file` is a temporary copy, so messages name the original `path`.
    """
    import pyogrio

    layers = dict(pyogrio.list_layers(file).tolist())
    points = [name for name, kind in layers.items() if "Point" in str(kind)] or list(layers)
    if sheet in layers or (sheet is None and len(points) == 1):
        return sheet or points[0]
    raise InputError(f"{path}: the GeoPackage has the layers {points}; name one as the sheet")


def _column_values(column: Any) -> list[Any]:
    """Return a NumPy column as a list, with None instead of NaN."""
    # Floats are converted through text, so that a single-precision 0.1 stays 0.1.
    if column.dtype.kind != "f":
        return column.tolist()
    return [None if math.isnan(value) else float(str(value)) for value in column]


def _decode_dbf_text(rows: list[list[Any]], path: Path, encoding: str | None) -> list[str]:
    """Decode in place the text cells of a .dbf that was read as Latin-1, and return any notes.

    If `encoding` is None, it is detected as for a text file.
    """
    text_cells = [
        (row, index) for row in rows for index, cell in enumerate(row) if isinstance(cell, str)
    ]
    raw = "\x1f\n".join(row[index] for row, index in text_cells).encode("latin-1")
    text, notes = decode_text(raw, path, encoding)
    for (row, index), cell in zip(text_cells, text.split("\x1f\n"), strict=False):
        row[index] = cell
    return notes


def _table_from_features(
    features: list[_Feature], crs: str, path: Path, max_rows: int
) -> InputTable:
    """Return a table of the features' attributes, with WGS84 `lat` and `lon` from their points.

    `crs` is that of the points, or "" for WGS84. Attributes that give a position are dropped.
    """
    try:
        if crs:
            map_grids.transformer_to_wgs84(crs)  # raises an error for an unknown CRS
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    keys = dict.fromkeys(key for record, _ in features for key in record)
    position_keys = {
        key
        for key in keys
        if heading_role(key.rpartition(".")[2]).startswith((*POSITION_ROLES, "crs"))
    }
    records = []
    problems = {}
    for number, (record, point) in enumerate(features, 1):
        try:
            lon, lat = (point or ())[:2]
            if crs and (lon, lat) != (0, 0):
                lat, lon = map_grids.to_lat_lon(float(lon), float(lat), crs)
            attributes = {key: value for key, value in record.items() if key not in position_keys}
            records.append(attributes | {"lat": lat, "lon": lon})
        except (TypeError, ValueError, KeyError) as error:
            records.append({})
            has_message = isinstance(error, InputError)
            problems[number] = (
                str(error) if has_message else "it is not a Point; give the site as a single Point"
            )
    table = table_from_records(records, path, "feature", max_rows)
    table.rows = [row for row in table.rows if row[0] not in problems]
    for number, message in problems.items():
        table.add_problem(number, None, message)
    if not table.rows:
        table.raise_problems()
    if position_keys:
        unused = format_first_few(map(repr, sorted(position_keys)))
        table.add_note(f"its points give the sites, so these attributes were not used: {unused}.")
    return table
