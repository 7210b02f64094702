"""How the stations of one case of a plan are computed, as settings that can go to a worker."""

import math
from dataclasses import dataclass

from coverage_engine.earth.atmosphere import sun
from coverage_engine.earth.population.source import PopulationSource
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.models.model_choice import ModelChoice
from coverage_engine.planning.interference.engine import InterferenceEngine
from coverage_engine.planning.scenario import Scenario
from coverage_engine.planning.service import map_extent
from coverage_engine.planning.service.service_rules import ServiceRules


@dataclass(frozen=True)
class CaseSettings:
    """A scenario with the grid and the times of a plan."""

    scenario: Scenario
    grid: GridRequest
    times: tuple[sun.Time, ...]
    has_interference: bool

    @property
    def min_margin_db(self) -> float:
        """How far below the threshold every station is sure to be mapped."""
        return -math.inf if self.grid.radius_km else -map_extent.RADIUS_MARGIN_DB

    def new_service_rules(self) -> ServiceRules:
        """What counts as service, with no notes yet."""
        return ServiceRules.open(self.scenario)

    def new_population(self) -> PopulationSource:
        """The source of head counts, with no notes yet."""
        return PopulationSource(self.scenario.population_settings)

    def new_engines(self, model: ModelChoice) -> list[InterferenceEngine]:
        """An engine for the interference at each time; none if the plan has no interference."""
        if not self.has_interference:
            return []
        scenario = self.scenario
        threshold = scenario.new_threshold()
        return [
            InterferenceEngine(
                scenario.new_protection(threshold), scenario.interfering_sky, model, time
            )
            for time in self.times
        ]


def time_label(time: sun.Time) -> str:
    """A time as the start of a variable's name."""
    return time if isinstance(time, str) else f"utc_{time:%Y%m%d_%H%M%S}"
