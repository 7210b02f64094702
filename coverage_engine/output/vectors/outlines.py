"""Outlines as GeoJSON, and what the other formats of a GIS share."""

import json

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from coverage_engine.core.errors import InputError
from coverage_engine.output import palette, parts
from coverage_engine.settings.presentation import Presentation

_COLOURS = {"lost": "#d1001c", "overlap": "#d1001c", "network": "#1d2733", "unimpaired": "#5d6975"}


def features(result: xr.Dataset, how: Presentation) -> pd.DataFrame:
    """The outlines that enclose something."""
    table = parts.outlines(result, how)
    table = table[~shapely.is_empty(table.geometry.values)]
    if table.empty and "section" in result.dims:
        raise InputError(
            "the survey has no determined section on a known bearing, so it makes no layer; "
            "save it as .json"
        )
    return table


def colours(table: pd.DataFrame, result: xr.Dataset, how: Presentation) -> list[str]:
    """A contour has its level's colour, and a station's service a colour of its own."""
    field = result["field_strength"].values if "field_strength" in result else np.empty(0)
    scale, count = palette.scale_of("field_strength", field, how), len(palette.STATIONS)
    return [
        scale.colour_at(row["level_dbuvm"] + 1e-6)
        if row.get("kind") == "field"
        else _COLOURS.get(row.get("kind", ""), palette.STATIONS[index % count])
        for index, row in enumerate(table.to_dict("records"))
    ]


def about(result: xr.Dataset) -> dict[str, str]:
    """What every file says of itself."""
    keys = "format_version", "source", "assumptions", "credits"
    return {key: str(result.attrs[key]) for key in keys if key in result.attrs}


def encode(result: xr.Dataset, suffix: str, how: Presentation) -> bytes:
    """A feature an outline, in WGS84, with its figures as attributes."""
    table = features(result, how)
    rows = ",\n".join(
        f'{{"type":"Feature","properties":{json.dumps(row)},"geometry":{shape}}}'
        for row, shape in zip(parts.records(table), shapely.to_geojson(table.geometry), strict=True)
    )
    start = f'{{"type":"FeatureCollection","coverage_engine":{json.dumps(about(result))}'
    return f'{start},"features":[\n{rows}\n]}}\n'.encode()
