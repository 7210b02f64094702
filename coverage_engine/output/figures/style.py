"""What every picture shares: type, colours, the heading and the small print."""

import io
import textwrap
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib import font_manager, patheffects
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from coverage_engine.core.notices import announce
from coverage_engine.output import parts
from coverage_engine.output.palette import Scale

Look = dict[str, Any]

INK, MUTED, RULE, ACCENT = "#1d2733", "#5d6975", "#d5dae0", "#c8401e"
SEA, LAND = "#f7fafc", "#e6e4df"
FIELD_LABEL = "Field strength, dB(µV/m)"
LABELS = {
    "field_strength": FIELD_LABEL,
    "margin": "Margin, dB",
    "asf": "Additional secondary factor, µs",
}
HALO = [patheffects.withStroke(linewidth=2.2, foreground="white")]
BACKING = [patheffects.withStroke(linewidth=6, foreground="#eab24a")]

DOTS_AN_INCH = 150
MARGIN_IN = 0.7
_HEADING_IN = 0.95
_LINE_IN, _MOST_LINES = 0.145, 30
_WIDE_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "PingFang SC",
    "WenQuanYi Zen Hei",
)
_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "text.color": INK,
    "text.parse_math": False,  # names and paths are text, whatever signs they hold
    "text.usetex": False,
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "grid.color": RULE,
    "grid.linewidth": 0.5,
    "legend.frameon": False,
}


_ONE_AT_A_TIME = threading.RLock()  # matplotlib's settings belong to the whole process


