"""Arrange a result that has tables in the form that users receive, whether new or reopened."""

from collections.abc import Hashable

import numpy as np
import shapely
import xarray as xr

from coverage_engine.core.content_record import ContentRecord, checksum
from coverage_engine.mapping.station_index import StationIndex

# xarray converts a variable to the type in its encoding before it saves it. This type makes each
# polygon its well-known text, and uses only as much memory as the texts need.
_TEXT_DTYPE = np.dtypes.StringDType()


def arrange_for_users(dataset: xr.Dataset) -> xr.Dataset:
    """Return `dataset` arranged so that xarray's own methods work on it.

    Tables and values by bearing become coordinates if there are other data beside them. Then
    `where` and arithmetic do not repeat them for every pixel, and `rio.reproject` skips them.
    Stations can be selected by name, and outlines can be saved by `to_netcdf` and `to_zarr`.
    """
    tabular = [name for name in dataset.data_vars if _is_tabular(name, dataset)]
    has_other_data = len(tabular) < len(dataset.data_vars)
    dataset = dataset.set_coords(tabular if has_other_data else [])
    if "outline_geometry" in dataset.variables:
        outlines = dataset.variables["outline_geometry"]
        if outlines.size and isinstance(outlines.values.flat[0], str):
            outlines.values = shapely.from_wkt(outlines.values.astype(object))
        outlines.encoding = {"dtype": _TEXT_DTYPE}
    if "station" in dataset.xindexes and "station_name" in dataset.variables:
        names = dataset.variables["station_name"].values.tolist()
        dataset = dataset.drop_indexes("station").set_xindex("station", StationIndex, names=names)
    return dataset


def record_contents(dataset: xr.Dataset, kind: str = "") -> ContentRecord:
    """Return the record with which the writers check that a study's totals are still valid.

    To save time, integer maps have no checksum. A mask would change the other maps too.
    """
    sizes = {str(dim): size for dim, size in dataset.sizes.items()}
    checksums = {
        str(name): checksum(variable.values)
        for name, variable in dataset.data_vars.variables.items()
        if variable.dtype.kind == "f"
    }
    by_station = [
        str(name)
        for name, variable in dataset.variables.items()
        if variable.dims == ("station", "bearing")
    ]
    return ContentRecord(kind, sizes, checksums, by_station)


def _is_tabular(name: Hashable, dataset: xr.Dataset) -> bool:
    """Return whether a variable is a table's column, or a value by bearing in a study with maps."""
    dims = dataset.variables[name].dims
    if len(dims) == 1 and str(name).startswith(f"{dims[0]}_"):
        return dims[0] in ("station", "window", "section", "outline") or "x" in dataset.dims
    return "bearing" in dims and "x" in dataset.dims and "x" not in dims
