"""Plot a map or a study."""

from collections.abc import Callable
from dataclasses import replace

import contourpy
import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection

from coverage_engine.core.array_types import Real
from coverage_engine.output import formatting, images, result_extraction
from coverage_engine.output.figures import limits_plot, scales_and_units, style
from coverage_engine.output.figures.basemap import Basemap
from coverage_engine.output.figures.map_page import MapPage
from coverage_engine.output.palette import DELAY_VARIABLES, ColourScale, colour_scale

LegendEntries = dict[str, style.PlotOptions]
_CONTOUR_PIXELS = 500
_POLAR_WIDTH_IN = 3.6
_MAX_SITE_LABELS = 40
_LOST_AREA_STYLE: style.PlotOptions = {"color": "#d1001c", "linewidth": 1.0}
_SERVICE_EDGE_STYLE: style.PlotOptions = {"color": style.TEXT_COLOUR, "linewidth": 1.3}
_CONTOUR_STYLE: style.PlotOptions = {"color": "white", "linewidth": 0.9}
_SITE_STYLE: style.PlotOptions = {
    "marker": "^",
    "markersize": 8,
    "markerfacecolor": "white",
    "markeredgecolor": style.TEXT_COLOUR,
    "linestyle": "none",
}
_OUTLINE_STYLES = {
    "service": ("Other stations", _SERVICE_EDGE_STYLE),
    "lost": ("Lost", _LOST_AREA_STYLE),
    "protected": ("Protected", _SERVICE_EDGE_STYLE),
    "interfering": ("Interfering", _SERVICE_EDGE_STYLE | {"linestyle": "--", "linewidth": 0.9}),
    "overlap": ("Overlap", _LOST_AREA_STYLE | {"linewidth": 1.8}),
    "community": ("Community", {"color": "#174a7c", "linewidth": 1.3}),
    "principal": (
        "Principal contour",
        {"color": "#174a7c", "linewidth": 0.9, "linestyle": "--"},
    ),
}


def draw(result: xr.Dataset, page_style: style.PageStyle) -> style.Page:
    """Draw a map of the field strength, margin or delay, with contours and sites.

    A study of both day and night gets two panels. The field strength is drawn paler outside the
    service area. Any radiation limits are plotted to the right.
    """
    limit_prefixes = [] if page_style.is_bare else limits_plot.time_prefixes(result)
    times = [prefix for prefix in ("day_", "night_") if f"{prefix}field_strength" in result] or [""]
    key_in = 1.85 + (_POLAR_WIDTH_IN if limit_prefixes else 0.0)
    page = MapPage(result, page_style, formatting.result_title(result), key_in, len(times))
    name = result_extraction.variable_to_plot(result, page_style.presentation)
    legend = LegendEntries()
    scale = colour_scale(name, page.map_values(name), page_style.presentation)
    for time, panel in zip(times, page.panels, strict=True):
        legend |= _draw_sites(panel, result)
        panel.label_major_cities()
        legend |= _draw_variable(page, panel, result, time, name, scale)
        if time:
            panel.axes.set_title(f"By {time[:-1]}", size=10.5, loc="left", weight="bold")
    scales_and_units.draw_colour_bar(
        page.add_colour_bar_axes(), scale, page_style.presentation, style.VARIABLE_LABELS[name]
    )
    left = page.width_in - _POLAR_WIDTH_IN - 0.5
    for row, prefix in enumerate(limit_prefixes):
        axes = page.add_axes(left, 0.3 + 3.8 * row, 2.7, 2.7, **limits_plot.COMPASS_AXES_OPTIONS)
        limits_plot.draw_limits(axes, result, prefix)
    if len(limit_prefixes) == 1 and limits_plot.array_towers(result):
        limits_plot.draw_towers(page.add_axes(left, 4.3, 2.7, 2.7), result)
    return page.finish(legend)


def _draw_sites(panel: Basemap, result: xr.Dataset) -> LegendEntries:
    """Mark each site on the map, label as many as fit, and return the legend entry."""
    sites = result_extraction.extract_sites(result).drop_duplicates()
    positions = np.column_stack(panel.grid.from_lonlat(sites.lon.values, sites.lat.values))
    shown = ((positions >= 0) & (positions <= panel.grid.shape[::-1])).all(axis=1)
    names = sites["name"].values[shown]
    positions = positions[shown]
    size = 8 if len(positions) < 30 else 4.5
    marker: style.PlotOptions = _SITE_STYLE | {"markersize": size}
    panel.axes.plot(*positions.T, zorder=5, **marker)
    panel.labels.reserve(panel.labels.to_inches(positions), size / 144)
    order = np.arange(len(names))
    if len(names) > _MAX_SITE_LABELS and "station_emrp_kw" in result:
        order = np.argsort(-result.station_emrp_kw.values[sites.index[shown]], kind="stable")
    label_count = 0
    for index in order[: 10 * _MAX_SITE_LABELS]:
        text = " ".join(str(names[index]).split())[:30]
        if label_count < _MAX_SITE_LABELS and text:
            label_count += panel.labels.label_point(
                text, positions[index], size / 144, 7.5 if size > 5 else 6, weight="bold"
            )
    return {"Transmitter": _SITE_STYLE} if len(positions) else {}


