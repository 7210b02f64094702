"""Plot a result that is sampled by bearing and distance."""

import numpy as np
import xarray as xr

from coverage_engine.output import formatting, result_extraction
from coverage_engine.output.figures import scales_and_units, style
from coverage_engine.output.palette import colour_scale


def draw(result: xr.Dataset, page_style: style.PageStyle) -> style.Page:
    """Draw the field strength or delay by bearing and distance, with north up."""
    page = style.Page(result, page_style, formatting.result_title(result), 9.0, 6.7)
    thinned = result.thin({name: size // 720 + 1 for name, size in result.sizes.items()})
    name = result_extraction.variable_to_plot(result, page_style.presentation)
    field = thinned[name].transpose("distance", "bearing").values
    bearing = np.radians(thinned.bearing.values)
    distance = thinned.distance.values
    scale = colour_scale(name, field, page_style.presentation)
    colours = scales_and_units.colour_map_options(scale)
    axes = page.add_axes(
        0.2, 0.25, 6.0, 6.0, projection="polar", theta_offset=np.pi / 2, theta_direction=-1
    )
    half = (bearing[1] - bearing[0]) / 2 if bearing.size > 1 else np.pi
    edges = np.append(bearing - half, bearing[-1] + half), np.append(0, distance)
    axes.pcolormesh(
        *edges,
        field,
        **colours,
        rasterized=True,
    )
    scales_and_units.set_distance_ticks(axes.yaxis, page_style.presentation, has_unit=True)
    axes.grid(color=style.TEXT_COLOUR, alpha=0.25)
    for label in axes.get_yticklabels():
        label.set(color=style.TEXT_COLOUR, path_effects=style.HALO)
    scales_and_units.draw_colour_bar(
        page.add_axes(7.3, 0.1, 0.18, 6.3),
        scale,
        page_style.presentation,
        style.VARIABLE_LABELS[name],
    )
    return page
