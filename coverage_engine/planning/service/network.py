"""Measure each station's service area, and combine the stations into best-server maps."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.earth.geometry import contours
from coverage_engine.earth.geometry.sphere import RADIUS_KM
from coverage_engine.mapping import labels
from coverage_engine.mapping.labels import BEARINGS
from coverage_engine.mapping.model_interface import Provenance
from coverage_engine.mapping.study_result import ResultTable, StudyResult
from coverage_engine.planning.service import result_tables
from coverage_engine.planning.service.area_counter import (
    WHOLE_GRID,
    AreaCounter,
    AreaTotals,
    Window,
)
from coverage_engine.planning.service.radial_sampler import RadialSampler
from coverage_engine.planning.service.result_tables import Outline
from coverage_engine.stations.transmitter import Transmitter

KM_PER_NAUTICAL_MILE = 1.852


@dataclass
class StationArea:
    """One station's service area, with the provenance and notes of its field-strength map.

    `ranges` holds "first_range" and "last_range": the distances in km on each bearing at which
    service first ends and finally ends.
    """

    transmitter: Transmitter
    outline: Outline
    ranges: dict[str, Real]
    provenance: Provenance
    notes: list[str]
    extra_columns: dict[str, Any] = field(default_factory=dict)
    """Further columns for the station's row in the result."""

    @classmethod
    def measure(
        cls,
        transmitter: Transmitter,
        margin: Real,
        sampler: RadialSampler,
        counter: AreaCounter,
        window: Window = WHOLE_GRID,
        provenance: Provenance | None = None,
        notes: list[str] | None = None,
    ) -> "StationArea":
        """Measure the area where `margin`, on `window` of the counter's grid, is 0 dB or more."""
        notes = [*(notes or []), *result_tables.few_pixels_note(margin)]
        shape = contours.area_above_level(margin, 0, sampler.grid)
        outline = Outline(
            transmitter.name, "service", np.nan, shape, counter.count_served(margin, window)
        )
        return cls(transmitter, outline, sampler.ranges_km(margin), provenance or {}, notes)

    @classmethod
    def off_map(cls, transmitter: Transmitter) -> "StationArea":
        """Return the empty service area of a station that does not reach the map."""
        outline = Outline(
            transmitter.name,
            "service",
            np.nan,
            contours.EMPTY_AREA,
            AreaTotals(0.0, 0.0, 0.0, 0, False),
        )
        ranges = dict.fromkeys(("first_range", "last_range"), np.full(BEARINGS.size, np.nan))
        return cls(transmitter, outline, ranges, {}, ["The station does not reach the map."])

    @property
    def row(self) -> dict[str, Any]:
        """The station's row in the table "station", with its area, population and ranges."""
        earth_fraction = self.outline.totals.area_km2 / (4 * np.pi * RADIUS_KM**2)
        equal_area_km = float(2 * RADIUS_KM * np.arcsin(np.sqrt(min(earth_fraction, 1))))
        range_columns = {
            "least_range_km": float(np.fmin.reduce(self.ranges["first_range"])),
            "greatest_range_km": float(self.ranges["last_range"].max()),
            "equal_area_range_km": equal_area_km,
            "equal_area_range_nm": equal_area_km / KM_PER_NAUTICAL_MILE,
        }
        return (
            labels.station_row(self.transmitter)
            | self.outline.totals._asdict()
            | range_columns
            | {"network": self.transmitter.network}
            | self.extra_columns
        )


