"""Place labels on a map so that they do not overlap."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from coverage_engine.core.array_types import Real
from coverage_engine.output.figures import style

_CANDIDATE_OFFSETS = np.array([(1, 0.6), (-1, 0.6), (1, -0.6), (-1, -0.6), (0, 1.25), (0, -1.25)])
_GAP_IN = 0.035


class LabelPlacer:
    """The labels of one map panel, and the space that they occupy.

    Earlier labels have priority, and a label that does not fit is omitted. Positions are in the
    data coordinates of the axes, except those named `_in`, which are in inches on the page.
    """

    def __init__(self, axes: Axes) -> None:
        self._axes = axes
        self._occupied_boxes = np.empty((0, 4))
        self._dpi = axes.figure.dpi
        self._corners_in = axes.bbox.get_points() / self._dpi

    def to_inches(self, points: ArrayLike) -> Real:
        """Convert points from data coordinates to inches on the page."""
        return self._axes.transData.transform(np.reshape(points, (-1, 2))) / self._dpi

    def _is_free(self, centres_in: Real, half_size_in: Real | float) -> np.ndarray:
        """Return whether a box at each centre is inside the axes and overlaps no reserved box."""
        apart = (
            np.abs(centres_in[:, None] - self._occupied_boxes[:, :2])
            >= self._occupied_boxes[:, 2:] + half_size_in
        )
        inside = (centres_in - half_size_in >= self._corners_in[0]) & (
            centres_in + half_size_in <= self._corners_in[1]
        )
        return np.all(apart.any(axis=2), axis=1) & inside.all(axis=1)

    def reserve(self, centres_in: Real, half_size_in: ArrayLike) -> None:
        """Reserve a box around each centre, so that later labels do not cover it."""
        boxes = np.hstack([centres_in, np.broadcast_to(half_size_in, centres_in.shape)])
        self._occupied_boxes = np.vstack([self._occupied_boxes, boxes])

    def _place_label(
        self,
        text: str,
        centres_in: Real,
        half_size_in: Real,
        clearance_in: float,
        **text_options: Any,
    ) -> bool:
        """Draw `text` at the first of `centres_in` that is free; return whether one was."""
        free = np.flatnonzero(self._is_free(centres_in, half_size_in + clearance_in))
        if free.size:
            middle = centres_in[free[:1]]
            self.reserve(middle, half_size_in)
            x, y = self._axes.transData.inverted().transform(middle * self._dpi)[0]
            self._axes.text(x, y, text, ha="center", va="center", zorder=6, **text_options)
        return bool(free.size)

    @staticmethod
    def _half_size_in(text: str, size: float) -> Real:
        """Return half the width and height, in inches, of a padded label of `size` points."""
        return np.array([style.text_width_in(text, size), 1.15 * size / 72]) / 2 + _GAP_IN / 2

    def label_point(
        self,
        text: str,
        point: ArrayLike,
        marker_radius_in: float,
        size: float,
        clearance_in: float = 0.0,
        **text_options: Any,
    ) -> bool:
        """Draw a label beside a marker, and return whether there was room.

        `size` is the font size in points, and `clearance_in` is the minimum gap to other labels.
        """
        width_factor = 1.17 if text_options.get("weight") == "bold" else 1
        half_size_in = self._half_size_in(text, size) * (width_factor, 1)
        centres_in = self.to_inches(point) + _CANDIDATE_OFFSETS * (
            half_size_in + marker_radius_in + 0.005
        )
        return self._place_label(
            text,
            centres_in,
            half_size_in,
            clearance_in,
            size=size,
            path_effects=style.HALO,
            **text_options,
        )

    def label_line(self, text: str, line: Real) -> bool:
        """Label a line at its straightest free point, and return whether there was room."""
        points = self.to_inches(line)
        span = min(12, len(line) // 4)
        chords = np.hypot(*(np.roll(points, span, 0) - np.roll(points, -span, 0)).T)
        order = span + np.argsort(-chords[span : len(chords) - span].round(2), kind="stable")
        box = {
            "boxstyle": "round,pad=0.15",
            "facecolor": "white",
            "edgecolor": "none",
            "alpha": 0.9,
        }
        candidates = points[order[:: order.size // 150 + 1]]
        return self._place_label(
            text, candidates, self._half_size_in(text, 7.5) + 0.015, 0.03, size=7.5, bbox=box
        )

    def label_towns(self, towns: Iterable[tuple[str, float, float]], max_count: int) -> None:
        """Draw a dot and a name for up to `max_count` towns, each given as (name, x, y)."""
        dots: list[tuple[float, float]] = []
        for name, *position in towns:
            dot = self.to_inches(position)
            if (
                len(dots) < max_count
                and self._is_free(dot, 0.05)[0]
                and self.label_point(name[:24], position, 0.025, 7, 0.09)
            ):
                self.reserve(dot, 0.025)
                dots.append((position[0], position[1]))
        dot_style: style.PlotOptions = {
            "markersize": 3.2,
            "markeredgecolor": "white",
            "markeredgewidth": 0.5,
        }
        self._axes.plot(
            *np.reshape(dots, (-1, 2)).T, "o", color=style.TEXT_COLOUR, zorder=4, **dot_style
        )
