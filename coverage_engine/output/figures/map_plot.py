"""A map as a picture fit for a report."""

from collections.abc import Callable
from dataclasses import replace

import contourpy
import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection

from coverage_engine.core.arrays import Real
from coverage_engine.output import images, parts, wording
from coverage_engine.output.figures import keys, limits_plot, style
from coverage_engine.output.figures.basemap import Basemap
from coverage_engine.output.figures.map_page import MapPage
from coverage_engine.output.palette import DELAYS, Scale, scale_of

Legend = dict[str, style.Look]
_CONTOUR_PIXELS, _POLAR_IN = 500, 3.6
_MOST_NAMES = 40
_LOST: style.Look = {"color": "#d1001c", "linewidth": 1.0}
_EDGE: style.Look = {"color": style.INK, "linewidth": 1.3}
_CONTOUR: style.Look = {"color": "white", "linewidth": 0.9}
_SITE: style.Look = {
    "marker": "^",
    "markersize": 8,
    "markerfacecolor": "white",
    "markeredgecolor": style.INK,
    "linestyle": "none",
}
_OUTLINES = {
    "service": ("Others' service", _EDGE),
    "lost": ("Lost", _LOST),
    "protected": ("Protected", _EDGE),
    "interfering": ("Interfering", _EDGE | {"linestyle": "--", "linewidth": 0.9}),
    "overlap": ("Overlap", _LOST | {"linewidth": 1.8}),
    "community": ("Community", {"color": "#174a7c", "linewidth": 1.3}),
    "principal": ("Its contour", {"color": "#174a7c", "linewidth": 0.9, "linestyle": "--"}),
}


def draw(result: xr.Dataset, sheet: style.Sheet) -> style.Page:
    """The field or margin, with contours and sites. The field fades where service ends."""
    limits = [] if sheet.is_bare else limits_plot.prefixes(result)
    times = [each for each in ("day_", "night_") if f"{each}field_strength" in result] or [""]
    key_in = 1.85 + _POLAR_IN * bool(limits)
    page = MapPage(result, sheet, wording.result_title(result), key_in, len(times))
    name, legend = parts.drawn_name(result, sheet.how), Legend()
    scale = scale_of(name, page.values(name), sheet.how)
    for time, panel in zip(times, page.panels, strict=True):
        legend |= _sites(panel, result)
        panel.name_cities()
        legend |= _fill(page, panel, result, time, name, scale)
        if time:
            panel.axes.set_title(f"By {time[:-1]}", size=10.5, loc="left", weight="bold")
    keys.colour_bar(page.bar_axes(), scale, sheet.how, style.LABELS[name])
    left = page.width_in - _POLAR_IN - 0.5
    for row, prefix in enumerate(limits):
        axes = page.axes(left, 0.3 + 3.8 * row, 2.7, 2.7, **limits_plot.COMPASS)
        limits_plot.draw_limits(axes, result, prefix)
    if len(limits) == 1 and limits_plot.towers_of(result):
        limits_plot.draw_towers(page.axes(left, 4.3, 2.7, 2.7), result)
    return page.finish(legend)


def _sites(panel: Basemap, result: xr.Dataset) -> Legend:
    """Mark each, and name the first of them that have room."""
    sites = parts.sites(result).drop_duplicates()
    places = np.column_stack(panel.grid.from_lonlat(sites.lon.values, sites.lat.values))
    shown = ((places >= 0) & (places <= panel.grid.shape[::-1])).all(axis=1)
    names, places = sites["name"].values[shown], places[shown]
    marker: style.Look = _SITE | {"markersize": (size := 8 if len(places) < 30 else 4.5)}
    panel.axes.plot(*places.T, zorder=5, **marker)
    panel.lettering.reserve(panel.lettering.inches(places), size / 144)
    order = np.arange(len(names))
    if len(names) > _MOST_NAMES and "station_emrp_kw" in result:
        order = np.argsort(-result.station_emrp_kw.values[sites.index[shown]], kind="stable")
    named = 0
    for each in order[: 10 * _MOST_NAMES]:
        if named < _MOST_NAMES and (text := " ".join(str(names[each]).split())[:30]):
            named += panel.lettering.beside(
                text, places[each], size / 144, 7.5 if size > 5 else 6, weight="bold"
            )
    return {"Transmitter": _SITE} if len(places) else {}


