"""The settings of one case of a plan, in a form that can be sent to a worker process."""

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
    """The scenario, grid and times with which the stations of one case are computed."""

    scenario: Scenario
    grid: GridRequest
    times: tuple[sun.Time, ...]
    has_interference: bool

    @property
    def min_margin_db(self) -> float:
        """The margin, in dB, down to which every station is mapped; -inf if the radius is fixed."""
        return -math.inf if self.grid.radius_km else -map_extent.RADIUS_MARGIN_DB

    def new_service_rules(self) -> ServiceRules:
        """Return new service rules for this case, which have not yet collected any notes."""
        return ServiceRules.open(self.scenario)

    def new_population(self) -> PopulationSource:
        """Return a new population source for this case, which has not yet collected any notes."""
        return PopulationSource(self.scenario.population_settings)

    def new_engines(self, model: ModelChoice) -> list[InterferenceEngine]:
        """Return an interference engine for each time, or none if the plan has no interference."""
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
    """Return a time as it appears in variable and file names: "day", "night" or "utc_..."."""
    return time if isinstance(time, str) else f"utc_{time:%Y%m%d_%H%M%S}"
