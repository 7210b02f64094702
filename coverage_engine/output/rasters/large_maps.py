"""Write maps tile by tile, so that they need not fit in memory.

Both writers take a `frame`: a result with the grid and attributes, whose maps are placeholders that
use no memory. The values come from `tile_source`, which yields the row and column slices of each
tile with its maps by name.
"""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
import xarray as xr
from numcodecs import Blosc

from coverage_engine.core import cf_units
from coverage_engine.core.file_checksum import append_checksum
from coverage_engine.earth.rasters.xarray_reader import array_grid
from coverage_engine.output import result_extraction
from coverage_engine.output.rasters import cog, geotiff
from coverage_engine.output.rasters.netcdf import portable_copy
from coverage_engine.output.rasters.tiff_tiles import compress_tile

TileSource = Callable[[], Iterable[tuple[tuple[slice, slice], dict[str, np.ndarray]]]]


def write_geotiff(frame: xr.Dataset, tile_source: TileSource, tile_size: int, path: Path) -> None:
    """Write the maps to a Cloud Optimized GeoTIFF, omitting tiles that have no data."""
    units = geotiff.band_units(frame)
    grid = array_grid(frame, "the map")[0]
    tiles = _tiles_with_overviews(
        tile_source, list(units), len(cog.level_shapes(grid.shape, tile_size)), tile_size
    )
    with path.open("wb") as file, tempfile.TemporaryFile(dir=path.parent) as spool:
        cog.write(
            file,
            geotiff.template_tiff(grid, units, frame.attrs),
            grid.shape,
            tile_size,
            tiles,
            spool,
        )
    append_checksum(path)


def _tiles_with_overviews(
    tile_source: TileSource, names: list[str], level_count: int, tile_size: int
) -> Iterator[tuple[cog.TileKey, bytes]]:
    """Yield the key and compressed data of each tile of the full map and of its overviews.

    The source tiles arrive row by row, so an overview tile is complete once they have passed its
    last row.
    """
    unfinished: dict[cog.TileKey, np.ndarray] = {}
    for (rows, columns), maps in tile_source():
        finished = [
            (level, band, row, column)
            for level, band, row, column in unfinished
            if ((row + 1) * tile_size) << level <= rows.start
        ]
        for key in finished:
            yield key, compress_tile(unfinished.pop(key), tile_size, is_sparse=True)
        for band, name in enumerate(names):
            position = rows.start // tile_size, columns.start // tile_size
            yield (0, band, *position), compress_tile(maps[name], tile_size, is_sparse=True)
            for level in range(1, level_count):
                step = 2**level
                part = maps[name][-rows.start % step :: step, -columns.start % step :: step]
                (row, top), (column, left) = (
                    divmod(-(-span.start // step), tile_size) for span in (rows, columns)
                )
                if part.size:
                    key = (level, band, row, column)
                    if key not in unfinished:
                        unfinished[key] = np.full((tile_size, tile_size), np.nan, np.float32)
                    unfinished[key][top : top + part.shape[0], left : left + part.shape[1]] = part
    yield from (
        (key, compress_tile(tile, tile_size, is_sparse=True)) for key, tile in unfinished.items()
    )


def write_zarr(frame: xr.Dataset, tile_source: TileSource, tile_size: int, path: Path) -> None:
    """Write the maps to a Zarr (version 2) store with one chunk per tile, for lazy reading."""
    import zarr

    names = result_extraction.map_variables(frame)
    portable_copy(frame.drop_vars(names)).to_zarr(path, mode="w", zarr_format=2, consolidated=False)
    group = zarr.open_group(path, mode="r+")
    codec = Blosc("lz4", 5, Blosc.SHUFFLE)
    for name in names:
        variable = frame[name]
        group.create_array(
            name,
            shape=variable.shape,
            chunks=(tile_size, tile_size),
            dtype="float32",
            fill_value=np.nan,
            compressors=codec,
            attributes=cf_units.to_file(variable.attrs)
            | {"_ARRAY_DIMENSIONS": ["y", "x"], "grid_mapping": "spatial_ref"},
        )
    for (rows, columns), maps in tile_source():
        # Each chunk is written as a plain file, which is faster than Zarr's event loop.
        for name in names:
            chunk = np.full((tile_size, tile_size), np.nan, "<f4")
            chunk[: rows.stop - rows.start, : columns.stop - columns.start] = maps[name]
            chunk_name = f"{rows.start // tile_size}.{columns.start // tile_size}"
            (path / name / chunk_name).write_bytes(codec.encode(chunk))
    zarr.consolidate_metadata(path)
