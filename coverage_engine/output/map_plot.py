"""A map as a picture fit for a report."""

import math

import contourpy
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from coverage_engine.arrays import Real
from coverage_engine.earth.grid import Grid
from coverage_engine.earth.sources import array_grid
from coverage_engine.output import style
from coverage_engine.output.basemap import BORDER_STYLE, COAST_STYLE, Basemap

_SIDE_IN = 7.0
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
    grid, dims = array_grid(result, "the map")
    basemap = Basemap(grid)
    size = np.multiply(basemap.cell_size_km, (grid.columns, grid.rows))
    width, height = np.maximum(_SIDE_IN * size / size.max(), 1.0)
    body_in = max(height, 3.5)
    with style.house_style():
        title = style.station_title(result, "field strength")
        page = style.Page(result, title, _SIDE_IN + 2.5, body_in + 0.65)
        field = result.field_strength.transpose(*dims).values
        axes = page.axes((_SIDE_IN - width) / 2, 0, width, height)
        scale, levels = style.field_scale(_thinned(field, 300))
        dots = [round(inches * style.DOTS_AN_INCH) for inches in (height, width)]
        shown = field[np.ix_(*map(_picks, field.shape, dots))]
        basemap.frame(axes, style.FIELD_COLOURS(scale(shown), bytes=True))
        basemap.graticule(axes)
        site = _site(grid, result)
        _contours(axes, field, levels, np.array([width / grid.columns, height / grid.rows]), site)
        basemap.outlines(axes)
        basemap.scale_bar(axes)
        axes.plot(*site.T, zorder=5, **_SITE_STYLE)
        style.field_bar(page.axes(_SIDE_IN + 0.75, 0, 0.18, body_in), scale, levels)
        _legend(page.axes(0, body_in + 0.3, _SIDE_IN, 0.25), levels[1] - levels[0])
        return page.encode(suffix)


def _picks(count: int, kept: int) -> np.ndarray:
    return ((np.arange(kept) + 0.5) * count / kept).astype(int)


def _thinned(field: Real, most: int) -> Real:
    return field[np.ix_(*(_picks(count, min(count, most)) for count in field.shape))]


def _contours(axes: Axes, field: Real, levels: Real, cell_in: Real, sites: Real) -> None:
    """Draw each level, less specks, and label its longest lines."""
    if min(field.shape) < 2:
        return
    y, x = (_picks(count, min(count, _CONTOUR_PIXELS)) + 0.5 for count in field.shape)
    tracer = contourpy.contour_generator(
        x, y, _thinned(field, _CONTOUR_PIXELS), line_type="Separate"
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


def _legend(axes: Axes, step_db: float) -> None:
    entries = {
        "Transmitter": _SITE_STYLE,
        f"Contours every {step_db:g} dB": _CONTOUR_STYLE | {"path_effects": style.BACKING},
        "Coast (GSHHG)": COAST_STYLE,
        "Border": BORDER_STYLE,
    }
    handles = [Line2D([], [], **look) for look in entries.values()]
    axes.legend(
        handles, entries, loc="center left", ncols=len(entries), fontsize=8, borderaxespad=0
    )
    axes.set_axis_off()
