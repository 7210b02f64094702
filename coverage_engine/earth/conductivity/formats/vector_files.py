"""Parse a file of polygons into flat arrays, and cache the result."""

import hashlib
import io
import re
import warnings
import zipfile
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from coverage_engine import __version__
from coverage_engine.core import progress
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import (
    cache_folder,
    size_and_times,
    with_sidecar_files,
    write_atomically,
)
from coverage_engine.earth.conductivity.formats.polygon_repair import repair_polygons
from coverage_engine.earth.conductivity.legend import GROUND_COLUMNS, OTHER_UNIT_HEADINGS
from coverage_engine.earth.geometry.grid import parse_earth_crs, x_period
from coverage_engine.earth.rasters.gdal_virtual_paths import (
    files_with_same_stem,
    printable_path,
    single_map_in,
)
from coverage_engine.tables import headings
from coverage_engine.tables.table_reader import format_first_few

SUFFIXES = (".geojson", ".json", ".shp", ".gpkg", ".fgb", ".gml", ".kml", ".tab")
MAX_BYTES = 2_000_000_000
MAX_FEATURES = 2_000_000
_DISK_CACHE_MIN_BYTES = 2_000_000

PolygonArrays = dict[str, NDArray[Any]]
"""The polygons of a file as arrays, under these keys.

`points` holds all the vertices. `ring_starts` indexes the points, and `polygon_starts` indexes the
rings. `value` and `permittivity` have one entry for each polygon. `crs`, `column` (the name of the
column of values) and `remarks` (on how the file was read) are text.
"""


def load_polygons(path: Path, column: str | None) -> PolygonArrays:
    """Return the polygons of a file, from memory or the cache if the file has not changed.

    `column` names the column of values. If it is None, the column is recognised by its name.
    """
    import pyogrio

    size = sum(file.stat().st_size for file in with_sidecar_files(path))
    if size > MAX_BYTES:
        raise InputError(f"{path}: it is over {MAX_BYTES // 10**9} GB; cut it to the region")
    states = {
        file.name: size_and_times(file) for file in files_with_same_stem(path) if file.is_file()
    }
    versions = pyogrio.__version__, pyogrio.__gdal_version__, shapely.__version__
    fingerprint = ascii((states, _parser_fingerprint(), versions, shapely.geos_version))
    with progress.step("Reading polygons"):
        return _read_with_cache(
            path, path.resolve(), column, fingerprint, size >= _DISK_CACHE_MIN_BYTES
        )


@cache
def _parser_fingerprint() -> tuple[str, list[list[int]]]:
    """Return a value that changes with the parser's code, so that old cached results expire."""
    return __version__, [
        size_and_times(module) for module in sorted(Path(__file__).parents[1].rglob("*.py"))
    ]


@lru_cache(maxsize=4)
def _read_with_cache(
    path: Path, resolved_path: Path, column: str | None, fingerprint: str, use_disk_cache: bool
) -> PolygonArrays:
    """Return a file's polygons, using the copy on disk if `use_disk_cache` is true.

    A cached copy is used only if it was saved with the same `fingerprint`.
    """
    if not use_disk_cache:
        return read_polygon_file(path, column)
    key = hashlib.sha256(ascii((resolved_path, column)).encode()).hexdigest()[:24]
    cache_file = cache_folder() / "polygons" / f"{key}.npz"
    with (
        suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
        np.load(cache_file) as arrays,
    ):
        if arrays["stamp"] == fingerprint:
            return dict(arrays)
    parsed = read_polygon_file(path, column)
    with suppress(OSError, InputError):  # a failure to cache only costs time
        cache_file.parent.mkdir(parents=True, exist_ok=True)
        buffer = io.BytesIO()
        np.savez(buffer, allow_pickle=False, stamp=np.array(fingerprint), **parsed)
        write_atomically({cache_file: lambda draft: draft.write_bytes(buffer.getbuffer())})
    return parsed


