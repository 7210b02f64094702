"""The state of an allocation study at one time: the proposal, its neighbours and the findings."""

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
    """A proposal at one time. Each step of an allocation study adds its findings to this object.

    Attributes
    ----------
    proposed, replaces, others
        The proposed station, the existing station that it changes (if any), and the other stations
        that are near in frequency. All have been adjusted by `Scenario.as_studied`.
    period
        "day" or "night" at the proposed site.
    pattern_gain
        The proposal's adjusted e.m.r.p. divided by its e.m.r.p. as given. It differs from 1 only
        if the rules gave an array its standard pattern.
    limits
        Every limit on the proposal's radiation. The verdict, the permitted power, the array design
        and the channel ranking all read this list.
    checks
        The tests that are not radiation limits, as rows with the columns CHECK_COLUMNS.
    outlines, notes
        The polygons and the notes for the result.
    victim_columns
        Each victim's losses, as columns for the table "station".
    map_radius_km
        The radius that a map needs in order to show the findings.
    attributes, tables
        Further attributes and tables for the result.
    settings_used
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
        """Whether the proposal meets every limit that has been found so far."""
        return all(limit.passes for limit in self.limits)

    @property
    def min_margin_db(self) -> float:
        """The smallest margin of any limit, in dB. It is negative if a limit is exceeded."""
        return min((limit.margin_db for limit in self.limits), default=np.inf)

    @property
    def permitted_emrp_kw(self) -> float:
        """The maximum `emrp_kw` at which the proposal meets every limit with the same antenna."""
        return self.proposed.emrp_kw / self.pattern_gain * 10 ** (self.min_margin_db / 10)

    def distance_km(self, station: Transmitter) -> float:
        """Return the distance in km from the proposed site to a station."""
        return SitePlane(self.proposed.lat, self.proposed.lon).turn_towards(
            station.lat, station.lon
        )[1]

    def stations_within_khz(self, offset_khz: float) -> list[Transmitter]:
        """Return the other stations whose frequency is within `offset_khz` of the proposal's."""
        khz = self.proposed.frequency_khz
        return [other for other in self.others if abs(other.frequency_khz - khz) <= offset_khz]

    def record_check(self, rule: str, passes: bool | None, finding: str) -> None:
        """Record a test that is not a radiation limit. `passes` is None if it could not be made."""
        result = {None: UNCHECKED, True: PASSES, False: FAILS}[passes]
        values = self.period, rule, result, finding
        self.checks.append(dict(zip(CHECK_COLUMNS, values, strict=True)))

    def add_outline(self, outline: Outline, farthest_km: float) -> None:
        """Add an outline unless it is a duplicate, and extend the map's radius to `farthest_km`."""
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
    """Return the case of a proposal at the study's time, with no findings yet.

    The stations must be as the user gave them. If the proposal is a permit and `replaces` is None,
    it replaces the licensed entry of the same station.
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
        # The existing station and the changed one must be compared over the same ground.
        replaces = copy_measured_ground(studied, scenario.as_studied(replaces))
        studied = copy_measured_ground(replaces, studied)
        notes += _unequal_ground_note(studied, replaces)

    period = sun.day_or_night_at(scenario.time, proposed.lon, proposed.lat)
    case = AllocationCase(study, studied, replaces, others, period, pattern_gain, notes=notes)
    max_offset_khz = study.engine.protection.max_offset_khz
    if len(case.stations_within_khz(max_offset_khz)) > MAX_VICTIMS:
        raise InputError(
            f"over {MAX_VICTIMS} stations are near this frequency; give only the stations of the "
            "region"
        )
    case.notes += shared_site_note(case.stations_within_khz(2 * max_offset_khz))
    return case


def _find_licence(
    permit: Transmitter, listed: Sequence[Transmitter], time: sun.Time
) -> Transmitter | None:
    """Return the licensed entry of a permit's station that is on the air at `time`, or None."""
    for row in listed:
        if is_same_station(row, permit) and not is_permit(row) and is_on_air(row, time):
            return row
    return None


def _unequal_ground_note(proposed: Transmitter, old: Transmitter) -> list[str]:
    """Return a warning if only one of the proposed and the old station has measured ground."""
    if proposed.has_measured_ground == old.has_measured_ground:
        return []
    measured_site, mapped_site = ("new", "old") if proposed.has_measured_ground else ("old", "new")
    return [
        f"The sites are over {MEASURED_GROUND_MAX_MOVE_KM:g} km apart, so the {measured_site} site "
        f"has measured ground and the {mapped_site} site has the map's ground. This causes some of "
        "the change in the results; give each site its own measured_ground."
    ]
