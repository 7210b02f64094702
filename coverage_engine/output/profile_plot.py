"""A path profile as a picture: field, ground and terrain over one axis of distance."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from coverage_engine.output import style
from coverage_engine.propagation.ground import SEA_FROM_MS_M

_WIDTH_IN, _GAP_IN = 7.9, 0.18


def encode(result: xr.Dataset, suffix: str) -> bytes:
    """One panel for each of the variables that the profile has, with the sea shaded."""
    panels = [
        (draw, height_in)
        for name, draw, height_in in (
            ("field_strength", _field, 3.2),
            ("conductivity", _ground, 1.1),
            ("elevation", _terrain, 1.3),
        )
        if name in result
    ]
    what = "field along a path"
    if "bearing_deg" in result.attrs:
        what = f"field on a bearing of {result.attrs['bearing_deg']:.1f}°"
    with style.house_style():
        body_in = sum(height + _GAP_IN for _, height in panels) + 0.45
        page = style.Page(result, style.station_title(result, what), 9.2, body_in)
        distance, top = result.distance.values, 0.0
        for draw, height_in in panels:
            axes = page.axes(0.2, top, _WIDTH_IN, height_in, xlim=(0, distance[-1]), axisbelow=True)
            top += height_in + _GAP_IN
            if (
                "conductivity" in result
                and (sea := result.conductivity.values >= SEA_FROM_MS_M).any()
            ):
                axes.fill_between(
                    distance,
                    0,
                    sea * 1.0,
                    step="mid",
                    transform=axes.get_xaxis_transform(),
                    color="#dbe9f3",
                    linewidth=0,
                    label="Sea",
                    zorder=0,
                )
            draw(axes, result)
            axes.grid()
            axes.tick_params(labelbottom=draw is panels[-1][0])
            axes.yaxis.set_label_coords(-0.065, 0.5)
        axes.set_xlabel("Distance, km")
        return page.encode(suffix)


def _field(axes: Axes, result: xr.Dataset) -> None:
    distance, field = result.distance.values, result.field_strength.values
    axes.plot(distance, field, color=style.ACCENT, linewidth=1.4, label="Field strength")
    if "terrain_loss" in result:
        smooth = field + result.terrain_loss.values
        axes.plot(
            distance,
            smooth,
            color=style.INK,
            linewidth=0.7,
            linestyle="--",
            label="Without terrain",
        )
    for name, dashes in (("ground_wave", "-."), ("sky_wave", ":")):
        if name in result:
            axes.plot(
                distance,
                result[name],
                color=style.INK,
                linewidth=0.9,
                linestyle=dashes,
                label=result[name].long_name.capitalize(),
            )
            axes.set_ylim(field.min() - 25, field.max() + 5)
    axes.set_ylabel(style.FIELD_LABEL)
    axes.legend(loc="upper right", frameon=True, edgecolor="none", framealpha=0.9)


def _ground(axes: Axes, result: xr.Dataset) -> None:
    conductivity = result.conductivity.values
    axes.step(result.distance.values, conductivity, where="mid", color=style.INK, linewidth=1)
    axes.set(
        yscale="log", ylabel="Ground, mS/m", ylim=(conductivity.min() / 4, conductivity.max() * 4)
    )
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_locator(NullLocator())


def _terrain(axes: Axes, result: xr.Dataset) -> None:
    distance, elevation = result.distance.values, result.elevation.values
    floor = np.nanmin(elevation, initial=0)
    axes.fill_between(
        distance, floor, elevation, facecolor="#d9cfb8", edgecolor="#7b6c4a", linewidth=0.6
    )
    axes.set(ylabel="Height, m", ylim=(floor, None))
