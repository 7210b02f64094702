"""Extract the maps, tables, outlines and sites from a result."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from coverage_engine.core import checks, content_record
from coverage_engine.earth.geometry.contours import area_above_level
from coverage_engine.earth.rasters.xarray_reader import array_axes, array_grid
from coverage_engine.output.palette import DEFAULT_PRESENTATION, colour_scale
from coverage_engine.settings.presentation import Presentation

_UNIT_SUFFIXES = {
    "dB(uV/m)": "_dbuvm",
    "dB": "_db",
    "mS/m": "_ms_m",
    "m": "_m",
    "V": "_v",
    "ms": "_ms",
    "kW": "_kw",
    "km": "_km",
    "kHz": "_khz",
    "degree": "_deg",
    "us": "_us",
    "MHz": "_mhz",
}
_BEARING_VARIABLE_SUFFIXES = (
    "first_range",
    "last_range",
    "permitted_cmf",
    "permitted_emrp",
    "limiting_station",
)
_BEARING_LABEL_SUFFIXES = "lowest_elevation", "highest_elevation", "elevated_share"
_INTERNAL_ATTRIBUTES = "assumption_details", content_record.CONTENTS_ATTRIBUTE


def readable_attributes(result: xr.Dataset) -> dict[Any, Any]:
    """Return the attributes of a result, except the internal ones that only this library reads."""
    return {key: value for key, value in result.attrs.items() if key not in _INTERNAL_ATTRIBUTES}


def is_table_column(name: Hashable, result: xr.Dataset) -> bool:
    """Return whether a variable has one dimension and is named `<dimension>_<column>`."""
    dims = result.variables[name].dims
    return len(dims) == 1 and str(name).startswith(f"{dims[0]}_")


def is_bearing_variable(name: Hashable) -> bool:
    """Return whether this is the name of a study variable that has a value for each bearing."""
    return str(name).endswith(_BEARING_VARIABLE_SUFFIXES)


def bearing_variables(result: xr.Dataset) -> list[Hashable]:
    """Return the names of a study's values by bearing, whether data variables or coordinates."""
    return [
        name
        for name, variable in result.variables.items()
        if "bearing" in variable.dims
        and name != "bearing"
        and not str(name).endswith(_BEARING_LABEL_SUFFIXES)
    ]


def map_variables(result: xr.Dataset) -> list[str]:
    """Return the names of the variables that are maps, with `field_strength` first."""
    dims = set(array_axes(result, "the map"))
    names = [str(name) for name, variable in result.data_vars.items() if set(variable.dims) == dims]
    return sorted(names, key=lambda name: name != "field_strength")


def variable_to_plot(result: xr.Dataset, presentation: Presentation = DEFAULT_PRESENTATION) -> str:
    """Return the name of the variable that a map's picture shows.

    This is `margin` if the result has it, unless the user chose levels, colours or mV/m, which
    apply to the field strength.
    """
    names = ["field_strength", "margin", "time_difference", "asf"]
    if not (presentation.levels or presentation.colours or presentation.is_mv_m):
        names.insert(0, "margin")
    return next(name for name in names if name in result)


def map_values(result: xr.Dataset, name: str) -> np.ndarray:
    """Return the map variable `name` as an array indexed by row and column."""
    return result[name].transpose(*array_axes(result, "the map")).values


def extract_tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    """Return a result's tables by dimension, built from variables named `<dimension>_<column>`."""
    columns_by_dim: dict[str, dict[str, Any]] = {}
    for name, variable in result.variables.items():
        if is_table_column(name, result):
            dim = str(variable.dims[0])
            columns_by_dim.setdefault(dim, {})[str(name).removeprefix(f"{dim}_")] = variable.values
    return {dim: pd.DataFrame(columns) for dim, columns in columns_by_dim.items()}


def extract_outlines(
    result: xr.Dataset, presentation: Presentation = DEFAULT_PRESENTATION
) -> pd.DataFrame:
    """Return the outline table of a study, with shapely geometries in WGS84.

    A plain map has no such table, so its contours are traced at the levels of its colour scale.
    """
    table = extract_tables(result).get("outline")
    if table is None:
        checks.within_hemisphere(result.attrs)
        grid = array_grid(result, "the map")[0]
        field = map_values(result, "field_strength")
        levels = colour_scale("field_strength", field, presentation).levels
        table = pd.DataFrame(
            {
                "name": [f"{level:.4g} dB(µV/m)" for level in levels],
                "kind": "field",
                "level_dbuvm": levels,
                "geometry": [area_above_level(field, level, grid) for level in levels],
            }
        )
    table["geometry"] = [
        shapely.from_wkt(shape) if isinstance(shape, str) else shape for shape in table.geometry
    ]
    return table


def requested_contour_levels(result: xr.Dataset) -> np.ndarray:
    """Return the field strengths, in dB(µV/m), of the contours that were requested for a study."""
    if "outline_level_dbuvm" not in result:
        return np.empty(0)
    return result.outline_level_dbuvm.values[result.outline_kind.values == "field"]


def extract_sites(result: xr.Dataset) -> pd.DataFrame:
    """Return a table with the `name`, `lat` and `lon` of each station in a result."""
    columns = ["name", "lat", "lon"]
    if "station_lat" in result:
        return extract_tables(result)["station"][columns]
    rows = []
    if "transmitter_lat" in result.attrs:
        rows.append([result.attrs[f"transmitter_{column}"] for column in columns])
    return pd.DataFrame(rows, columns=columns).astype({"lat": float, "lon": float})


def json_records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a table's rows as dicts for JSON: no geometry, and None for NaN and infinity."""
    table = table.drop(columns="geometry", errors="ignore").replace([np.inf, -np.inf], np.nan)
    return table.astype(object).where(table.notna(), None).to_dict("records")


def sanitise_utf8(text: str) -> str:
    """Replace characters that UTF-8 cannot encode, as in a file name in another encoding."""
    return text.encode(errors="replace").decode()


def flatten_to_table(result: xr.Dataset) -> pd.DataFrame:
    """Return a table with a row for each point, coordinates first, and units in column names."""
    names = [*sorted(result.coords, key=lambda name: name not in result.dims), *result.data_vars]
    names = [name for name in names if result[name].ndim or name in result.data_vars]
    with_dims = result if result.dims else result.expand_dims("point")
    table = with_dims.to_dataframe().reset_index()[names]
    units = {name: _UNIT_SUFFIXES.get(result[name].attrs.get("units", ""), "") for name in names}
    return table.rename(columns={name: f"{name}{unit}" for name, unit in units.items()})


def sanitise_xml_text(text: str) -> str:
    """Replace each character that XML forbids with a space."""
    return re.sub("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)
