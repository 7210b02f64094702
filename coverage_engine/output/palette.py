"""The colour scale of each variable, shared by pictures, reports and QGIS styles."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.array_types import Real
from coverage_engine.propagation.ground_wave.ground import MIN_SEA_CONDUCTIVITY_MS_M
from coverage_engine.settings.presentation import Presentation

# Cool and pale where the field is weak, warm and dark where it is strong.
FIELD_COLOURS = (
    "#c9d8ee",
    "#a5d4e0",
    "#93d1b4",
    "#c2cf6b",
    "#eab24a",
    "#e67c3b",
    "#c9434d",
    "#862461",
    "#351548",
)
MARGIN_COLOURS = ("#8c2d1b", "#d9764a", "#f3c9a0", "#f5f3ea", "#a9d5cf", "#4b9fb0", "#174a7c")
SEQUENTIAL_COLOURS = ("#f5f3ea", "#c8dcb8", "#6fb5a6", "#34799e", "#272d6b")
LAND_COLOURS = ("#6e3b1c", "#b9803f", "#ecd9a0", "#a9cf87", "#3f9466", "#114b45")
SEA_COLOUR = "#b9d7ea"
STATION_COLOURS = (
    "#4c78a8", "#f58518", "#54a24b", "#e45756", "#72b7b2", "#eeca3b", "#b279a2", "#ff9da6",
    "#9d755d", "#9ecae9", "#ffbf79", "#88d27a", "#79706e",
)  # fmt: skip
DELAY_VARIABLES = "asf", "time_difference"
STATION_NUMBER_VARIABLES = ("best_server", "dominant_interferer")


_LEVEL_STEPS = 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000
DEFAULT_PRESENTATION = Presentation()
_FIELD_SUFFIXES = "field_strength", "_field", "_wave", "threshold", "noise"


class ColourScale(NamedTuple):
    """A mapping from values to colours.

    A continuous scale spreads `colours` evenly from the first level to the last. A stepped scale
    has one colour for each level, which applies from that level up to the next.
    """

    levels: Real
    colours: tuple[str, ...]
    is_stepped: bool = False

    @property
    def stops(self) -> list[tuple[float, str]]:
        """Pairs of a value and its colour, in ascending order of value."""
        evenly = np.linspace(self.levels[0], self.levels[-1], len(self.colours))
        values = self.levels if self.is_stepped else evenly
        return list(zip(values.tolist(), self.colours, strict=True))

    def rgba(self, values: Real) -> NDArray[np.uint8]:
        """Return the RGBA colour of each value, along a new last axis.

        NaN is transparent. On a stepped scale, so is any value below the first level.
        """
        if self.is_stepped:
            colours = _interpolate_colours(self.colours, len(self.colours))
            codes = np.searchsorted(self.levels, values, "right")
        else:
            colours = _interpolate_colours(self.colours, 255)
            low, high = self.levels[[0, -1]].tolist()
            codes = np.fmax(np.fmin((values - low) * (254 / (high - low)), 254), 0) + 1.5
        table = np.zeros((len(colours) + 1, 4), np.uint8)
        table[1:, :3] = colours
        table[1:, 3] = 255
        codes = np.where(np.isnan(values), 0, codes).astype(np.uint8)
        return table.view(np.uint32)[:, 0][codes][..., None].view(np.uint8)

    def colour_at(self, value: float) -> str:
        """Return the colour of one value as "#rrggbb". Values below the scale are clamped."""
        return _hex_colour(self.rgba(np.array([max(value, self.levels[0])]))[0, :3])


def _interpolate_colours(colours: tuple[str, ...], count: int) -> NDArray[np.uint8]:
    """Return `count` RGB rows, evenly spaced along a sequence of "#rrggbb" colours."""
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]).T
    positions = np.linspace(0, len(colours) - 1, count) if count > 1 else [len(colours) // 2]
    return np.rint(
        [np.interp(positions, range(len(colours)), channel) for channel in channels]
    ).T.astype(np.uint8)


def _hex_colour(rgb: NDArray[np.uint8]) -> str:
    return f"#{bytes(rgb).hex()}"


def is_field_strength(name: str) -> bool:
    """Return whether the variable with this name is a field strength in dB(µV/m)."""
    return name.endswith(_FIELD_SUFFIXES)


def colour_scale(
    name: str, values: Real, presentation: Presentation = DEFAULT_PRESENTATION
) -> ColourScale:
    """Return the colour scale for the variable `name`, which has these `values`.

    The levels and colours of `presentation` apply only to field strengths and delays. Other
    variables always get their default scale.
    """
    default_scale = _default_scale(name, values)
    if not is_field_strength(name) and name not in DELAY_VARIABLES:
        return default_scale
    colours = tuple(presentation.colours) or default_scale.colours
    in_mv_m = presentation.is_mv_m and name not in DELAY_VARIABLES
    if presentation.levels:
        levels = (
            60 + 20 * np.log10(presentation.levels) if in_mv_m else np.array(presentation.levels)
        )
        return ColourScale(
            levels, tuple(map(_hex_colour, _interpolate_colours(colours, levels.size))), True
        )
    colours = colours if colours[1:] else ("#ffffff", *colours)
    return ColourScale(
        round_mv_m_levels(*default_scale.levels[[0, -1]]) if in_mv_m else default_scale.levels,
        colours,
    )


def round_mv_m_levels(low_dbuvm: float, high_dbuvm: float) -> Real:
    """Return up to about 12 levels, in dB(µV/m), that span a range and are round in mV/m."""
    for digits in ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,)):
        levels = 60 + 20 * np.log10(np.outer(10.0 ** np.arange(-15, 12), digits).ravel())
        first, last = np.searchsorted(levels, [low_dbuvm + 1e-6, high_dbuvm - 1e-6])
        if last - first < 12:
            break
    return levels[max(first - 1, 0) : last + 1]


def _default_scale(name: str, values: Real) -> ColourScale:
    """Return the default scale of a variable: a fixed one, or one fitted to most of its values."""
    values = values.ravel()[:: values.size // 100_003 + 1]
    values = values[np.isfinite(values)]
    if name.endswith("change"):
        return ColourScale(
            np.arange(-1.0, 2) if name == "change" else np.arange(-9.0, 10, 3), MARGIN_COLOURS
        )
    if name == "phase":
        return ColourScale(np.arange(-180.0, 181, 60), (*MARGIN_COLOURS, *MARGIN_COLOURS[:1]))
    if name.endswith("_zone"):
        return ColourScale(np.arange(2.0), SEQUENTIAL_COLOURS)
    low, high = np.percentile(values, [0.5, 99.8]) if values.size else (0.0, 100.0)
    if name.endswith("margin"):
        return ColourScale(np.arange(-30.0, 31, 10), MARGIN_COLOURS)
    if name == "probability":
        return ColourScale(np.arange(0.0, 101, 20), SEQUENTIAL_COLOURS)
    if is_field_strength(name) and high > 20:
        low = max(low, -20.0)  # weaker fields are far below any noise
    steps: tuple[float, ...] = _LEVEL_STEPS
    if name.endswith(("asf", "_delay")):
        steps = (0.01, 0.02, 0.05, *steps)
    step = next((step for step in steps if high - low <= 11 * step), 5000)
    levels = step * np.arange(math.floor(low / step), math.floor(high / step) + 2, dtype=float)
    return ColourScale(
        levels.round(3), FIELD_COLOURS if is_field_strength(name) else SEQUENTIAL_COLOURS
    )


def conductivity_stops(conductivity: Real) -> list[tuple[float, str]]:
    """Return pairs of a conductivity (mS/m) and its colour: log-spaced for land, then the sea."""
    lands = conductivity[conductivity < MIN_SEA_CONDUCTIVITY_MS_M]
    values = np.geomspace(lands.min(initial=1), 1.0001 * lands.max(initial=10), len(LAND_COLOURS))
    return [
        *zip(values.tolist(), LAND_COLOURS, strict=True),
        (MIN_SEA_CONDUCTIVITY_MS_M, SEA_COLOUR),
    ]
