"""What counts as service, who is counted, the rules of interference, and how surveys are fitted."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from coverage_engine.core.errors import InputError
from coverage_engine.settings.base import Settings, option
from coverage_engine.settings.time_and_sky import MonthHourSettings

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from coverage_engine.core.array_types import Real
    from coverage_engine.core.files import PathLike
    from coverage_engine.settings.input_types import (
        ClutterLegend,
        ClutterLike,
        CommunityLike,
        PopulationLike,
    )

CLUTTER_CLASSES = ("rural", "urban", "wide-street", "medium-street", "narrow-street", "indoor")
FOREST_COVERS = ("little", "much")
_MAX_CONTOURS = 30
_NOT_TOML_PATTERN = r"(?!.*\.toml).*"
_RECEPTION_PANEL = "Reception and population"
_INTERFERENCE_PANEL = "Interference"


class ThresholdSettings(MonthHourSettings):
    """The least field that gives service."""

    panel = "Threshold"
    scope = "a threshold over radio noise"

    threshold_dbuvm: float | None = option(
        None, "The least field that gives service.", low=-100, high=200, common=True
    )
    threshold_mv_m: float | None = option(None, "The same in mV/m.", above=0)
    criterion: PathLike | None = option(
        None,
        "Or am, drm, fcc, navtex, beacon, another name, or a TOML file.",
        form="file",
        name_pattern=_NOT_TOML_PATTERN,
        common=True,
    )
    snr_db: float | None = option(None, "Or a ratio over radio noise.", low=-100, high=100)
    bandwidth_hz: float | None = option(None, "The bandwidth for that ratio.", low=10, high=1e6)
    noise_time_percent: float | None = option(
        None, "Share of the time that it must hold; by default 50.", low=1, high=99.9
    )
    environment: str | None = option(
        None, "For man-made noise: city, residential, rural, quiet-rural or ship."
    )
    itu_region: int | None = option(
        None, "1, 2 or 3; by default, by the site.", low=1, high=3, purpose="a beacon's criterion"
    )

    @property
    def is_given(self) -> bool:
        """Whether there is a minimum at all."""
        alternatives = self.threshold_dbuvm, self.threshold_mv_m, self.criterion, self.snr_db
        return any(value is not None for value in alternatives)


class ContourSettings(Settings):
    """Further outlines."""

    panel = ThresholdSettings.panel

    contours_dbuvm: Sequence[float] = option(
        (), "Levels of the field to outline as well.", form="floats", common=True
    )

    @property
    def levels(self) -> Real:
        """Them, rising."""
        import numpy as np

        from coverage_engine.core import checks

        levels_dbuvm = np.unique(checks.numbers("contours_dbuvm", self.contours_dbuvm, -100, 200))
        if levels_dbuvm.size > _MAX_CONTOURS:
            raise InputError(
                f"contours_dbuvm has over {_MAX_CONTOURS} levels; give fewer",
                setting="contours_dbuvm",
            )
        return levels_dbuvm


class ReceptionSettings(Settings):
    """From the median field in the open to what listeners get."""

    panel = _RECEPTION_PANEL

    locations_percent: float = option(
        50.0, "Share of the places in a pixel that must be served.", low=1, high=99.9
    )
    location_spread_db: float | None = option(
        None,
        "Their spread; by default, that of the clutter.",
        above=0,
        high=30,
        purpose="a locations_percent other than 50",
    )
    clutter: ClutterLike | None = option(
        None,
        f"{', '.join(CLUTTER_CLASSES)}; or a raster of those as 0 to 5.",
        form="file",
        name_pattern="|".join(CLUTTER_CLASSES),
    )
    clutter_legend: ClutterLegend | None = option(
        None,
        "A table of class and clutter, for other classes.",
        form="file",
        purpose="a clutter raster",
    )
    city_model: bool = option(False, "Paths run through a dense city.")
    season: str | None = option(None, "The season.", choices=("winter", "summer"))
    january_temperature_c: float | None = option(
        None,
        "The coldest month's mean, for a season at MF.",
        low=-50,
        high=40,
        purpose="a season at MF",
    )
    forest: str | None = option(
        None, "For a season at LF.", choices=FOREST_COVERS, purpose="a season at LF"
    )


class PopulationSettings(Settings):
    """Who is counted."""

    panel = _RECEPTION_PANEL
    scope = "a study that counts people from a raster"

    population: PopulationLike = option(
        None, "A raster of people, or ghs; by default, towns.", form="file", common=True
    )
    population_unit: str = option(
        "people",
        "people (a cell) or per-km2, if the file does not say.",
        choices=("people", "per-km2"),
    )


class RuleSettings(Settings):
    """The rules of interference."""

    panel = _INTERFERENCE_PANEL

    rules: PathLike | None = option(
        None,
        "ge75, bs560, rj81, fcc, fcc-25, ndb, dgnss or a TOML file; by default the criterion's, "
        "or ge75, but fcc for a night limit or an allocation.",
        form="file",
        name_pattern=_NOT_TOML_PATTERN,
        common=True,
    )
    protection_db: float | None = option(None, "Replaces the co-channel ratio.", low=-100, high=100)


class AllowedRiseSettings(Settings):
    """What a new station may do."""

    panel = _INTERFERENCE_PANEL

    allowed_rise_db: float | None = option(
        None,
        "The rise in usable field that others must accept; by default the rules', mostly 0.5.",
        low=0,
        high=20,
        purpose="rules other than the FCC's",
        common=True,
    )


class CommunitySettings(Settings):
    """Whom a US station must serve."""

    panel = _INTERFERENCE_PANEL
    scope = "the FCC's rules"

    community: CommunityLike | None = option(
        None, "The outline of the community of licence, as polygons.", form="file", common=True
    )
    new_community: bool = option(
        False,
        "A changed station moves to this community.",
        purpose="a changed station, with a community",
    )


class ChannelSettings(Settings):
    """The channels to choose from."""

    panel = _INTERFERENCE_PANEL

    channels_khz: ArrayLike | None = option(
        None, "The channels to try; by default, the rules' raster.", form="floats", common=True
    )


class SolverSettings(Settings):
    """The solver's patience."""

    panel = _INTERFERENCE_PANEL
    scope = "an assignment of channels"

    time_limit_s: float = option(30.0, "How long an assignment may search.", above=0)


class FitSettings(Settings):
    """The fit of one radial."""

    panel = "Survey"

    confidence_percent: float = option(90.0, "Of the intervals.", low=50, high=99.9)
    max_sections: int = option(4, "The most grounds along one radial.", low=1, high=8)


class SurveySettings(FitSettings):
    """From readings to radials."""

    surroundings: str = option(
        "rural",
        "Sets the window of the local means.",
        choices=("rural", "suburban", "urban"),
        common=True,
    )
    sector_deg: float = option(
        20.0, "Readings within this span of bearings make a radial.", low=1, high=360, common=True
    )
    bearing_deg: float | None = option(
        None,
        "The radial's bearing, for readings that have only distances.",
        low=-360,
        high=360,
        purpose="readings that have only distances",
    )
    fit_power: bool = option(False, "Fit each radial's e.m.r.p. too.", common=True)
