"""The maps, tables and outlines inside a result."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from coverage_engine.core import checks
from coverage_engine.earth.geometry.contours import above
from coverage_engine.earth.rasters.arrays import array_axes, array_grid
from coverage_engine.output.palette import scale_of

_HEADLINES = {
    "least_margin_db": ("Least margin", "dB"),
    "day_least_margin_db": ("Least margin by day", "dB"),
    "night_least_margin_db": ("Least margin by night", "dB"),
    "night_limit_mv_m": ("Night limit", "mV/m"),
    "rss25_mv_m": ("Sum with 25 % exclusion", "mV/m"),
    "allowed_term_mv_m": ("Term that a newcomer may add", "mV/m"),
    "area_km2": ("Area served", "km²"),
    "land_area_km2": ("of which land", "km²"),
    "sea_area_km2": ("and sea", "km²"),
    "population": ("People served", ""),
    "equal_area_range_nm": ("Range of equal area", "NM"),
    "greatest_range_nm": ("Greatest range", "NM"),
    "unimpaired_area_km2": ("Area without interference", "km²"),
    "unimpaired_population": ("People without interference", ""),
    "day_area_km2": ("Area served by day", "km²"),
    "day_population": ("People served by day", ""),
    "night_area_km2": ("Area served by night", "km²"),
    "night_population": ("People served by night", ""),
    "gained_area_km2": ("Area gained", "km²"),
    "gained_population": ("People gained", ""),
    "lost_area_km2": ("Area lost", "km²"),
    "lost_population": ("People lost", ""),
    "greatest_rise_db": ("Greatest rise in usable field", "dB"),
    "area_lost_km2": ("Area that others lose", "km²"),
    "population_lost": ("People that others lose", ""),
    "permitted_emrp_kw": ("Permitted e.m.r.p.", "kW"),
    "day_permitted_emrp_kw": ("Permitted e.m.r.p. by day", "kW"),
    "night_permitted_emrp_kw": ("Permitted e.m.r.p. by night", "kW"),
    "bias_db": ("Prediction less measurement", "dB"),
    "spread_db": ("with a spread of", "dB"),
    "slow_spread_db": ("Slow variation about the fit", "dB"),
    "fast_spread_db": ("Fast variation", "dB"),
    "measured_emrp_kw": ("E.m.r.p. from close readings", "kW"),
}


def map_names(result: xr.Dataset) -> list[str]:
    """The variables that are maps, `field_strength` first."""
    dims = set(array_axes(result, "the map"))
    names = [str(name) for name, variable in result.data_vars.items() if set(variable.dims) == dims]
    return sorted(names, key=lambda name: name != "field_strength")


def drawn_name(result: xr.Dataset) -> str:
    """The variable that a map or a polar picture shows."""
    return next(name for name in ("margin", "field_strength", "asf") if name in result)


def map_values(result: xr.Dataset, name: str) -> np.ndarray:
    """A map in rows and columns."""
    return result[name].transpose(*array_axes(result, "the map")).values


def tables(result: xr.Dataset) -> dict[str, pd.DataFrame]:
    """For each dimension that has them, the variables named `<dimension>_<column>`."""
    found: dict[str, dict[str, Any]] = {}
    for name, variable in result.data_vars.items():
        if variable.ndim == 1 and str(name).startswith(prefix := f"{variable.dims[0]}_"):
            found.setdefault(prefix[:-1], {})[str(name).removeprefix(prefix)] = variable.values
    return {dim: pd.DataFrame(columns) for dim, columns in found.items()}


def outlines(result: xr.Dataset) -> pd.DataFrame:
    """A study's outlines; for a plain map, its contours at round levels."""
    table = tables(result).get("outline")
    if table is None:
        checks.within_hemisphere(result.attrs)
        grid, field = array_grid(result, "the map")[0], map_values(result, "field_strength")
        levels = scale_of("field_strength", field).levels
        table = pd.DataFrame(
            {
                "name": [f"{level:g} dB(µV/m)" for level in levels],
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


def headlines(result: xr.Dataset) -> list[tuple[str, str]]:
    """The totals of a study, in words and figures."""
    return [
        (
            label,
            f"{figure(result.attrs[key], key)} {unit * bool(result.attrs[key] < np.inf)}".strip(),
        )
        for key, (label, unit) in _HEADLINES.items()
        if not np.isnan(result.attrs.get(key, np.nan))
    ]


def figure(value: Any, name: str = "") -> str:
    """A cell as a reader wants it, with as many places as its column's unit deserves."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, int | float | np.number):
        return str(value)
    value = float(value)
    if np.isnan(value):
        return "–"
    if (
        name.endswith(
            ("_db", "_dbuvm", "_km", "_km2", "_nm", "_percent", "bearing_deg", "elevation_deg")
        )
        and abs(value) < 1000
    ):
        return f"{round(value, 1) + 0:.1f}"
    if name in ("lat", "lon"):
        return f"{value:.4f}"
    if name.endswith(("_ms_m", "_deg", "depth_m", "measured_emrp_kw")) and np.isfinite(value):
        return f"{float(f'{value:.3g}'):g}"
    if np.isinf(value):
        return "no limit" if value > 0 else "−∞" if "margin" in name else "none"
    if name.endswith(("_mv_m", "_v", "permitted_emrp_kw")) and value < 1000:
        return f"{value:.4g}"
    return (
        f"{value:,.0f}"
        if abs(value) >= 10_000 or (abs(value) >= 1000 and value * 2 % 1)
        else f"{value:.5g}"
    )


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows that JSON can hold, without any geometry."""
    table = table.drop(columns="geometry", errors="ignore").replace([np.inf, -np.inf], np.nan)
    return table.astype(object).where(table.notna(), None).to_dict("records")


def as_utf_8(text: str) -> str:
    """Text that any format can hold: a file's name may have bytes of another encoding."""
    return text.encode(errors="replace").decode()
