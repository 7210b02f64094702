"""Read raster files through GDAL."""

import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from xml.etree import ElementTree

import numpy as np
import pyproj
import rasterio
import xarray as xr
from rasterio.enums import MaskFlags
from rasterio.io import DatasetReader
from rasterio.windows import Window

from coverage_engine.core.errors import InputError
from coverage_engine.earth.geometry.grid import Grid, parse_earth_crs
from coverage_engine.earth.geometry.site_plane import WGS84
from coverage_engine.earth.rasters.bands import CellValues, RasterBand
from coverage_engine.earth.rasters.gdal_virtual_paths import GdalPath, printable_path
from coverage_engine.earth.rasters.source import (
    NO_CRS_NOTE,
    RasterReader,
    is_stack_dimension,
    vertical_unit,
)
from coverage_engine.earth.rasters.tile_cache import read_with_cache
from coverage_engine.earth.rasters.xarray_reader import identify_axis

RASTER_SUFFIXES = (
    ".tif", ".tiff", ".img", ".asc", ".bil", ".flt", ".hgt", ".dt0", ".dt1", ".dt2", ".dem",
    ".bt", ".jp2", ".sdat",
)  # fmt: skip


class RasterFileReader(RasterReader):
    """A reader for the bands of a file, or for the variables of a NetCDF file that share a grid."""

    def __init__(self, address: GdalPath, cache_key: object = None) -> None:
        """Read the file's metadata.

        Cells that are read later are cached under `cache_key`, which must identify this version
        of the file. With None, nothing is cached.
        """
        self.name = printable_path(address.path)
        self.cache_key = cache_key
        self.bands = []
        self.notes = []
        self._band_locations: list[tuple[GdalPath, int]] = []
        with self._open(address) as dataset:
            if dataset.count:
                self._read_metadata(dataset, address)
                return
            names = dataset.subdatasets if dataset.driver == "netCDF" else []
        errors = []
        for variable_path in (address._replace(variable=name.rpartition(":")[2]) for name in names):
            try:
                with self._open(variable_path) as dataset:
                    self._read_metadata(dataset, variable_path)
            except InputError as error:  # some variables are tables or bounds, not maps
                errors.append(error)
        if not self.bands:
            no_raster_error = InputError(
                f"{self.name}: it holds no single raster; save one as a GeoTIFF"
            )
            raise next(iter(errors), no_raster_error)
        self.has_variables = True

    def _read_metadata(self, dataset: DatasetReader, address: GdalPath) -> None:
        """Record a dataset's grid, tags and bands, unless it differs from an earlier grid."""
        tags = {
            key.lower().removeprefix("nc_global#"): value for key, value in dataset.tags().items()
        }
        grid = Grid(self._read_crs(dataset, tags), dataset.transform, *dataset.shape)
        if self.bands and not grid.matches(self.grid):
            return
        self.grid = grid
        self.tags = tags
        if dataset.driver == "netCDF":
            self._check_dimension_order(address, dataset.tags(1).get("NETCDF_VARNAME", ""))
        colours = [colour.name for colour in dataset.colorinterp]
        count = dataset.count - 1 if colours[-1] == "alpha" else dataset.count
        self._alpha_band = dataset.count if count < dataset.count else 0
        self.is_colour_image = count >= 3 and colours[0] == "red"
        self.has_palette = colours[0] == "palette"
        self.mosaic_tiles = _vrt_tile_rectangles(dataset) if dataset.driver == "VRT" else None
        extra_dimension = tags.get("netcdf_dim_extra", "").strip("{}")
        shared_attributes = {key: tags[key] for key in ("units", "unit") if key in tags}
        if self.mosaic_tiles and not dataset.units[0] and (unit := _unit_of_tiles(dataset)):
            shared_attributes.setdefault("units", unit)
        # GDAL describes every GeoPackage raster that is not an image as "Height".
        blank_descriptions = (None, "", "Height") if dataset.driver == "GPKG" else (None, "")
        for index in range(count):
            nodata = dataset.nodatavals[index]
            band = RasterBand(
                dataset.dtypes[index],
                ()
                if dataset.descriptions[index] in blank_descriptions
                else (dataset.descriptions[index],),
                dataset.units[index] or "",
                dataset.scales[index],
                dataset.offsets[index],
                nodata=() if nodata is None else (nodata,),
                stack_dimension=extra_dimension
                if count > 1 and is_stack_dimension(extra_dimension)
                else "",
            )
            self.bands.append(band.with_attributes(shared_attributes | dataset.tags(index + 1)))
            self._band_locations.append((address, index + 1))

    def _read_crs(self, dataset: DatasetReader, tags: dict[str, str]) -> pyproj.CRS:
        """Return a dataset's CRS and record its vertical unit, or raise InputError if it has none.

        A NetCDF file with longitudes but no CRS is taken as WGS84, with a note.
        """
        if not (dataset.transform.is_identity or dataset.transform.is_degenerate):
            if dataset.crs:
                wkt = dataset.crs.to_wkt()
                self.vertical_crs_unit = vertical_unit(wkt)
                return parse_earth_crs(wkt, self.name)
            if dataset.driver == "netCDF" and any(
                re.match(r"(lon|longitude)#|.*#units=degrees?_?e", f"{key}={value}".lower())
                for key, value in tags.items()
            ):
                self.notes = [NO_CRS_NOTE.format(self.name)]
                return WGS84
        raise InputError(
            f"{self.name}: the raster has no CRS or position; assign them, "
            "as with gdal_edit -a_srs EPSG:4326"
        )

    def _check_dimension_order(self, address: GdalPath, variable: str) -> None:
        """Raise InputError if a NetCDF variable's last dimension is y, since GDAL takes it as x."""
        last_axis = None
        with (
            suppress(OSError, ValueError, KeyError, TypeError),
            xr.open_dataset(address.path, decode_cf=False) as data,
        ):
            last_axis = identify_axis(data[data[variable].dims[-1]])
        if last_axis == "y":
            raise InputError(
                f"{self.name}: {variable} is stored with y or latitude last; transpose it, or "
                "open it with xarray and give the DataArray"
            )

    @contextmanager
    def _open(self, address: GdalPath, **options: str) -> Iterator[DatasetReader]:
        """Open a dataset with GDAL's open `options`, and turn read errors into InputError."""
        settings = rasterio.Env(GTIFF_REPORT_COMPD_CS=True, CPL_VSIL_GZIP_WRITE_PROPERTIES=False)
        try:
            with address.for_gdal() as name, settings:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
                    dataset = rasterio.open(name, **options)
                with dataset:
                    yield dataset
        except (rasterio.errors.RasterioError, UnicodeError, OSError) as error:
            reason = " ".join(str(error.__cause__ or error).split()).rstrip(".")
            raise InputError(
                f"{self.name}: cannot be read as a raster ({reason}); "
                "give a whole GeoTIFF or another GDAL raster"
            ) from None

    def read(self, bands: Sequence[int], window: Window, shape: tuple[int, int]) -> CellValues:
        """Return the stored numbers in a window, downsampled to `shape`, with NaN where masked.

        `bands` are counted from 0. Reads at full resolution use the tile cache.
        """
        if self.cache_key is None or shape != (window.height, window.width):
            return self._read_uncached(bands, window, shape)
        return read_with_cache(
            (self.cache_key, *bands),
            self.grid.shape,
            len(bands),
            window,
            lambda tile_window: self._read_uncached(
                bands, tile_window, (tile_window.height, tile_window.width)
            ),
        )

    def _read_uncached(
        self, bands: Sequence[int], window: Window, shape: tuple[int, int]
    ) -> CellValues:
        """Return a window as an array (band, row, column), read directly from the file."""
        # Overviews are not used for downsampling, because they may have averaged sea with land.
        options = {} if shape == (window.height, window.width) else {"OVERVIEW_LEVEL": "NONE"}
        values = np.empty((len(bands), *shape), dtype=np.float32)
        locations = [self._band_locations[band] for band in bands]
        for address in dict(locations):
            with self._open(address, **options) as dataset:
                for cells, (band_address, index) in zip(values, locations, strict=True):
                    if band_address == address:
                        dataset.read(index, window=window, out=cells)
                        self._apply_masks(dataset, index, window, cells)
        return values

    def _apply_masks(
        self, dataset: DatasetReader, index: int, window: Window, cells: CellValues
    ) -> None:
        """Set the cells that the mask of band `index` (from 1) or the alpha band hides to NaN."""
        # GDAL applies only one of a mask, a nodata value and an alpha band, and applies an alpha
        # band only to 8-bit data.
        flags = set(dataset.mask_flag_enums[index - 1])
        if not flags & {MaskFlags.nodata, MaskFlags.all_valid, MaskFlags.alpha}:
            cells[dataset.read_masks(index, window=window, out_shape=cells.shape) == 0] = np.nan
        if self._alpha_band:
            alpha = dataset.read(self._alpha_band, window=window, out_shape=cells.shape)
            cells[alpha == 0] = np.nan


def _unit_of_tiles(mosaic: DatasetReader) -> str | None:
    """Return the unit of a VRT's first tile, which gdalbuildvrt does not copy into the VRT.

    Return None if the tile has no unit, or if the VRT changes the values.
    """
    if re.search("<(Scale|LUT|PixelFunction)", mosaic.tags(ns="xml:VRT")["xml:VRT"]):
        return None
    for name in filter(os.path.isfile, mosaic.files[1:2]):
        with suppress(rasterio.errors.RasterioError), warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(name) as tile:
                return next(iter(tile.units), None)
    return None


def _vrt_tile_rectangles(dataset: DatasetReader) -> list[tuple[float, ...]] | None:
    """Return the column, row, width and height of each tile of a VRT, or None if it has none."""
    description = ElementTree.fromstring(dataset.tags(ns="xml:VRT")["xml:VRT"])
    rectangles = description.findall("VRTRasterBand[1]/*/DstRect")
    keys = "xOff", "yOff", "xSize", "ySize"
    return [tuple(float(rectangle.attrib[key]) for key in keys) for rectangle in rectangles] or None
