"""One HTML file that shows a result with no network: a live map, tables and assumptions."""

import base64
import zlib
from functools import cache
from importlib import resources
from typing import Any

import jinja2
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from coverage_engine.core.arrays import Real
from coverage_engine.earth import coast
from coverage_engine.earth.geometry.sphere import direction
from coverage_engine.earth.rasters.arrays import array_grid
from coverage_engine.output import palette, parts
from coverage_engine.output.figures import limits_plot, style
from coverage_engine.output.figures.basemap import Basemap
from coverage_engine.output.figures.map_page import thinned

_MOST_PIXELS = 1400
_POSITION_NODES = 65
_MOST_ROWS = 2000
_TITLES = {
    "station": "Stations",
    "outline": "Contours",
    "channel": "Channels, the best first",
    "limit": "Limits, each at its tightest place",
    "check": "Other tests",
    "interferer": "Terms of the night limit",
}
_UNITS = {
    "km2": "km²",
    "km": "km",
    "nm": "NM",
    "mvm": "mV/m",
    "khz": "kHz",
    "kw": "kW",
    "dbuvm": "dB(µV/m)",
    "db": "dB",
    "deg": "°",
    "v": "V",
    "ms": "ms",
    "percent": "%",
}
_SHOWN_ELSEWHERE = (
    "Conventions",
    "assumptions",
    "unconfirmed_values",
    "unchecked",
    "verdict",
    "version",
)


@cache
def _template() -> jinja2.Template:
    folder = resources.files(__package__) / "templates"
    page, script, sheet = (
        (folder / f"report.{kind}").read_text("utf-8") for kind in ("html", "js", "css")
    )
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(page, {"script": script, "sheet": sheet})


def encode(result: xr.Dataset, suffix: str) -> bytes:
    """The report. Every text passes through the template's escaping."""
    unconfirmed = result.attrs.get("unconfirmed_values", "").splitlines()
    tables = {dim: table for dim, table in parts.tables(result).items() if len(table)}
    notes = [
        note
        for note in result.attrs.get("assumptions", "").splitlines()
        if not note.startswith("Unconfirmed ")
    ]
    return (
        _template()
        .render(
            title=style.result_title(result),
            subtitle=style.subtitle(result),
            headlines=parts.headlines(result),
            viewer=_viewer(result) if "x" in result.dims else None,
            verdict=result.attrs.get("verdict", ""),
            passes=result.attrs.get("passes"),
            drawings=[base64.b64encode(each).decode() for each in limits_plot.drawings(result)],
            leading=[_table(dim, tables.pop(dim)) for dim in ("limit", "check") if dim in tables],
            tables=[_table(dim, table) for dim, table in tables.items()],
            ranges=_ranges(result),
            assumptions=notes,
            unconfirmed=unconfirmed,
            provenance={
                key: parts.figure(value)
                for key, value in result.attrs.items()
                if key not in _SHOWN_ELSEWHERE
            },
        )
        .encode(errors="replace")
    )


def _table(dim: str, table: pd.DataFrame) -> dict[str, Any]:
    table = table.drop(columns="geometry", errors="ignore")

    def heading(name: str) -> tuple[str, str]:
        *words, last = name.replace("_mv_m", "_mvm").split("_")
        text = " ".join(words if last in _UNITS else [*words, last])
        return "e.m.r.p." if text == "emrp" else text.capitalize(), _UNITS.get(last, "")

    return {
        "title": _TITLES.get(dim, f"{dim.capitalize()}s"),
        "headings": [heading(name) for name in table],
        "numeric": [pd.api.types.is_numeric_dtype(kind) for kind in table.dtypes],
        "rows": [
            [parts.figure(value, name) for name, value in row.items()]
            for row in table.head(_MOST_ROWS).to_dict("records")
        ],
        "hidden": max(len(table) - _MOST_ROWS, 0),
    }


def _ranges(result: xr.Dataset) -> list[dict[str, Any]]:
    """The figures on every tenth degree, for the study or for each of a few stations."""
    names = [name for name, variable in result.data_vars.items() if "bearing" in variable.dims]
    if limits_plot.prefixes(result):  # a limit may be far narrower than ten degrees
        return []
    tenths = result[names].isel(bearing=slice(None, None, 10), missing_dims="ignore")
    groups = [("", tenths)] * bool(names)
    if "station" in tenths.dims:
        few = result.station_name.values if result.sizes["station"] <= 30 else ()
        groups = [(name, tenths.isel(station=index)) for index, name in enumerate(few)]

    def row(variable: xr.DataArray) -> list[str]:
        label = (
            variable.long_name[0].upper()
            + variable.long_name[1:]
            + f", {variable.units}" * (variable.units != "1")
        )
        return [label, *(parts.figure(float(f"{value:.4g}")) for value in variable.values)]

    return [
        {"title": title, "rows": [row(group[name]) for name in ("bearing", *names)]}
        for title, group in groups
    ]


