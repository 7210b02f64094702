"""Lay out the tables of a result for the HTML report."""

from typing import Any

import pandas as pd
import xarray as xr

from coverage_engine.output import formatting, result_extraction
from coverage_engine.settings.presentation import Presentation

_MAX_ROWS = 2000
_MAX_RANGE_TABLES = 30
_TITLES = {
    "station": "Stations",
    "outline": "Contours",
    "channel": "Channels, best first",
    "limit": "Limits, each at the point with the smallest margin",
    "check": "Other checks",
    "interferer": "Terms of the night limit",
    "town": "The largest towns served",
}
_OUTLINE_KIND_LABELS = {
    "service": "service",
    "unimpaired": "without interference",
    "field": "contour",
}
_SCREEN_ONLY_COLUMNS = (
    "lat",
    "lon",
    "ground_wave_computed",
    "binds",
    "from_bearing_deg",
    "to_bearing_deg",
    "equal_area_range_nm",
)
_PAGE_WIDTH_PT = 500.0
_MAX_FONT_SIZE_PT = 8.5
_WRAP_WIDTH_CHARS = 16


def lay_out_tables(result: xr.Dataset, presentation: Presentation) -> dict[str, dict[str, Any]]:
    """Return the layout of each table that has rows, by dimension.

    In a study of interference to one station, the station table lists only the interferers, and
    comes last.
    """
    tables = {
        dim: table for dim, table in result_extraction.extract_tables(result).items() if len(table)
    }
    titles = _TITLES
    if "station_dominant_percent" in result and "channel" not in tables:
        interferers = tables.pop("station").query("role == 'interferer'").drop(columns="role")
        order = [
            column
            for column in ("time", "dominant_percent", "greatest_nuisance_dbuvm")
            if column in interferers
        ]
        interferers = interferers.sort_values(
            order, ascending=[column == "time" for column in order]
        )
        if len(interferers):
            tables["station"] = interferers
        titles = _TITLES | {"station": "Interferers"}
    return {
        dim: _lay_out_table(
            formatting.display_table(table, result, presentation),
            titles.get(dim, f"{dim.capitalize()}s"),
            dim,
        )
        for dim, table in tables.items()
    }


def _lay_out_table(table: pd.DataFrame, title: str, dim: str) -> dict[str, Any]:
    """Return what the template needs for one table, omitting columns that carry no information.

    `places` holds each row's index among the map's sites, `print_pt` is the font size that fits the
    table on paper, and `hidden` is the number of rows that are omitted.
    """
    is_uninformative = (
        table.isna() | (table == "") | ((table.columns == "reaches_edge") & (table == 0))
    )
    is_uninformative |= (table.columns == "period") & (table == "all")
    is_uninformative |= table.columns.str.startswith(("equal_area", "least_range")) & any(
        "day_" in column for column in table
    )
    table = table.loc[:, ~is_uninformative.all()]
    if "kind" in table:
        table = table.assign(
            kind=table.kind.map(lambda kind: _OUTLINE_KIND_LABELS.get(kind, kind.replace("_", " ")))
        )
    head = table.head(_MAX_ROWS)
    columns = []
    for name, values in head.items():
        text, unit = formatting.column_heading(str(name))
        cells = [formatting.format_value(value, str(name)) for value in values]
        is_number = pd.api.types.is_numeric_dtype(values)
        longest = min(max(map(len, cells)), 99 if is_number else _WRAP_WIDTH_CHARS)
        if is_number:
            css_classes = "number"
        elif max(map(len, cells)) > 60:
            css_classes = "long"
        else:
            css_classes = "text"
        if name in _SCREEN_ONLY_COLUMNS:
            css_classes += " unprinted"
            printed_width = 0.0
        else:
            printed_width = max(longest, *map(len, f"{text} {unit}".split())) + 1.5
        columns.append(
            {
                "name": name,
                "text": text,
                "unit": unit,
                "cells": cells,
                "look": css_classes,
                "width": printed_width,
            }
        )
    return {
        "title": title,
        "columns": columns,
        "places": list(head.index) if dim == "station" else [""] * len(head),
        "networks": sorted(set(head.network.astype(str)) - {"", "nan"})
        if "network" in head
        else [],
        "print_pt": round(
            min(
                _PAGE_WIDTH_PT / (0.62 * sum(column["width"] for column in columns)),
                _MAX_FONT_SIZE_PT,
            ),
            1,
        ),
        "hidden": len(table) - len(head),
    }


def lay_out_range_tables(result: xr.Dataset, presentation: Presentation) -> list[dict[str, Any]]:
    """Return tables of the range on every tenth degree, each in three blocks of 12 bearings.

    There is one table for the study, or one for each station if there are at most 30 stations.
    """
    names = [name for name in map(str, result.data_vars) if name.endswith("_range")]
    every_tenth_degree = result[names].isel(bearing=slice(None, None, 10), missing_dims="ignore")
    groups = [("", every_tenth_degree)] if names else []
    if "station" in every_tenth_degree.dims:
        station_names = (
            result.station_name.values if result.sizes["station"] <= _MAX_RANGE_TABLES else ()
        )
        groups = [
            (name, every_tenth_degree.isel(station=index))
            for index, name in enumerate(station_names)
        ]

    def rows(block: xr.Dataset) -> list[list[str]]:
        """Return a row of bearings, and a row of formatted ranges for each variable."""
        table_rows = [["Bearing", *(f"{bearing:g}°" for bearing in block.bearing.values)]]
        for name in names:
            label = name.replace("_first_range", ": first fails").replace(
                "_last_range", ": last fails"
            )
            cells = (
                formatting.format_value(range_km / presentation.unit_km, "_km")
                for range_km in block[name].values
            )
            table_rows.append(
                [
                    f"{label.replace('_range', ' fails').capitalize()}, {presentation.unit_name}",
                    *cells,
                ]
            )
        return table_rows

    return [
        {
            "title": title,
            "blocks": [rows(group.isel(bearing=slice(start, start + 12))) for start in (0, 12, 24)],
        }
        for title, group in groups
    ]
