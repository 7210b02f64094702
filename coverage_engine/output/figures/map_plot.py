"""A map as a picture fit for a report."""

import math

import contourpy
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from coverage_engine.core.arrays import Real
from coverage_engine.output import parts
from coverage_engine.output.figures import limits_plot, style
from coverage_engine.output.figures.map_page import MapPage, picks, thinned
from coverage_engine.output.palette import scale_of

_CONTOUR_PIXELS = 500
_MOST_NAMES = 15
_POLAR_IN = 3.6
_LOST_STYLE: style.Look = {"color": "#d1001c", "linewidth": 1.0}
_EDGE_STYLE: style.Look = {"color": style.INK, "linewidth": 1.3}
_CONTOUR_STYLE: style.Look = {"color": "white", "linewidth": 0.9}
_SITE_STYLE: style.Look = {
    "marker": "^",
    "markersize": 8,
    "markerfacecolor": "white",
    "markeredgecolor": style.INK,
    "linestyle": "none",
}


def encode(result: xr.Dataset, suffix: str) -> bytes:
    """The field or margin, with contours, coasts and sites. The field fades where service ends."""
    with style.house_style():
        times = limits_plot.prefixes(result)
        page = MapPage(result, style.result_title(result), 1.8 + _POLAR_IN * bool(times))
        _beside(page, result, times)
        name = parts.drawn_name(result)
        values = page.values(name)
        scale = scale_of(name, values)
        colours = style.colours_of(scale).to_rgba(page.at_dots(values).clip(-1e4, 1e4), bytes=True)
        sites = parts.sites(result)
        places = np.column_stack(page.grid.from_lonlat(sites.lon.values, sites.lat.values))
        shown = ((places >= 0) & (places <= page.grid.shape[::-1])).all(axis=1)
        sites, places = sites[shown], places[shown]
        legend = {"Transmitter": _SITE_STYLE}
        if margins := [each for each in ("margin", "service_margin") if each in result]:
            margin = page.values(margins[0]).clip(-1e4, 1e4)
            if name == "field_strength":
                unserved = page.at_dots(margin) < 0
                colours[unserved, :3] = 170 + colours[unserved, :3] // 3
            _contours(page.map, margin, np.zeros(1), page.cell_in, None, _EDGE_STYLE)
            legend["Edge of service"] = _EDGE_STYLE
        elif "outline_kind" in result:
            legend |= _outlines(page, result)
        for zone in {"fading_zone", "skip_zone", "steep_zone"} & set(result.data_vars):
            rows, columns = np.indices(colours.shape[:2])
            colours[
                (page.at_dots(page.values(str(zone))) > 0) & ((rows + columns) % 10 < 2), :3
            ] = 70
            legend[f"{str(zone).replace('_', ' ').capitalize()} (hatched)"] = {
                "color": "#464646",
                "linestyle": ":",
            }
        page.colour(colours)
        if (asked := parts.asked_levels(result)).size:
            field = page.values("field_strength")
            _contours(page.map, field, asked, page.cell_in, places, _CONTOUR_STYLE)
            legend["Contours in dB(µV/m)"] = _CONTOUR_STYLE | {"path_effects": style.BACKING}
        elif "transmitter_lat" in result.attrs and name != "margin":
            _contours(page.map, values, scale.levels, page.cell_in, places, _CONTOUR_STYLE)
            step, unit = scale.levels[1] - scale.levels[0], "µs" if name == "asf" else "dB"
            legend[f"Contours every {step:.3g} {unit}"] = _CONTOUR_STYLE | {
                "path_effects": style.BACKING
            }
        marker: style.Look = _SITE_STYLE | {"markersize": 8 if len(sites) < 30 else 4}
        page.map.plot(*places.T, zorder=5, **marker)
        for text, place in (
            zip(sites["name"], places, strict=True) if 1 < len(sites) <= _MOST_NAMES else ()
        ):
            page.map.annotate(
                text[:30],
                place,
                (6, 3),
                textcoords="offset points",
                size=8,
                path_effects=style.HALO,
            )
        style.colour_bar(page.bar_axes(), scale, style.LABELS[name])
        return page.finish(suffix, legend)


def _beside(page: MapPage, result: xr.Dataset, times: list[str]) -> None:
    """An impact's polar plots, and under a single one the plan of its towers."""
    left = page.width_in - _POLAR_IN - 0.5
    for row, prefix in enumerate(times):
        axes = page.axes(left, 0.3 + 3.8 * row, 2.7, 2.7, **limits_plot.COMPASS)
        limits_plot.draw_limits(axes, result, prefix)
    if len(times) == 1 and limits_plot.towers_of(result):
        limits_plot.draw_towers(page.axes(left, 4.3, 2.7, 2.7), result)


def _outlines(page: MapPage, result: xr.Dataset) -> dict[str, style.Look]:
    """Other stations' services, and what they lose."""
    table, legend = parts.outlines(result), {}
    for kind, label, look in (
        ("service", "Others' service", _EDGE_STYLE),
        ("lost", "Lost", _LOST_STYLE),
        ("protected", "Protected", _EDGE_STYLE),
        ("interfering", "Interfering", _EDGE_STYLE | {"linestyle": "--", "linewidth": 0.9}),
        ("overlap", "Overlap", _LOST_STYLE | {"linewidth": 1.6}),
        ("community", "Community", {"color": "#174a7c", "linewidth": 1.3}),
    ):
        for shape in table.geometry[table.kind == kind]:
            page.map.plot(*page.basemap.rings(shape), **look)
            legend[label] = look
    return legend


def _contours(
    axes: Axes, field: Real, levels: Real, cell_in: Real, sites: Real | None, look: style.Look
) -> None:
    """Draw each level. With `sites`, drop the specks and label the longest lines clear of them."""
    if min(field.shape) < 2:
        return
    y, x = (picks(count, min(count, _CONTOUR_PIXELS)) + 0.5 for count in field.shape)
    tracer = contourpy.contour_generator(
        x, y, thinned(field, _CONTOUR_PIXELS), line_type="Separate"
    )
    drawn, labelled = [], np.empty((0, 2)) if sites is None else sites * cell_in
    corner = np.array(field.shape[::-1]) * cell_in
    for level in levels:
        lines = [np.asarray(line) for line in tracer.lines(level) if len(line) > 1]
        sized = [(np.hypot(*np.ptp(line * cell_in, axis=0)), line) for line in lines]
        sized.sort(key=lambda pair: -pair[0])
        drawn += [line for size_in, line in sized if size_in > 0.1 * (sites is not None)]
        for size_in, line in sized[: 0 if sites is None else 3]:
            if size_in > (0.25 if line is sized[0][1] else 1.5):
                spot = _label_spot(line * cell_in, labelled, corner)
                if spot is not None:
                    labelled = np.vstack([labelled, spot])
                    _label(axes, spot / cell_in, level)
    axes.add_collection(LineCollection(drawn, **look))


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
