"""Tables, outlines and notes as parts of a result."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from coverage_engine.core.arrays import Real
from coverage_engine.earth.geometry import contours
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.earth.geometry.lattice import sample
from coverage_engine.earth.geometry.plane import SitePlane
from coverage_engine.earth.people import towns
from coverage_engine.earth.people.population import Population
from coverage_engine.mapping.study_result import Table
from coverage_engine.planning.service.census import Census, Tally
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.tables.reading import some

MOST_TOWNS = 300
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

    @classmethod
    def of_field(cls, field: Real, level_dbuvm: float, census: Census) -> "Outline":
        """Where a field has a level."""
        name = f"{level_dbuvm:.4g} dB(µV/m)"
        return cls.measure(name, "field", field - level_dbuvm, census, level_dbuvm)

    @classmethod
    def of_shape(
        cls,
        name: str,
        kind: str,
        shape: shapely.Geometry,
        people: Population,
        level_dbuvm: float = np.nan,
    ) -> "Outline":
        """Any area in WGS84, measured on a small grid of its own."""
        if (area := contours.as_area(shape)).is_empty:
            return cls(name, kind, level_dbuvm, area, Tally(0.0, 0.0, 0.0, 0, False))
        census, shares = Census.over(area, people)
        return cls(name, kind, level_dbuvm, area, census.of_shares(shares))

    @property
    def row(self) -> dict[str, Any]:
        """Its row in a result."""
        names = {"name": self.name, "kind": self.kind, "level_dbuvm": self.level_dbuvm}
        return names | self.tally._asdict() | {"geometry": self.geometry}


def outline_table(outlines: Sequence[Outline]) -> Table:
    """The table "outline" of a result."""
    return Table([outline.row for outline in outlines])


def town_table(grid: Grid, maps: Mapping[str, Real], site: Transmitter | None = None) -> Table:
    """The table "town": the largest towns where any margin among some maps is 0 or more."""
    listed = towns.towns()
    index, column, row = towns.on_grid(listed.lon, listed.lat, grid)
    values = {name: sample(each.clip(-1e4, 1e4), column, row) for name, each in maps.items()}
    served = np.any([each >= 0 for name, each in values.items() if "margin" in name], axis=0)
    chosen = np.flatnonzero(served)
    chosen = chosen[np.argsort(-listed.people[index[chosen]], kind="stable")[:MOST_TOWNS]]
    lon, lat = listed.lon[index[chosen]], listed.lat[index[chosen]]
    columns: dict[str, Any] = {
        "name": np.array(list(map(towns.name_of, index[chosen])), dtype=object),
        "population": listed.people[index[chosen]].astype(int),
    }
    if site:
        x, y = (plane := SitePlane(site.lat, site.lon)).from_lonlat(lon, lat)
        columns |= {"distance_km": np.hypot(x, y), "bearing_deg": plane.bearing_deg(x, y)}
    columns |= {name: np.where(e[chosen] > 5e3, np.inf, e[chosen]) for name, e in values.items()}
    columns |= {"lat": lat, "lon": lon}
    rows = [dict(zip(columns, each, strict=True)) for each in zip(*columns.values(), strict=True)]
    return Table(rows, list(columns))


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
