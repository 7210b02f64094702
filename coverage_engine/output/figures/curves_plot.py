"""Plot families of ground-wave curves."""

import math

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from coverage_engine.output.figures import style
from coverage_engine.propagation.ground_wave.ground import Ground

_WIDTH_IN = 8.4


def draw(result: xr.Dataset, page_style: style.PageStyle) -> style.Page:
    """Draw a panel for each ground, with a curve for each frequency.

    If there is only one frequency, draw one panel with a curve for each ground.
    """
    pairs = zip(result.conductivity.values, result.permittivity.values, strict=True)
    panel_names = [str(Ground(*pair)) for pair in pairs]
    curve_names = [f"{frequency:g} kHz" for frequency in result.frequency.values]
    fields = result.field_strength.transpose("ground", "frequency", "distance").values
    if len(curve_names) == 1:
        panel_names, curve_names = curve_names, panel_names
        fields = fields.swapaxes(0, 1)
    column_count = min(math.ceil(math.sqrt(len(fields))), 3)
    pitch_x = _WIDTH_IN / column_count
    pitch_y = 5.6 / column_count + 0.5
    body_in = max(math.ceil(len(fields) / column_count) * pitch_y + 0.2, 0.2 * len(curve_names))
    page = style.Page(result, page_style, "Ground-wave curves", _WIDTH_IN + 3.0, body_in)
    for index, (name, curves) in enumerate(zip(panel_names, fields, strict=True)):
        row, column = divmod(index, column_count)
        axes = page.add_axes(
            0.1 + column * pitch_x, 0.2 + row * pitch_y, pitch_x - 0.45, pitch_y - 0.65
        )
        _draw_panel(axes, result.distance.values, curves, curve_names)
        axes.set_title(name, size=9, loc="left")
        axes.set_ylabel("" if column else style.FIELD_LABEL)
        axes.set_xlabel("Distance, km" if index + column_count >= len(fields) else "")
    key = page.add_axes(_WIDTH_IN - 0.2, 0.2, 2, 1, frameon=False, xticks=[], yticks=[])
    key.legend(*axes.get_legend_handles_labels(), loc="upper left", fontsize=8, borderaxespad=0)
    return page


def _draw_panel(axes: Axes, distance: np.ndarray, curves: np.ndarray, names: list[str]) -> None:
    """Draw named curves of field strength, in dB(µV/m), on a logarithmic axis of km."""
    colours = mpl.colormaps["turbo"](np.linspace(0.04, 0.96, len(curves)))
    for curve, name, colour in zip(curves, names, colours, strict=True):
        axes.plot(
            distance,
            curve,
            color=colour,
            linewidth=1.2,
            label=name,
            marker="." if distance.size < 12 else "",
        )
    top = 10 * math.ceil(curves.max() / 10 + 0.5)
    axes.set(
        xscale="log", ylim=(max(top - 150, 10 * math.floor(curves.min() / 10)), top), xmargin=0
    )
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("{x:g}" if distance[-1] < 10 * distance[0] else "")
    axes.tick_params(labelsize=8)
    axes.grid(which="both")
    axes.set_gid(style.DISTANCE_AXIS_TAG + style.FIELD_AXIS_TAG)
