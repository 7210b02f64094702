"""Plot the permitted and proposed radiation by bearing, and the layout of a tower array."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from coverage_engine.output import result_extraction
from coverage_engine.output.figures import style
from coverage_engine.propagation.ground_wave.smooth_earth import wavelength_km
from coverage_engine.stations.antennas.serialisation import deserialise_antenna
from coverage_engine.stations.antennas.towers import Tower

COMPASS_AXES_OPTIONS: style.PlotOptions = {
    "projection": "polar",
    "theta_offset": np.pi / 2,
    "theta_direction": -1,
}
_MAX_VICTIM_LABELS = 6
_MAX_LIMIT_RATIO = 10
_OVER_LIMIT_COLOUR = "#f1c7bb"


def time_prefixes(result: xr.Dataset) -> list[str]:
    """Return the prefixes ("", "day_" or "night_") for which a result has a `permitted_cmf`."""
    return [prefix for prefix in ("", "day_", "night_") if f"{prefix}permitted_cmf" in result]


def draw_limits(axes: Axes, result: xr.Dataset, prefix: str) -> None:
    """Draw the permitted and proposed radiation on polar axes, for the time that `prefix` names.

    The limit on each degree is drawn as a wedge, so that even a narrow limit is visible.
    """
    proposed = result[f"{prefix}cmf"].values
    permitted = result[f"{prefix}permitted_cmf"].values
    limits = result_extraction.extract_tables(result)["limit"]
    limits = limits[limits.time == prefix[:-1]] if prefix else limits
    is_near = permitted.min() < _MAX_LIMIT_RATIO * proposed.max()
    top = max(1.25 * proposed.max(), 1.3 * permitted.min() if is_near else 0)
    edges = np.radians(np.repeat(np.arange(-0.5, 360), 2)[1:-1])
    axes.fill_between(
        edges, np.repeat(np.minimum(permitted, top), 2), top, facecolor=_OVER_LIMIT_COLOUR,
        edgecolor=style.ACCENT_COLOUR, linewidth=0.7, where=np.repeat(permitted < top, 2),
        label="Over the limit" if is_near else f"No limit within {_MAX_LIMIT_RATIO} times",
    )  # fmt: skip
    bearings_rad = np.radians(np.arange(361))
    axes.plot(
        bearings_rad,
        np.append(proposed, proposed[0]),
        color=style.TEXT_COLOUR,
        label="Proposed, along the ground",
    )
    shown = limits[limits.permitted_v < top]
    for passes, colour, label in ((True, "#2a7f62", "met"), (False, "#d1001c", "exceeded")):
        rows = shown[shown.passes == passes]
        if len(rows):
            position = np.radians(rows.bearing_deg), rows.proposed_v.clip(upper=top)
            axes.plot(*position, "o", color=colour, markersize=4, label=f"Limit {label}")
    labelled_bearings: list[float] = []
    for row in shown.drop_duplicates("victim_name").itertuples():
        if len(labelled_bearings) < _MAX_VICTIM_LABELS and all(
            abs((row.bearing_deg - bearing + 180) % 360 - 180) > 22 for bearing in labelled_bearings
        ):
            labelled_bearings.append(row.bearing_deg)
            position = np.radians(row.bearing_deg), 0.92 * top
            axes.text(
                *position,
                row.victim_name[:14],
                ha="center",
                va="center",
                size=7.5,
                path_effects=style.HALO,
            )
    axes.set_ylim(0, top)
    axes.set_xticks(np.radians(range(0, 360, 30)))
    axes.set_yticks([tick for tick in MaxNLocator(4).tick_values(0, top) if 0 < tick < 0.85 * top])
    # Put the radial tick labels on the bearing that has the fewest limits within 30°.
    nearby_limits = np.convolve(np.tile(permitted < top, 3), np.ones(61), "same")[360:720]
    axes.set_rlabel_position(float(nearby_limits.argmin()))  # type: ignore[attr-defined]
    axes.tick_params(labelsize=7.5, pad=1)
    subject = f"Radiation by {prefix[:-1]}" if prefix else "Radiation"
    axes.set_title(f"{subject}, mV/m at 1 km", size=9.5, pad=8)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=2, fontsize=7.5)


def array_towers(result: xr.Dataset) -> Sequence[Tower]:
    """Return the towers of a result's station, or an empty tuple unless it has at least two."""
    towers = getattr(deserialise_antenna(result.attrs.get("antenna", "")), "towers", ())
    return towers if len(towers) > 1 else ()


def draw_towers(axes: Axes, result: xr.Dataset) -> None:
    """Draw the position of each tower in metres, with its number, field ratio and phase."""
    metres_per_degree = 1000 * wavelength_km(result.frequency_khz) / 360
    for number, tower in enumerate(array_towers(result), 1):
        angle = np.radians(tower.bearing_deg)
        spacing_m = tower.spacing_deg * metres_per_degree
        position = spacing_m * np.sin(angle), spacing_m * np.cos(angle)
        axes.plot(*position, "^", color=style.ACCENT_COLOUR, markersize=7)
        text = f"{number}: {tower.field_ratio:.2f} ∠ {tower.phase_deg:.0f}°"
        axes.annotate(text, position, (0, 6), textcoords="offset points", ha="center", size=7.5)
    middle = axes.dataLim.get_points().mean(axis=0)
    half = 0.85 * max(*axes.dataLim.size, 1)
    axes.set(xlim=middle[0] + np.array([-half, half]), ylim=middle[1] + np.array([-half, half]))
    axes.set_aspect("equal")
    axes.grid()
    axes.tick_params(labelsize=7.5)
    axes.set_title("Towers, m east and north", size=9.5)
