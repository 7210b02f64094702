"""An antenna's pattern as a picture."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from coverage_engine.output import wording
from coverage_engine.output.figures import limits_plot, style

_ELEVATIONS = {0: (style.ACCENT, "-"), 30: (style.INK, "--"), 60: (style.MUTED, ":")}


def draw(result: xr.Dataset, sheet: style.Sheet) -> style.Page:
    """The field around the compass at three elevations, and upwards on the strongest bearing."""
    has_plan = bool(limits_plot.towers_of(result))
    page = style.Page(
        result,
        sheet,
        wording.station_title(result, "antenna pattern"),
        13.6 if has_plan else 10.0,
        5.6,
    )
    if has_plan:
        limits_plot.draw_towers(page.axes(9.4, 1.3, 3.1, 3.1), result)
    cmf = result.cmf
    around = page.axes(0.2, 0.55, 4.4, 4.4, **limits_plot.COMPASS)
    bearing = np.radians(np.append(cmf.bearing, 360))
    for elevation, (colour, dashes) in _ELEVATIONS.items():
        values = cmf.sel(elevation_angle=elevation).values
        label = f"{elevation}° up" if elevation else "Along the ground"
        around.plot(
            bearing, np.append(values, values[0]), color=colour, linestyle=dashes, label=label
        )
    around.set_xticks(np.radians(range(0, 360, 30)))
    around.legend(loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=3, fontsize=8)
    _label(around, "By bearing; mV/m at 1 km", float(cmf.max()))

    strongest = cmf.isel(bearing=int(cmf.sel(elevation_angle=0).values.argmax()))
    upwards = page.axes(5.5, 1.3, 3.1, 3.1, projection="polar")
    upwards.plot(np.radians(strongest.elevation_angle), strongest, color=style.ACCENT)
    upwards.set_xlim(0, np.pi / 2)
    _label(
        upwards,
        f"By elevation, on a bearing of {float(strongest.bearing):g}°",
        float(cmf.max()),
    )
    return page


def _label(axes: Axes, title: str, greatest: float) -> None:
    axes.set_title(title, size=9.5, pad=14)
    axes.set_ylim(0, 1.06 * greatest)
    axes.set_yticks(
        [tick for tick in MaxNLocator(4).tick_values(0, greatest) if 0 < tick <= greatest]
    )
    axes.tick_params(labelsize=8)
    for label in axes.get_yticklabels():
        label.set(path_effects=style.HALO)
