"""Write a map that need not fit in memory, from its tiles.

`frame` is the result with every map blank, as a broadcast number that takes no room.
"""

import errno
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import rasterio
import xarray as xr
from rasterio.windows import Window

from coverage_engine.earth.rasters.arrays import array_grid
from coverage_engine.output import parts
from coverage_engine.output.rasters import geotiff as small
from coverage_engine.output.rasters.netcdf import portable

Pieces = Callable[[], Iterable[tuple[tuple[slice, slice], dict[str, np.ndarray]]]]


def geotiff(frame: xr.Dataset, pieces: Pieces, tile: int, path: Path) -> None:
    """A tiled GeoTIFF, in which tiles with no data take no room."""
    names, written = parts.map_names(frame), []
    try:
        with rasterio.open(
            path,
            "w",
            **small.profile(array_grid(frame, "the map")[0], len(names)),
            blockxsize=tile,
            blockysize=tile,
            sparse_ok=True,
        ) as dataset:
            small.describe(dataset, small.units_of(frame), frame.attrs)
            for window, maps in pieces():
                dataset.write(
                    np.array([maps[name] for name in names], np.float32),
                    window=Window.from_slices(*window),
                )
                written.append((window[1].start // tile, window[0].start // tile))
        # GDAL may close a file on a full disk without a word.
        with rasterio.open(path) as dataset:
            for band, (column, row) in (
                (band, place) for band in dataset.indexes for place in written
            ):
                start, size = (
                    int(dataset.get_tag_item(f"BLOCK_{what}_{column}_{row}", "TIFF", band) or 0)
                    for what in ("OFFSET", "SIZE")
                )
                if start + size > path.stat().st_size or (band == len(names) and not size):
                    raise rasterio.errors.RasterioError
    except rasterio.errors.RasterioError:
        raise OSError(errno.EIO, "the disk may be full") from None


def zarr_store(frame: xr.Dataset, pieces: Pieces, tile: int, path: Path) -> None:
    """A Zarr (version 2) store with a chunk a tile, which xarray opens lazily."""
    import zarr

    names = parts.map_names(frame)
    portable(frame.drop_vars(names)).to_zarr(path, mode="w", zarr_format=2, consolidated=False)
    group, arrays = zarr.open_group(path, mode="r+"), {}
    for name in names:
        variable = frame[name]
        arrays[name] = group.create_array(
            name,
            shape=variable.shape,
            chunks=(tile, tile),
            dtype="float32",
            fill_value=np.nan,
            attributes=variable.attrs
            | {"_ARRAY_DIMENSIONS": ["y", "x"], "grid_mapping": "spatial_ref"},
        )
    for window, maps in pieces():
        for name, array in arrays.items():
            array[window] = maps[name]
    zarr.consolidate_metadata(path)
