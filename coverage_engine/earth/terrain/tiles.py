"""Find the tiles of a terrain model, and select those that a region needs."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.earth.geometry.grid import world_grid
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.rasters.file_reader import RASTER_SUFFIXES
from coverage_engine.earth.rasters.gdal_virtual_paths import GdalPath, printable_path, zip_members
from coverage_engine.earth.rasters.opening import WrongQuantityError, open_raster
from coverage_engine.earth.rasters.quantities import HEIGHTS, quantity_named_in
from coverage_engine.earth.rasters.source import RasterSource
from coverage_engine.earth.terrain.derived_rasters import Comparison, compare
from coverage_engine.tables.table_reader import format_first_few

_RASTER_ONLY_SUFFIXES = (".hgt", ".tif", ".tiff", ".dt0", ".dt1", ".dt2")
_HGT_NAME_PATTERN = re.compile(
    r"(?P<ns>[NS])(?P<lat>\d\d)(?P<ew>[EW])(?P<lon>\d{3}).*\.hgt$", re.IGNORECASE
)
_COPERNICUS_NAME_PATTERN = re.compile(
    r"Copernicus_DSM_COG_\d\d_(?P<ns>[NS])(?P<lat>\d\d)_00_(?P<ew>[EW])(?P<lon>\d{3})_00_DEM\."
)
_DTED_NAME_PATTERN = re.compile(
    r"(?P<ew>[EW])(?P<lon>\d{3})/(?P<ns>[NS])(?P<lat>\d\d)\.dt\d$", re.IGNORECASE
)


@dataclass(frozen=True)
class TerrainTile:
    """One part of a terrain model, which is opened only when a region may need it."""

    name: str
    open: Callable[[], RasterSource | str]
    corner: tuple[int, int] | None = None
    """South and west edges of a one-degree tile, where its name gives them."""
    comparisons: dict[str, Comparison] = field(default_factory=dict, compare=False)
    """The results of comparing this tile with those that overlap it, by their names."""

    @cached_property
    def source(self) -> RasterSource | str:
        """The opened tile or, if the file does not hold heights, the reason as text."""
        return self.open()


_OpenTile = tuple[TerrainTile, RasterSource]


def find_tiles(path: Path) -> list[TerrainTile]:
    """Return the tiles at a path: one raster, a zip, or a folder with its subfolders and zips."""
    if not path.is_dir() and path.suffix.lower() != ".zip":
        source = open_raster(path, HEIGHTS)
        return [TerrainTile(source.name, lambda: source)]
    addresses = []
    for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
        if file.name.startswith("."):
            continue
        if file.suffix.lower() == ".zip":
            addresses += zip_members(file, RASTER_SUFFIXES, limit_per_member=True)
        elif (
            GdalPath(file).unpacked_path.suffix.lower() in (*RASTER_SUFFIXES, ".nc")
            or file.name == "hdr.adf"
        ):
            addresses.append(GdalPath(file))
    if not addresses:
        raise InputError(
            f"{printable_path(path)}: it has no .hgt or GeoTIFF tiles, nor DTED or similar "
            "files; check the path"
        )
    if len(addresses) == 1 and not path.is_dir():  # treat a zip of one raster as that raster
        return [TerrainTile(printable_path(path), partial(open_raster, addresses[0], HEIGHTS))]
    return [
        TerrainTile(
            printable_path(address.unpacked_path.relative_to(path).as_posix()),
            partial(_try_open_heights, address),
            parse_tile_corner(address.unpacked_path),
        )
        for address in addresses
    ]


def _try_open_heights(address: GdalPath) -> RasterSource | str:
    """Open a file as heights, or return as text the reason why it should be skipped.

    An unreadable file raises InputError if its suffix is one that only rasters have.
    """
    # By itself, a map of slope or of height error looks like low hills, so check its name.
    named_content = quantity_named_in(address.unpacked_path.stem, HEIGHTS)
    if named_content not in (None, HEIGHTS.name):
        return f"its name says {named_content}"
    try:
        return open_raster(address, HEIGHTS)
    except WrongQuantityError as error:
        return error.cause
    except InputError:
        if address.unpacked_path.suffix.lower() in _RASTER_ONLY_SUFFIXES:
            raise
        return "it cannot be read as a raster with a CRS"


def parse_tile_corner(path: Path) -> tuple[int, int] | None:
    """Return the south and west edges in degrees from an SRTM, Copernicus or DTED file name.

    Return None for any other name.
    """
    name_match = _HGT_NAME_PATTERN.match(path.name) or _COPERNICUS_NAME_PATTERN.match(path.name)
    match = name_match or _DTED_NAME_PATTERN.match(f"{path.parent.name}/{path.name}")
    if not match:
        return None
    north, east = (-1 if match[side] in "SsWw" else 1 for side in ("ns", "ew"))
    return north * int(match["lat"]), east * int(match["lon"])


def select_tiles(tiles: list[TerrainTile], region: Region) -> tuple[list[RasterSource], list[str]]:
    """Return the tiles of heights that overlap a region, with the finest first, and any notes.

    The notes name the files that were skipped, and tiles that cover the same ground.
    """
    extent = region.cell_extent(world_grid(60))
    assert extent is not None, "degrees show the whole earth"
    top, left, rows, columns = (minutes / 60 for minutes in extent)
    north = 90 - top
    west = left - 180
    skipped_by_reason: dict[str, list[str]] = {}
    selected: list[_OpenTile] = []
    for tile in tiles:
        if tile.corner is None or (
            north - rows - 1 <= tile.corner[0] <= north
            and (tile.corner[1] + 1 - west) % 360 <= columns + 1
        ):
            if isinstance(tile.source, str):
                skipped_by_reason.setdefault(tile.source, []).append(tile.name)
            elif len(tiles) == 1 or tile.source.may_overlap(region):
                selected.append((tile, tile.source))
    unitless_names = [tile.name for tile, source in selected if _is_unitless_uint8(source)]
    if 0 < len(unitless_names) < len(selected):
        skipped_by_reason["it holds bytes with no unit, as a mask does"] = unitless_names
        selected = [entry for entry in selected if not _is_unitless_uint8(entry[1])]
    selected.sort(key=lambda entry: _rounded_cell_km(entry[1]))
    comparisons = [(*pair, _compare_once(*pair)) for pair in _overlapping_pairs(selected)]
    reason_by_derived_name = {
        comparison.derived_name: comparison.reason
        for *_, comparison in comparisons
        if comparison.derived_name
    }
    for name, reason in reason_by_derived_name.items():
        skipped_by_reason.setdefault(reason, []).append(name)
    notes = [
        f"The terrain leaves out {format_first_few(names)}: {reason}."
        for reason, names in skipped_by_reason.items()
    ]
    notes += _overlap_notes(
        [
            (first, second, comparison)
            for first, second, comparison in comparisons
            if not reason_by_derived_name.keys() & {first[0].name, second[0].name}
        ]
    )
    return [source for tile, source in selected if tile.name not in reason_by_derived_name], notes


def _is_unitless_uint8(source: RasterSource) -> bool:
    """Return whether a raster holds unscaled bytes with no unit, as a mask does."""
    return source.band.dtype == "uint8" and not source.unit and source.band.scale == 1


def _rounded_cell_km(source: RasterSource) -> float:
    """Return a raster's cell height to three significant figures, so that similar tiles tie."""
    return float(f"{source.grid.cell_km:.3g}")