def _viewer(result: xr.Dataset) -> dict[str, Any]:
    grid = array_grid(result, "the map")[0]
    basemap = Basemap(grid)
    sites, names = parts.sites(result), parts.map_names(result)
    nodes = np.meshgrid(
        *(np.linspace(0, count, _POSITION_NODES) for count in (grid.columns, grid.rows))
    )
    directions = direction(*np.nan_to_num(grid.to_lonlat(*nodes)))
    layers = [
        _layer(name, result[name], thinned(parts.map_values(result, name), _MOST_PIXELS))
        for name in names
    ]
    shape = [min(count, _MOST_PIXELS) for count in grid.shape]
    outlines = parts.tables(result).get("outline")
    drawn = (
        []
        if outlines is None
        else [
            (row.kind, _path(basemap.rings(row.geometry)))
            for row in parts.outlines(result).itertuples()
            if row.kind != "service" or "network" not in outlines.kind.values
        ]
    )
    return {
        "coast": _path(basemap.lines(coast.shores())),
        "borders": _path(basemap.lines(coast.borders())),
        "outlines": drawn,
        "data": {
            "size": [grid.columns, grid.rows],
            "pixels": shape[::-1],
            "cellKm": basemap.cell_size_km,
            "flip": [grid.transform.a < 0, grid.transform.e > 0],
            "first": max(
                (
                    place
                    for place, name in enumerate(names)
                    if name.endswith("margin") and name != "service_margin"
                ),
                default=0,
            ),
            "layers": layers,
            "land": _packed(basemap.land(*shape)),
            "nodes": _POSITION_NODES,
            "directions": np.moveaxis(directions, 0, -1).round(7).ravel().tolist(),
            "sites": [
                [name, *np.nan_to_num(place, nan=-1e6).round(2).tolist()]
                for name, place in zip(
                    sites["name"],
                    np.column_stack(grid.from_lonlat(sites.lon.values, sites.lat.values)),
                    strict=True,
                )
            ],
            "stationColours": palette.STATIONS,
        },
    }


def _layer(name: str, variable: xr.DataArray, values: Real) -> dict[str, Any]:
    """A map as whole steps from its least value, with 0 for no data."""
    known = np.isfinite(values)
    least, greatest = (
        (float(each) for each in np.percentile(values[known], [0, 100]))
        if known.any()
        else (0.0, 0.0)
    )
    step = 1.0 if values.dtype.kind in "iu" else max(0.05, (greatest - least) / 65_000)
    scale, unit = palette.scale_of(name, values), variable.attrs.get("units", "")
    return {
        "label": name.replace("_", " ").capitalize(),
        "about": variable.attrs.get("long_name", ""),
        "unit": {"1": "", "percent": "%"}.get(unit, unit.replace("uV", "µV")),
        "least": least,
        "step": step,
        "codes": _packed(np.where(known, np.rint((values - least) / step) + 1, 0)),
        "levels": scale.levels.tolist(),
        "colours": scale.colours,
        "namesStations": name.endswith(palette.NUMBERING_STATIONS),
    }


def _packed(codes: np.ndarray) -> str:
    """Differences along the rows, which deflate well, as text."""
    differences = np.diff(codes.astype("<u2").ravel(), prepend=np.uint16(0)).astype("<u2")
    return base64.b64encode(zlib.compress(differences.tobytes(), 4)).decode()


def _path(points: tuple[Real, Real]) -> str:
    """SVG path data for lines that NaN separates."""
    xy = np.column_stack(points)
    gaps = np.isnan(xy).any(axis=1)
    pieces = [
        piece
        for piece in np.split(xy[~gaps], np.flatnonzero(gaps) - np.arange(gaps.sum()))
        if len(piece) > 1
    ]
    lines = (
        shapely.get_coordinates(shapely.simplify(shapely.LineString(piece), 0.05))
        for piece in pieces
    )
    return "".join("M" + " ".join(f"{x:.2f},{y:.2f}" for x, y in line.tolist()) for line in lines)
