"""A proposed station among the stations that are on the air at one time, and the findings."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from coverage_engine.core.errors import InputError
from coverage_engine.earth.atmosphere import sun
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.mapping.on_air import is_on_air
from coverage_engine.mapping.study_result import ResultTable
from coverage_engine.planning.allocation.radiation_limits import RadiationLimit
from coverage_engine.planning.interference.study import Study
from coverage_engine.planning.service.result_tables import Outline
from coverage_engine.stations.station_identity import (
    exclude_stations,
    is_permit,
    is_same_station,
    shared_site_note,
)
from coverage_engine.stations.transmitter import (
    MEASURED_GROUND_MAX_MOVE_KM,
    Transmitter,
    copy_measured_ground,
)

CHECK_COLUMNS = "time", "rule", "result", "finding"
PASSES = "passes"
FAILS = "fails"
UNCHECKED = "not checked"
MAX_VICTIMS = 2000


@dataclass
class AllocationCase:
    """A proposal at one time. Each step of an allocation study adds its findings to it.

    Attributes
    ----------
    proposed, replaces, others
        The proposed station, the station that it changes (if any), and the other stations that
        are near in frequency. All are as studied.
    period
        "day" or "night" at the proposed site.
    pattern_gain
        The proposal's e.m.r.p. as studied, divided by its e.m.r.p. as given. It differs from 1
        only if the rules gave an array its standard pattern.
    limits
        Every limit on the proposal's radiation. The verdict, the permitted power, the array design
        and the channel ranking all read this list.
    checks
        The tests that protect no other station, with the columns CHECK_COLUMNS.
    victim_columns
        What each affected station loses, as columns for the table of stations.
    reach_km
        The radius that a map needs in order to show the findings.
    attributes, tables
        Further parts of the result.
    used
        The names of the settings that the steps used.
    """

    study: Study
    proposed: Transmitter
    replaces: Transmitter | None
    others: list[Transmitter]
    period: str
    pattern_gain: float = 1.0
    limits: list[RadiationLimit] = field(default_factory=list)
    checks: list[dict[str, str]] = field(default_factory=list)
    outlines: list[Outline] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    victim_columns: dict[Transmitter, dict[str, Any]] = field(default_factory=dict)
    map_radius_km: float = 0.0
    attributes: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, ResultTable] = field(default_factory=dict)
    settings_used: set[str] = field(default_factory=set)

    @property
    def meets_limits(self) -> bool:
        """Whether the proposal keeps to every limit that has been found so far."""
        return all(limit.passes for limit in self.limits)

    @property
    def min_margin_db(self) -> float:
        """How much the proposal's power may rise before it breaks the first limit."""
        return min((limit.margin_db for limit in self.limits), default=np.inf)

    @property
    def permitted_emrp_kw(self) -> float:
        """The greatest `emrp_kw` that the user may give the proposal, with the same antenna."""
        return self.proposed.emrp_kw / self.pattern_gain * 10 ** (self.min_margin_db / 10)

    def distance_km(self, station: Transmitter) -> float:
        """The distance from the proposed site to a station."""
        return SitePlane(self.proposed.lat, self.proposed.lon).turn_towards(
            station.lat, station.lon
        )[1]

    def stations_within_khz(self, offset_khz: float) -> list[Transmitter]:
        """The other stations whose frequency is within `offset_khz` of the proposal's."""
        khz = self.proposed.frequency_khz
        return [other for other in self.others if abs(other.frequency_khz - khz) <= offset_khz]

    def record_check(self, rule: str, passes: bool | None, finding: str) -> None:
        """Record a test that is not a limit on the radiation. None means it could not be made."""
        result = {None: UNCHECKED, True: PASSES, False: FAILS}[passes]
        values = self.period, rule, result, finding
        self.checks.append(dict(zip(CHECK_COLUMNS, values, strict=True)))

    def add_outline(self, outline: Outline, farthest_km: float) -> None:
        """Add an outline to the map, unless it is there already."""
        self.map_radius_km = float(np.fmax(self.map_radius_km, farthest_km))
        is_drawn = any(
            (drawn.name, drawn.kind, drawn.geometry)
            == (outline.name, outline.kind, outline.geometry)
            for drawn in self.outlines
        )
        if not is_drawn:
            self.outlines.append(outline)


def open_case(
    study: Study,
    proposed: Transmitter,
    listed: Sequence[Transmitter],
    replaces: Transmitter | None = None,
) -> AllocationCase:
    """The case of a proposal at the study's time, with no findings yet.

    The stations are as the user gave them. A permit replaces its own licence, unless `replaces`
    names another station.
    """
    scenario = study.scenario
    if replaces is None and is_permit(proposed):
        replaces = _find_licence(proposed, listed, scenario.time)
    proposal_rows = [proposed] if replaces is None else [proposed, replaces]
    neighbours, notes = scenario.select_neighbours(
        listed, [row.frequency_khz for row in proposal_rows]
    )
    others = exclude_stations(proposal_rows, neighbours)
    if replaces is None and len(others) < len(neighbours):
        notes.append("The listed station was judged as if it were new.")

    studied = scenario.prepare_subject(proposed)
    pattern_gain = (
        1.0 if studied.antenna is proposed.antenna else studied.emrp_kw / proposed.emrp_kw
    )
    if replaces is not None:
        # Today's station and the changed one must be compared over the same ground.
        replaces = copy_measured_ground(studied, scenario.as_studied(replaces))
        studied = copy_measured_ground(replaces, studied)
        notes += _unequal_ground_note(studied, replaces)

    period = sun.day_or_night_at(scenario.time, proposed.lon, proposed.lat)
    case = AllocationCase(study, studied, replaces, others, period, pattern_gain, notes=notes)
    max_offset_khz = study.engine.protection.max_offset_khz
    if len(case.stations_within_khz(max_offset_khz)) > MAX_VICTIMS:
        raise InputError(
            f"over {MAX_VICTIMS} stations are near this frequency; give those of the region"
        )
    case.notes += shared_site_note(case.stations_within_khz(2 * max_offset_khz))
    return case


def _find_licence(
    permit: Transmitter, listed: Sequence[Transmitter], time: sun.Time
) -> Transmitter | None:
    """The licensed row of a permit's station that is on the air at a time, if the list has one."""
    for row in listed:
        if is_same_station(row, permit) and not is_permit(row) and is_on_air(row, time):
            return row
    return None


def _unequal_ground_note(proposed: Transmitter, old: Transmitter) -> list[str]:
    if proposed.has_measured_ground == old.has_measured_ground:
        return []
    measured_site, mapped_site = ("new", "old") if proposed.has_measured_ground else ("old", "new")
    return [
        f"The sites are over {MEASURED_GROUND_MAX_MOVE_KM:g} km apart, so the {measured_site} site has "
        f"measured ground and the {mapped_site} site has the map's ground. Some of the change comes "
        "from that; give each site its own measured_ground."
    ]
