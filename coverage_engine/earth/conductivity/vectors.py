"""Parse a file of polygons into flat arrays, once."""

import hashlib
import io
import warnings
import zipfile
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from coverage_engine.earth.conductivity.legend import GROUND_COLUMNS
from coverage_engine.earth.sources import zip_members
from coverage_engine.errors import InputError
from coverage_engine.files import cache_folder, family_of, state_of, write_whole
from coverage_engine.tables import headings
from coverage_engine.tables.reading import some

SUFFIXES = (".geojson", ".json", ".shp", ".gpkg", ".fgb", ".gml", ".kml", ".tab")
MAX_BYTES = 2_000_000_000
MAX_FEATURES = 2_000_000
_CACHE_VERSION = 1
_CACHE_FROM_BYTES = 2_000_000

Parsed = dict[str, NDArray[Any]]
"""`points`; where each ring and each polygon `starts`; a polygon's `value` and `permittivity`;
and the `crs` and `column` as text."""


def parse(path: Path, column: str | None) -> Parsed:
    """The polygons, from memory or the user's cache if the file has not changed."""
    states = [state_of(each) for each in family_of(path)]
    size = sum(state[0] for state in states)
    if size > MAX_BYTES:
        raise InputError(f"{path}: it is over {MAX_BYTES // 10**9} GB; cut it to the region")
    return _cached(path, path.resolve(), column, repr(states), size >= _CACHE_FROM_BYTES)


@lru_cache(maxsize=4)
def _cached(path: Path, whole_path: Path, column: str | None, stamp: str, on_disk: bool) -> Parsed:
    if not on_disk:
        return read(path, column)
    key = hashlib.sha256(repr((_CACHE_VERSION, whole_path, column)).encode()).hexdigest()[:24]
    saved = cache_folder() / "polygons" / f"{key}.npz"
    with (
        suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
        np.load(saved) as arrays,
    ):
        if arrays["stamp"] == stamp:
            return dict(arrays)
    parsed = read(path, column)
    with suppress(OSError, InputError):  # without a cache it is only slower
        saved.parent.mkdir(parents=True, exist_ok=True)
        buffer = io.BytesIO()
        np.savez(buffer, allow_pickle=False, stamp=np.array(stamp), **parsed)
        write_whole({saved: lambda draft: draft.write_bytes(buffer.getbuffer())})
    return parsed


def read(path: Path, column: str | None) -> Parsed:
    """Parse a file that GDAL reads, or a zip of one."""
    import pyogrio

    addresses = zip_members(path, SUFFIXES) if path.suffix.lower() == ".zip" else [str(path)]
    if len(addresses) != 1:
        raise InputError(f"{path}: it holds {len(addresses)} maps; unpack it and name one")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's remarks on rings and ids
            layers = (
                [name for name, kind in pyogrio.list_layers(addresses[0]) if kind]
                if not _is_json(addresses[0])
                else [0]
            )
            tables = [
                pyogrio.raw.read(
                    addresses[0], layer=layer, force_2d=True, max_features=MAX_FEATURES + 1
                )
                for layer in layers
            ]
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError) as error:
        reason = " ".join(str(error).split()).split(";")[0].rstrip(".")
        raise InputError(
            f"{path}: cannot be read as polygons ({reason}); save it as a GeoPackage"
        ) from None
    fitting = [table for table in tables if _find(table[0]["fields"], "conductivity", column)]
    if not fitting:
        fields = some([field for table in tables for field in table[0]["fields"]], 20)
        lack = f"no column {column!r}" if column else "no column named for conductivity"
        raise InputError(
            f"{path}: it has {lack}; name one of its columns ({fields}) with conductivity_column"
        )
    if len(fitting) > 1:
        raise InputError(
            f"{path}: several of its layers ({some(layers)}) could serve; save one by itself"
        )
    meta, _, shapes, values = fitting[0]
    return _flatten(meta, shapes, values, column, path)


def _is_json(address: str) -> bool:
    """Such a file has one layer, and listing it would parse it all once more."""
    return address.lower().endswith("json")


def _find(fields: Any, role: str, named: str | None) -> str | None:
    if named is not None:
        return (
            named
            if named in fields
            else next((each for each in fields if each.lower() == named.lower()), None)
        )
    # Shapefiles cut names to ten letters.
    keys = [*GROUND_COLUMNS[role].split(), role[:10]]
    return next((each for key in keys for each in fields if headings.parse(each).key == key), None)


def _flatten(
    meta: dict[str, Any], shapes: Any, fields: Any, column: str | None, path: Path
) -> Parsed:
    if not meta["crs"]:
        raise InputError(f"{path}: it has no CRS; assign one, or put its .prj file beside it")
    if len(shapes) > MAX_FEATURES:
        raise InputError(f"{path}: it has over {MAX_FEATURES:,} features; cut it to the region")
    parts, feature = shapely.get_parts(
        shapely.from_wkb(shapes, on_invalid="fix"), return_index=True
    )
    parts, within = shapely.get_parts(parts, return_index=True)  # collections hold multipolygons
    keep = (shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(parts)
    if not keep.any():
        raise InputError(f"{path}: it has no polygons; give areas, not points or lines")
    order = np.flatnonzero(keep)[np.argsort(-shapely.area(parts[keep]), kind="stable")]
    _, points, (ring_starts, polygon_starts) = shapely.to_ragged_array(parts[order])
    by_name = dict(zip(meta["fields"], fields, strict=True))
    name, second = (
        _find(meta["fields"], "conductivity", column),
        _find(meta["fields"], "permittivity", None),
    )

    def of_polygons(values: NDArray[Any]) -> NDArray[Any]:
        values = values[feature[within[order]]]
        return (
            np.array(["" if each is None else str(each) for each in values])
            if values.dtype == object
            else values
        )

    return {
        "points": points,
        "ring_starts": ring_starts.astype(np.int64),
        "polygon_starts": polygon_starts.astype(np.int64),
        "value": of_polygons(by_name[name]),
        "permittivity": of_polygons(by_name[second]) if second else np.full(order.size, np.nan),
        "crs": np.array(meta["crs"]),
        "column": np.array(name),
    }
