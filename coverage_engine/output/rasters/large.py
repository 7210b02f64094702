"""Write a map that need not fit in memory, from its tiles.

`frame` is the result with every map blank, as a broadcast number that takes no room.
"""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
import xarray as xr
from numcodecs import Blosc

from coverage_engine.earth.rasters.arrays import array_grid
from coverage_engine.output import parts
from coverage_engine.output.rasters import cog
from coverage_engine.output.rasters import geotiff as small
from coverage_engine.output.rasters.netcdf import portable
from coverage_engine.output.rasters.tiff_tiles import packed_tile

Pieces = Callable[[], Iterable[tuple[tuple[slice, slice], dict[str, np.ndarray]]]]


def geotiff(frame: xr.Dataset, pieces: Pieces, tile: int, path: Path) -> None:
    """A Cloud Optimized GeoTIFF, in which tiles with no data take no room."""
    units, grid = small.units_of(frame), array_grid(frame, "the map")[0]
    tiles = _with_overviews(pieces, list(units), len(cog.shapes(grid.shape, tile)), tile)
    with path.open("wb") as file, tempfile.TemporaryFile(dir=path.parent) as spool:
        cog.write(file, small.sample_file(grid, units, frame.attrs), grid.shape, tile, tiles, spool)


def _with_overviews(
    pieces: Pieces, names: list[str], levels: int, side: int
) -> Iterator[tuple[cog.Key, bytes]]:
    """Pieces come row by row, so an overview's tile is finished once they have passed it."""
    waiting: dict[cog.Key, np.ndarray] = {}
    for (down, across), maps in pieces():
        for key in [each for each in waiting if (each[2] + 1) * side << each[0] <= down.start]:
            yield key, packed_tile(waiting.pop(key), side, is_sparse=True)
        for band, name in enumerate(names):
            place = down.start // side, across.start // side
            yield (0, band, *place), packed_tile(maps[name], side, is_sparse=True)
            for level in range(1, levels):
                step = 2**level
                part = maps[name][-down.start % step :: step, -across.start % step :: step]
                (row, top), (column, left) = (
                    divmod(-(-e.start // step), side) for e in (down, across)
                )
                if part.size:
                    if (key := (level, band, row, column)) not in waiting:
                        waiting[key] = np.full((side, side), np.nan, np.float32)
                    waiting[key][top : top + part.shape[0], left : left + part.shape[1]] = part
    yield from ((key, packed_tile(each, side, is_sparse=True)) for key, each in waiting.items())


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
