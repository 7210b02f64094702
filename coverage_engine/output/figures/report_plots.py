"""The small plots of an HTML report: radiation limits, ranges, pattern and towers."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from coverage_engine.output.figures import limits_plot, scales_and_units, style
from coverage_engine.settings.presentation import Presentation
from coverage_engine.stations.antennas.serialisation import deserialise_antenna
from coverage_engine.stations.power import CMF_OF_1_KW_V

_CLOSED_CIRCLE_INDICES = np.arange(361) % 360
_COLOURS_BY_TIME = {"": style.ACCENT_COLOUR, "day_": style.ACCENT_COLOUR, "night_": "#174a7c"}


def render_svgs(result: xr.Dataset, presentation: Presentation) -> dict[str, bytes]:
    """Return each small plot that applies to a result as SVG, keyed by its description."""
    polar_plots: dict[str, Callable[[Axes], None]] = {
        f"Permitted and proposed radiation {prefix[:-1]}".strip(): partial(
            limits_plot.draw_limits, result=result, prefix=prefix
        )
        for prefix in limits_plot.time_prefixes(result)
    }
    if not polar_plots and "transmitter_lat" in result.attrs:
        if any(f"{prefix}last_range" in result for prefix in _COLOURS_BY_TIME):
            polar_plots["Range by bearing"] = partial(
                _draw_ranges, result=result, presentation=presentation
            )
        if (
            "day_antenna" in result.attrs
            or "night_antenna" in result.attrs
            or result.antenna.startswith("{")
        ):
            polar_plots["The antenna's pattern"] = partial(_draw_pattern, result=result)
    cartesian_plots = (
        {"The towers": partial(limits_plot.draw_towers, result=result)}
        if limits_plot.array_towers(result)
        else {}
    )
    svgs = {}
    with style.plot_style_context():
        for name, draw in (polar_plots | cartesian_plots).items():
            figure = Figure(figsize=(4.0, 4.4))
            options = limits_plot.COMPASS_AXES_OPTIONS if name in polar_plots else {}
            draw(figure.add_axes((0.13, 0.19, 0.76, 0.69), **options))
            svgs[name] = style.encode_figure(figure, ".svg")
    return svgs


def _draw_polar_curves(axes: Axes, title: str, curves: dict[str, np.ndarray]) -> None:
    """Draw curves of 360 values on polar axes. Each key is "", "day_" or "night_"."""
    for time, values in curves.items():
        label = f"By {time[:-1]}"
        dashes = "--" if time == "night_" else "-"
        axes.plot(
            np.radians(np.arange(361)),
            values[_CLOSED_CIRCLE_INDICES],
            dashes,
            color=_COLOURS_BY_TIME[time],
            label=label,
        )
    axes.set_xticks(np.radians(range(0, 360, 30)))
    axes.set_ylim(0, 1.08 * max(np.nanmax(curve, initial=1e-3) for curve in curves.values()))
    axes.set_title(title, size=9.5, pad=8)
    axes.tick_params(labelsize=7.5, pad=1)
    if "" not in curves:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=2, fontsize=8)


def _draw_ranges(axes: Axes, result: xr.Dataset, presentation: Presentation) -> None:
    """Draw the distance at which service last fails on each bearing."""
    curves = {
        prefix: result[f"{prefix}last_range"].values.ravel()
        for prefix in _COLOURS_BY_TIME
        if f"{prefix}last_range" in result
    }
    _draw_polar_curves(axes, "Range by bearing", curves)
    scales_and_units.set_distance_ticks(axes.yaxis, presentation, has_unit=True)


def _draw_pattern(axes: Axes, result: xr.Dataset) -> None:
    """Draw the radiation along the ground on each bearing, in mV/m at 1 km."""
    curves = {}
    for time in [prefix for prefix in ("day_", "night_") if f"{prefix}antenna" in result.attrs] or [
        ""
    ]:
        antenna = deserialise_antenna(result.attrs[f"{time}antenna"])
        bearings = np.arange(360.0)
        relative_field = antenna.relative_field(bearings) if antenna else np.ones(360)
        curves[time] = relative_field * CMF_OF_1_KW_V * result.attrs[f"{time}emrp_kw"] ** 0.5
    _draw_polar_curves(axes, "Radiation along the ground, mV/m at 1 km", curves)
    axes.yaxis.set_major_locator(MaxNLocator(4, prune="both"))
