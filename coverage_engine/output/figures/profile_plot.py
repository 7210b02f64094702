"""Plot a path profile: field strength, conductivity and terrain against distance."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from coverage_engine.core.array_types import Real
from coverage_engine.output import formatting
from coverage_engine.output.figures import style
from coverage_engine.propagation.ground_wave.ground import MIN_SEA_CONDUCTIVITY_MS_M

_WIDTH_IN = 7.9
_GAP_IN = 0.18


def draw(result: xr.Dataset, page_style: style.PageStyle) -> style.Page:
    """Draw a panel for each variable along the path, with the sea shaded."""
    subject = "field along a path"
    if "bearing_deg" in result.attrs:
        subject = f"field on a bearing of {result.attrs['bearing_deg']:.1f}°"
    page, axes = draw_panels(
        result, page_style, formatting.station_title(result, subject), "distance"
    )
    axes.set_xlabel("Distance, km")
    return page


def draw_panels(
    result: xr.Dataset, page_style: style.PageStyle, title: str, dim: str
) -> tuple[style.Page, Axes]:
    """Draw a result's variables against `dim` in stacked panels; return the page and last axes."""
    panels = [(name, *panel) for name, panel in _PANELS.items() if name in result]
    page = style.Page(
        result, page_style, title, 9.2, sum(height + _GAP_IN for *_, height in panels) + 0.45
    )
    x_values = result[dim].values
    sea = np.zeros(x_values.size, dtype=bool)
    if "conductivity" in result:
        sea = result.conductivity.values >= MIN_SEA_CONDUCTIVITY_MS_M
    top = 0.0
    for name, draw, height_in in panels:
        axes = page.add_axes(0.2, top, _WIDTH_IN, height_in, xlim=(0, x_values[-1]), axisbelow=True)
        top += height_in + _GAP_IN
        if sea.any():
            axes.fill_between(
                x_values,
                0,
                sea * 1.0,
                step="mid",
                transform=axes.get_xaxis_transform(),
                color="#dbe9f3",
                linewidth=0,
                label="Sea",
                zorder=0,
            )
        draw(axes, x_values, result)
        axes.grid()
        distance_tag = style.DISTANCE_AXIS_TAG if dim == "distance" else ""
        field_tag = style.FIELD_AXIS_TAG if draw is _draw_field else ""
        axes.set_gid(distance_tag + field_tag)
        axes.tick_params(labelbottom=name == panels[-1][0])
        axes.yaxis.set_label_coords(-0.065, 0.5)
    return page, axes


def _draw_field(axes: Axes, distance: Real, result: xr.Dataset) -> None:
    """Draw the field strength, with any spread, ground wave, sky wave and terrain-free field."""
    field = result.field_strength.values
    axes.plot(distance, field, color=style.ACCENT_COLOUR, linewidth=1.4, label="Field strength")
    if "spread" in result and result.attrs.get("time_percent") == 50:
        band = field - result.spread.values, field + result.spread.values
        axes.fill_between(
            distance, *band, color=style.ACCENT_COLOUR, alpha=0.15, lw=0, label="Spread"
        )
    if "terrain_loss" in result:
        smooth = field + result.terrain_loss.values
        axes.plot(
            distance,
            smooth,
            color=style.TEXT_COLOUR,
            linewidth=0.7,
            linestyle="--",
            label="Without terrain",
        )
    for name, dashes in (("ground_wave", "-."), ("sky_wave", ":")):
        if name in result and result[name].notnull().any():
            axes.plot(
                distance,
                result[name],
                color=style.TEXT_COLOUR,
                linewidth=0.9,
                linestyle=dashes,
                label=result[name].long_name.capitalize(),
            )
            axes.set_ylim(field.min() - 25, field.max() + 5)
    axes.set_ylabel(style.FIELD_LABEL)
    axes.legend(loc="upper right", frameon=True, edgecolor="none", framealpha=0.9)


def _draw_curve(name: str, label: str, axes: Axes, x_values: Real, result: xr.Dataset) -> None:
    axes.plot(x_values, result[name], color=style.TEXT_COLOUR, linewidth=1)
    axes.set_ylabel(label)


def _draw_conductivity(axes: Axes, distance: Real, result: xr.Dataset) -> None:
    """Draw the conductivity, in mS/m, as steps on a logarithmic axis."""
    conductivity = result.conductivity.values
    axes.step(distance, conductivity, where="mid", color=style.TEXT_COLOUR, linewidth=1)
    axes.set(
        yscale="log", ylabel="Ground, mS/m", ylim=(conductivity.min() / 4, conductivity.max() * 4)
    )
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_locator(NullLocator())


def _draw_terrain(axes: Axes, distance: Real, result: xr.Dataset) -> None:
    """Draw the terrain height, in m, as a filled curve."""
    elevation = result.elevation.values
    floor = np.nanmin(elevation, initial=0)
    axes.fill_between(
        distance, floor, elevation, facecolor="#d9cfb8", edgecolor="#7b6c4a", linewidth=0.6
    )
    axes.set(ylabel="Height, m", ylim=(floor, None))


_PANELS: dict[str, tuple[Callable[[Axes, Real, xr.Dataset], None], float]] = {
    "field_strength": (_draw_field, 3.2),
    "phase": (partial(_draw_curve, "phase", "Phase, degrees"), 1.6),
    "asf": (partial(_draw_curve, "asf", "ASF, µs"), 1.6),
    "muf": (partial(_draw_curve, "muf", "MUF, MHz"), 1.2),
    "hprime": (partial(_draw_curve, "hprime", "h′, km"), 0.9),
    "conductivity": (_draw_conductivity, 1.1),
    "elevation": (_draw_terrain, 1.3),
}
