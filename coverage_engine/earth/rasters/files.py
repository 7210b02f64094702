"""Rasters in the files that GDAL reads."""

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
from coverage_engine.earth.geometry.grid import Grid, earthly_crs
from coverage_engine.earth.geometry.plane import WGS84
from coverage_engine.earth.rasters.addresses import Address, shown
from coverage_engine.earth.rasters.arrays import axis_of
from coverage_engine.earth.rasters.bands import Band, Cells
from coverage_engine.earth.rasters.kept import read_kept
from coverage_engine.earth.rasters.source import NO_CRS_NOTE, Stored, is_stack, vertical_unit

SUFFIXES = (".tif", ".tiff", ".img", ".asc", ".bil", ".flt", ".hgt", ".dt0", ".dt1", ".dt2", ".dem",
            ".bt", ".jp2", ".sdat")  # fmt: skip


class RasterFile(Stored):
    """The bands of a file, or the variables of a NetCDF file that share a grid."""

    def __init__(self, address: Address, key: object = None) -> None:
        """Cells that are read are kept under `key`, which stands for one state of the file."""
        self.name, self.key = shown(address.path), key
        self.bands, self.notes = [], []
        self._places: list[tuple[Address, int]] = []
        with self._open(address) as dataset:
            if dataset.count:
                self._describe(dataset, address)
                return
            names = dataset.subdatasets if dataset.driver == "netCDF" else []
        refusals = []
        for part in (address._replace(variable=name.rpartition(":")[2]) for name in names):
            try:
                with self._open(part) as dataset:
                    self._describe(dataset, part)
            except InputError as error:  # tables and bounds lie among the maps
                refusals.append(error)
        if not self.bands:
            empty = InputError(f"{self.name}: it holds no single raster; save one as a GeoTIFF")
            raise next(iter(refusals), empty)
        self.has_variables = True

    def _describe(self, dataset: DatasetReader, address: Address) -> None:
        tags = {key.lower().removeprefix("nc_global#"): v for key, v in dataset.tags().items()}
        grid = Grid(self._crs(dataset, tags), dataset.transform, *dataset.shape)
        if self.bands and not grid.matches(self.grid):
            return
        self.grid, self.tags = grid, tags
        if dataset.driver == "netCDF":
            self._check_order(address, dataset.tags(1).get("NETCDF_VARNAME", ""))
        colours = [each.name for each in dataset.colorinterp]
        count = dataset.count - (colours[-1] == "alpha")
        self._alpha = dataset.count if count < dataset.count else 0
        self.is_picture = count >= 3 and colours[0] == "red"
        self.has_palette = colours[0] == "palette"
        self.mosaic = _vrt_sources(dataset) if dataset.driver == "VRT" else None
        extra = tags.get("netcdf_dim_extra", "").strip("{}")
        shared = {key: tags[key] for key in ("units", "unit") if key in tags}
        if self.mosaic and not dataset.units[0] and (unit := _unit_of_tiles(dataset)):
            shared.setdefault("units", unit)
        # GDAL so describes every GeoPackage raster that is not a picture.
        unsaid = (None, "", "Height") if dataset.driver == "GPKG" else (None, "")
        for index in range(count):
            nodata = dataset.nodatavals[index]
            band = Band(
                dataset.dtypes[index],
                () if dataset.descriptions[index] in unsaid else (dataset.descriptions[index],),
                dataset.units[index] or "",
                dataset.scales[index],
                dataset.offsets[index],
                nodata=() if nodata is None else (nodata,),
                stacked_by=extra if count > 1 and is_stack(extra) else "",
            )
            self.bands.append(band.with_attributes(shared | dataset.tags(index + 1)))
            self._places.append((address, index + 1))

    def _crs(self, dataset: DatasetReader, tags: dict[str, str]) -> pyproj.CRS:
        if not (dataset.transform.is_identity or dataset.transform.is_degenerate):
            if dataset.crs:
                wkt = dataset.crs.to_wkt()
                self.vertical = vertical_unit(wkt)
                return earthly_crs(wkt, self.name)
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

    def _check_order(self, address: Address, variable: str) -> None:
        """GDAL takes a variable's last dimension for x, whatever it is."""
        last = None
        with (
            suppress(OSError, ValueError, KeyError, TypeError),
            xr.open_dataset(address.path, decode_cf=False) as data,
        ):
            last = axis_of(data[data[variable].dims[-1]])
        if last == "y":
            raise InputError(
                f"{self.name}: {variable} is stored with y or latitude last; transpose it, or "
                "open it with xarray and give the DataArray"
            )

    @contextmanager
    def _open(self, address: Address, **options: str) -> Iterator[DatasetReader]:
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

    def read(self, bands: Sequence[int], window: Window, shape: tuple[int, int]) -> Cells:
        """The stored numbers in a window, thinned to `shape`, with NaN where they are masked."""
        if self.key is None or shape != (window.height, window.width):
            return self._read(bands, window, shape)
        return read_kept(
            (self.key, *bands),
            self.grid.shape,
            len(bands),
            window,
            lambda wider: self._read(bands, wider, (wider.height, wider.width)),
        )

    def _read(self, bands: Sequence[int], window: Window, shape: tuple[int, int]) -> Cells:
        # Overviews may have averaged sea with land.
        options = {} if shape == (window.height, window.width) else {"OVERVIEW_LEVEL": "NONE"}
        values = np.empty((len(bands), *shape), dtype=np.float32)
        places = [self._places[each] for each in bands]
        for address in dict(places):
            with self._open(address, **options) as dataset:
                for cells, (where, index) in zip(values, places, strict=True):
                    if where == address:
                        dataset.read(index, window=window, out=cells)
                        self._mask(dataset, index, window, cells)
        return values

    def _mask(self, dataset: DatasetReader, index: int, window: Window, cells: Cells) -> None:
        # GDAL heeds only one of a mask, nodata and alpha, and alpha only among bytes.
        flags = set(dataset.mask_flag_enums[index - 1])
        if not flags & {MaskFlags.nodata, MaskFlags.all_valid, MaskFlags.alpha}:
            cells[dataset.read_masks(index, window=window, out_shape=cells.shape) == 0] = np.nan
        if self._alpha:
            cells[dataset.read(self._alpha, window=window, out_shape=cells.shape) == 0] = np.nan


def _unit_of_tiles(mosaic: DatasetReader) -> str | None:
    """The unit of a VRT's first tile, which gdalbuildvrt drops; unless the VRT alters values."""
    if re.search("<(Scale|LUT|PixelFunction)", mosaic.tags(ns="xml:VRT")["xml:VRT"]):
        return None
    for name in filter(os.path.isfile, mosaic.files[1:2]):
        with suppress(rasterio.errors.RasterioError), warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(name) as tile:
                return next(iter(tile.units), None)
    return None


def _vrt_sources(dataset: DatasetReader) -> list[tuple[float, ...]] | None:
    """The column, row, width and height of each tile of a mosaic."""
    description = ElementTree.fromstring(dataset.tags(ns="xml:VRT")["xml:VRT"])
    places = description.findall("VRTRasterBand[1]/*/DstRect")
    keys = "xOff", "yOff", "xSize", "ySize"
    return [tuple(float(place.attrib[key]) for key in keys) for place in places] or None