@contextmanager
def house_style() -> Iterator[None]:
    """The project's settings, for the length of one picture."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    fonts = ["DejaVu Sans", *(name for name in _WIDE_FONTS if name in installed)]
    with _ONE_AT_A_TIME, mpl.rc_context(_SETTINGS | {"font.family": fonts}):
        yield


class Page:
    """A figure with a heading above its body and the result's assumptions below."""

    def __init__(self, result: xr.Dataset, title: str, width_in: float, body_in: float) -> None:
        room = round((width_in - 2 * MARGIN_IN) * 17)
        lines = [line for text in _small_print(result) for line in textwrap.wrap(text, room)][
            :_MOST_LINES
        ]
        self._footer_in = 0.25 + _LINE_IN * len(lines)
        self.width_in, self._height_in = width_in, _HEADING_IN + body_in + self._footer_in
        self.figure = Figure(figsize=(width_in, self._height_in), facecolor="white")
        self._text(
            0.45, textwrap.shorten(title, room // 2 - 2, placeholder="…"), size=15, weight="bold"
        )
        self._text(
            0.7,
            textwrap.shorten(subtitle(result), int(room * 0.8), placeholder="…"),
            size=9.5,
            color=MUTED,
        )
        for number, line in enumerate(lines):
            self._text(_HEADING_IN + body_in + _LINE_IN * (number + 1), line, size=7.5, color=MUTED)

    def _text(self, down_in: float, text: str, **style: Any) -> None:
        self.figure.text(MARGIN_IN / self.width_in, 1 - down_in / self._height_in, text, **style)

    def axes(self, left: float, top: float, width: float, height: float, **options: Any) -> Axes:
        """Axes placed in inches from the top left corner of the body."""
        bottom = self._height_in - _HEADING_IN - top - height
        box = np.array([MARGIN_IN + left, bottom, width, height])
        return self.figure.add_axes(tuple(box / ([self.width_in, self._height_in] * 2)), **options)

    def encode(self, suffix: str) -> bytes:
        """The picture in the format of a file suffix."""
        save(self.figure, buffer := io.BytesIO(), suffix)
        return buffer.getvalue()


def save(figure: Figure, buffer: io.BytesIO, suffix: str) -> None:
    """Encode a figure, with one notice for any letters that no font has."""
    options: dict[str, Any] = {"pil_kwargs": {"compress_level": 2}} if suffix == ".png" else {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph")
        figure.savefig(buffer, format=suffix[1:], dpi=DOTS_AN_INCH, **options)
    for warning in caught:
        if str(warning.message).startswith("Glyph"):
            announce("No installed font has every letter of the title; install Noto Sans CJK.")
        else:
            warnings.warn(warning.message, stacklevel=2)


def station_title(result: xr.Dataset, what: str) -> str:
    """A heading that leads with the station's name, if it has one."""
    name = result.attrs.get("transmitter_name")
    if "passes" in result.attrs:
        what += (
            ": no"
            if not result.passes
            else ": yes" + ", as far as checked" * bool(result.unchecked)
        )
    return f"{name}: {what}" if name else what[0].upper() + what[1:]


def result_title(result: xr.Dataset) -> str:
    """The heading of a map or a study."""
    what = result.attrs.get("study", "ground-wave delay" if "asf" in result else "field strength")
    count = result.sizes.get("station", 1)
    return station_title(
        result,
        what if count == 1 or "transmitter_name" in result.attrs else f"{what} of {count} stations",
    )


def position_text(lat: float, lon: float) -> str:
    """Degrees with their hemispheres."""
    return f"{abs(lat):.3f}° {'S' if lat < 0 else 'N'}, {abs(lon):.3f}° {'W' if lon < 0 else 'E'}"


def subtitle(result: xr.Dataset) -> str:
    """The station's figures, and the criterion."""
    attrs, facts = result.attrs, []
    if "frequency_khz" in attrs:
        facts.append(f"{attrs['frequency_khz']:g} kHz")
    if "emrp_kw" in attrs:
        facts.append(f"{attrs['emrp_kw']:.5g} kW e.m.r.p.")
    if "transmitter_lat" in attrs:
        facts.append(position_text(attrs["transmitter_lat"], attrs["transmitter_lon"]))
    if "time" in attrs:
        facts.append(attrs["time"])
    if "criterion" in attrs:
        facts.append(attrs["criterion"])
    if attrs.get("polarization") == "horizontal":
        facts.append("horizontal polarisation")
    if attrs.get("tx_height_m") or attrs.get("rx_height_m"):
        facts.append(f"antennas at {attrs['tx_height_m']:g} and {attrs['rx_height_m']:g} m")
    return "  ·  ".join(facts)


def _small_print(result: xr.Dataset) -> list[str]:
    attrs = result.attrs
    assumptions = attrs.get("assumptions", "")
    facts = [f"{attrs['model']}, by {attrs['source']}."] if "model" in attrs else []
    if len(subtitle(result)) > 80:
        facts.insert(0, f"{attrs.get('criterion', subtitle(result))}.")
    for label, key in (
        ("Rules", "rules"),
        ("Ground", "conductivity_source"),
        ("Terrain", "terrain_source"),
    ):
        if key in attrs and attrs[key] not in assumptions:
            facts.append(f"{label}: {attrs[key]}.")
    totals = ", ".join(f"{label.lower()} {value}" for label, value in parts.headlines(result))
    return [
        attrs.get("verdict", ""),
        totals and f"{totals[0].upper()}{totals[1:]}.",
        " ".join(facts),
        *assumptions.splitlines(),
    ]


def colours_of(scale: Scale) -> ScalarMappable:
    """A scale for matplotlib."""
    colours = LinearSegmentedColormap.from_list("scale", scale.colours)
    return ScalarMappable(Normalize(scale.levels[0], scale.levels[-1]), colours)


def colour_bar(axes: Axes, scale: Scale, label: str = FIELD_LABEL) -> None:
    """An upright legend; one of field strength also has its levels in volts per metre."""
    levels = scale.levels
    bar = axes.figure.colorbar(
        colours_of(scale), cax=axes, ticks=levels, extend="both", extendfrac=0.025
    )
    bar.set_ticklabels([f"{level:g}".replace("-", "\N{MINUS SIGN}") for level in levels], color=INK)
    axes.yaxis.set_ticks_position("left")
    axes.yaxis.set_label_position("left")
    axes.set_ylabel(label)
    for level in levels[levels >= -20] if "µV/m" in label else ():
        thousands = int(np.clip(level // 60, 0, 2))
        rounded = float(f"{10 ** (level / 20 - 3 * thousands):.2g}")
        text = f"{rounded:g} {('µV', 'mV', 'V')[thousands]}/m"
        axes.text(
            1.35,
            level,
            text,
            transform=axes.get_yaxis_transform(),
            va="center",
            size=7.5,
            color=MUTED,
        )