def _overlapping_pairs(tiles: list[_OpenTile]) -> list[tuple[_OpenTile, _OpenTile]]:
    """Return the pairs of tiles of which one contains the other's centre, in the given order."""
    if len(tiles) < 2:
        return []
    grids = [source.grid for _, source in tiles]
    lon, lat = np.transpose([grid.to_lonlat(grid.columns / 2, grid.rows / 2) for grid in grids])
    contains = np.array([grid.contains(lon, lat) for grid in grids])
    indices = np.argwhere(np.triu(contains | contains.T, 1))
    return [(tiles[first], tiles[second]) for first, second in indices]


def _compare_once(first: _OpenTile, second: _OpenTile) -> Comparison:
    """Return the comparison of two tiles, which is kept for later regions."""
    known = first[0].comparisons
    name = second[0].name
    if name not in known:
        known[name] = compare((first[0].name, first[1]), (name, second[1]))
    return known[name]


def _overlap_notes(pairs: list[tuple[_OpenTile, _OpenTile, Comparison]]) -> list[str]:
    """Return notes on the first tiles that disagree, and the first that overlap equally finely.

    At the same resolution only their names decide which is used, as with a surface model and a
    bare-earth model.
    """
    disagreements = [
        f"The terrain's {first.name} and {second.name} differ by about "
        f"{comparison.difference_m:.0f} m on the same ground, and {first.name} was used there. If "
        "one of them does not hold heights in the unit that it states, move it out of the folder."
        for (first, _), (second, _), comparison in pairs
        if comparison.difference_m
    ]
    ties = [
        f"The terrain's {first.name} and {second.name} cover the same ground "
        "equally finely. Where such tiles overlap, the first by name was used."
        for (first, first_source), (second, second_source), _ in pairs
        if _rounded_cell_km(first_source) == _rounded_cell_km(second_source)
    ]
    return disagreements[:1] + ties[:1]


def format_tile_names(lon: Real, lat: Real, max_names: int = 12) -> str:
    """Return the SRTM names, such as N51W001, of the tiles that contain some positions, as text."""
    lon = (np.asarray(lon) + 180) % 360
    lat = np.asarray(lat) + 90
    codes = np.unique(np.floor(lat) * 360 + np.floor(lon))
    names = []
    for code in codes[:max_names]:
        south = math.floor(code / 360) - 90
        west = int(code % 360) - 180
        north_south = "S" if south < 0 else "N"
        east_west = "W" if west < 0 else "E"
        names.append(f"{north_south}{abs(south):02}{east_west}{abs(west):03}")
    return ", ".join(names) + (
        f" and {codes.size - max_names} more" if codes.size > max_names else ""
    )
