"""Read the outline of an area from a GIS file."""

import warnings

import numpy as np
import pyproj
import shapely

from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike, existing_path, with_sidecar_files
from coverage_engine.earth.geometry.contours import to_multipolygon
from coverage_engine.earth.geometry.grid import parse_earth_crs
from coverage_engine.earth.geometry.site_plane import WGS84

_MAX_BYTES = 64_000_000
_MAX_LAT_SPAN_DEG = 30.0
_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".kml", ".kmz", ".zip", ".fgb")


def read_area(source: PathLike | shapely.Geometry, name: str) -> shapely.MultiPolygon:
    """Return the union of all polygons in a GIS file or a shapely geometry, in WGS84 degrees.

    A geometry must already be in WGS84, and error messages call it `name`. Raise InputError if
    there is no polygon, or if the area spans more than 30° of latitude.
    """
    if isinstance(source, shapely.Geometry):
        shapes = np.array([source])
    else:
        name = str(source)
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


def _read_shapes(source: PathLike) -> np.ndarray:
    """Return the geometries of a GIS file that has one layer, transformed to WGS84."""
    import pyogrio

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
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            layers = [layer for layer, geometry_type in pyogrio.list_layers(path) if geometry_type]
            if len(layers) != 1:
                raise InputError(f"{path}: it has {len(layers)} layers; save the area by itself")
            meta, _, shapes, _ = pyogrio.raw.read(path, layer=layers[0], columns=[], force_2d=True)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError):
        raise InputError(f"{path}: cannot be read as polygons; save it as a GeoPackage") from None
    if not meta["crs"]:
        raise InputError(f"{path}: it has no CRS; assign one, or put its .prj file beside it")
    transformer = pyproj.Transformer.from_crs(
        parse_earth_crs(meta["crs"], str(path)), WGS84, always_xy=True
    )
    return shapely.transform(
        shapely.from_wkb(shapes, on_invalid="fix"), transformer.transform, interleaved=False
    )
