"""Build the outline table, town table, totals and notes of a study result."""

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
    """A polygon in WGS84 with its area and population.

    `kind` says what the polygon is, such as "service" or "field". `level_dbuvm` is the level of a
    field-strength contour, and is NaN for other polygons.
    """

    name: str
    kind: str
    level_dbuvm: float
    geometry: shapely.MultiPolygon
    totals: AreaTotals

    @classmethod
    def from_margin(
        cls, name: str, kind: str, margin: Real, counter: AreaCounter, level_dbuvm: float = np.nan
    ) -> "Outline":
        """Return the outline where `margin`, on the counter's whole grid, is 0 dB or more."""
        shape = contours.area_above_level(margin, 0, counter.grid)
        return cls(name, kind, level_dbuvm, shape, counter.count_served(margin))

    @classmethod
    def from_field(cls, field: Real, level_dbuvm: float, counter: AreaCounter) -> "Outline":
        """Return the outline where the field strength is `level_dbuvm` or more."""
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
        """Return the outline of a shape in WGS84, measured on a small grid built around it."""
        area = contours.to_multipolygon(shape)
        if area.is_empty:
            return cls(name, kind, level_dbuvm, area, AreaTotals(0.0, 0.0, 0.0, 0, False))
        counter, shares = AreaCounter.from_polygon(area, population)
        return cls(name, kind, level_dbuvm, area, counter.count_shares(shares))

    @property
    def row(self) -> dict[str, Any]:
        """The outline's row in the table "outline"."""
        names = {"name": self.name, "kind": self.kind, "level_dbuvm": self.level_dbuvm}
        return names | self.totals._asdict() | {"geometry": self.geometry}


def outline_table(outlines: Sequence[Outline]) -> ResultTable:
    """Return the table "outline" of a result, with one row for each outline."""
    return ResultTable([outline.row for outline in outlines])


def town_table(
    grid: Grid, maps: Mapping[str, Real], site: Transmitter | None = None
) -> ResultTable:
    """Return the table "town": the largest served towns, at most MAX_TOWNS of them.

    Each of `maps` is sampled at the towns and becomes a column. A town is served if any map with
    "margin" in its name is 0 dB or more there. With a `site`, the table also has each town's
    distance and bearing from that site.
    """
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
        plane = SitePlane(site.lat, site.lon)
        x, y = plane.from_lonlat(lon, lat)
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
    """Return totals as result attributes. Booleans become 0 or 1, because NetCDF has none."""
    return {
        prefix + name: int(value) if isinstance(value, bool) else value
        for name, value in area_totals._asdict().items()
    }


def map_edge_note(names: Sequence[str]) -> str:
    """Return the warning that the named areas are cut off by the edge of the map."""
    return (
        "A contour reaches the edge of the map, so its figures are too low "
        f"({format_first_few(names, 3)}); enlarge the map."
    )


def few_pixels_note(margin: Real, subject: str = "The service") -> list[str]:
    """Return a warning about `subject` if too few pixels have a margin of 0 dB or more."""
    if np.count_nonzero(margin >= 0) >= _MIN_ACCURATE_PIXELS:
        return []
    return [
        f"{subject} covers under {_MIN_ACCURATE_PIXELS} pixels, so its figures are rough; "
        "lower resolution_km."
    ]
