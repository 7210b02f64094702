"""The colours and levels of each variable, for pictures, reports and QGIS alike."""

import math
from typing import NamedTuple

import numpy as np

from coverage_engine.core.arrays import Real
from coverage_engine.propagation.ground_wave.ground import SEA_FROM_MS_M

# Cool and pale where the field is weak, warm and dark where it is strong.
FIELD = (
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
MARGIN = ("#8c2d1b", "#d9764a", "#f3c9a0", "#f5f3ea", "#a9d5cf", "#4b9fb0", "#174a7c")
AMOUNT = ("#f5f3ea", "#c8dcb8", "#6fb5a6", "#34799e", "#272d6b")
LAND = ("#6e3b1c", "#b9803f", "#ecd9a0", "#a9cf87", "#3f9466", "#114b45")
SEA = "#b9d7ea"
STATIONS = (
    "#4c78a8", "#f58518", "#54a24b", "#e45756", "#72b7b2", "#eeca3b", "#b279a2", "#ff9da6",
    "#9d755d", "#9ecae9", "#ffbf79", "#88d27a", "#79706e",
)  # fmt: skip
NUMBERING_STATIONS = ("best_server", "dominant_interferer")


class Scale(NamedTuple):
    """Colours spread evenly from the first level to the last."""

    levels: Real
    colours: tuple[str, ...]

    @property
    def stops(self) -> list[tuple[float, str]]:
        """Each colour with its value."""
        values = np.linspace(self.levels[0], self.levels[-1], len(self.colours))
        return list(zip(values.tolist(), self.colours, strict=True))


def scale_of(name: str, values: Real) -> Scale:
    """A scale that spends its colours on the bulk of the area."""
    values = values.ravel()[:: values.size // 100_003 + 1]
    values = values[np.isfinite(values)]
    if name.endswith("change"):
        return Scale(np.arange(-1.0, 2) if name == "change" else np.arange(-9.0, 10, 3), MARGIN)
    if name == "phase":
        return Scale(np.arange(-180.0, 181, 60), (*MARGIN, *MARGIN[:1]))
    if name.endswith("_zone"):
        return Scale(np.arange(2.0), AMOUNT)
    low, high = np.percentile(values, [0.5, 99.8]) if values.size else (0.0, 100.0)
    if name.endswith("margin"):
        return Scale(np.arange(-30.0, 31, 10), MARGIN)
    if name == "probability":
        return Scale(np.arange(0.0, 101, 20), AMOUNT)
    is_field = name.endswith(("field_strength", "_field", "_wave", "threshold", "noise"))
    if is_field and high > 20:
        low = max(low, -20.0)  # far below any noise
    steps = (0.01, 0.02, 0.05) * name.endswith(("asf", "_delay")) + (
        0.1,
        0.2,
        0.5,
        1,
        2,
        5,
        10,
        20,
        50,
        100,
    )
    step = next((step for step in steps if high - low <= 11 * step), 500)
    levels = step * np.arange(math.floor(low / step), math.floor(high / step) + 2, dtype=float)
    return Scale(levels.round(3), FIELD if is_field else AMOUNT)


def ground_stops(conductivity: Real) -> list[tuple[float, str]]:
    """Lands at equal ratios of conductivity, and then the sea."""
    lands = conductivity[conductivity < SEA_FROM_MS_M]
    values = np.geomspace(lands.min(initial=1), 1.0001 * lands.max(initial=10), len(LAND))
    return [*zip(values.tolist(), LAND, strict=True), (SEA_FROM_MS_M, SEA)]
