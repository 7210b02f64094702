"""Plot the terms of a night limit, and show which of them are excluded from the sum."""

import numpy as np
import xarray as xr

from coverage_engine.output import formatting, result_extraction
from coverage_engine.output.figures import style

_MAX_TERMS = 25


def draw(result: xr.Dataset, page_style: style.PageStyle) -> style.Page:
    """Draw a bar for each interferer's term in mV/m, with the running sum and the night limit."""
    terms = result_extraction.extract_tables(result)["interferer"].head(_MAX_TERMS)
    height = 0.6 + 0.24 * max(len(terms), 3)
    page = style.Page(result, page_style, formatting.result_title(result), 9.0, height + 0.9)
    axes = page.add_axes(1.7, 0.1, 5.8, height)
    rows = np.arange(len(terms))
    counted = terms.in_limit.astype(bool)
    in_25 = terms.in_25.astype(bool)
    for label, colour, in_group in (
        ("In the limit", style.ACCENT_COLOUR, counted),
        ("Only with 25 % exclusion", "#eab24a", in_25 & ~counted),
        ("Excluded", style.GRID_COLOUR, ~in_25 & ~counted),
    ):
        if in_group.any():
            axes.barh(rows[in_group], terms.term_mv_m[in_group], color=colour, label=label)
    axes.plot(terms.running_sum_mv_m, rows, ".-", color=style.TEXT_COLOUR, label="Running sum")
    axes.axvline(
        result.night_limit_mv_m, color=style.ACCENT_COLOUR, linestyle="--", label="Night limit"
    )
    axes.set_yticks(
        rows, [f"{term.name[:20]}, {term.frequency_khz:g}" for term in terms.itertuples()]
    )
    axes.set(xlabel="mV/m", xlim=0, ylim=(max(len(terms), 3) - 0.4, -0.6))
    axes.legend(loc="upper center", bbox_to_anchor=(0.4, -0.45 / height), ncols=5, fontsize=8)
    return page