def update_best_server(
    best: dict[str, Any],
    shape: tuple[int, int],
    number: int,
    window: Window,
    variables: dict[str, Any],
    margin_name: str,
) -> None:
    """Copy a station's maps into the best-server maps wherever its margin is the highest so far.

    Parameters
    ----------
    best
        The best-server maps by name, which are updated in place. Missing maps are created, and
        "best_server" and the count "servers" are updated too.
    shape
        The shape of the whole grid.
    number
        The station's number in the map "best_server".
    window, variables
        The part of the grid that the station's maps cover, and those maps by name.
    margin_name
        The name of the map by which stations are compared.
    """
    margin = variables[margin_name]
    for name in variables.keys() - best.keys():
        is_integer = np.asarray(variables[name]).dtype.kind == "i"
        best[name] = np.zeros(shape, np.int32) if is_integer else np.full(shape, np.nan, np.float32)
    is_better = ~(best[margin_name][window] >= margin) & ~np.isnan(margin)
    for name, values in variables.items():
        np.copyto(best[name][window], values, where=is_better, casting="same_kind")
    for name in ("best_server", "servers"):
        best.setdefault(name, np.zeros(shape, np.int32))
    best["best_server"][window][is_better & (margin >= 0)] = number
    best["servers"][window] += margin >= 0


@dataclass
class Network:
    """The service areas of the stations added so far, and their best-server maps.

    The best server in a pixel is the station with the highest value in the map `margin_name`. The
    maps of the individual stations are not stored.
    """

    counter: AreaCounter
    margin_name: str = "service_margin"
    areas: list[StationArea] = field(default_factory=list)
    best_maps: dict[str, Any] = field(default_factory=dict)

    def add(
        self,
        area: StationArea,
        window: Window = WHOLE_GRID,
        variables: dict[str, Any] | None = None,
    ) -> None:
        """Add a station's service area, and merge its maps, which cover `window` of the grid."""
        self.areas.append(area)
        if variables:
            update_best_server(
                self.best_maps,
                self.counter.grid.shape,
                len(self.areas),
                window,
                variables,
                self.margin_name,
            )

    def build_result(
        self,
        provenance: Provenance,
        notes: list[str],
        extra_outlines: list[Outline],
        is_complete: Any = True,
    ) -> StudyResult:
        """Return the study result: the best-server maps and the station, outline and town tables.

        `is_complete` is True or a mask of the grid. The maps are blanked where it is False, because
        a station that was not mapped so far out could be the best server there.
        """
        if not self.best_maps:
            raise InputError(
                "no station reaches the map; check the positions, and the grid's crs and bounds"
            )
        outlines = [area.outline for area in self.areas] + extra_outlines
        truncated_names = [
            outline.name or "the service" for outline in outlines if outline.totals.reaches_edge
        ]
        total = outlines[0]
        if len(self.areas) > 1:
            total = Outline.from_margin(
                "all stations", "network", self.best_maps[self.margin_name], self.counter
            )
            # The limit of a station's radius counts as an edge only if its own service reaches it.
            at_edge = any(area.outline.totals.reaches_edge for area in self.areas)
            total = total._replace(totals=total.totals._replace(reaches_edge=at_edge))
            outlines.insert(0, total)
        stations = [area.transmitter for area in self.areas]
        notes = (
            labels.merge_station_notes(stations, [area.notes for area in self.areas])
            + notes
            + self.counter.assumptions
        )
        if truncated_names:
            notes.append(result_tables.map_edge_note(truncated_names))
        provenance = (
            labels.common_provenance([area.provenance for area in self.areas])
            | provenance
            | self.counter.provenance
        )
        maps = {name: self.best_maps[name] for name in labels.GLOSSARY if name in self.best_maps}
        for values in maps.values():
            np.copyto(
                values, np.nan if values.dtype.kind == "f" else 0, where=np.logical_not(is_complete)
            )
        town_maps = {"field_dbuvm": maps["field_strength"], "margin_db": maps[self.margin_name]}
        ranges = {
            name: np.array([area.ranges[name] for area in self.areas])
            for name in self.areas[0].ranges
        }
        site = stations[0] if len(stations) == 1 else None
        tables = {
            "station": ResultTable([area.row for area in self.areas]),
            "outline": result_tables.outline_table(outlines),
            "town": result_tables.town_table(self.counter.grid, town_maps, site),
        }
        attributes = provenance | result_tables.totals_as_attributes(total.totals)
        return StudyResult(attributes, notes, self.counter.grid, maps, tables, ranges)
