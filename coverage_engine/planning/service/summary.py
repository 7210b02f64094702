"""Tables, outlines and notes as parts of a result."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
import xarray as xr

from coverage_engine.core.arrays import Real
from coverage_engine.earth.geometry import contours
from coverage_engine.mapping import labels
from coverage_engine.planning.service.census import Census, Tally
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.tables.reading import some

_MOST_NOTES = 25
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


def station_row(transmitter: Transmitter) -> dict[str, Any]:
    """A station's own columns in a table."""
    return {
        name: getattr(transmitter, name)
        for name in ("name", "lat", "lon", "frequency_khz", "emrp_kw")
    }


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


def common(provenances: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The attributes on which several maps agree, and every source of their ground."""
    first, *others = [each for each in provenances if each] or [{}]
    agreed = {
        key: value for key, value in first.items() if all(each.get(key) == value for each in others)
    }
    if others:
        agreed = {
            key: value
            for key, value in agreed.items()
            if not key.startswith(("transmitter_", "site_"))
        }
        if "conductivity_source" in first:
            sources = (
                part
                for each in (first, *others)
                for part in each["conductivity_source"].split("; ")
            )
            agreed["conductivity_source"] = "; ".join(
                dict.fromkeys(labels.without_share(part) for part in sources)
            )
    return agreed


def merged_notes(stations: Sequence[Transmitter], notes: Sequence[Sequence[str]]) -> list[str]:
    """Each station's notes once, saying whom they concern unless that is everyone."""
    concerned = defaultdict(list)
    for number, (station, own) in enumerate(zip(stations, notes, strict=True), 1):
        for note in dict.fromkeys(own if len(stations) == 1 else map(labels.without_share, own)):
            concerned[note].append(station.name or f"station {number}")
    lines = [
        note if len(names) == len(stations) else f"{note.removesuffix('.')} (for {some(names, 3)})."
        for note, names in concerned.items()
    ]
    rest = len(lines) - _MOST_NOTES
    return lines[:_MOST_NOTES] + [
        f"There are {rest} more notes, which each station's own map gives."
    ] * (rest > 0)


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
