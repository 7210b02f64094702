"""Rasters in files and in DataArrays, read only where a region needs them."""

import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyproj
import rasterio
import rioxarray  # noqa: F401  (adds the .rio accessor)
import xarray as xr
from affine import Affine
from numpy.typing import NDArray
from rasterio.enums import MaskFlags
from rasterio.windows import Window

from coverage_engine.earth.grid import Grid, Raster
from coverage_engine.earth.plane import WGS84
from coverage_engine.earth.region import Region
from coverage_engine.errors import InputError

Bands = NDArray[np.float32]


@lru_cache(maxsize=32)
def _known_crs(wkt: str) -> pyproj.CRS:
    crs = pyproj.CRS(wkt).to_2d()
    return WGS84 if crs.equals(WGS84, ignore_axis_order=True) else crs


def earthly_crs(wkt: str, name: str) -> pyproj.CRS:
    """The CRS of the source `name`, which must place it on the earth."""
    crs = _known_crs(wkt)
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(f"{name}: its CRS is not tied to the earth; assign one that is")
    return crs


def zip_members(path: Path, suffixes: tuple[str, ...]) -> list[str]:
    """GDAL's addresses for the files of some kinds in a zip."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = sorted(archive.namelist())
    except (zipfile.BadZipFile, OSError):
        raise InputError(f"{path}: this is not a whole zip file; copy it again") from None
    return [
        f"/vsizip/{{{path}}}/{name}"
        for name in names
        if name.lower().endswith(suffixes) and not Path(name).name.startswith(".")
    ]


class RasterSource:
    """A named grid of one or more bands."""

    name: str
    grid: Grid
    bands: int
    unit: str = ""
    is_picture: bool = False
    _mosaic: list[tuple[float, ...]] | None = None

    def _read(self, bands: int, window: Window, shape: tuple[int, int]) -> Bands:
        """A window inside the grid, thinned to `shape`, with NaN for no data."""
        raise NotImplementedError

    def _check_degrees(self) -> None:
        grid = self.grid
        if grid.columns_per_turn and np.abs(grid.centres()[1]).max() > 200:
            raise InputError(
                f"{self.name}: its CRS is in degrees but its coordinates are not; "
                "assign the right CRS"
            )

    def read(self, region: Region, max_cells: int, bands: int = 1) -> Raster | None:
        """The first bands over the region, thinned if need be; None if it has no part of it."""
        extent = region.extent(self.grid)
        return extent and self._read_extent(extent, max_cells, bands)

    def strips(self, region: Region, cells: int) -> Iterator[Raster]:
        """Band 1 over the region in strips of about so many cells, never thinned."""
        top, left, rows, columns = region.extent(self.grid) or (0, 0, 0, 1)
        height = max(cells // min(columns, self.grid.columns), 1)
        for first in range(max(top, 0), min(top + rows, self.grid.rows), height):
            extent = first, left, min(height, top + rows - first), columns
            if strip := self._read_extent(extent, math.inf, 1):
                yield strip

    def _read_extent(
        self, extent: tuple[int, int, int, int], max_cells: float, bands: int
    ) -> Raster | None:
        top, left, rows, columns = extent
        top, bottom = max(top, 0), min(top + rows, self.grid.rows)
        pieces = self._pieces(left, left + columns)
        if top >= bottom or not pieces:
            return None
        left, right = pieces[0][0], pieces[-1][0] + pieces[-1][2]
        step = math.ceil(math.sqrt((bottom - top) * (right - left) / max_cells)) or 1
        grid = self.grid.window(top, left, bottom - top, right - left, step)
        parts = []
        for place, column, width in pieces:
            start, stop = (math.ceil((edge - left) / step) for edge in (place, place + width))
            if stop > start:
                window = Window(column, top, width, bottom - top)
                parts.append((start, self._read(bands, window, (grid.rows, stop - start))))
        if len(parts) == 1 and parts[0][1].shape[1:] == grid.shape:
            return Raster(grid, parts[0][1])
        values = np.full((bands, *grid.shape), np.nan, dtype=np.float32)
        for start, part in parts:
            values[:, :, start : start + part.shape[2]] = part
        return Raster(grid, values)

    def footprint(self, window: Grid) -> NDArray[np.bool_] | None:
        """Which cells of a window that it read lie on a tile, if it is a mosaic of tiles."""
        if self._mosaic is None:
            return None
        x, y = window.centres()
        columns, rows = self.grid.from_xy(x, 0 * x)[0], self.grid.from_xy(0 * y, y)[1]
        covered = np.zeros(window.shape, dtype=np.bool_)
        for left, top, width, height in self._mosaic:
            across, down = (
                (columns >= left) & (columns <= left + width),
                (rows >= top) & (rows <= top + height),
            )
            covered[np.ix_(down, across)] = True
        return covered

    def thinning(self, raster: Raster) -> tuple[str, ...]:
        """A note, if `raster` was read with cells left out."""
        if raster.grid.cell_km < 1.5 * self.grid.cell_km:
            return ()
        return (f"{self.name} was thinned to cells of {raster.grid.cell_km:.3g} km to fit.",)

    def _pieces(self, left: int, right: int) -> list[tuple[int, int, int]]:
        """Runs of columns: where each belongs, where it is stored, and how many it has."""
        turn = round(self.grid.columns_per_turn)
        stored = min(self.grid.columns, turn or self.grid.columns)
        pieces = []
        for shift in (-turn, 0, turn) if turn else (0,):
            start, stop = max(left, shift), min(right, shift + stored)
            if start < stop:
                pieces.append((start, start - shift, stop - start))
        return pieces


class RasterFile(RasterSource):
    """Any raster that GDAL reads."""

    def __init__(self, address: str, name: str | None = None) -> None:
        self.address, self.name = address, name or address
        with self._open() as dataset:
            if not dataset.count:
                raise InputError(f"{self.name}: it holds no single raster; save one as a GeoTIFF")
            if not dataset.crs or dataset.transform.is_identity or dataset.transform.is_degenerate:
                raise InputError(
                    f"{self.name}: the raster has no CRS or position; assign them, "
                    "as with gdal_edit -a_srs EPSG:4326"
                )
            crs = earthly_crs(dataset.crs.to_wkt(), self.name)
            self.grid = Grid(crs, dataset.transform, *dataset.shape)
            self.bands = dataset.count - (dataset.colorinterp[-1].name == "alpha")
            self.is_picture = self.bands == 3 and dataset.colorinterp[0].name == "red"
            tags = {key.lower(): value for key, value in (dataset.tags() | dataset.tags(1)).items()}
            labels = dataset.units[0], tags.get("units"), tags.get("unit"), dataset.descriptions[0]
            self.unit = next(filter(None, labels), "")
            self._mosaic = _vrt_sources(dataset) if dataset.driver == "VRT" else None
        self._check_degrees()

    @contextmanager
    def _open(self, **options: str) -> Iterator[Any]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
                dataset = rasterio.open(self.address, **options)
            with dataset:
                yield dataset
        except rasterio.errors.RasterioError as error:
            reason = " ".join(str(error.__cause__ or error).split()).rstrip(".")
            raise InputError(
                f"{self.name}: cannot be read as a raster ({reason}); "
                "give a whole GeoTIFF or another GDAL raster"
            ) from None

    def _read(self, bands: int, window: Window, shape: tuple[int, int]) -> Bands:
        # Overviews may have averaged sea with land.
        options = {} if shape == (window.height, window.width) else {"OVERVIEW_LEVEL": "NONE"}
        values = np.empty((bands, *shape), dtype=np.float32)
        with self._open(**options) as dataset:
            for index, band in enumerate(values):
                dataset.read(index + 1, window=window, out=band)
                flags = dataset.mask_flag_enums[index]
                if MaskFlags.nodata in flags:
                    _blank(band, dataset.nodatavals[index])
                elif MaskFlags.all_valid not in flags:
                    band[dataset.read_masks(index + 1, window=window, out_shape=shape) == 0] = (
                        np.nan
                    )
                if (dataset.scales[index], dataset.offsets[index]) != (1, 0):
                    band *= dataset.scales[index]
                    band += dataset.offsets[index]
        return values


def _vrt_sources(dataset: Any) -> list[tuple[float, ...]] | None:
    """The column, row, width and height of each tile of a mosaic."""
    description = ElementTree.fromstring(dataset.tags(ns="xml:VRT")["xml:VRT"])
    places = description.findall("VRTRasterBand[1]/*/DstRect")
    keys = "xOff", "yOff", "xSize", "ySize"
    return [tuple(float(place.attrib[key]) for key in keys) for place in places] or None


def _blank(band: Bands, nodata: float | None) -> None:
    if nodata is not None and not math.isnan(nodata):
        largest = float(np.finfo(np.float32).max)
        if abs(nodata) < largest:
            band[band == np.float32(nodata)] = np.nan
        else:
            band[np.abs(band) >= largest] = np.nan


class RasterArray(RasterSource):
    """A DataArray with a CRS as rioxarray reads it."""

    def __init__(self, array: xr.DataArray, name: str) -> None:
        self.name, self.unit = name, str(array.attrs.get("units", ""))
        self.grid, (y, x) = array_grid(array, self.name)
        if array.ndim > 3:
            raise InputError(f"{self.name}: it has {array.ndim} dimensions; select one map")
        self._nodata = array.rio.nodata
        self._array = array.transpose(..., y, x)
        self.bands = 1 if array.ndim == 2 else self._array.shape[0]
        self._check_degrees()

    def _read(self, bands: int, window: Window, shape: tuple[int, int]) -> Bands:
        rows, columns = (
            slice(start, stop)
            if count == stop - start
            else start + ((np.arange(count) + 0.5) * (stop - start) / count).astype(int)
            for (start, stop), count in zip(window.toranges(), shape, strict=True)
        )
        part = self._array[..., rows, columns].variable
        with np.errstate(over="ignore"):
            values = np.array(part[:bands] if part.ndim == 3 else [part], np.float32, order="C")
        _blank(values, self._nodata)
        return values


def array_axes(array: xr.DataArray | xr.Dataset, name: str) -> tuple[str, str]:
    """The names of the row and column dimensions of an xarray object."""
    for y, x in (("y", "x"), ("lat", "lon"), ("latitude", "longitude")):
        if y in array.dims and x in array.dims and y in array.coords and x in array.coords:
            return y, x
    raise InputError(f"{name}: it needs coordinates named y and x, or lat and lon")


def array_grid(array: xr.DataArray | xr.Dataset, name: str) -> tuple[Grid, tuple[str, str]]:
    """Its grid, and those names."""
    y, x = array_axes(array, name)
    if array.rio.crs is None:
        raise InputError(f"{name}: it has no CRS; assign one, as with .rio.write_crs(4326)")
    crs = earthly_crs(array.rio.crs.to_wkt(), name)
    centres = [array[axis].values.astype(np.float64) for axis in (x, y)]
    stored = array.coords.get(array.rio.grid_mapping)
    if stored is not None and "GeoTransform" in stored.attrs:
        # The stored transform is exact, but goes stale when the array is cut or thinned.
        transform = Affine.from_gdal(*map(float, stored.attrs["GeoTransform"].split()))
        grid = Grid(crs, transform, array.sizes[y], array.sizes[x])
        slack = 1e-3 * abs(transform.a)
        if all(np.abs(a - b).max() <= slack for a, b in zip(grid.centres(), centres, strict=True)):
            return grid, (y, x)
    (width, west), (height, north) = (_step_and_edge(each, name) for each in centres)
    return Grid(crs, Affine(width, 0, west, 0, height, north), array.sizes[y], array.sizes[x]), (
        y,
        x,
    )


def _step_and_edge(centres: NDArray[np.float64], name: str) -> tuple[float, float]:
    step = (centres[-1] - centres[0]) / (centres.size - 1) if centres.size > 1 else 0
    if not step or not np.abs(np.diff(centres) - step).max() <= 0.01 * abs(step):
        raise InputError(f"{name}: each coordinate must have two or more evenly spaced values")
    return step, centres[0] - step / 2
