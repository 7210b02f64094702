"""Plot measured records against their predictions."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from coverage_engine.output import formatting, result_extraction
from coverage_engine.output.figures import style
from coverage_engine.output.palette import STATION_COLOURS


def draw(result: xr.Dataset, page_style: style.PageStyle) -> style.Page:
    """Draw field strengths by hour of the day, or the delay over land of Loran time differences."""
    page = style.Page(result, page_style, formatting.result_title(result), 9.2, 5.0)
    axes = page.add_axes(0.2, 0.05, 7.9, 4.4, axisbelow=True)
    table = result_extraction.extract_tables(result)["record"]
    if "pair" in table:
        _draw_time_differences(axes, table)
    else:
        _draw_levels(axes, table)
    axes.grid()
    axes.legend(frameon=True, edgecolor="none", framealpha=0.9)
    return page


def _draw_levels(axes: Axes, table: pd.DataFrame) -> None:
    """Draw measured field strengths by hour, with a line of predictions for each day."""
    dots: style.PlotOptions = {
        "s": 9 if len(table) < 2000 else 1,
        "linewidths": 0,
        "rasterized": True,
    }
    axes.scatter(
        table.utc_hour, table.measured_dbuvm, c=style.TEXT_COLOUR, label="Measured", **dots
    )
    for number, (_, day) in enumerate(table.groupby(table.time.str[:10])):
        # A line does not cross a gap in the record.
        day = day.mask(day.utc_hour.diff() > max(1.0, 3 * day.utc_hour.diff().median()))
        hour = day.utc_hour
        level = day.predicted_dbuvm
        label_prefix = "_" if number > 0 else ""  # the legend omits labels that start with "_"
        axes.plot(
            hour, level, color=style.ACCENT_COLOUR, linewidth=1.2, label=f"{label_prefix}Predicted"
        )
        if "spread_db" in day:
            band = level - day.spread_db, level + day.spread_db
            axes.fill_between(
                hour, *band, color="#f6dfd6", zorder=0, label=f"{label_prefix}Predicted spread"
            )
    axes.set(xlabel="Hour, UTC", xticks=np.arange(0, 25, 3), xlim=(0, 24), ylabel=style.FIELD_LABEL)
    axes.set_gid(style.FIELD_AXIS_TAG)


def _draw_time_differences(axes: Axes, table: pd.DataFrame) -> None:
    """Draw measured against predicted time differences, each minus its all-sea value, in µs."""
    for number, (pair, records) in enumerate(table.groupby("pair")):
        colour = STATION_COLOURS[number % len(STATION_COLOURS)]
        axes.scatter(
            records.asf_us, records.asf_us - records.error_us, s=12, c=colour, label=f" {pair}"
        )
    axes.axline((0, 0), slope=1, color=style.TEXT_COLOUR, linewidth=0.8, label="Agreement")
    axes.set(xlabel="Predicted minus all-sea, µs", ylabel="Measured minus all-sea, µs")
