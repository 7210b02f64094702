"""The fonts, colours and page layout (heading, body and footer) that all pictures share."""

import io
import textwrap
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple, cast

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib import font_manager, patheffects
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.textpath import text_to_path

from coverage_engine.core.notes import NoteKind, Severity, filter_by_kind, from_attributes
from coverage_engine.core.notices import announce
from coverage_engine.output import formatting
from coverage_engine.output.figures import lonlat_axes
from coverage_engine.settings.presentation import Presentation

PlotOptions = dict[str, Any]

TEXT_COLOUR = "#1d2733"
MUTED_COLOUR = "#5d6975"
GRID_COLOUR = "#d5dae0"
ACCENT_COLOUR = "#c8401e"
SEA_COLOUR = "#f7fafc"
FIELD_LABEL = "Field strength, dB(µV/m)"
DISTANCE_AXIS_TAG = "x-km "
"""In the gid of axes, this marks an x axis in km that may be relabelled in another unit."""
FIELD_AXIS_TAG = "y-dbuvm "
"""In the gid of axes, this marks a y axis in dB(µV/m) that may be relabelled in mV/m."""
VARIABLE_LABELS = {
    "field_strength": FIELD_LABEL,
    "margin": "Margin, dB",
    "time_difference": "Time difference, µs",
    "asf": "Additional secondary factor, µs",
}
HALO = [patheffects.withStroke(linewidth=2.2, foreground="white")]
LEGEND_LINE_BACKGROUND = [patheffects.withStroke(linewidth=6, foreground="#eab24a")]

DOTS_PER_INCH = 150
MARGIN_IN = 0.7
_HEADING_HEIGHT_IN = 0.95
_LINE_HEIGHT_IN = 0.145
_MAX_FOOTER_LINES = 30
_CJK_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "PingFang SC",
    "WenQuanYi Zen Hei",
)
_RC_PARAMS: dict[Any, Any] = {
    "font.size": 9,
    "text.color": TEXT_COLOUR,
    "text.parse_math": False,  # a $ in a name or a path must not start a formula
    "text.usetex": False,
    "axes.edgecolor": MUTED_COLOUR,
    "axes.labelcolor": TEXT_COLOUR,
    "axes.linewidth": 0.6,
    "xtick.color": MUTED_COLOUR,
    "ytick.color": MUTED_COLOUR,
    "grid.color": GRID_COLOUR,
    "grid.linewidth": 0.5,
    "legend.frameon": False,
}


_MATPLOTLIB_LOCK = threading.RLock()  # matplotlib's settings belong to the whole process


