"""Tables, outlines and notes as parts of a result."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from coverage_engine.core.array_types import Real
from coverage_engine.earth.geometry import contours
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.earth.geometry.interpolation import sample_bilinear
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.earth.population import towns
from coverage_engine.earth.population.source import PopulationSource
from coverage_engine.mapping.study_result import ResultTable
from coverage_engine.planning.service.area_counter import AreaCounter, AreaTotals
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.tables.table_reader import format_first_few

MAX_TOWNS = 300
_MIN_ACCURATE_PIXELS = 100


class Outline(NamedTuple):
    """An area in WGS84, and what it holds."""

    name: str
    kind: str
    level_dbuvm: float
    geometry: shapely.MultiPolygon
    totals: AreaTotals

    @classmethod
    def from_margin(
        cls, name: str, kind: str, margin: Real, counter: AreaCounter, level_dbuvm: float = np.nan
    ) -> "Outline":
        """Where a margin on the whole grid of a census is 0 or more."""
        shape = contours.area_above_level(margin, 0, counter.grid)
        return cls(name, kind, level_dbuvm, shape, counter.count_served(margin))

    @classmethod
    def from_field(cls, field: Real, level_dbuvm: float, counter: AreaCounter) -> "Outline":
        """Where a field has a level."""
        name = f"{level_dbuvm:.4g} dB(µV/m)"
        return cls.from_margin(name, "field", field - level_dbuvm, counter, level_dbuvm)

    @classmethod
    def from_shape(
        cls,
        name: str,
        kind: str,
        shape: shapely.Geometry,
        population: PopulationSource,
        level_dbuvm: float = np.nan,
    ) -> "Outline":
        """Any area in WGS84, measured on a small grid of its own."""
        if (area := contours.to_multipolygon(shape)).is_empty:
            return cls(name, kind, level_dbuvm, area, AreaTotals(0.0, 0.0, 0.0, 0, False))
        counter, shares = AreaCounter.from_polygon(area, population)
        return cls(name, kind, level_dbuvm, area, counter.count_shares(shares))

    @property
    def row(self) -> dict[str, Any]:
        """Its row in a result."""
        names = {"name": self.name, "kind": self.kind, "level_dbuvm": self.level_dbuvm}
        return names | self.totals._asdict() | {"geometry": self.geometry}


def outline_table(outlines: Sequence[Outline]) -> ResultTable:
    """The table "outline" of a result."""
    return ResultTable([outline.row for outline in outlines])


def town_table(
    grid: Grid, maps: Mapping[str, Real], site: Transmitter | None = None
) -> ResultTable:
    """The table "town": the largest towns where any margin among some maps is 0 or more."""
    all_towns = towns.load_towns()
    index, column, row = towns.points_on_grid(all_towns.lon, all_towns.lat, grid)
    values = {
        name: sample_bilinear(map_values.clip(-1e4, 1e4), column, row)
        for name, map_values in maps.items()
    }
    served = np.any(
        [town_values >= 0 for name, town_values in values.items() if "margin" in name], axis=0
    )
    selected = np.flatnonzero(served)
    selected = selected[
        np.argsort(-all_towns.population[index[selected]], kind="stable")[:MAX_TOWNS]
    ]
    lon = all_towns.lon[index[selected]]
    lat = all_towns.lat[index[selected]]
    columns: dict[str, Any] = {
        "name": np.array(list(map(towns.town_name, index[selected])), dtype=object),
        "population": all_towns.population[index[selected]].astype(int),
    }
    if site:
        x, y = (plane := SitePlane(site.lat, site.lon)).from_lonlat(lon, lat)
        columns |= {"distance_km": np.hypot(x, y), "bearing_deg": plane.bearing_deg(x, y)}
    columns |= {
        name: np.where(town_values[selected] > 5e3, np.inf, town_values[selected])
        for name, town_values in values.items()
    }
    columns |= {"lat": lat, "lon": lon}
    rows = [
        dict(zip(columns, row_values, strict=True))
        for row_values in zip(*columns.values(), strict=True)
    ]
    return ResultTable(rows, list(columns))


def totals_as_attributes(area_totals: AreaTotals, prefix: str = "") -> dict[str, Any]:
    """A tally as attributes; NetCDF has no booleans."""
    return {
        prefix + name: int(value) if isinstance(value, bool) else value
        for name, value in area_totals._asdict().items()
    }


def map_edge_note(names: Sequence[str]) -> str:
    """The warning for areas that the map cuts off."""
    return (
        f"A contour reaches the edge of the map, so its figures are too low ({format_first_few(names, 3)}); "
        "enlarge the map."
    )


def few_pixels_note(margin: Real, subject: str = "The service") -> list[str]:
    """The warning for an area that its grid shows only roughly."""
    note = f"{subject} covers under {_MIN_ACCURATE_PIXELS} pixels, so its figures are rough; lower resolution_km."
    return [note] * int(np.count_nonzero(margin >= 0) < _MIN_ACCURATE_PIXELS)
