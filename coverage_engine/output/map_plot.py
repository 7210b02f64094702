"""A map as a picture fit for a report."""

import math

import contourpy
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from coverage_engine.arrays import Real
from coverage_engine.earth.grid import Grid
from coverage_engine.output import style
from coverage_engine.output.map_page import MapPage, picks, thinned

_CONTOUR_PIXELS = 500
_CONTOUR_STYLE: style.Look = {"color": "white", "linewidth": 0.9}
_SITE_STYLE: style.Look = {
    "marker": "^",
    "markersize": 8,
    "markerfacecolor": "white",
    "markeredgecolor": style.INK,
    "linestyle": "none",
}


def encode(result: xr.Dataset, suffix: str) -> bytes:
    """The field with contours, coasts, borders, a graticule, the site and a legend."""
    with style.house_style():
        page = MapPage(result, style.station_title(result, "field strength"))
        field = page.values("field_strength")
        scale, levels = style.field_scale(thinned(field, 300))
        page.colour(field, lambda values: style.FIELD_COLOURS(scale(values), bytes=True))
        site = _site(page.grid, result)
        _contours(page.map, field, levels, page.cell_in, site)
        page.map.plot(*site.T, zorder=5, **_SITE_STYLE)
        style.field_bar(page.bar_axes(), scale, levels)
        contours = _CONTOUR_STYLE | {"path_effects": style.BACKING}
        step_db = levels[1] - levels[0]
        return page.finish(
            suffix, {"Transmitter": _SITE_STYLE, f"Contours every {step_db:g} dB": contours}
        )


def _contours(axes: Axes, field: Real, levels: Real, cell_in: Real, sites: Real) -> None:
    """Draw each level, less specks, and label its longest lines."""
    if min(field.shape) < 2:
        return
    y, x = (picks(count, min(count, _CONTOUR_PIXELS)) + 0.5 for count in field.shape)
    tracer = contourpy.contour_generator(
        x, y, thinned(field, _CONTOUR_PIXELS), line_type="Separate"
    )
    drawn, labelled = [], sites * cell_in
    corner = np.array(field.shape[::-1]) * cell_in
    for level in levels:
        lines = [np.asarray(line) for line in tracer.lines(level) if len(line) > 1]
        sized = [(np.hypot(*np.ptp(line * cell_in, axis=0)), line) for line in lines]
        sized.sort(key=lambda pair: -pair[0])
        drawn += [line for size_in, line in sized if size_in > 0.1]
        for size_in, line in sized[:3]:
            if size_in > (0.25 if line is sized[0][1] else 1.5):
                spot = _label_spot(line * cell_in, labelled, corner)
                if spot is not None:
                    labelled = np.vstack([labelled, spot])
                    _label(axes, spot / cell_in, level)
    axes.add_collection(LineCollection(drawn, **_CONTOUR_STYLE))


def _label_spot(line_in: Real, taken_in: Real, corner_in: Real) -> Real | None:
    """The straightest place on a line that is clear of the frame and of other labels."""
    span = min(12, len(line_in) // 4)
    straightness = np.hypot(*(np.roll(line_in, span, axis=0) - np.roll(line_in, -span, axis=0)).T)
    clear = (np.minimum(line_in, corner_in - line_in) > 0.2).all(axis=1)
    clear &= (np.linalg.norm(line_in[:, None] - taken_in, axis=2) > 0.26).all(axis=1)
    clear[:span] = clear[len(clear) - span :] = False
    return line_in[np.where(clear, straightness, -math.inf).argmax()] if clear.any() else None


def _label(axes: Axes, spot: Real, level: float) -> None:
    box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": "none", "alpha": 0.92}
    axes.text(spot[0], spot[1], f"{level:g}", size=7.5, ha="center", va="center", bbox=box)


def _site(grid: Grid, result: xr.Dataset) -> Real:
    """The transmitter's column and row, as one row or none."""
    lon, lat = (np.ravel(result.attrs.get(f"transmitter_{axis}", [])) for axis in ("lon", "lat"))
    return np.column_stack(grid.from_lonlat(lon, lat))
