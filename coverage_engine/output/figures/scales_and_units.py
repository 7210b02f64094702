"""Draw colour bars, and relabel axes in the display units."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import BoundaryNorm, LinearSegmentedColormap, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from coverage_engine.output import formatting, palette
from coverage_engine.output.figures import style
from coverage_engine.output.palette import ColourScale
from coverage_engine.settings.presentation import Presentation

_FIELD_LABEL_MV_M = "Field strength, mV/m"


def colour_map_options(scale: ColourScale) -> style.PlotOptions:
    """Return the `norm` and `cmap` keywords with which matplotlib draws a colour scale."""
    if scale.is_stepped:
        edges = np.append(scale.levels, 1e4)
        steps = ListedColormap(scale.colours).with_extremes(under="none")
        return {"norm": BoundaryNorm(edges, len(scale.colours)), "cmap": steps}
    colours = LinearSegmentedColormap.from_list("scale", scale.colours)
    return {"norm": Normalize(scale.levels[0], scale.levels[-1]), "cmap": colours}


def draw_colour_bar(
    axes: Axes, scale: ColourScale, presentation: Presentation, label: str = style.FIELD_LABEL
) -> None:
    """Draw a vertical colour bar. Field strengths are labelled in both dB(µV/m) and mV/m."""
    levels = scale.levels
    is_field = label == style.FIELD_LABEL
    positions: np.ndarray
    if scale.is_stepped:
        positions = np.arange(levels.size)
        shades = levels
        span = (0, levels.size)
    else:
        positions = levels
        shades = np.linspace(levels[0], levels[-1], 256)
        span = tuple(levels[[0, -1]])
    extent = 0, 1, *span
    axes.imshow(
        scale.rgba(shades[:, None]),
        extent=extent,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
    )
    texts = [
        formatting.format_level(level, presentation, False) if is_field else f"{level:g}"
        for level in levels
    ]
    axes.set_yticks(
        positions, [text.replace("-", "\N{MINUS SIGN}") for text in texts], color=style.TEXT_COLOUR
    )
    axes.set(xticks=[], ylabel=_FIELD_LABEL_MV_M if is_field and presentation.is_mv_m else label)
    if not is_field:
        return
    for position, level in zip(positions, levels, strict=True):
        thousands = int(np.clip(level // 60, 0, 2))
        rounded = float(f"{10 ** (level / 20 - 3 * thousands):.2g}")
        text = (
            f"{level:.0f} dBµ"
            if presentation.is_mv_m
            else f"{rounded:g} {('µV', 'mV', 'V')[thousands]}/m"
        )
        if level >= -20:
            axes.text(1.35, float(position), text, va="center", size=7.5, color=style.MUTED_COLOUR)


def colour_bar_png(scale: ColourScale, presentation: Presentation) -> bytes:
    """Return a colour bar of field strength as a small PNG."""
    with style.plot_style_context():
        figure = Figure(figsize=(1.6, 2.6))
        draw_colour_bar(figure.add_axes((0.45, 0.05, 0.11, 0.9)), scale, presentation)
        return style.encode_figure(figure, ".png")


def set_distance_ticks(axis: Axis, presentation: Presentation, has_unit: bool = False) -> None:
    """Put ticks at round distances in the display unit on an axis whose data are in km.

    If `has_unit` is true, each tick label includes the unit.
    """
    low, high = np.array(axis.get_view_interval()) / presentation.unit_km
    locator = LogLocator() if axis.get_scale() == "log" else MaxNLocator(4 if has_unit else 8)
    ticks = np.array([tick for tick in locator.tick_values(low, high) if low <= tick <= high])
    ticks = ticks[ticks > 0] if has_unit else ticks
    unit = f" {presentation.unit_name}" if has_unit else ""
    axis.set_ticks(ticks * presentation.unit_km, [f"{tick:g}{unit}" for tick in ticks])
    axis.set_minor_formatter(NullFormatter())
    if axis.get_scale() == "log":
        axis.set_ticks([], minor=True)


def convert_axis_units(axes: Axes, presentation: Presentation) -> None:
    """Relabel axes that are tagged as km or dB(µV/m) in the display units."""
    if presentation.units != "km" and style.DISTANCE_AXIS_TAG in (axes.get_gid() or ""):
        set_distance_ticks(axes.xaxis, presentation)
        axes.set_xlabel(axes.get_xlabel().replace("km", presentation.unit_name))
    if presentation.is_mv_m and style.FIELD_AXIS_TAG in (axes.get_gid() or ""):
        low, high = axes.get_ylim()
        levels = [level for level in palette.round_mv_m_levels(low, high) if low <= level <= high]
        axes.set_yticks(
            levels, [formatting.format_level(level, presentation, False) for level in levels]
        )
        axes.set_ylabel(_FIELD_LABEL_MV_M if axes.get_ylabel() else "")
