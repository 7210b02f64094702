"""Maps as tiled, compressed GeoTIFFs with named bands."""

import numpy as np
import xarray as xr
from rasterio.io import MemoryFile

from coverage_engine.earth.sources import array_grid
from coverage_engine.output import parts


def encode(result: xr.Dataset, suffix: str) -> bytes:
    """One float32 band for each variable, `field_strength` first, with NaN for no data."""
    grid, names = array_grid(result, "the map")[0], parts.map_names(result)
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            height=grid.rows,
            width=grid.columns,
            count=len(names),
            dtype="float32",
            crs=grid.crs.to_wkt(),
            transform=grid.transform,
            nodata=np.nan,
            tiled=True,
            interleave="band",
            compress="deflate",
            predictor=3,
            zlevel=1,
            bigtiff="if_safer",
        ) as dataset:
            dataset.update_tags(**{str(key): str(value) for key, value in result.attrs.items()})
            for band, name in enumerate(names, 1):
                dataset.write(parts.map_values(result, name).astype(np.float32, copy=False), band)
                dataset.set_band_description(band, name)
                dataset.set_band_unit(band, result[name].attrs.get("units", ""))
        return bytes(memory.getbuffer())
