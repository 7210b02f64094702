"""Profiles, polar results and curves as tables."""

import pandas as pd
import xarray as xr

from coverage_engine.output.tables.summary import as_cell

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


def as_table(result: xr.Dataset) -> pd.DataFrame:
    """A row a point, coordinates first, with units in the columns' names."""
    names = [*sorted(result.coords, key=lambda name: name not in result.dims), *result.data_vars]
    names = [name for name in names if result[name].ndim or name in result.data_vars]
    table = (
        (result if result.dims else result.expand_dims("point")).to_dataframe().reset_index()[names]
    )
    units = {name: _UNIT_IN_NAME.get(result[name].attrs.get("units", ""), "") for name in names}
    return table.rename(columns={name: f"{name}{unit}" for name, unit in units.items()})


def encode(result: xr.Dataset, suffix: str) -> bytes:
    """CSV in UTF-8."""
    table = as_table(result)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(as_cell)
    table = table.astype(dict.fromkeys(table.select_dtypes(["number", "bool"]), float))
    rounded = table.round({name: 3 for name in table if name.endswith(("_db", "_dbuvm", "_m"))})
    return str(rounded.to_csv(index=False, float_format="%.8g", lineterminator="\n")).encode()
