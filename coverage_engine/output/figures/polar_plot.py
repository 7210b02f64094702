"""A polar result as a picture."""

import numpy as np
import xarray as xr

from coverage_engine.output import parts, wording
from coverage_engine.output.figures import keys, style
from coverage_engine.output.palette import scale_of


def draw(result: xr.Dataset, sheet: style.Sheet) -> style.Page:
    """The field by bearing and distance, with north up."""
    page = style.Page(result, sheet, wording.result_title(result), 9.0, 6.7)
    thinned = result.thin({name: size // 720 + 1 for name, size in result.sizes.items()})
    name = parts.drawn_name(result, sheet.how)
    field = thinned[name].transpose("distance", "bearing").values
    bearing, distance = np.radians(thinned.bearing.values), thinned.distance.values
    scale = scale_of(name, field, sheet.how)
    colours = keys.colours_of(scale)
    axes = page.axes(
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
    keys.distances(axes.yaxis, sheet.how, has_unit=True)
    axes.grid(color=style.INK, alpha=0.25)
    for label in axes.get_yticklabels():
        label.set(color=style.INK, path_effects=style.HALO)
    keys.colour_bar(page.axes(7.3, 0.1, 0.18, 6.3), scale, sheet.how, style.LABELS[name])
    return page
