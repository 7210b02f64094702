"""A day at one place as a picture: curves for one frequency, and a chart for several."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from coverage_engine.output import wording
from coverage_engine.output.figures import keys, profile_plot, style
from coverage_engine.output.palette import scale_of


def draw(result: xr.Dataset, sheet: style.Sheet) -> style.Page:
    """The field by hour, with its phase or by frequency."""
    what = "field through a day"
    if "receiver_lat" in result.attrs:
        what = f"a day at {wording.position_text(result.receiver_lat, result.receiver_lon)}"
    title = wording.station_title(result, what)
    if result.sizes.get("frequency", 1) == 1:
        page, axes = profile_plot.panels(result.squeeze(), sheet, title, "hour")
    else:
        page = style.Page(result, sheet, title, 9.2, 5.3)
        axes = page.axes(0.1, 0.05, 6.6, 4.7)
        _chart(page, axes, result)
    axes.set(xlabel="Hour, UTC", xticks=np.arange(0, 25, 3), xlim=(0, 24))
    return page


def _chart(page: style.Page, axes: Axes, result: xr.Dataset) -> None:
    hour, field = result.hour.values, result.field_strength.transpose("frequency", "hour").values
    unit, khz = ("MHz", 1000) if "muf" in result else ("kHz", 1)
    frequency, scale = result.frequency.values / khz, scale_of("field_strength", field, page.how)
    colours = keys.colours_of(scale)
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
        fmt=lambda each: wording.level_text(each, page.how, False),
        fontsize=7.5,
        colors=style.INK,
    )
    if "muf" in result:
        axes.plot(hour, result.muf.max("frequency"), color=style.INK, linewidth=1.5, label="MUF")
        axes.legend(loc="upper right", frameon=True, edgecolor="none", framealpha=0.9)
    axes.set(ylabel=f"Frequency, {unit}", ylim=frequency[[0, -1]])
    keys.colour_bar(page.axes(7.4, 0.05, 0.16, 4.7), scale, page.how)
