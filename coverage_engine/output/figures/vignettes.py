"""The small drawings of a report."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from coverage_engine.output.figures import keys, limits_plot, style
from coverage_engine.settings.presentation import Presentation
from coverage_engine.stations.antennas.stored import antenna_of
from coverage_engine.stations.power import CMF_OF_1_KW_V

_AROUND = np.arange(361) % 360
_TIMES = {"": style.ACCENT, "day_": style.ACCENT, "night_": "#174a7c"}


def of(result: xr.Dataset, how: Presentation) -> dict[str, bytes]:
    """Each as SVG, by what it shows."""
    polar: dict[str, Callable[[Axes], None]] = {
        f"Permitted and proposed radiation {each[:-1]}".strip(): partial(
            limits_plot.draw_limits, result=result, prefix=each
        )
        for each in limits_plot.prefixes(result)
    }
    if not polar and "transmitter_lat" in result.attrs:
        if any(f"{each}last_range" in result for each in _TIMES):
            polar["Range by bearing"] = partial(_ranges, result=result, how=how)
        if (
            "day_antenna" in result.attrs
            or "night_antenna" in result.attrs
            or result.antenna.startswith("{")
        ):
            polar["The antenna's pattern"] = partial(_pattern, result=result)
    flat = (
        {"The towers": partial(limits_plot.draw_towers, result=result)}
        if limits_plot.towers_of(result)
        else {}
    )
    found = {}
    with style.house_style():
        for name, draw in (polar | flat).items():
            figure = Figure(figsize=(4.0, 4.4))
            draw(
                figure.add_axes(
                    (0.13, 0.19, 0.76, 0.69), **limits_plot.COMPASS if name in polar else {}
                )
            )
            found[name] = style.saved(figure, ".svg")
    return found


def _compass(axes: Axes, title: str, curves: dict[str, np.ndarray]) -> None:
    for time, values in curves.items():
        label, dashes = f"By {time[:-1]}", "--" if time == "night_" else "-"
        axes.plot(
            np.radians(np.arange(361)), values[_AROUND], dashes, color=_TIMES[time], label=label
        )
    axes.set_xticks(np.radians(range(0, 360, 30)))
    axes.set_ylim(0, 1.08 * max(np.nanmax(each, initial=1e-3) for each in curves.values()))
    axes.set_title(title, size=9.5, pad=8)
    axes.tick_params(labelsize=7.5, pad=1)
    if "" not in curves:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=2, fontsize=8)


def _ranges(axes: Axes, result: xr.Dataset, how: Presentation) -> None:
    curves = {
        e: result[f"{e}last_range"].values.ravel() for e in _TIMES if f"{e}last_range" in result
    }
    _compass(axes, "Range by bearing", curves)
    keys.distances(axes.yaxis, how, has_unit=True)


def _pattern(axes: Axes, result: xr.Dataset) -> None:
    curves = {}
    for time in [each for each in ("day_", "night_") if f"{each}antenna" in result.attrs] or [""]:
        antenna, bearings = antenna_of(result.attrs[f"{time}antenna"]), np.arange(360.0)
        share = antenna.relative_field(bearings) if antenna else np.ones(360)
        curves[time] = share * CMF_OF_1_KW_V * result.attrs[f"{time}emrp_kw"] ** 0.5
    _compass(axes, "Radiation along the ground, mV/m at 1 km", curves)
    axes.yaxis.set_major_locator(MaxNLocator(4, prune="both"))
