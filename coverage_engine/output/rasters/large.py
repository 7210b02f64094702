"""Write a map that need not fit in memory, from its tiles.

`frame` is the result with every map blank, as a broadcast number that takes no room.
"""

from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import xarray as xr
from numcodecs import Blosc

from coverage_engine.earth.rasters.arrays import array_grid
from coverage_engine.output import parts
from coverage_engine.output.rasters import geotiff as small
from coverage_engine.output.rasters.netcdf import portable
from coverage_engine.output.rasters.tiff_tiles import packed_tile, write_tiles

Pieces = Callable[[], Iterable[tuple[tuple[slice, slice], dict[str, np.ndarray]]]]


def geotiff(frame: xr.Dataset, pieces: Pieces, tile: int, path: Path) -> None:
    """A tiled GeoTIFF, in which tiles with no data take no room."""
    units, grid = small.units_of(frame), array_grid(frame, "the map")[0]
    rows, columns = (-(-side // tile) for side in grid.shape)
    tiles = (
        (
            (band * rows + down.start // tile) * columns + across.start // tile,
            packed_tile(maps[name], tile, is_sparse=True),
        )
        for (down, across), maps in pieces()
        for band, name in enumerate(units)
    )
    with path.open("wb") as file:
        write_tiles(file, small.empty_file(grid, units, frame.attrs, tile), tiles)


def zarr_store(frame: xr.Dataset, pieces: Pieces, tile: int, path: Path) -> None:
    """A Zarr (version 2) store with a chunk a tile, which xarray opens lazily."""
    import zarr

    names = parts.map_names(frame)
    portable(frame.drop_vars(names)).to_zarr(path, mode="w", zarr_format=2, consolidated=False)
    group, codec = zarr.open_group(path, mode="r+"), Blosc("lz4", 5, Blosc.SHUFFLE)
    for name in names:
        variable = frame[name]
        group.create_array(
            name,
            shape=variable.shape,
            chunks=(tile, tile),
            dtype="float32",
            fill_value=np.nan,
            compressors=codec,
            attributes=variable.attrs
            | {"_ARRAY_DIMENSIONS": ["y", "x"], "grid_mapping": "spatial_ref"},
        )
    for (down, across), maps in pieces():
        for (
            name
        ) in names:  # a chunk is a plain file, and Zarr's event loop takes longer than it does
            chunk = np.full((tile, tile), np.nan, "<f4")
            chunk[: down.stop - down.start, : across.stop - across.start] = maps[name]
            place = f"{down.start // tile}.{across.start // tile}"
            (path / name / place).write_bytes(codec.encode(chunk))
    zarr.consolidate_metadata(path)
