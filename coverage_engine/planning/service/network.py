"""Measure stations' areas, and keep the best of them on a shared grid."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from coverage_engine.core.arrays import Real
from coverage_engine.core.errors import InputError
from coverage_engine.earth.geometry import contours
from coverage_engine.earth.geometry.sphere import RADIUS_KM
from coverage_engine.mapping import labels
from coverage_engine.mapping.labels import BEARINGS
from coverage_engine.mapping.model import Provenance
from coverage_engine.mapping.study_result import StudyResult, Table
from coverage_engine.planning.service import summary
from coverage_engine.planning.service.census import WHOLE, Census, Tally, Window
from coverage_engine.planning.service.rays import Rays
from coverage_engine.planning.service.summary import Outline
from coverage_engine.stations.transmitter import Transmitter

KM_A_NAUTICAL_MILE = 1.852


@dataclass
class StationArea:
    """What one station serves."""

    transmitter: Transmitter
    outline: Outline
    ranges: dict[str, Real]
    provenance: Provenance
    notes: list[str]
    more: dict[str, Any] = field(default_factory=dict)
    """Further columns for its row."""

    @classmethod
    def measure(
        cls,
        transmitter: Transmitter,
        margin: Real,
        rays: Rays,
        census: Census,
        window: Window = WHOLE,
        provenance: Provenance | None = None,
        notes: list[str] | None = None,
    ) -> "StationArea":
        """Where a margin over a window of the census is 0 or more."""
        notes = [*(notes or []), *summary.few_pixels_note(margin)]
        shape = contours.above(margin, 0, rays.grid)
        outline = Outline(transmitter.name, "service", np.nan, shape, census.tally(margin, window))
        return cls(transmitter, outline, rays.ranges_km(margin), provenance or {}, notes)

    @classmethod
    def absent(cls, transmitter: Transmitter) -> "StationArea":
        """A station that does not reach the map."""
        outline = Outline(
            transmitter.name, "service", np.nan, contours.NOWHERE, Tally(0.0, 0.0, 0.0, 0, False)
        )
        ranges = dict.fromkeys(("first_range", "last_range"), np.full(BEARINGS.size, np.nan))
        return cls(transmitter, outline, ranges, {}, ["The station does not reach the map."])

    @property
    def row(self) -> dict[str, Any]:
        """Its row in the table of stations."""
        cap = self.outline.tally.area_km2 / (4 * np.pi * RADIUS_KM**2)
        equal_km = float(2 * RADIUS_KM * np.arcsin(np.sqrt(min(cap, 1))))
        extremes = {
            "least_range_km": float(np.fmin.reduce(self.ranges["first_range"])),
            "greatest_range_km": float(self.ranges["last_range"].max()),
            "equal_area_range_km": equal_km,
            "equal_area_range_nm": equal_km / KM_A_NAUTICAL_MILE,
        }
        return (
            labels.station_row(self.transmitter)
            | self.outline.tally._asdict()
            | extremes
            | {"network": self.transmitter.network}
            | self.more
        )


def keep_best(
    best: dict[str, Any],
    shape: tuple[int, int],
    number: int,
    window: Window,
    variables: dict[str, Any],
    judge: str,
) -> None:
    """Let station `number`'s maps into `best` wherever its margin, `judge`, is the greatest yet."""
    margin = variables[judge]
    for name in variables.keys() - best.keys():
        whole = np.asarray(variables[name]).dtype.kind == "i"
        best[name] = np.zeros(shape, np.int32) if whole else np.full(shape, np.nan, np.float32)
    better = ~(best[judge][window] >= margin) & ~np.isnan(margin)
    for name, values in variables.items():
        np.copyto(best[name][window], values, where=better, casting="same_kind")
    for name in ("best_server", "servers"):
        best.setdefault(name, np.zeros(shape, np.int32))
    best["best_server"][window][better & (margin >= 0)] = number
    best["servers"][window] += margin >= 0


@dataclass
class Network:
    """The best of the stations so far, by the margin named `judge`. It keeps no station's map."""

    census: Census
    judge: str = "service_margin"
    areas: list[StationArea] = field(default_factory=list)
    best: dict[str, Any] = field(default_factory=dict)

    def add(
        self, area: StationArea, window: Window = WHOLE, variables: dict[str, Any] | None = None
    ) -> None:
        """Add a station, with its maps over a window."""
        self.areas.append(area)
        if variables:
            keep_best(
                self.best, self.census.grid.shape, len(self.areas), window, variables, self.judge
            )

    def result(
        self,
        provenance: Provenance,
        notes: list[str],
        more: list[Outline],
        complete: Any = True,
    ) -> StudyResult:
        """The study. Maps are blanked outside `complete`, where an unmapped field might win."""
        if not self.best:
            raise InputError(
                "no station reaches the map; check the positions, and the grid's crs and bounds"
            )
        outlines = [area.outline for area in self.areas] + more
        cut_off = [each.name or "the service" for each in outlines if each.tally.reaches_edge]
        total = outlines[0]
        if len(self.areas) > 1:
            total = Outline.measure("all stations", "network", self.best[self.judge], self.census)
            # The rim of one station's disc is no edge, unless its own service reaches it.
            at_edge = any(area.outline.tally.reaches_edge for area in self.areas)
            outlines.insert(
                0, total := total._replace(tally=total.tally._replace(reaches_edge=at_edge))
            )
        stations = [area.transmitter for area in self.areas]
        notes = (
            labels.merged_notes(stations, [area.notes for area in self.areas])
            + notes
            + self.census.assumptions
        )
        notes += [summary.edge_note(cut_off)] * bool(cut_off)
        provenance = (
            labels.common([area.provenance for area in self.areas])
            | provenance
            | self.census.provenance
        )
        maps = {name: self.best[name] for name in labels.GLOSSARY if name in self.best}
        for values in maps.values():
            np.copyto(
                values, np.nan if values.dtype.kind == "f" else 0, where=np.logical_not(complete)
            )
        at_towns = {"field_dbuvm": maps["field_strength"], "margin_db": maps[self.judge]}
        ranges = {
            name: np.array([area.ranges[name] for area in self.areas])
            for name in self.areas[0].ranges
        }
        site = stations[0] if len(stations) == 1 else None
        tables = {
            "station": Table([area.row for area in self.areas]),
            "outline": summary.outline_table(outlines),
            "town": summary.town_table(self.census.grid, at_towns, site),
        }
        attributes = provenance | summary.totals(total.tally)
        return StudyResult(attributes, notes, self.census.grid, maps, tables, ranges)
