"""How the stations of one case of a plan are computed, as settings that can go to a worker."""

import math
from dataclasses import dataclass

from coverage_engine.earth.atmosphere import sun
from coverage_engine.earth.people.population import Population
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.models.choice import Choice
from coverage_engine.planning.interference.engine import Engine
from coverage_engine.planning.scenario import Scenario
from coverage_engine.planning.service import extent
from coverage_engine.planning.service.margin import ServiceRules


@dataclass(frozen=True)
class Recipe:
    """A scenario with the grid and the times of a plan."""

    scenario: Scenario
    grid: GridRequest
    times: tuple[sun.Time, ...]
    has_interference: bool

    @property
    def least_margin_db(self) -> float:
        """How far below the threshold every station is sure to be mapped."""
        return -math.inf if self.grid.radius_km else -extent.SLACK_DB

    def rules(self) -> ServiceRules:
        """What counts as service, with no notes yet."""
        return ServiceRules.open(self.scenario)

    def people(self) -> Population:
        """The source of head counts, with no notes yet."""
        return Population(self.scenario.people)

    def engines(self, model: Choice) -> list[Engine]:
        """An engine for the interference at each time; none if the plan has no interference."""
        if not self.has_interference:
            return []
        scenario = self.scenario
        threshold = scenario.new_threshold()
        return [
            Engine(scenario.new_protection(threshold), scenario.interfering_sky, model, time)
            for time in self.times
        ]


def time_label(time: sun.Time) -> str:
    """A time as the start of a variable's name."""
    return time if isinstance(time, str) else f"utc_{time:%Y%m%d_%H%M%S}"