@contextmanager
def plot_style_context() -> Iterator[None]:
    """Apply this library's matplotlib settings within the block, for one thread at a time."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    fonts = ["DejaVu Sans", *(name for name in _CJK_FONTS if name in installed)]
    with _MATPLOTLIB_LOCK, mpl.rc_context(_RC_PARAMS | {"font.family": fonts}):
        yield


class NotebookFigure(Figure):
    """A figure that a notebook can display without pyplot."""

    def _repr_png_(self) -> bytes:
        with plot_style_context():
            return encode_figure(self, ".png")


class PageStyle(NamedTuple):
    """The presentation settings of a picture, and where it is drawn.

    With `host_axes`, it is drawn in the user's axes. With `is_bare`, it has no heading or footer.
    """

    presentation: Presentation
    host_axes: Axes | None = None
    is_bare: bool = False


class Page:
    """A figure with a heading, a body for plots, and a footer with the result's notes.

    Sizes are in inches. If the page style has host axes, the page is scaled to fit their space.
    """

    def __init__(
        self,
        result: xr.Dataset,
        page_style: PageStyle,
        title: str,
        width_in: float,
        body_height_in: float,
    ) -> None:
        self.presentation = page_style.presentation
        self._host_axes = page_style.host_axes
        title = page_style.presentation.title or title
        self.width_in = width_in
        line_width_chars = round((width_in - 2 * MARGIN_IN) * 17)
        texts = (
            []
            if page_style.host_axes or page_style.is_bare
            else _footer_paragraphs(result, page_style.presentation)
        )
        lines = [line for text in texts for line in textwrap.wrap(text, line_width_chars)]
        credits = " ".join(formatting.data_credits(result, "x" in result.dims)) if texts else ""
        credit_lines = textwrap.wrap(credits, line_width_chars)
        max_lines = max(_MAX_FOOTER_LINES - len(credit_lines), _MAX_FOOTER_LINES // 2)
        if len(lines) > max_lines:
            lines[max_lines - 1 :] = ["Further notes are in the .html and .nc outputs."]
        lines += credit_lines
        self._top_in = _HEADING_HEIGHT_IN if texts else 0.3
        footer_height_in = 0.25 + _LINE_HEIGHT_IN * len(lines) if texts else 0.0
        self._height_in = self._top_in + body_height_in + footer_height_in
        if page_style.host_axes:
            lonlat_axes.remove_projection(page_style.host_axes)
            self.figure = cast(Figure, page_style.host_axes.get_figure(root=True))
            outer = page_style.host_axes.get_window_extent().transformed(
                self.figure.transFigure.inverted()
            )
            inches = np.array(outer.size) * self.figure.get_size_inches()
            fit = np.min(inches / (width_in, self._height_in)) * np.array(
                [width_in, self._height_in]
            )
            size = outer.size * fit / inches
            self._frame = np.array([*(outer.p0 + (outer.size - size) / 2), *size])
            page_style.host_axes.set_title(
                textwrap.shorten(title, 60, placeholder="…"), loc="left", size=10
            )
            return
        self.figure = NotebookFigure(figsize=(width_in, self._height_in), facecolor="white")
        self._frame = np.array([0.0, 0, 1, 1])
        if texts:
            self._draw_text_to_fit(0.45, title, 15, weight="bold")
            self._draw_text_to_fit(
                0.7, formatting.result_subtitle(result, self.presentation), 9.5, color=MUTED_COLOUR
            )
        for number, line in enumerate(lines):
            self._draw_text(
                _HEADING_HEIGHT_IN + body_height_in + _LINE_HEIGHT_IN * (number + 1),
                line,
                size=7.5,
                color=MUTED_COLOUR,
            )

    def use_lonlat_coordinates(self) -> None:
        """Change the data coordinates of any maps to longitude and latitude. This page has none."""

    def _draw_text_to_fit(self, from_top_in: float, text: str, size: float, **style: Any) -> None:
        """Draw one line of text. If it is too wide, reduce its size to 65 %, then truncate it."""
        text = " ".join(text.split())[:400]
        scale = (self.width_in - 1.5 * MARGIN_IN) / max(1.15 * text_width_in(text, size), 0.1)
        text = text if scale > 0.65 else text[: int(len(text) * scale / 0.65) - 1] + "…"
        self._draw_text(from_top_in, text, size=size * np.clip(scale, 0.65, 1), **style)

    def _draw_text(self, from_top_in: float, text: str, **style: Any) -> None:
        self.figure.text(
            MARGIN_IN / self.width_in, 1 - from_top_in / self._height_in, text, **style
        )

    def add_axes(
        self, left: float, top: float, width: float, height: float, **options: Any
    ) -> Axes:
        """Add and return axes, positioned in inches from the top left corner of the body.

        The first call reuses the host axes, if there are any and no projection is requested.
        """
        bottom = self._height_in - self._top_in - top - height
        box = np.array([MARGIN_IN + left, bottom, width, height]) / (
            [self.width_in, self._height_in] * 2
        )
        box = box * np.tile(self._frame[2:], 2) + [*self._frame[:2], 0, 0]
        host = self._host_axes
        self._host_axes = None
        if host and "projection" not in options:
            host.set(position=box, **options)
            return host
        if host:
            host.set_axis_off()
        return self.figure.add_axes(tuple(box), **options)


@lru_cache(maxsize=4096)
def text_width_in(text: str, size: float) -> float:
    """Return the width, in inches, of a line of plain text of `size` points."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        font = font_manager.FontProperties(size=size)
        return float(text_to_path.get_text_width_height_descent(text, font, False)[0]) / 72


def encode_figure(figure: Figure, suffix: str) -> bytes:
    """Return a figure as a .png, .pdf or .svg file. Announce it if no font has some characters."""
    options: dict[str, Any] = {"pil_kwargs": {"compress_level": 2}} if suffix == ".png" else {}
    buffer = io.BytesIO()
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph")
        figure.savefig(buffer, format=suffix[1:], dpi=DOTS_PER_INCH, **options)
    for warning in caught:
        if str(warning.message).startswith("Glyph"):
            announce("No installed font has every character in the names; install Noto Sans CJK.")
        else:
            warnings.warn(warning.message, stacklevel=2)
    return buffer.getvalue()


def _footer_paragraphs(result: xr.Dataset, presentation: Presentation) -> list[str]:
    """Return the footer's paragraphs: verdict, totals, warnings, method and other notes."""
    attrs = result.attrs
    notes = from_attributes(attrs)
    # The note on the default ground already names it.
    keys_in_notes = (
        {"conductivity_source"} if filter_by_kind(notes, NoteKind.DEFAULT_GROUND) else set()
    )
    facts = [f"{attrs['model']}, by {attrs['source']}."] if "model" in attrs else []
    if len(formatting.result_subtitle(result)) > 130 and "criterion" in attrs:
        facts.insert(0, f"{attrs['criterion']}.")
    for label, key in (
        ("Rules", "rules"),
        ("Ground", "conductivity_source"),
        ("Terrain", "terrain_source"),
    ):
        if key in attrs and key not in keys_in_notes:
            facts.append(f"{label}: {attrs[key]}.")
    totals = ", ".join(
        f"{label.lower()} {value}"
        for label, value in formatting.headline_totals(result, presentation)
    )
    return [
        attrs.get("verdict", ""),
        f"{totals[0].upper()}{totals[1:]}." if totals else "",
        *(note for note in notes if note.severity is Severity.WARNING),
        " ".join(facts),
        *(note for note in notes if note.severity is not Severity.WARNING),
    ]
