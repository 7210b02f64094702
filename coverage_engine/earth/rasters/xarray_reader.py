"""Read rasters from xarray DataArrays and Datasets."""

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import rioxarray  # noqa: F401  (it gives xarray objects their `.rio`)
import xarray as xr
from affine import Affine
from rasterio.crs import CRS
from rasterio.windows import Window

from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.files import PathLike
from coverage_engine.earth.geometry.grid import (
    Grid,
    crs_unit_km,
    full_turn_in_crs_units,
    parse_earth_crs,
)
from coverage_engine.earth.geometry.site_plane import WGS84
from coverage_engine.earth.rasters.bands import CellValues, RasterBand
from coverage_engine.earth.rasters.source import (
    NO_CRS_NOTE,
    RasterReader,
    is_stack_dimension,
    vertical_unit,
)

XarrayData = xr.DataArray | xr.Dataset

_NETCDF_ENGINES = {b"\x89HDF": "h5netcdf", b"CDF\x01": "scipy", b"CDF\x02": "scipy"}
_AXIS_NAMES = {"x": ("x", "lon", "longitude"), "y": ("y", "lat", "latitude")}


class XarrayReader(RasterReader):
    """A reader whose bands are the layers of a DataArray, or the map variables of a Dataset."""

    def __init__(self, data: XarrayData, name: str) -> None:
        self.name = name
        self.bands = []
        self._layers: list[xr.Variable] = []
        data = _with_crs_coordinate(data)
        self.grid, (y, x) = array_grid(data, name)
        self.notes = [NO_CRS_NOTE.format(name)] if data.rio.crs is None else []
        self.vertical_crs_unit = data.rio.crs and vertical_unit(data.rio.crs.to_wkt())
        self.tags = {
            str(key).lower(): value for key, value in data.attrs.items() if isinstance(value, str)
        }
        self.has_variables = isinstance(data, xr.Dataset)
        for array in data.data_vars.values() if isinstance(data, xr.Dataset) else [data]:
            if {y, x} <= set(array.dims):
                single = [dim for dim in array.dims if array.sizes[dim] == 1 and dim not in (y, x)]
                self._add_bands(array.squeeze(single).transpose(..., y, x))
        if not self.bands:
            raise InputError(f"{name}: it holds no map; give a DataArray")

    def _add_bands(self, array: xr.DataArray) -> None:
        """Add a band for an array (y, x), or for each layer of an array (layer, y, x)."""
        if array.ndim > 3:
            raise InputError(f"{self.name}: it has {array.ndim} dimensions; select one map")
        layers = [array]
        stack_dimension = ""
        if array.ndim == 3:
            dim = str(array.dims[0])
            layers = list(array)
            stack_dimension = (
                dim if is_stack_dimension(dim) or array[dim].dtype.kind in "mM" else ""
            )
            self.is_colour_image = array.dtype == np.uint8 and len(layers) in (3, 4)
        for position, layer in enumerate(layers):
            self._layers.append(layer.variable)
            self.bands.append(
                replace(self._describe_band(layer, position), stack_dimension=stack_dimension)
            )

    def _describe_band(self, layer: xr.DataArray, position: int) -> RasterBand:
        """Return the metadata of a 2-D layer, whose index in its array is `position`."""
        # rioxarray stores an attribute that differs between bands as a list, and selecting one
        # band keeps the whole list.
        number = layer.coords.get("band")
        index = int(number) - 1 if number is not None and number.dtype.kind == "i" else position
        attributes = {"long_name": None, **layer.attrs}
        for key in ("long_name", "units", "scales", "offsets"):
            if isinstance(per_band := attributes.get(key), tuple | list):
                attributes[key] = per_band[index] if 0 <= index < len(per_band) else None
            elif position and key in ("long_name", "units"):
                attributes[key] = None
        names = [] if position else [layer.name]
        names += [layer[key].item() for key in ("variable", "band") if key in layer.coords]
        labels = tuple(name for name in names if isinstance(name, str))
        encoding = layer.encoding
        band = RasterBand(layer.dtype.name, labels)
        scale = attributes.get("scales") or attributes.get("scale_factor") or 1
        offset = attributes.get("offsets") or attributes.get("add_offset") or 0
        packing = encoding.get("scale_factor", 1), encoding.get("add_offset", 0)
        if packing != (1, 0) and layer.dtype.kind == "f":
            stored_dtype = np.dtype(encoding.get("dtype", layer.dtype)).name
            band = RasterBand(stored_dtype, labels, "", float(packing[0]), float(packing[1]), True)
        elif (scale, offset) != (1, 0):
            is_unpacked = self._seems_unpacked(layer)
            band = RasterBand(band.dtype, labels, "", float(scale), float(offset), is_unpacked)
        return band.with_attributes(attributes)

    def _seems_unpacked(self, layer: xr.DataArray) -> bool:
        """Return whether a layer's scale and offset seem to have been applied already.

        The attributes cannot show this, because arithmetic that applies `scale_factor` keeps it.
        Floats with fractions are therefore taken as unpacked, and a note records the guess.
        """
        if layer.dtype.kind != "f" or {"source", "rasterio_dtype"} & set(layer.encoding):
            return False
        sample = layer[tuple(slice(None, None, size // 300 + 1) for size in layer.shape)].values
        has_fractions = bool((sample[np.isfinite(sample)] % 1).any())
        outcome = "not applied, as its values are not whole numbers" if has_fractions else "applied"
        self.notes.append(
            f"{self.name} states a scale or offset, which was {outcome}. "
            "If that is wrong, unpack it and drop scale_factor and add_offset."
        )
        return has_fractions

    def read(self, bands: Sequence[int], window: Window, shape: tuple[int, int]) -> CellValues:
        """Return the stored numbers (band, row, column) in a window, downsampled to `shape`."""
        rows, columns = (
            slice(start, stop)
            if count == stop - start
            else start + ((np.arange(count) + 0.5) * (stop - start) / count).astype(int)
            for (start, stop), count in zip(window.toranges(), shape, strict=True)
        )
        values = np.empty((len(bands), *shape), np.float32)
        with np.errstate(over="ignore"):
            for cells, band in zip(values, bands, strict=True):
                cells[...] = self._layers[band][rows, columns].values
        return values


def identify_axis(coordinate: xr.DataArray) -> str | None:
    """Return "x", "y" or None for a coordinate, from its name or its CF attributes."""
    labels = coordinate.name, coordinate.attrs.get("axis"), coordinate.attrs.get("standard_name")
    words = {
        str(label).lower().removeprefix("projection_").partition("_")[0] for label in labels[1:]
    }
    words |= {str(labels[0]).lower(), _geographic_axis(coordinate)}
    return next((axis for axis, names in _AXIS_NAMES.items() if words & set(names)), None)


def _geographic_axis(coordinate: xr.DataArray) -> str:
    """Return "x" for a longitude coordinate, "y" for a latitude, and "" for any other."""
    unit = str(coordinate.attrs.get("units")).lower()
    name = str(coordinate.name).lower()
    for axis, suffixes in (("x", ("east", "_e")), ("y", ("north", "_n"))):
        if name in _AXIS_NAMES[axis][1:] or (unit.startswith("degree") and unit.endswith(suffixes)):
            return axis
    return ""


def array_axes(array: XarrayData, name: str) -> tuple[str, str]:
    """Return the names of the y and x dimensions of an xarray object that errors call `name`."""
    dim_by_axis = {
        identify_axis(array[dim]): str(dim) for dim in list(array.dims)[::-1] if dim in array.coords
    }
    if "x" not in dim_by_axis or "y" not in dim_by_axis:
        raise InputError(f"{name}: it needs coordinates named y and x, or lat and lon")
    return dim_by_axis["y"], dim_by_axis["x"]


def _with_crs_coordinate(data: XarrayData) -> XarrayData:
    """Return the data with its CRS as a coordinate. `xarray.open_dataset` makes it a variable."""
    if isinstance(data, xr.DataArray):
        return data
    mapping_names = {variable.attrs.get("grid_mapping") for variable in data.data_vars.values()} | {
        "spatial_ref"
    }
    return data.set_coords([name for name in data.data_vars if name in mapping_names])


def _crs_and_grid_mapping(array: XarrayData) -> tuple[CRS | None, xr.DataArray | None]:
    """Return the CRS of an xarray object, and the coordinate that holds it.

    A result of this library is read without `.rio`. That accessor searches every variable, and it
    makes a reference cycle, which keeps the maps in memory until the garbage collector runs.
    """
    scalars = [name for name, variable in array.coords.variables.items() if not variable.ndim]
    is_own_result = str(array.attrs.get("source")).startswith("coverage-engine")
    if is_own_result and scalars == ["spatial_ref"]:
        mapping = array.coords["spatial_ref"]
        if "spatial_ref" in mapping.attrs:
            return CRS.from_wkt(mapping.attrs["spatial_ref"]), mapping
    return array.rio.crs, array.coords.get(array.rio.grid_mapping)


def array_grid(array: XarrayData, name: str) -> tuple[Grid, tuple[str, str]]:
    """Return the Grid of an xarray object, and the names of its y and x dimensions.

    Longitude and latitude with no CRS are taken as WGS84. Errors call the object `name`.
    """
    y, x = array_axes(array, name)
    array = _with_crs_coordinate(array)
    stated_crs, grid_mapping = _crs_and_grid_mapping(array)
    if stated_crs is not None:
        crs = parse_earth_crs(stated_crs.to_wkt(), name)
    elif _geographic_axis(array[x]) and _geographic_axis(array[y]):
        crs = WGS84
    else:
        raise InputError(
            f"{name}: it has no CRS; assign one, as with .rio.write_crs(4326), or open its file "
            'with decode_coords="all"'
        )
    centres = [array[axis].values.astype(np.float64) for axis in (x, y)]
    source_centres = centres[0], centres[1]
    if grid_mapping is not None and "GeoTransform" in grid_mapping.attrs:
        # The stored transform is exact, but is out of date if the array was sliced or thinned.
        transform = Affine.from_gdal(*map(float, grid_mapping.attrs["GeoTransform"].split()))
        grid = Grid(crs, transform, array.sizes[y], array.sizes[x], source_centres)
        if all(
            np.abs(computed - stored).max()
            <= max(1e-3 * abs(transform.a), _float32_rounding_error(stored))
            for computed, stored in zip(grid.centres(), centres, strict=True)
        ):
            return grid, (y, x)
    if turn := full_turn_in_crs_units(crs):
        if centres[0].size > 2:
            centres[0] = np.unwrap(centres[0], period=turn)
    elif str(array[x].attrs.get("units")).lower().startswith(("km", "kilomet")):
        centres = [axis_centres / crs_unit_km(crs) for axis_centres in centres]
    (width, west), (height, north) = (
        _step_and_edge(axis_centres, name) for axis_centres in centres
    )
    transform = Affine(width, 0, west, 0, height, north)
    return Grid(crs, transform, array.sizes[y], array.sizes[x], source_centres), (y, x)


def with_file_centres(grid: Grid, path: PathLike) -> Grid:
    """Return a file's grid with the coordinates that the file stores, if it is NetCDF.

    GDAL gives only a transform, and coordinates computed from that have rounding errors.
    """
    try:
        with open(path, "rb") as file:
            engine = _NETCDF_ENGINES.get(file.read(4))
        if engine is None:
            return grid
        with xr.open_dataset(path, engine=engine, decode_times=False) as dataset:
            y_name, x_name = array_axes(dataset, os.fspath(path))
            x = dataset[x_name].values.astype(np.float64)
            y = dataset[y_name].values.astype(np.float64)
    except (OSError, ValueError):  # GDAL reads some names and layouts that xarray does not
        return grid
    if (y[-1] - y[0]) * grid.transform.e < 0:  # GDAL puts north at the top
        y = y[::-1]
    return replace(grid, source_centres=(x, y))


def _float32_rounding_error(centres: Real) -> float:
    """Return the possible rounding error of coordinates that were once float32, or else 0."""
    single = centres.astype(np.float32)
    return float(np.spacing(np.abs(single).max())) if (single == centres).all() else 0.0


def _step_and_edge(centres: Real, name: str) -> tuple[float, float]:
    """Return the spacing of cell centres, and the outer edge of the first cell.

    Raise InputError unless there are two or more centres and they are evenly spaced.
    """
    step = (centres[-1] - centres[0]) / (centres.size - 1) if centres.size > 1 else 0
    tolerance = max(0.01 * abs(step), 2 * _float32_rounding_error(centres))
    if not step or not np.abs(np.diff(centres) - step).max() <= tolerance:
        raise InputError(f"{name}: each coordinate must have two or more evenly spaced values")
    first = centres[0]
    if _float32_rounding_error(centres) > 1e-3 * abs(step) and np.ptp(np.diff(centres)):
        step, first = np.polyfit(np.arange(centres.size), centres, 1)
    return step, first - step / 2