def _draw_variable(
    page: MapPage,
    panel: Basemap,
    result: xr.Dataset,
    time_prefix: str,
    name: str,
    scale: ColourScale,
) -> LegendEntries:
    """Draw the variable `time_prefix + name` on a panel, and return the legend entries.

    This includes the edge of service or the outlines, any hatched zones, and the contours.
    """
    values = page.map_values(time_prefix + name)
    presentation = page.presentation
    legend = LegendEntries()
    colours = scale.rgba(page.resize_to_image(values))
    margins = [
        variable for variable in (f"{time_prefix}margin", "service_margin") if variable in result
    ]
    if margins:
        margin = page.map_values(margins[0]).clip(-1e4, 1e4)
        if name == "field_strength":
            packed = colours.view(np.uint32)[..., 0]
            unserved = page.resize_to_image(margin) < 0
            # Keep a quarter of each colour channel, add light grey, and keep the opacity.
            faded = (((packed >> 2) & 0x3F3F3F) + 0xB8B8B8) | (packed & 0xFF000000)
            np.copyto(packed, faded, where=unserved)
        _draw_contours(panel, margin, np.zeros(1), _SERVICE_EDGE_STYLE)
        legend["Edge of service"] = _SERVICE_EDGE_STYLE
    elif "outline_kind" in result:
        legend |= _draw_outlines(page, panel, result)
    for zone in sorted(
        {"fading_zone", "skip_zone", "steep_zone"} & set(map(str, result.data_vars))
    ):
        rows, columns = np.indices(colours.shape[:2])
        in_zone = page.resize_to_image(page.map_values(zone)) > 0
        on_hatching = (rows + columns) % 10 < 2
        colours[in_zone & on_hatching, :3] = 70
        legend[f"{zone.replace('_', ' ').capitalize()} (hatched)"] = {
            "color": "#464646",
            "linestyle": ":",
        }
    panel.draw_image(colours)
    levels = np.unique(result_extraction.requested_contour_levels(result))
    if levels.size:
        values = page.map_values(f"{time_prefix}field_strength")
    elif (
        name != "margin"
        and "Protected" not in legend
        and (presentation.levels or "transmitter_lat" in result.attrs)
    ):
        levels = scale.levels
    if levels.size:
        is_delay = name in DELAY_VARIABLES
        _draw_contours(
            panel,
            values,
            levels,
            _CONTOUR_STYLE,
            lambda level: (
                f"{level:g}" if is_delay else formatting.format_level(level, presentation, False)
            ),
        )
        field_unit = "mV/m" if presentation.is_mv_m else "dB(µV/m)"
        unit = "µs" if is_delay else field_unit
        legend[f"Contours in {unit}"] = _CONTOUR_STYLE | {
            "path_effects": style.LEGEND_LINE_BACKGROUND
        }
    return legend


def _draw_outlines(page: MapPage, panel: Basemap, result: xr.Dataset) -> LegendEntries:
    """Draw service areas, protected contours and lost areas; return their legend entries."""
    legend = {}
    for row in result_extraction.extract_outlines(result).itertuples():
        line = np.column_stack(panel.geography.project_boundary(row.geometry))
        if (
            row.kind in _OUTLINE_STYLES
            and ((line >= 0) & (line <= page.grid.shape[::-1])).all(axis=1).any()
        ):
            label, line_style = _OUTLINE_STYLES[row.kind]
            panel.axes.plot(*line.T, **line_style)
            legend[label] = line_style
            if np.isfinite(row.level_dbuvm):  # an FCC contour, which is named in mV/m
                text = formatting.format_level(
                    row.level_dbuvm, replace(page.presentation, fields_in="mv-m", levels=())
                )
                panel.labels.label_line(text, line[np.isfinite(line).all(axis=1)])
    return legend


def _draw_contours(
    panel: Basemap,
    field: Real,
    levels: Real,
    line_style: style.PlotOptions,
    format_label: Callable[[float], str] | None = None,
) -> None:
    """Draw the contours of a map at each level.

    If `format_label` is given, very small contours are omitted and the largest are labelled.
    """
    if min(field.shape) < 2:
        return
    y, x = (
        images.sample_indices(count, min(count, _CONTOUR_PIXELS)) + 0.5 for count in field.shape
    )
    tracer = contourpy.contour_generator(
        x, y, images.downsample(field, _CONTOUR_PIXELS), line_type="Separate"
    )
    segments = []
    min_size_in = 0.1 if format_label else 0.0
    cell_in = np.abs(np.diff(panel.labels.to_inches([(0, 0), (1, 1)]), axis=0))
    for level in levels:
        lines = [np.asarray(line) for line in tracer.lines(level) if len(line) > 1]
        lines_by_size = [(np.hypot(*np.ptp(line * cell_in, axis=0)), line) for line in lines]
        lines_by_size.sort(key=lambda pair: -pair[0])
        segments += [line for size_in, line in lines_by_size if size_in > min_size_in]
        for rank, (size_in, line) in enumerate(lines_by_size[:3]):
            if format_label and size_in > (1.5 if rank else 0.25):
                panel.labels.label_line(format_label(level), line)
    panel.axes.add_collection(LineCollection(segments, **line_style))