def _fill(
    page: MapPage, panel: Basemap, result: xr.Dataset, time: str, name: str, scale: Scale
) -> Legend:
    values, how, legend = page.values(time + name), page.how, Legend()
    colours = scale.rgba(page.at_dots(values))
    if margins := [each for each in (f"{time}margin", "service_margin") if each in result]:
        margin = page.values(margins[0]).clip(-1e4, 1e4)
        if name == "field_strength":
            words, unserved = colours.view(np.uint32)[..., 0], page.at_dots(margin) < 0
            np.copyto(
                words, (words >> 2 & 0x3F3F3F) + 0xB8B8B8 | words & 0xFF000000, where=unserved
            )
        _contours(panel, margin, np.zeros(1), _EDGE)
        legend["Edge of service"] = _EDGE
    elif "outline_kind" in result:
        legend |= _outlines(page, panel, result)
    for zone in sorted(
        {"fading_zone", "skip_zone", "steep_zone"} & set(map(str, result.data_vars))
    ):
        rows, columns = np.indices(colours.shape[:2])
        colours[(page.at_dots(page.values(zone)) > 0) & ((rows + columns) % 10 < 2), :3] = 70
        legend[f"{zone.replace('_', ' ').capitalize()} (hatched)"] = {
            "color": "#464646",
            "linestyle": ":",
        }
    panel.colour(colours)
    levels = np.unique(parts.asked_levels(result))
    if levels.size:
        values = page.values(f"{time}field_strength")
    elif (
        name != "margin"
        and "Protected" not in legend
        and (how.levels or "transmitter_lat" in result.attrs)
    ):
        levels = scale.levels
    if levels.size:
        is_delay = name in DELAYS
        _contours(
            panel,
            values,
            levels,
            _CONTOUR,
            lambda e: f"{e:g}" if is_delay else wording.level_text(e, how, False),
        )
        unit = "µs" if is_delay else "mV/m" if how.is_mv_m else "dB(µV/m)"
        legend[f"Contours in {unit}"] = _CONTOUR | {"path_effects": style.BACKING}
    return legend


def _outlines(page: MapPage, panel: Basemap, result: xr.Dataset) -> Legend:
    """Other stations' services and contours, and what they lose."""
    legend = {}
    for row in parts.outlines(result).itertuples():
        line = np.column_stack(panel.geography.rings(row.geometry))
        if (
            row.kind in _OUTLINES
            and ((line >= 0) & (line <= page.grid.shape[::-1])).all(axis=1).any()
        ):
            label, look = _OUTLINES[row.kind]
            panel.axes.plot(*line.T, **look)
            legend[label] = look
            if np.isfinite(row.level_dbuvm):  # the FCC's, which are known by their mV/m
                text = wording.level_text(
                    row.level_dbuvm, replace(page.how, fields_in="mv-m", levels=())
                )
                panel.lettering.along(text, line[np.isfinite(line).all(axis=1)])
    return legend


def _contours(
    panel: Basemap,
    field: Real,
    levels: Real,
    look: style.Look,
    text: Callable[[float], str] | None = None,
) -> None:
    """Draw each level. With a `text`, drop the specks and label the longest lines."""
    if min(field.shape) < 2:
        return
    y, x = (images.picks(count, min(count, _CONTOUR_PIXELS)) + 0.5 for count in field.shape)
    tracer = contourpy.contour_generator(
        x, y, images.thinned(field, _CONTOUR_PIXELS), line_type="Separate"
    )
    drawn, cell_in = [], np.abs(np.diff(panel.lettering.inches([(0, 0), (1, 1)]), axis=0))
    for level in levels:
        lines = [np.asarray(line) for line in tracer.lines(level) if len(line) > 1]
        sized = [(np.hypot(*np.ptp(line * cell_in, axis=0)), line) for line in lines]
        sized.sort(key=lambda pair: -pair[0])
        drawn += [line for size_in, line in sized if size_in > 0.1 * bool(text)]
        for place, (size_in, line) in enumerate(sized[:3]):
            if text and size_in > (1.5 if place else 0.25):
                panel.lettering.along(text(level), line)
    panel.axes.add_collection(LineCollection(drawn, **look))
