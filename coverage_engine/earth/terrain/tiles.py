"""Find the files of a terrain model, and name the tiles that it lacks."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from coverage_engine.core.arrays import Real
from coverage_engine.core.errors import InputError
from coverage_engine.earth.geometry.grid import world_grid
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.rasters.addresses import Address, shown, zip_members
from coverage_engine.earth.rasters.files import SUFFIXES
from coverage_engine.earth.rasters.opening import OtherQuantity, open_raster
from coverage_engine.earth.rasters.quantities import HEIGHTS, named_in
from coverage_engine.earth.rasters.source import RasterSource
from coverage_engine.tables.reading import some

_SURELY_RASTERS = (".hgt", ".tif", ".tiff", ".dt0", ".dt1", ".dt2")
_HGT = re.compile(r"(?P<ns>[NS])(?P<lat>\d\d)(?P<ew>[EW])(?P<lon>\d{3}).*\.hgt$", re.IGNORECASE)
_COPERNICUS = re.compile(
    r"Copernicus_DSM_COG_\d\d_(?P<ns>[NS])(?P<lat>\d\d)_00_(?P<ew>[EW])(?P<lon>\d{3})_00_DEM\."
)
_DTED = re.compile(r"(?P<ew>[EW])(?P<lon>\d{3})/(?P<ns>[NS])(?P<lat>\d\d)\.dt\d$", re.IGNORECASE)


@dataclass(frozen=True)
class Tile:
    """A part of a terrain model, opened only when a region may need it."""

    name: str
    open: Callable[[], RasterSource | str]
    corner: tuple[int, int] | None = None
    """South and west edges of a one-degree tile, where its name gives them."""

    @cached_property
    def source(self) -> RasterSource | str:
        """The opened tile, or why it holds no heights."""
        return self.open()


def find_tiles(path: Path) -> list[Tile]:
    """One raster, or every tile in a zip, or in a folder and the zips and folders below it."""
    if not path.is_dir() and path.suffix.lower() != ".zip":
        source = open_raster(path, HEIGHTS)
        return [Tile(source.name, lambda: source)]
    addresses = []
    for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
        if file.name.startswith("."):
            continue
        if file.suffix.lower() == ".zip":
            addresses += zip_members(file, SUFFIXES, of_tiles=True)
        elif Address(file).inner.suffix.lower() in (*SUFFIXES, ".nc") or file.name == "hdr.adf":
            addresses.append(Address(file))
    if not addresses:
        raise InputError(
            f"{shown(path)}: it has no .hgt or GeoTIFF tiles, nor DTED or the like; check the path"
        )
    if len(addresses) == 1 and not path.is_dir():  # as good as named by the user
        return [Tile(shown(path), partial(open_raster, addresses[0], HEIGHTS))]
    return [
        Tile(shown(each.inner.name), partial(_heights_in, each), corner_of(each.inner))
        for each in addresses
    ]


def _heights_in(address: Address) -> RasterSource | str:
    # A slope or a height error looks like low hills, so only its name can tell.
    said = named_in(address.inner.stem, HEIGHTS)
    if said not in (None, HEIGHTS.name):
        return f"its name says {said}"
    try:
        return open_raster(address, HEIGHTS)
    except OtherQuantity as error:
        return error.cause
    except InputError:
        if address.inner.suffix.lower() in _SURELY_RASTERS:
            raise
        return "it cannot be read as a raster with a CRS"


def corner_of(path: Path) -> tuple[int, int] | None:
    """The south and west edges of a one-degree tile, where its name gives them."""
    named = _HGT.match(path.name) or _COPERNICUS.match(path.name)
    if not (match := named or _DTED.match(f"{path.parent.name}/{path.name}")):
        return None
    north, east = (-1 if match[side] in "SsWw" else 1 for side in ("ns", "ew"))
    return north * int(match["lat"]), east * int(match["lon"])


def near(tiles: list[Tile], region: Region) -> tuple[list[RasterSource], list[str]]:
    """The tiles of heights that reach into the region, the finest first; and notes on the rest."""
    extent = region.extent(world_grid(60))
    assert extent is not None, "degrees show the whole earth"
    top, left, rows, columns = (minutes / 60 for minutes in extent)
    north, west = 90 - top, left - 180
    passed: dict[str, list[str]] = {}
    found: list[tuple[str, RasterSource]] = []
    for tile in tiles:
        if tile.corner is None or (
            north - rows - 1 <= tile.corner[0] <= north
            and (tile.corner[1] + 1 - west) % 360 <= columns + 1
        ):
            if isinstance(tile.source, str):
                passed.setdefault(tile.source, []).append(tile.name)
            elif len(tiles) == 1 or tile.source.reaches(region):
                found.append((tile.name, tile.source))
    bare = [name for name, source in found if _is_bare_bytes(source)]
    if 0 < len(bare) < len(found):
        passed["it holds bytes with no unit, as a mask does"] = bare
        found = [each for each in found if not _is_bare_bytes(each[1])]
    found.sort(key=lambda each: _fineness(each[1]))
    notes = [f"The terrain leaves out {some(names)}: {why}." for why, names in passed.items()]
    return [source for _, source in found], notes + _rivals(found)


def _is_bare_bytes(source: RasterSource) -> bool:
    return source.band.dtype == "uint8" and not source.unit and source.band.scale == 1


def _fineness(source: RasterSource) -> float:
    return float(f"{source.grid.cell_km:.3g}")


def _rivals(found: list[tuple[str, RasterSource]]) -> list[str]:
    """A note if only their names decide between two tiles, such as a surface and a ground model."""
    if len(found) < 2:
        return []
    grids = [source.grid for _, source in found]
    lon, lat = np.transpose([grid.to_lonlat(grid.columns / 2, grid.rows / 2) for grid in grids])
    sizes = np.array([_fineness(source) for _, source in found])
    for first, grid in enumerate(grids):
        for other in np.flatnonzero(grid.holds(lon, lat) & (sizes == sizes[first])):
            if other > first:
                return [
                    f"The terrain's {found[first][0]} and {found[other][0]} cover the same ground "
                    "equally finely. Where tiles do, the first by name was used."
                ]
    return []


def tile_names(lon: Real, lat: Real, most: int = 12) -> str:
    """The SRTM names of the one-degree tiles that hold some positions."""
    lon, lat = (np.asarray(lon) + 180) % 360, np.asarray(lat) + 90
    codes = np.unique(np.floor(lat) * 360 + np.floor(lon))
    names = []
    for code in codes[:most]:
        south, west = math.floor(code / 360) - 90, int(code % 360) - 180
        names.append(f"{'NS'[south < 0]}{abs(south):02}{'EW'[west < 0]}{abs(west):03}")
    return ", ".join(names) + (f" and {codes.size - most} more" if codes.size > most else "")
