"""Plot a survey: the readings on each radial against the prediction and the fit."""

import math

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from coverage_engine.output import formatting, result_extraction
from coverage_engine.output.figures import style

_MAX_RADIALS = 8
_MAX_POINTS = 3000
_PREDICTED_COLOUR = "#34799e"


def draw(result: xr.Dataset, page_style: style.PageStyle) -> style.Page:
    """Draw up to eight radials that have the most windows, and the errors of all windows."""
    tables = result_extraction.extract_tables(result)
    windows = tables["window"].sort_values("distance_km")
    sections = tables["section"]
    radials = sorted(windows.radial_deg.value_counts().index[:_MAX_RADIALS])
    column_count = 2 if len(radials) > 1 else 1
    width = 8.4 / column_count
    height = 3.0 if column_count == 2 else 4.6
    top = math.ceil(len(radials) / column_count) * height
    page = style.Page(result, page_style, formatting.result_title(result), 9.6, top + 2.7)
    for index, bearing in enumerate(radials):
        row, column = divmod(index, column_count)
        axes = page.add_axes(0.1 + column * width, 0.2 + row * height, width - 0.55, height - 0.8)
        radial_sections = sections[(sections.bearing_deg == bearing) | sections.bearing_deg.isna()]
        _draw_radial(axes, windows[windows.radial_deg == bearing], radial_sections)
        axes.set_title(
            "" if radial_sections.bearing_deg.isna().any() else f"Bearing {bearing:.0f}°",
            size=9,
            loc="left",
        )
        axes.set_gid(style.DISTANCE_AXIS_TAG + style.FIELD_AXIS_TAG)
        axes.set_ylabel("" if column else style.FIELD_LABEL)
        if not index:
            axes.legend(loc="upper right", fontsize=8)
    distance_axes = page.add_axes(0.1, top + 0.2, 5.4, 1.9)
    histogram_axes = page.add_axes(5.65, top + 0.2, 2.3, 1.9)
    distance_axes.set_gid(style.DISTANCE_AXIS_TAG)
    histogram_axes.sharey(distance_axes)
    _draw_errors(distance_axes, histogram_axes, windows)
    return page


def _downsample_windows(windows: pd.DataFrame) -> pd.DataFrame:
    """Return evenly spaced rows of the window table, few enough to plot."""
    return windows.iloc[:: len(windows) // _MAX_POINTS + 1]


def _set_up_distance_axis(axes: Axes, distance_km: pd.Series) -> None:
    axes.set(xscale="log", xlabel="Distance, km", axisbelow=True)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("{x:g}" if distance_km.max() < 8 * distance_km.min() else "")
    axes.grid()


def _draw_radial(axes: Axes, windows: pd.DataFrame, sections: pd.DataFrame) -> None:
    """Draw a radial's measured, predicted and fitted field, and each section's conductivity."""
    shown = _downsample_windows(windows)
    axes.plot(
        shown.distance_km,
        shown.measured_dbuvm,
        ".",
        color=style.MUTED_COLOUR,
        markersize=2.5,
        label="Local means",
        rasterized=True,
    )
    for name, colour, label in (
        ("predicted_dbuvm", _PREDICTED_COLOUR, "Predicted"),
        ("fitted_dbuvm", style.ACCENT_COLOUR, "Fitted"),
    ):
        if shown[name].notna().any():
            axes.plot(shown.distance_km, shown[name], color=colour, linewidth=1.1, label=label)
    for number, row in enumerate(sections.itertuples()):
        start_km = max(row.start_km, windows.distance_km.min())
        if row.start_km:
            axes.axvline(start_km, color=style.TEXT_COLOUR, linewidth=0.6, linestyle=":")
        text = f"{row.conductivity_ms_m:.2g} mS/m" if row.determined else "undetermined"
        axes.text(
            math.sqrt(start_km * row.end_km),
            0.03 + 0.07 * (number % 3),
            text,
            transform=axes.get_xaxis_transform(),
            ha="center",
            size=7.5,
            path_effects=style.HALO,
        )
    _set_up_distance_axis(axes, windows.distance_km)


def _draw_errors(distance_axes: Axes, histogram_axes: Axes, windows: pd.DataFrame) -> None:
    """Draw the errors of the prediction and the fit, in dB, by distance and as histograms."""
    for name, colour in (("predicted", _PREDICTED_COLOUR), ("fitted", style.ACCENT_COLOUR)):
        errors = (windows[f"{name}_dbuvm"] - windows.measured_dbuvm).dropna()
        if len(errors):
            shown = _downsample_windows(windows.loc[errors.index])
            distance_axes.plot(
                shown.distance_km,
                errors[shown.index],
                ".",
                color=colour,
                markersize=2,
                rasterized=True,
            )
            label = f"{name.capitalize()}: {np.mean(errors):+.1f} ± {np.std(errors):.1f} dB"
            histogram_axes.hist(
                errors, 40, orientation="horizontal", histtype="step", color=colour, label=label
            )
    _set_up_distance_axis(distance_axes, windows.distance_km)
    distance_axes.set_ylabel("Model minus measured, dB")
    histogram_axes.set_xlabel("Windows")
    histogram_axes.tick_params(labelleft=False)
    if histogram_axes.patches:
        histogram_axes.legend(fontsize=7.5)
