"""Draw a result with one of the plot modules, and encode the picture."""

from importlib import import_module

import xarray as xr
from matplotlib.figure import Figure

from coverage_engine.output.figures import scales_and_units, style
from coverage_engine.output.figures.style import PageStyle


def render_figure(
    module: str, result: xr.Dataset, page_style: PageStyle, use_lonlat: bool = False
) -> Figure:
    """Return the figure that the plot module named `module` draws, in the display units.

    If `use_lonlat` is true, anything that is drawn on its maps later is positioned by longitude and
    latitude.
    """
    with style.plot_style_context():
        page: style.Page = import_module(f"{__package__}.{module}").draw(result, page_style)
        if use_lonlat:
            page.use_lonlat_coordinates()
        figure = page.figure
        for axes in figure.axes:
            scales_and_units.convert_axis_units(axes, page_style.presentation)
            axes.set_gid(None)
        return figure


def render_to_bytes(module: str, result: xr.Dataset, suffix: str, page_style: PageStyle) -> bytes:
    """Return the picture that the plot module `module` draws, as a .png, .pdf or .svg file."""
    with style.plot_style_context():
        return style.encode_figure(render_figure(module, result, page_style), suffix)
