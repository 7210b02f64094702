"""Store the parts of a result that are not maps as deflated JSON at the end of a GeoTIFF."""

import json
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import xarray as xr

from coverage_engine.core.errors import InputError
from coverage_engine.core.file_checksum import APPENDIX_SIGNATURE, with_checksum
from coverage_engine.earth.rasters.damage_checks import damaged_file_error
from coverage_engine.output import result_extraction

HAS_TABLES_TAG = "tables_in_appendix"
_FOOTER = struct.Struct("<Q24s")
_VERSION = 1
_MAX_BYTES = 1_000_000_000


def append(tiff: bytes, result: xr.Dataset) -> bytes:
    """Return a GeoTIFF followed by its appendix, which ends with the checksum of the whole file.

    The appendix holds the attributes, each variable's metadata, and all values except maps.
    """
    maps = result_extraction.map_variables(result)
    variables = {}
    for name, variable in result.variables.items():
        if name in maps:
            values = None
        elif name == "outline_geometry":
            values = shapely.to_wkb(
                result_extraction.extract_outlines(result).geometry.values, hex=True
            ).tolist()
        elif name != "spatial_ref" and not {"x", "y"} & set(variable.dims):
            values = variable.values.tolist()
        else:
            continue
        dtype = "O" if variable.dtype.kind == "U" else variable.dtype.str
        variables[name] = (
            variable.dims,
            variable.attrs,
            dtype,
            name in result.coords,
            variable.shape,
            values,
        )
    document = {"version": _VERSION, "attrs": result.attrs, "variables": variables}
    text = json.dumps(document, default=lambda value: getattr(value, "tolist", value.__str__)())
    packed = zlib.compress(text.encode(), 1)
    content = with_checksum(tiff + packed)
    return content + _FOOTER.pack(len(content) - len(tiff), APPENDIX_SIGNATURE)


def read(path: Path) -> dict[str, Any] | None:
    """Return the JSON document in the appendix of a GeoTIFF, or None if it has no appendix."""
    with path.open("rb") as file:
        size = file.seek(0, 2)
        file.seek(max(size - _FOOTER.size, 0))
        length, signature = _FOOTER.unpack(file.read().rjust(_FOOTER.size))
        if signature != APPENDIX_SIGNATURE:
            return None
        if length > size - _FOOTER.size:
            raise damaged_file_error(path)
        file.seek(size - _FOOTER.size - length)
        try:
            document = json.loads(zlib.decompressobj().decompress(file.read(length), _MAX_BYTES))
        except (zlib.error, ValueError):
            raise damaged_file_error(path) from None
    if document["version"] > _VERSION:
        raise InputError(f"{path}: a later release wrote it; upgrade coverage-engine")
    return document


def restore_result(document: dict[str, Any], maps: xr.Dataset) -> xr.Dataset:
    """Rebuild a result from its appendix and from `maps`, which holds the GeoTIFF's bands."""
    variables = dict[str, xr.Variable]()
    coords = dict[str, xr.Variable]()
    for name, (dims, attrs, dtype, is_coord, shape, values) in document["variables"].items():
        if values is None:
            variables[name] = maps[name].variable.astype(dtype, copy=False)
            variables[name].attrs = attrs
            variables[name].encoding = maps[name].encoding
        else:
            values = shapely.from_wkb(values) if name == "outline_geometry" else values
            variable = xr.Variable(dims, np.array(values, dtype).reshape(shape), attrs)
            if is_coord:
                coords[name] = variable
            else:
                variables[name] = variable
    return xr.Dataset(variables, maps.coords, document["attrs"]).assign_coords(coords)
