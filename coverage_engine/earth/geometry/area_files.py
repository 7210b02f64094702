"""Read the outline of an area from a GIS file, or by name from the downloaded boundaries."""

import difflib
import os
import warnings
from pathlib import Path

import numpy as np
import pyproj
import shapely

from coverage_engine.core import downloadable_files
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path, with_sidecar_files
from coverage_engine.earth.geometry.contours import to_multipolygon
from coverage_engine.earth.geometry.grid import parse_earth_crs
from coverage_engine.earth.geometry.site_plane import WGS84
from coverage_engine.tables.headings import normalise_text
from coverage_engine.tables.table_reader import format_first_few

_MAX_BYTES = 64_000_000
_MAX_LAT_SPAN_DEG = 30.0
_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".kml", ".kmz", ".zip", ".fgb")
_COUNTRY_CODE_FIELDS = ("ISO_A2_EH", "ISO_A3_EH")
"""Natural Earth's plain ISO_A2 and ISO_A3 are -99 for France and Norway."""
_NAME_FIELDS = (
    *_COUNTRY_CODE_FIELDS,
    "NAME",
    "ADMIN",
    "NAME_LONG",
    "shapeID",
    "shapeName",
    "shapeISO",
)


def read_area(source: PathLike | shapely.Geometry, name: str) -> shapely.MultiPolygon:
    """Return the union of all polygons in a GIS file or a shapely geometry, in WGS84 degrees.

    `source` may also name one area of the downloaded boundaries, as in "countries:Malta".
    A geometry must already be in WGS84, and error messages call it `name`. Raise InputError if
    there is no polygon, or if the area spans more than 30° of latitude.
    """
    if isinstance(source, shapely.Geometry):
        shapes = np.array([source])
    else:
        name = str(source)
        dataset_name, _, area_name = name.partition(":")
        dataset = downloadable_files.find_public_file(dataset_name)
        if dataset and dataset.holds_areas and isinstance(source, str) and not os.path.exists(name):
            shapes = _select_area(dataset, area_name)
        else:
            shapes = _read_shapes(source)
    area = to_multipolygon(shapely.union_all(shapely.make_valid(shapes)))
    if area.is_empty:
        raise InputError(f"{name}: it has no polygons; give an area, not points or lines")
    west, south, east, north = area.bounds
    if max(-south, north) > 90 or max(-west, east) > 360 or north - south > _MAX_LAT_SPAN_DEG:
        raise InputError(
            f"{name}: the area is too large (over {_MAX_LAT_SPAN_DEG:g}° of latitude) or is not in "
            "degrees; check its CRS and its features"
        )
    return area


def check_boundaries(path: Path) -> None:
    """Raise InputError unless a GIS file holds polygons with a known field of names."""
    shapes, fields = _read_layer(path, _NAME_FIELDS)
    if not fields or not (shapely.get_dimensions(shapes) == 2).any():
        raise InputError(
            f"{path}: it has no polygons with a NAME or a shapeName; give the publisher's own file"
        )


def _select_area(dataset: downloadable_files.PublicFile, name: str) -> np.ndarray:
    """Return the geometries of the area that has this name or code in a set of boundaries."""
    shapes, fields = _read_layer(existing_path(dataset.require_path()), _NAME_FIELDS)
    wanted = normalise_text(name).strip()
    if not wanted and len(shapes) == 1:
        return shapes
    for field in filter(fields.__contains__, _NAME_FIELDS if wanted else ()):
        matches = np.flatnonzero([normalise_text(str(text)) == wanted for text in fields[field]])
        if matches.size > 1 and field not in _COUNTRY_CODE_FIELDS:
            codes = format_first_few(fields.get("shapeID", fields[field])[matches])
            raise InputError(
                f"{dataset.name}: {matches.size} areas are named {name!r}; give one of the codes "
                f"{codes} instead"
            )
        if matches.size:
            return shapes[matches]
    names = sorted(map(str, fields.get("shapeName", fields.get("NAME", ()))))
    examples = format_first_few(difflib.get_close_matches(name, names) or names[:3])
    raise InputError(
        f"{dataset.name}: no area is named {name!r}; write {dataset.name}:NAME, with a name such "
        f"as {examples}"
    )


def _read_shapes(source: PathLike) -> np.ndarray:
    """Return the geometries of a GIS file that has one layer, transformed to WGS84."""
    path = existing_path(source)
    if sum(file.stat().st_size for file in with_sidecar_files(path)) > _MAX_BYTES:
        raise InputError(
            f"{path}: it is over {_MAX_BYTES // 10**6} MB; save the area in a file by itself"
        )
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(
            f"{path}: this file type is not supported; "
            "save the outline as GeoJSON, a GeoPackage, a shapefile or KML"
        )
    return _read_layer(path, ())[0]


def _read_layer(path: Path, columns: tuple[str, ...]) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return the WGS84 geometries of a file's only layer, and those of `columns` that it has."""
    import pyogrio

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            layers = [layer for layer, geometry_type in pyogrio.list_layers(path) if geometry_type]
            if len(layers) != 1:
                raise InputError(f"{path}: it has {len(layers)} layers; save the area by itself")
            meta, _, shapes, values = pyogrio.raw.read(
                path, layer=layers[0], columns=list(columns), force_2d=True
            )
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError):
        raise InputError(f"{path}: cannot be read as polygons; save it as a GeoPackage") from None
    if not meta["crs"]:
        raise InputError(f"{path}: it has no CRS; assign one, or put its .prj file beside it")
    transformer = pyproj.Transformer.from_crs(
        parse_earth_crs(meta["crs"], str(path)), WGS84, always_xy=True
    )
    shapes = shapely.transform(
        shapely.from_wkb(shapes, on_invalid="fix"), transformer.transform, interleaved=False
    )
    return shapes, dict(zip(meta["fields"], values, strict=True))
