"""Permitted and proposed radiation on one polar plot, and the plan of an array."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from coverage_engine.output import result_parts
from coverage_engine.output.figures import style
from coverage_engine.propagation.ground_wave.smooth_earth import wavelength_km
from coverage_engine.stations.antennas.serialisation import deserialise_antenna
from coverage_engine.stations.antennas.towers import Tower

COMPASS_AXES_OPTIONS: style.PlotOptions = {
    "projection": "polar",
    "theta_offset": np.pi / 2,
    "theta_direction": -1,
}
_MAX_VICTIM_LABELS, _MAX_LIMIT_RATIO, _OVER_LIMIT_COLOUR = 6, 10, "#f1c7bb"


def time_prefixes(result: xr.Dataset) -> list[str]:
    """What starts the names of each time's variables."""
    return [each for each in ("", "day_", "night_") if f"{each}permitted_cmf" in result]


def draw_limits(axes: Axes, result: xr.Dataset, prefix: str) -> None:
    """Each degree's limit is a wedge, so that none is too narrow to see."""
    own = result[f"{prefix}cmf"].values
    permitted = result[f"{prefix}permitted_cmf"].values
    limits = result_parts.extract_tables(result)["limit"]
    limits = limits[limits.time == prefix[:-1]] if prefix else limits
    is_near = permitted.min() < _MAX_LIMIT_RATIO * own.max()
    top = max(1.25 * own.max(), 1.3 * permitted.min() if is_near else 0)
    edges = np.radians(np.repeat(np.arange(-0.5, 360), 2)[1:-1])
    axes.fill_between(
        edges, np.repeat(np.minimum(permitted, top), 2), top, facecolor=_OVER_LIMIT_COLOUR,
        edgecolor=style.ACCENT_COLOUR, linewidth=0.7, where=np.repeat(permitted < top, 2),
        label="Over the limit" if is_near else f"No limit within {_MAX_LIMIT_RATIO} times",
    )  # fmt: skip
    around = np.radians(np.arange(361))
    axes.plot(
        around, np.append(own, own[0]), color=style.TEXT_COLOUR, label="Proposed, along the ground"
    )
    shown = limits[limits.permitted_v < top]
    for passes, colour, label in ((True, "#2a7f62", "kept"), (False, "#d1001c", "broken")):
        if len(some := shown[shown.passes == passes]):
            place = np.radians(some.bearing_deg), some.proposed_v.clip(upper=top)
            axes.plot(*place, "o", color=colour, markersize=4, label=f"At a limit, {label}")
    taken: list[float] = []
    for row in shown.drop_duplicates("victim_name").itertuples():
        if len(taken) < _MAX_VICTIM_LABELS and all(
            abs((row.bearing_deg - e + 180) % 360 - 180) > 22 for e in taken
        ):
            taken.append(row.bearing_deg)
            place = np.radians(row.bearing_deg), 0.92 * top
            axes.text(
                *place,
                row.victim_name[:14],
                ha="center",
                va="center",
                size=7.5,
                path_effects=style.HALO,
            )
    axes.set_ylim(0, top)
    axes.set_xticks(np.radians(range(0, 360, 30)))
    axes.set_yticks([each for each in MaxNLocator(4).tick_values(0, top) if 0 < each < 0.85 * top])
    axes.set_rlabel_position(  # type: ignore[attr-defined]
        float(np.convolve(np.tile(permitted < top, 3), np.ones(61), "same")[360:720].argmin())
    )
    axes.tick_params(labelsize=7.5, pad=1)
    axes.set_title(f"Radiation{' by ' * bool(prefix)}{prefix[:-1]}, mV/m at 1 km", size=9.5, pad=8)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=2, fontsize=7.5)


def array_towers(result: xr.Dataset) -> Sequence[Tower]:
    """The towers of a result's station, if it has several."""
    towers = getattr(deserialise_antenna(result.attrs.get("antenna", "")), "towers", ())
    return towers if len(towers) > 1 else ()


def draw_towers(axes: Axes, result: xr.Dataset) -> None:
    """Where they stand, each with its number, field ratio and phase."""
    metres = 1000 * wavelength_km(result.frequency_khz) / 360
    for number, each in enumerate(array_towers(result), 1):
        angle = np.radians(each.bearing_deg)
        far = each.spacing_deg * metres
        place = far * np.sin(angle), far * np.cos(angle)
        axes.plot(*place, "^", color=style.ACCENT_COLOUR, markersize=7)
        text = f"{number}: {each.field_ratio:.2f} ∠ {each.phase_deg:.0f}°"
        axes.annotate(text, place, (0, 6), textcoords="offset points", ha="center", size=7.5)
    middle = axes.dataLim.get_points().mean(axis=0)
    half = 0.85 * max(*axes.dataLim.size, 1)
    axes.set(xlim=middle[0] + np.array([-half, half]), ylim=middle[1] + np.array([-half, half]))
    axes.set_aspect("equal")
    axes.grid()
    axes.tick_params(labelsize=7.5)
    axes.set_title("Towers, m east and north", size=9.5)
