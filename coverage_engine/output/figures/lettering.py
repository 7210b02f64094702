"""Put labels on a map, each only where it touches no other."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from coverage_engine.core.arrays import Real
from coverage_engine.output.figures import style

_AROUND = np.array([(1, 0.6), (-1, 0.6), (1, -0.6), (-1, -0.6), (0, 1.25), (0, -1.25)])
_GAP_IN = 0.035


class Lettering:
    """Those placed first have the first choice. Places are in the axes' own coordinates."""

    def __init__(self, axes: Axes) -> None:
        self._axes, self._taken = axes, np.empty((0, 4))
        self._dots = axes.figure.dpi
        self._corners = axes.bbox.get_points() / self._dots

    def inches(self, places: ArrayLike) -> Real:
        """Where some places are on the page."""
        return self._axes.transData.transform(np.reshape(places, (-1, 2))) / self._dots

    def _is_free(self, middles: Real, half: Real | float) -> np.ndarray:
        apart = np.abs(middles[:, None] - self._taken[:, :2]) >= self._taken[:, 2:] + half
        inside = (middles - half >= self._corners[0]) & (middles + half <= self._corners[1])
        return np.all(apart.any(axis=2), axis=1) & inside.all(axis=1)

    def reserve(self, middles_in: Real, half_in: ArrayLike) -> None:
        """Keep some boxes clear."""
        boxes = np.hstack([middles_in, np.broadcast_to(half_in, middles_in.shape)])
        self._taken = np.vstack([self._taken, boxes])

    def _put(self, text: str, middles: Real, half: Real, room_in: float, **look: Any) -> bool:
        free = np.flatnonzero(self._is_free(middles, half + room_in))
        if free.size:
            self.reserve(middle := middles[free[:1]], half)
            x, y = self._axes.transData.inverted().transform(middle * self._dots)[0]
            self._axes.text(x, y, text, ha="center", va="center", zorder=6, **look)
        return bool(free.size)

    @staticmethod
    def _half(text: str, size: float) -> Real:
        return np.array([style.width_in(text, size), 1.15 * size / 72]) / 2 + _GAP_IN / 2

    def beside(
        self,
        text: str,
        place: ArrayLike,
        mark_in: float,
        size: float,
        room_in: float = 0.0,
        **look: Any,
    ) -> bool:
        """Name a mark of some radius. `room_in` keeps the name so far from the others."""
        half = self._half(text, size) * (1.17 if look.get("weight") == "bold" else 1, 1)
        middles = self.inches(place) + _AROUND * (half + mark_in + 0.005)
        return self._put(text, middles, half, room_in, size=size, path_effects=style.HALO, **look)

    def along(self, text: str, line: Real) -> bool:
        """Label a line where it is straightest."""
        points, span = self.inches(line), min(12, len(line) // 4)
        chords = np.hypot(*(np.roll(points, span, 0) - np.roll(points, -span, 0)).T)
        order = span + np.argsort(-chords[span : len(chords) - span].round(2), kind="stable")
        box = {
            "boxstyle": "round,pad=0.15",
            "facecolor": "white",
            "edgecolor": "none",
            "alpha": 0.9,
        }
        tried = points[order[:: order.size // 150 + 1]]
        return self._put(text, tried, self._half(text, 7.5) + 0.015, 0.03, size=7.5, bbox=box)

    def towns(self, towns: Iterable[tuple[str, float, float]], most: int) -> None:
        """A dot and a name for each that has room, up to so many."""
        dots: list[tuple[float, float]] = []
        for name, *place in towns:
            dot = self.inches(place)
            if (
                len(dots) < most
                and self._is_free(dot, 0.05)[0]
                and self.beside(name[:24], place, 0.025, 7, 0.09)
            ):
                self.reserve(dot, 0.025)
                dots.append((place[0], place[1]))
        look: style.Look = {"markersize": 3.2, "markeredgecolor": "white", "markeredgewidth": 0.5}
        self._axes.plot(*np.reshape(dots, (-1, 2)).T, "o", color=style.INK, zorder=4, **look)
