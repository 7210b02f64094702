"""Draw a result, and encode the picture."""

from importlib import import_module

import xarray as xr
from matplotlib.figure import Figure

from coverage_engine.output.figures import keys, style
from coverage_engine.output.figures.style import Sheet


def drawn(module: str, result: xr.Dataset, sheet: Sheet, in_degrees: bool = False) -> Figure:
    """The picture that one of this folder's modules makes.

    With `in_degrees`, its maps take longitude and latitude for whatever is drawn on them later.
    """
    with style.house_style():
        page: style.Page = import_module(f"{__package__}.{module}").draw(result, sheet)
        if in_degrees:
            page.use_degrees()
        figure = page.figure
        for axes in figure.axes:
            keys.in_readers_units(axes, sheet.how)
            axes.set_gid(None)
        return figure


def encode(module: str, result: xr.Dataset, suffix: str, sheet: Sheet) -> bytes:
    """The same as a file."""
    with style.house_style():
        return style.saved(drawn(module, result, sheet), suffix)
