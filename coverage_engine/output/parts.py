"""The maps, tables and outlines inside a result."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from coverage_engine.core import checks, contents
from coverage_engine.earth.geometry.contours import above
from coverage_engine.earth.rasters.arrays import array_axes, array_grid
from coverage_engine.output.palette import PLAIN, scale_of
from coverage_engine.settings.presentation import Presentation

_UNIT_IN_NAME = {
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
_BY_BEARING = "first_range", "last_range", "permitted_cmf", "permitted_emrp", "limiting_station"
_BEARING_LABELS = "lowest_elevation", "highest_elevation", "elevated_share"
_RECORDS = "assumption_details", contents.CONTENTS_ATTRIBUTE


def readable_attributes(result: xr.Dataset) -> dict[Any, Any]:
    """A result's attributes, without those that only this library reads."""
    return {key: value for key, value in result.attrs.items() if key not in _RECORDS}


def is_column(name: Hashable, result: xr.Dataset) -> bool:
    """Whether a variable is named `<dimension>_<column>` after its only dimension."""
    dims = result.variables[name].dims
    return len(dims) == 1 and str(name).startswith(f"{dims[0]}_")


def is_by_bearing(name: Hashable) -> bool:
    """Whether a name is that of a study's values for each degree."""
    return str(name).endswith(_BY_BEARING)


def bearing_names(result: xr.Dataset) -> list[Hashable]:
    """A study's values for each degree, whether they are data variables or coordinates."""
    return [
        name
        for name, variable in result.variables.items()
        if "bearing" in variable.dims
        and name != "bearing"
        and not str(name).endswith(_BEARING_LABELS)
    ]


def map_names(result: xr.Dataset) -> list[str]:
    """The variables that are maps, `field_strength` first."""
    dims = set(array_axes(result, "the map"))
    names = [str(name) for name, variable in result.data_vars.items() if set(variable.dims) == dims]
    return sorted(names, key=lambda name: name != "field_strength")


def drawn_name(result: xr.Dataset, how: Presentation = PLAIN) -> str:
    """The variable that a picture shows: any margin, unless the field has a look of its own."""
    names = ["margin"] * (not (how.levels or how.colours or how.is_mv_m))
    names += ["field_strength", "margin", "time_difference", "asf"]
    return next(name for name in names if name in result)


def map_values(result: xr.Dataset, name: str) -> np.ndarray:
    """A map in rows and columns."""
    return result[name].transpose(*array_axes(result, "the map")).values


def tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    """For each dimension that has them, the variables named `<dimension>_<column>`."""
    found: dict[str, dict[str, Any]] = {}
    for name, variable in result.variables.items():
        if is_column(name, result):
            dim = str(variable.dims[0])
            found.setdefault(dim, {})[str(name).removeprefix(f"{dim}_")] = variable.values
    return {dim: pd.DataFrame(columns) for dim, columns in found.items()}


def outlines(result: xr.Dataset, how: Presentation = PLAIN) -> pd.DataFrame:
    """A study's outlines; for a plain map, its contours at round levels."""
    table = tables(result).get("outline")
    if table is None:
        checks.within_hemisphere(result.attrs)
        grid, field = array_grid(result, "the map")[0], map_values(result, "field_strength")
        levels = scale_of("field_strength", field, how).levels
        table = pd.DataFrame(
            {
                "name": [f"{level:.4g} dB(µV/m)" for level in levels],
                "kind": "field",
                "level_dbuvm": levels,
                "geometry": [above(field, level, grid) for level in levels],
            }
        )
    table["geometry"] = [
        shapely.from_wkt(each) if isinstance(each, str) else each for each in table.geometry
    ]
    return table


def asked_levels(result: xr.Dataset) -> np.ndarray:
    """The fields whose contours a study was asked for."""
    if "outline_level_dbuvm" not in result:
        return np.empty(0)
    return result.outline_level_dbuvm.values[result.outline_kind.values == "field"]


def sites(result: xr.Dataset) -> pd.DataFrame:
    """The name, latitude and longitude of each station."""
    columns = ["name", "lat", "lon"]
    if "station_lat" in result:
        return tables(result)["station"][columns]
    own = (
        [[result.attrs[f"transmitter_{column}"] for column in columns]]
        if "transmitter_lat" in result.attrs
        else []
    )
    return pd.DataFrame(own, columns=columns).astype({"lat": float, "lon": float})


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows that JSON can hold, without any geometry."""
    table = table.drop(columns="geometry", errors="ignore").replace([np.inf, -np.inf], np.nan)
    return table.astype(object).where(table.notna(), None).to_dict("records")


def as_utf_8(text: str) -> str:
    """Text that any format can hold: a file's name may have bytes of another encoding."""
    return text.encode(errors="replace").decode()


def as_table(result: xr.Dataset) -> pd.DataFrame:
    """A row a point, coordinates first, with units in the columns' names."""
    names = [*sorted(result.coords, key=lambda name: name not in result.dims), *result.data_vars]
    names = [name for name in names if result[name].ndim or name in result.data_vars]
    table = (
        (result if result.dims else result.expand_dims("point")).to_dataframe().reset_index()[names]
    )
    units = {name: _UNIT_IN_NAME.get(result[name].attrs.get("units", ""), "") for name in names}
    return table.rename(columns={name: f"{name}{unit}" for name, unit in units.items()})


def as_xml_text(text: str) -> str:
    """Text without the characters that XML forbids."""
    return re.sub("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)