def read_polygon_file(path: Path, column: str | None) -> PolygonArrays:
    """Parse a vector file that GDAL can read, or a zip that contains one, without caching.

    Exactly one layer must have the `column`, or if that is None, a column named for conductivity.
    """
    import pyogrio

    address = single_map_in(path, SUFFIXES)
    name = printable_path(path)
    try:
        with address.for_gdal() as opened, warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # GDAL warns about rings and ids
            if _is_json(opened):
                layers = [0]
            else:
                layers = [
                    layer for layer, geometry_type in pyogrio.list_layers(opened) if geometry_type
                ]
            tables = [
                pyogrio.raw.read(opened, layer=layer, force_2d=True, max_features=MAX_FEATURES + 1)
                for layer in layers
            ]
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError) as error:
        reason = " ".join(str(error).split()).split(";")[0].rstrip(".")
        raise InputError(
            f"{name}: cannot be read as polygons ({reason}); save it as a GeoPackage"
        ) from None
    candidates = [
        table for table in tables if _find_column(table[0]["fields"], "conductivity", column)
    ]
    if not candidates:
        fields = format_first_few([field for table in tables for field in table[0]["fields"]], 20)
        problem = f"no column {column!r}" if column else "no column named for conductivity"
        raise InputError(
            f"{name}: it has {problem}; name one of its columns ({fields}) with conductivity_column"
        )
    if len(candidates) > 1:
        raise InputError(
            f"{name}: several of its layers ({format_first_few(layers)}) have a suitable column; "
            "save one by itself"
        )
    meta, _, shapes, values = candidates[0]
    parsed = _to_polygon_arrays(meta, shapes, values, column, name)
    if not address.member and has_more_pages(path, len(shapes)):
        remark = "is only one page of a longer reply from a map service; fetch the rest."
        parsed["remarks"] = np.append(parsed["remarks"], remark)
    return parsed


def has_more_pages(path: Path, feature_count: int) -> bool:
    """Return whether a GeoJSON reply links to a next page or has a total over `feature_count`."""
    with path.open("rb") as file:
        start = file.read(4000)
        file.seek(max(path.stat().st_size - 4000, 0))
        head_and_tail = start.partition(b'"features"')[0] + file.read()
    totals = re.findall(rb'"(?:numberMatched|totalFeatures)"\s*:\s*"?(\d+)', head_and_tail)
    next_page = re.search(
        rb'"rel"\s*:\s*"next"|"next"\s*:\s*"http|TransferLimit"\s*:\s*true', head_and_tail
    )
    return b"{" in start[:100] and (
        bool(next_page) or any(int(total) > feature_count for total in totals)
    )


def _is_json(address: str) -> bool:
    """Return whether a path names a JSON file.

    Such a file has only one layer, and listing its layers would parse the whole file again.
    """
    return address.lower().endswith("json")


def _find_column(fields: Any, role: str, requested_name: str | None) -> str | None:
    """Return the field that holds the `role`, "conductivity" or "permittivity", or None.

    If `requested_name` is given, look only for that name, in any case.
    """
    if requested_name is not None:
        if requested_name in fields:
            return requested_name
        return next((field for field in fields if field.lower() == requested_name.lower()), None)
    # Shapefiles cut names to ten letters.
    keys = [*GROUND_COLUMNS[role].split(), role[:10]]
    if role == "conductivity":
        keys += [*OTHER_UNIT_HEADINGS.split(), "resistivit"]
    by_key = {headings.parse(field).key: field for field in fields[::-1]}
    return next((by_key[key] for key in keys if key in by_key), None)


def _to_polygon_arrays(
    meta: dict[str, Any], shapes: Any, fields: Any, column: str | None, path: str
) -> PolygonArrays:
    """Convert a layer that pyogrio has read into PolygonArrays, with the largest polygon first."""
    if not meta["crs"]:
        raise InputError(f"{path}: it has no CRS; assign one, or put its .prj file beside it")
    if len(shapes) > MAX_FEATURES:
        raise InputError(f"{path}: it has over {MAX_FEATURES:,} features; cut it to the region")
    parts, feature = shapely.get_parts(
        shapely.from_wkb(shapes, on_invalid="fix"), return_index=True
    )
    parts, parent_part = shapely.get_parts(
        parts, return_index=True
    )  # collections hold multipolygons
    keep = (shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(parts)
    if not keep.any():
        raise InputError(f"{path}: it has no polygons; give areas, not points or lines")
    polygons, areas, remarks = repair_polygons(
        parts[keep], x_period(parse_earth_crs(meta["crs"], path)), path
    )
    by_size = np.argsort(-areas, kind="stable")
    order = np.flatnonzero(keep)[by_size]
    _, points, (ring_starts, polygon_starts) = shapely.to_ragged_array(polygons[by_size])
    by_name = dict(zip(meta["fields"], fields, strict=True))
    value_column = _find_column(meta["fields"], "conductivity", column)
    permittivity_column = _find_column(meta["fields"], "permittivity", None)

    def per_polygon(values: NDArray[Any]) -> NDArray[Any]:
        """Return the features' values with one entry for each polygon, and objects as text."""
        values = values[feature[parent_part[order]]]
        if values.dtype == object:
            return np.array(["" if value is None else str(value) for value in values])
        return values

    return {
        "points": points,
        "ring_starts": ring_starts.astype(np.int64),
        "polygon_starts": polygon_starts.astype(np.int64),
        "value": per_polygon(by_name[value_column]),
        "permittivity": per_polygon(by_name[permittivity_column])
        if permittivity_column
        else np.full(order.size, np.nan),
        "crs": np.array(meta["crs"]),
        "column": np.array(value_column),
        "remarks": np.array(remarks, dtype=str),
    }
