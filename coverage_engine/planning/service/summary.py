"""Tables, outlines and notes as parts of a result."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
import xarray as xr

from coverage_engine.core.arrays import Real
from coverage_engine.earth.geometry import contours
from coverage_engine.mapping import labels
from coverage_engine.planning.service.census import Census, Tally
from coverage_engine.tables.reading import some

_FEW_PIXELS = 100


class Outline(NamedTuple):
    """An area in WGS84, and what it holds."""

    name: str
    kind: str
    level_dbuvm: float
    geometry: shapely.MultiPolygon
    tally: Tally

    @classmethod
    def measure(
        cls, name: str, kind: str, margin: Real, census: Census, level_dbuvm: float = np.nan
    ) -> "Outline":
        """Where a margin on the whole grid of a census is 0 or more."""
        shape = contours.above(margin, 0, census.grid)
        return cls(name, kind, level_dbuvm, shape, census.tally(margin))


def outline_table(outlines: Sequence[Outline]) -> dict[str, xr.Variable]:
    """Outlines along `outline`."""
    rows = [
        {
            "name": each.name,
            "kind": each.kind,
            "level_dbuvm": each.level_dbuvm,
            **each.tally._asdict(),
            "geometry": each.geometry,
        }
        for each in outlines
    ]
    return labels.table("outline", rows)


def totals(tally: Tally, prefix: str = "") -> dict[str, Any]:
    """A tally as attributes; NetCDF has no booleans."""
    return {
        prefix + name: int(value) if isinstance(value, bool) else value
        for name, value in tally._asdict().items()
    }


def edge_note(names: Sequence[str]) -> str:
    """The warning for areas that the map cuts off."""
    return (
        f"A contour reaches the edge of the map, so its figures are too low ({some(names, 3)}); "
        "enlarge the map."
    )


def few_pixels_note(margin: Real, what: str = "The service") -> list[str]:
    """The warning for an area that its grid shows only roughly."""
    note = (
        f"{what} covers under {_FEW_PIXELS} pixels, so its figures are rough; lower resolution_km."
    )
    return [note] * int(np.count_nonzero(margin >= 0) < _FEW_PIXELS)
