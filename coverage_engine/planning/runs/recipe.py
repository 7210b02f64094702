"""How a plan's stations are computed, as plain settings that travel to the workers."""

import math
from dataclasses import dataclass

from coverage_engine.earth.atmosphere import sun
from coverage_engine.earth.people.population import Population
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.models.choice import Choice, ModelSettings
from coverage_engine.models.night_sky.settings import NightSky
from coverage_engine.planning.interference.engine import Engine
from coverage_engine.planning.interference.protection import Protection
from coverage_engine.planning.service import extent
from coverage_engine.planning.service.rules import ServiceRules
from coverage_engine.planning.service.threshold import Threshold
from coverage_engine.settings.studies import Minimum, People, RuleSet, Surroundings


@dataclass(frozen=True)
class Recipe:
    """The settings of one case."""

    grid: GridRequest
    model: ModelSettings
    minimum: Minimum
    surroundings: Surroundings
    counting: People
    interference: tuple[RuleSet, NightSky] | None
    times: tuple[sun.Time, ...]

    @property
    def least_margin_db(self) -> float:
        """How far below the threshold every station is sure to be mapped."""
        return -math.inf if self.grid.radius_km else -extent.SLACK_DB

    def rules(self) -> ServiceRules:
        """Fresh rules of service, which have assumed nothing yet."""
        return ServiceRules.of(self.minimum, self.surroundings)

    def people(self) -> Population:
        """The source of head counts."""
        return Population(self.counting)

    def engines(self, model: Choice) -> list[Engine]:
        """Fresh rules of interference for each time, if the plan has any."""
        if self.interference is None:
            return []
        (rules, sky), threshold = self.interference, Threshold(self.minimum)
        return [Engine(Protection(rules, threshold), sky, model, time) for time in self.times]


def time_label(time: sun.Time) -> str:
    """A time as the start of a variable's name."""
    return time if isinstance(time, str) else f"utc_{time:%Y%m%d_%H%M%S}"
