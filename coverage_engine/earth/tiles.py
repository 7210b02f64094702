"""Find the files of a terrain model, and name the tiles that it lacks."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from coverage_engine.arrays import Real
from coverage_engine.earth.grid import world_grid
from coverage_engine.earth.region import Region
from coverage_engine.earth.sources import RasterFile, RasterSource, zip_members
from coverage_engine.errors import InputError

_SUFFIXES = (".hgt", ".tif", ".tiff")
_CORNER = re.compile(r"([NS])(\d\d)([EW])(\d\d\d).*\.hgt(?:\.gz)?$", re.IGNORECASE)


@dataclass(frozen=True)
class Tile:
    """A part of a terrain model, opened only when a region may need it."""

    open: Callable[[], RasterSource]
    corner: tuple[int, int] | None = None
    """South and west edges of a one-degree tile, where its name gives them."""

    @cached_property
    def source(self) -> RasterSource:
        """The opened tile."""
        return self.open()


def find_tiles(path: Path) -> list[Tile]:
    """One raster, or every tile in a zip, or in a folder and the zips and folders below it."""
    if not path.is_dir() and path.suffix.lower() not in (".zip", ".gz"):
        source = RasterFile(str(path))
        return [Tile(lambda: source)]
    tiles = []
    for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
        name = file.name.lower()
        if name.startswith("."):
            continue
        if name.endswith(".zip"):
            addresses = zip_members(file, _SUFFIXES)
        elif name.removesuffix(".gz").endswith(_SUFFIXES):
            addresses = ["/vsigzip/" * name.endswith(".gz") + str(file)]
        else:
            continue
        tiles += [
            Tile(partial(RasterFile, each, str(file)), _corner(Path(each).name))
            for each in addresses
        ]
    if not tiles:
        raise InputError(f"{path}: it has no .hgt or GeoTIFF tiles; check the path")
    return tiles


def _corner(name: str) -> tuple[int, int] | None:
    if not (match := _CORNER.match(name)):
        return None
    north, lat, east, lon = match.groups()
    return int(lat) * (1 if north in "Nn" else -1), int(lon) * (1 if east in "Ee" else -1)


def near(tiles: list[Tile], region: Region) -> list[RasterSource]:
    """The tiles that may reach into the region."""
    extent = region.extent(world_grid(60))
    assert extent is not None, "degrees show the whole earth"
    top, left, rows, columns = (minutes / 60 for minutes in extent)
    north, west = 90 - top, left - 180
    return [
        tile.source
        for tile in tiles
        if tile.corner is None
        or (
            north - rows - 1 <= tile.corner[0] <= north
            and (tile.corner[1] + 1 - west) % 360 <= columns + 1
        )
    ]


def tile_names(lon: Real, lat: Real, most: int = 12) -> str:
    """The SRTM names of the one-degree tiles that hold some positions."""
    lon, lat = (np.asarray(lon) + 180) % 360, np.asarray(lat) + 90
    codes = np.unique(np.floor(lat) * 360 + np.floor(lon))
    names = []
    for code in codes[:most]:
        south, west = math.floor(code / 360) - 90, int(code % 360) - 180
        names.append(f"{'NS'[south < 0]}{abs(south):02}{'EW'[west < 0]}{abs(west):03}")
    return ", ".join(names) + (f" and {codes.size - most} more" if codes.size > most else "")
