"""Plot the field strength through one day at one place."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from coverage_engine.output import formatting
from coverage_engine.output.figures import profile_plot, scales_and_units, style
from coverage_engine.output.palette import colour_scale


def draw(result: xr.Dataset, page_style: style.PageStyle) -> style.Page:
    """Draw curves by hour for one frequency, or a chart by hour and frequency for several."""
    subject = "field through a day"
    if "receiver_lat" in result.attrs:
        subject = f"a day at {formatting.format_position(result.receiver_lat, result.receiver_lon)}"
    title = formatting.station_title(result, subject)
    if result.sizes.get("frequency", 1) == 1:
        page, axes = profile_plot.draw_panels(result.squeeze(), page_style, title, "hour")
    else:
        page = style.Page(result, page_style, title, 9.2, 5.3)
        axes = page.add_axes(0.1, 0.05, 6.6, 4.7)
        _draw_hour_frequency_chart(page, axes, result)
    axes.set(xlabel="Hour, UTC", xticks=np.arange(0, 25, 3), xlim=(0, 24))
    return page


def _draw_hour_frequency_chart(page: style.Page, axes: Axes, result: xr.Dataset) -> None:
    """Draw the field strength by hour and frequency, with contours, any MUF and a colour bar."""
    hour = result.hour.values
    field = result.field_strength.transpose("frequency", "hour").values
    unit, khz_per_unit = ("MHz", 1000) if "muf" in result else ("kHz", 1)
    frequency = result.frequency.values / khz_per_unit
    scale = colour_scale("field_strength", field, page.presentation)
    colours = scales_and_units.colour_map_options(scale)
    axes.pcolormesh(
        hour,
        frequency,
        field,
        **colours,
        shading="gouraud",
        rasterized=True,
    )
    lines = axes.contour(
        hour, frequency, field, scale.levels, colors="white", linewidths=0.7, linestyles="solid"
    )
    axes.clabel(
        lines,
        fmt=lambda level: formatting.format_level(level, page.presentation, False),
        fontsize=7.5,
        colors=style.TEXT_COLOUR,
    )
    if "muf" in result:
        axes.plot(
            hour, result.muf.max("frequency"), color=style.TEXT_COLOUR, linewidth=1.5, label="MUF"
        )
        axes.legend(loc="upper right", frameon=True, edgecolor="none", framealpha=0.9)
    axes.set(ylabel=f"Frequency, {unit}", ylim=frequency[[0, -1]])
    scales_and_units.draw_colour_bar(page.add_axes(7.4, 0.05, 0.16, 4.7), scale, page.presentation)
