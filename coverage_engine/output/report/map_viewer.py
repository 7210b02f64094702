"""Prepare the data for the interactive map of the HTML report."""

import base64
from typing import Any

import numpy as np
import xarray as xr
from isal import isal_zlib

from coverage_engine.core.array_types import Real
from coverage_engine.earth.geometry.sphere import lonlat_to_vector
from coverage_engine.earth.rasters.xarray_reader import array_grid
from coverage_engine.output import formatting, images, palette, result_extraction
from coverage_engine.output.base_layers import BACKGROUND_COLOURS, Geography, svg_path
from coverage_engine.settings.presentation import Presentation

_MAX_PIXELS = 1400
_POSITION_NODES = 65
_MAX_TOWNS = 1500


def build_viewer_data(result: xr.Dataset, presentation: Presentation) -> dict[str, Any]:
    """Return the image, base map lines and outlines for the template, and the data for report.js.

    The initial layer is also given as a JPEG, so that the page can be printed before any script has
    run.
    """
    grid = array_grid(result, "the map")[0]
    geography = Geography(grid)
    sites = result_extraction.extract_sites(result)
    names = result_extraction.map_variables(result)
    if "day_field_strength" in names:
        names.remove("field_strength")
    mesh = np.meshgrid(
        *(np.linspace(0, count, _POSITION_NODES) for count in (grid.columns, grid.rows))
    )
    directions = lonlat_to_vector(*np.nan_to_num(grid.to_lonlat(*mesh)))
    maps = [
        images.downsample(result_extraction.map_values(result, name), _MAX_PIXELS) for name in names
    ]
    margins = [
        i for i, name in enumerate(names) if name.endswith("margin") and name != "service_margin"
    ]
    first = (
        0
        if presentation.levels or presentation.colours or presentation.is_mv_m
        else max(margins, default=0)
    )
    scales = [
        palette.colour_scale(name, values, presentation)
        for name, values in zip(names, maps, strict=True)
    ]
    land = geography.land_mask(*maps[0].shape)
    positions = grid.from_lonlat(sites.lon.values, sites.lat.values)
    brightness = geography.relief_brightness(land)
    outlines, tags = _outline_paths_and_labels(result, geography, presentation)
    picture = geography.add_background(scales[first].rgba(maps[first]), land, brightness)
    return {
        "picture": base64.b64encode(images.encode_jpeg(picture)).decode(),
        "lines": {name: svg_path(points) for name, points in geography.line_layers().items()},
        "outlines": outlines,
        "data": {
            "size": [grid.columns, grid.rows],
            "pixels": land.shape[::-1],
            "cell": [size_km / presentation.unit_km for size_km in geography.cell_size_km],
            "unit": presentation.unit_name,
            "flip": [grid.transform.a < 0, grid.transform.e > 0],
            "first": first,
            "layers": [
                _encode_layer(result[name], values, scale, presentation)
                for name, values, scale in zip(names, maps, scales, strict=True)
            ],
            "ground": _compress_codes(land + 2 * (brightness // 4)),
            "backdrop": BACKGROUND_COLOURS[:, :3].tolist(),
            "nodes": _POSITION_NODES,
            "directions": np.moveaxis(directions, 0, -1).round(7).ravel().tolist(),
            "sites": [
                [name, *np.nan_to_num(position, nan=-1e6).round(2).tolist()]
                for name, *position in zip(sites["name"], *positions, strict=True)
            ],
            "tags": tags,
            "towns": [
                [name, round(x, 1), round(y, 1)]
                for name, x, y in geography.largest_towns(_MAX_TOWNS)
            ],
            "stationNames": _station_names(result),
            "stationColours": palette.STATION_COLOURS,
        },
    }


def _station_names(result: xr.Dataset) -> dict[str, str]:
    """Return station names by their number in the maps. A selection may have removed some."""
    if "station_name" not in result:
        return {}
    numbers = map(str, result["station"].values)
    return dict(zip(numbers, map(str, result["station_name"].values), strict=True))


def _outline_paths_and_labels(
    result: xr.Dataset, geography: Geography, presentation: Presentation
) -> tuple[list[tuple[str, str]], list[Any]]:
    """Return each outline's CSS classes and SVG path, and each contour's label and its positions.

    The positions are candidates, from which the page chooses one that is free.
    """
    if "outline_kind" not in result and "field_strength" not in result:
        return [], []
    table = result_extraction.extract_outlines(result, presentation)
    paths = []
    tags = []
    is_network = "network" in table.kind.values
    for row in table.to_dict("records"):
        if (row["kind"] == "service" and is_network) or (
            row.get("time") == "night" and row["kind"] != "service"
        ):
            continue
        points = geography.project_boundary(row["geometry"])
        paths.append((f"{row['kind']} {row.get('time', '')}", svg_path(points)))
        vertices = np.column_stack(points)[np.isfinite(points[0])]
        if (
            np.isfinite(row["level_dbuvm"])
            and len(vertices) > 8
            and not row["kind"].startswith("night_")
        ):
            positions = vertices[images.sample_indices(len(vertices), 24)].round(1).tolist()
            tags.append(
                [
                    formatting.format_level(
                        row["level_dbuvm"], presentation, row["kind"] != "field"
                    ),
                    positions,
                ]
            )
    return paths, tags


def _encode_layer(
    variable: xr.DataArray, values: Real, scale: palette.ColourScale, presentation: Presentation
) -> dict[str, Any]:
    """Return one map layer for report.js, with its labels and colour scale.

    Each value is coded as 1 plus the number of steps above the minimum. Code 0 means no data.
    """
    is_finite = np.isfinite(values)
    minimum = maximum = 0.0
    if is_finite.any():
        minimum, maximum = map(float, np.percentile(values[is_finite], [0, 100]))
    step = 1.0 if values.dtype.kind in "iu" else max(0.05, (maximum - minimum) / 65_000)
    name = str(variable.name)
    unit = variable.attrs.get("units", "")
    in_mv_m = presentation.is_mv_m and palette.is_field_strength(name)
    return {
        "label": name.replace("_", " ").capitalize(),
        "about": variable.attrs.get("long_name", ""),
        "unit": "mV/m"
        if in_mv_m
        else {"1": "", "percent": "%"}.get(unit, unit.replace("uV", "µV")),
        "inMillivolts": in_mv_m,
        "stepped": scale.is_stepped,
        "least": minimum,
        "step": step,
        "codes": _compress_codes(np.where(is_finite, np.rint((values - minimum) / step) + 1, 0)),
        "levels": scale.levels.tolist(),
        "colours": scale.colours,
        "namesStations": name.endswith(palette.STATION_NUMBER_VARIABLES),
    }


def _compress_codes(codes: np.ndarray) -> str:
    """Return 16-bit codes as base64 text, after differencing (to aid compression) and deflating."""
    differences = np.diff(codes.astype("<u2").ravel(), prepend=np.uint16(0)).astype("<u2")
    return base64.b64encode(isal_zlib.compress(differences.tobytes(), 2)).decode()
