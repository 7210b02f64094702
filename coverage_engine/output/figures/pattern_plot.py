"""Plot an antenna pattern."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from coverage_engine.output import formatting
from coverage_engine.output.figures import limits_plot, style

_STYLES_BY_ELEVATION = {
    0: (style.ACCENT_COLOUR, "-"),
    30: (style.TEXT_COLOUR, "--"),
    60: (style.MUTED_COLOUR, ":"),
}


def draw(result: xr.Dataset, page_style: style.PageStyle) -> style.Page:
    """Draw the pattern by bearing at three elevations, and by elevation on the strongest bearing.

    For an array, also draw the layout of the towers.
    """
    has_tower_plan = bool(limits_plot.array_towers(result))
    page = style.Page(
        result,
        page_style,
        formatting.station_title(result, "antenna pattern"),
        13.6 if has_tower_plan else 10.0,
        5.6,
    )
    if has_tower_plan:
        limits_plot.draw_towers(page.add_axes(9.4, 1.3, 3.1, 3.1), result)
    cmf = result.cmf
    bearing_axes = page.add_axes(0.2, 0.55, 4.4, 4.4, **limits_plot.COMPASS_AXES_OPTIONS)
    bearing = np.radians(np.append(cmf.bearing, 360))
    for elevation, (colour, dashes) in _STYLES_BY_ELEVATION.items():
        values = cmf.sel(elevation_angle=elevation).values
        label = f"{elevation}° up" if elevation else "Along the ground"
        bearing_axes.plot(
            bearing, np.append(values, values[0]), color=colour, linestyle=dashes, label=label
        )
    bearing_axes.set_xticks(np.radians(range(0, 360, 30)))
    bearing_axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=3, fontsize=8)
    _label_polar_axes(bearing_axes, "By bearing; mV/m at 1 km", float(cmf.max()))

    strongest = cmf.isel(bearing=int(cmf.sel(elevation_angle=0).values.argmax()))
    elevation_axes = page.add_axes(5.5, 1.3, 3.1, 3.1, projection="polar")
    elevation_axes.plot(np.radians(strongest.elevation_angle), strongest, color=style.ACCENT_COLOUR)
    elevation_axes.set_xlim(0, np.pi / 2)
    _label_polar_axes(
        elevation_axes,
        f"By elevation, on a bearing of {float(strongest.bearing):g}°",
        float(cmf.max()),
    )
    return page


def _label_polar_axes(axes: Axes, title: str, max_value: float) -> None:
    """Set the title, radial limit and radial ticks of polar axes for values up to `max_value`."""
    axes.set_title(title, size=9.5, pad=14)
    axes.set_ylim(0, 1.06 * max_value)
    axes.set_yticks(
        [tick for tick in MaxNLocator(4).tick_values(0, max_value) if 0 < tick <= max_value]
    )
    axes.tick_params(labelsize=8)
    for label in axes.get_yticklabels():
        label.set(path_effects=style.HALO)
