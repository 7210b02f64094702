"""A proposal among the stations on the air at one time, and what has been found of it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from coverage_engine.earth.geometry.plane import SitePlane
from coverage_engine.planning.allocation.limits import Limit
from coverage_engine.planning.interference.study import Study
from coverage_engine.planning.service.summary import Outline
from coverage_engine.stations.transmitter import Transmitter

CHECK_COLUMNS = "time", "rule", "result", "finding"
UNCHECKED = "not checked"


@dataclass
class Case:
    """The parts of a study each add to it."""

    study: Study
    proposed: Transmitter
    replaces: Transmitter | None
    others: list[Transmitter]
    label: str
    limits: list[Limit] = field(default_factory=list)
    checks: list[dict[str, str]] = field(default_factory=list)
    outlines: list[Outline] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    harm: dict[Transmitter, dict[str, Any]] = field(default_factory=dict)
    """Each victim's columns."""
    reach_km: float = 0.0
    """How far the map must go to show the findings."""

    def distance_km(self, station: Transmitter) -> float:
        """From the proposal."""
        return SitePlane(self.proposed.lat, self.proposed.lon).towards(station.lat, station.lon)[1]

    def within(self, offset_khz: float) -> list[Transmitter]:
        """The others that are so close in frequency."""
        khz = self.proposed.frequency_khz
        return [each for each in self.others if abs(each.frequency_khz - khz) <= offset_khz]

    def check(self, rule: str, passes: bool | None, finding: str) -> None:
        """Record a test that is no limit on the radiation; None where it could not be made."""
        result = UNCHECKED if passes is None else "passes" if passes else "fails"
        self.checks.append(
            dict(zip(CHECK_COLUMNS, (self.label, rule, result, finding), strict=True))
        )

    def draw(self, outline: Outline, farthest_km: float) -> None:
        """Put an outline on the map, once."""
        self.reach_km = float(np.fmax(self.reach_km, farthest_km))
        if not any(e[:2] == outline[:2] and e.geometry == outline.geometry for e in self.outlines):
            self.outlines.append(outline)
