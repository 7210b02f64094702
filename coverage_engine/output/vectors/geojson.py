"""Write outlines as GeoJSON. This module also has helpers for the other vector formats."""

import json

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from coverage_engine.core.errors import InputError
from coverage_engine.earth.geometry.contours import valid_area
from coverage_engine.output import palette, result_extraction
from coverage_engine.settings.presentation import Presentation

_COLOURS_BY_KIND = {
    "lost": "#d1001c",
    "overlap": "#d1001c",
    "network": "#1d2733",
    "unimpaired": "#5d6975",
}


def non_empty_outlines(result: xr.Dataset, presentation: Presentation) -> pd.DataFrame:
    """Return the outline table, with valid polygons and no empty ones. A survey needs one left."""
    table = result_extraction.extract_outlines(result, presentation)
    table["geometry"] = [valid_area(area) for area in table.geometry]
    table = table[~shapely.is_empty(table.geometry.values)]
    if table.empty and "section" in result.dims:
        raise InputError(
            "the survey has no determined section on a known bearing, so there is no layer to "
            "write; save it as .json"
        )
    return table


def outline_colours(
    table: pd.DataFrame, result: xr.Dataset, presentation: Presentation
) -> list[str]:
    """Return a "#rrggbb" colour for each row of an outline table.

    A contour gets the colour of its level, and each station's service area gets a different colour.
    Some kinds, such as lost areas, have a fixed colour.
    """
    field = result["field_strength"].values if "field_strength" in result else np.empty(0)
    scale = palette.colour_scale("field_strength", field, presentation)
    count = len(palette.STATION_COLOURS)
    return [
        scale.colour_at(row["level_dbuvm"] + 1e-6)
        if row.get("kind") == "field"
        else _COLOURS_BY_KIND.get(row.get("kind", ""), palette.STATION_COLOURS[index % count])
        for index, row in enumerate(table.to_dict("records"))
    ]


def file_metadata(result: xr.Dataset) -> dict[str, str]:
    """Return the format version, source, assumptions and credits that each vector file records."""
    keys = "format_version", "source", "assumptions", "credits"
    return {key: str(result.attrs[key]) for key in keys if key in result.attrs}


def encode(result: xr.Dataset, suffix: str, presentation: Presentation) -> bytes:
    """Return GeoJSON in WGS84, with a feature for each outline and its columns as properties."""
    table = non_empty_outlines(result, presentation)
    rows = ",\n".join(
        f'{{"type":"Feature","properties":{json.dumps(row)},"geometry":{shape}}}'
        for row, shape in zip(
            result_extraction.json_records(table), shapely.to_geojson(table.geometry), strict=True
        )
    )
    start = f'{{"type":"FeatureCollection","coverage_engine":{json.dumps(file_metadata(result))}'
    return f'{start},"features":[\n{rows}\n]}}\n'.encode()
