"""Maps as tiled, compressed GeoTIFFs with named bands."""

from typing import Any

import numpy as np
import xarray as xr
from rasterio.io import MemoryFile

from coverage_engine.earth.rasters.arrays import array_grid
from coverage_engine.output import parts


def profile(result: xr.Dataset) -> dict[str, Any]:
    """How to create the file: a float32 band for each map, with NaN for no data."""
    grid = array_grid(result, "the map")[0]
    return {
        "driver": "GTiff",
        "height": grid.rows,
        "width": grid.columns,
        "count": len(parts.map_names(result)),
        "dtype": "float32",
        "crs": grid.crs.to_wkt(),
        "transform": grid.transform,
        "nodata": np.nan,
        "tiled": True,
        "interleave": "band",
        "compress": "deflate",
        "predictor": 3,
        "zlevel": 1,
        "bigtiff": "if_safer",
    }


def describe(dataset: Any, result: xr.Dataset) -> None:
    """Give an open file the result's attributes, and its bands their names and units."""
    dataset.update_tags(**{str(key): str(value) for key, value in result.attrs.items()})
    for band, name in enumerate(parts.map_names(result), 1):
        dataset.set_band_description(band, name)
        dataset.set_band_unit(band, result[name].attrs.get("units", ""))


def encode(result: xr.Dataset, suffix: str) -> bytes:
    """A band for each map, `field_strength` first."""
    with MemoryFile() as memory:
        with memory.open(**profile(result)) as dataset:
            describe(dataset, result)
            for band, name in enumerate(parts.map_names(result), 1):
                dataset.write(parts.map_values(result, name).astype(np.float32, copy=False), band)
        return bytes(memory.getbuffer())
