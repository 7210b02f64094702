"""Settings for studies of service, population, interference, channels and surveys."""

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
    """The threshold of service: a field strength, a criterion or a signal-to-noise ratio."""

    panel = "Threshold"
    scope = "a threshold that is calculated from radio noise"

    threshold_dbuvm: float | None = option(
        None, "Minimum field strength for service, in dB(µV/m).", low=-100, high=200, common=True
    )
    threshold_mv_m: float | None = option(
        None,
        "Minimum field strength for service, in mV/m. Use it instead of a threshold in dB(µV/m) "
        "or a criterion.",
        above=0,
    )
    criterion: PathLike | None = option(
        None,
        "Service criterion that sets the threshold: a name such as am, drm, fcc, navtex or "
        "beacon, or a TOML file.",
        form="file",
        name_pattern=_NOT_TOML_PATTERN,
        common=True,
    )
    snr_db: float | None = option(
        None,
        "Signal-to-noise ratio in dB that service needs. With a bandwidth, it sets the threshold "
        "from the radio noise. With a criterion, it replaces the criterion's ratio.",
        low=-100,
        high=100,
    )
    bandwidth_hz: float | None = option(
        None,
        "Receiver bandwidth in Hz in which the signal-to-noise ratio applies.",
        low=10,
        high=1e6,
    )
    noise_time_percent: float | None = option(
        None,
        "Percentage of the time for which the signal-to-noise ratio must be met. The default is "
        "the criterion's value, or else 50.",
        low=1,
        high=99.9,
    )
    environment: str | None = option(
        None,
        "Receiver's environment, which sets the man-made noise: city, residential, rural, "
        "quiet-rural or ship.",
    )
    itu_region: int | None = option(
        None,
        "ITU Region (1, 2 or 3) for a beacon's criterion. By default it is found from the "
        "position of the site.",
        low=1,
        high=3,
        purpose="a criterion that depends on the ITU Region, such as a beacon's",
    )

    @property
    def is_given(self) -> bool:
        """Whether the user gave a threshold in any of its four forms."""
        alternatives = self.threshold_dbuvm, self.threshold_mv_m, self.criterion, self.snr_db
        return any(value is not None for value in alternatives)


class ContourSettings(Settings):
    """The field-strength contours to draw in addition to the service area."""

    panel = ThresholdSettings.panel

    contours_dbuvm: Sequence[float] = option(
        (),
        "Field strength in dB(µV/m) of a contour to draw in addition to the service area.",
        form="floats",
        common=True,
    )

    @property
    def levels(self) -> Real:
        """The validated contour levels in dB(µV/m), in ascending order and without duplicates."""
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
    """The allowances for location variability, clutter and season at the receiver."""

    panel = _RECEPTION_PANEL

    locations_percent: float = option(
        50.0,
        "Percentage of the locations in a pixel that must be served for the pixel to count as "
        "served.",
        low=1,
        high=99.9,
    )
    location_spread_db: float | None = option(
        None,
        "Standard deviation in dB of the field strength between locations in a pixel. The default "
        "depends on the clutter class.",
        above=0,
        high=30,
        purpose="a locations_percent other than 50",
    )
    clutter: ClutterLike | None = option(
        None,
        f"Surroundings of the receivers: one of {', '.join(CLUTTER_CLASSES)}, or a raster that "
        "numbers those classes from 0 to 5. The default is rural.",
        form="file",
        name_pattern="|".join(CLUTTER_CLASSES),
    )
    clutter_legend: ClutterLegend | None = option(
        None,
        "Table that maps the classes of a clutter raster to clutter names. Give it if the raster "
        "does not use the classes 0 to 5.",
        form="file",
        purpose="a clutter raster",
    )
    city_model: bool = option(
        False, "Add the loss of paths that run through a dense city, within 20 km of the site."
    )
    season: str | None = option(
        None,
        "Season for which the field strength is adjusted: winter or summer. By default there is "
        "no seasonal adjustment.",
        choices=("winter", "summer"),
    )
    january_temperature_c: float | None = option(
        None,
        "Mean temperature of the coldest month, in °C. The seasonal adjustment at MF needs it.",
        low=-50,
        high=40,
        purpose="the adjustment for a season at MF",
    )
    forest: str | None = option(
        None,
        "Amount of forest along the paths, for the seasonal adjustment at LF: little (the "
        "default) or much.",
        choices=FOREST_COVERS,
        purpose="the adjustment for a season at LF",
    )


class PopulationSettings(Settings):
    """The source of population data."""

    panel = _RECEPTION_PANEL
    scope = "a study that counts the population from a raster"

    population: PopulationLike = option(
        None, "Population raster, or ghs. By default, towns are counted.", form="file", common=True
    )
    population_unit: str = option(
        "people",
        "Unit of the population raster, if the file does not state it: people (in each cell) or "
        "per-km2.",
        choices=("people", "per-km2"),
    )


class RuleSettings(Settings):
    """The rule set for interference, and any change to its co-channel protection ratio."""

    panel = _INTERFERENCE_PANEL

    rules: PathLike | None = option(
        None,
        "Interference rules: ge75, bs560, rj81, fcc, fcc-25, ndb, dgnss or a TOML file. The "
        "default is the criterion's rule set, or else ge75 (fcc for a night limit or an "
        "allocation study).",
        form="file",
        name_pattern=_NOT_TOML_PATTERN,
        common=True,
    )
    protection_db: float | None = option(
        None,
        "Co-channel protection ratio in dB, to use instead of the rule set's ratio.",
        low=-100,
        high=100,
    )


class AllowedRiseSettings(Settings):
    """The increase in other stations' usable fields that a proposal may cause."""

    panel = _INTERFERENCE_PANEL

    allowed_rise_db: float | None = option(
        None,
        "Rise in usable field, in dB, that other stations must accept. The default comes from the "
        "rule set, and is usually 0.5.",
        low=0,
        high=20,
        purpose="rule sets other than the FCC's",
        common=True,
    )


class CommunitySettings(Settings):
    """The community of licence that a station must cover under the FCC's rules."""

    panel = _INTERFERENCE_PANEL
    scope = "a study under the FCC's rules"

    community: CommunityLike | None = option(
        None, "Polygon file of the boundary of the community of licence.", form="file", common=True
    )
    new_community: bool = option(
        False,
        "Treat a changed station as moving to a new community of licence, so that it must cover "
        "the community as a new station must.",
        purpose="a change to an existing station, when a community is given",
    )


class ChannelSettings(Settings):
    """The candidate channels for a ranking or an assignment of frequencies."""

    panel = _INTERFERENCE_PANEL

    channels_khz: ArrayLike | None = option(
        None,
        "Frequency in kHz of a channel to try. By default, the channels of the rule set are tried.",
        form="floats",
        common=True,
    )


class SolverSettings(Settings):
    """The time limit of the search for a frequency assignment."""

    panel = _INTERFERENCE_PANEL
    scope = "an assignment of channels"

    time_limit_s: float = option(
        30.0, "Maximum time in seconds for the search for a frequency assignment.", above=0
    )


class FitSettings(Settings):
    """The settings for fitting the conductivity to the readings along one radial."""

    panel = "Survey"

    confidence_percent: float = option(
        90.0,
        "Confidence level, in per cent, of the intervals of the fitted conductivities.",
        low=50,
        high=99.9,
    )
    max_sections: int = option(
        4,
        "Maximum number of sections of different conductivity to fit along one radial.",
        low=1,
        high=8,
    )


class SurveySettings(FitSettings):
    """The settings for averaging a survey's readings, forming radials and fitting the ground."""

    surroundings: str = option(
        "rural",
        "Surroundings of the route, which set the window length and the sample spacing of the "
        "local means: rural, suburban or urban.",
        choices=("rural", "suburban", "urban"),
        common=True,
    )
    sector_deg: float = option(
        20.0,
        "Width in degrees of the sector of bearings whose readings form one radial.",
        low=1,
        high=360,
        common=True,
    )
    bearing_deg: float | None = option(
        None,
        "Bearing of the radial in degrees from true north, for readings that have distances but "
        "no positions.",
        low=-360,
        high=360,
        purpose="readings that have distances but no positions",
    )
    fit_power: bool = option(
        False, "Fit the e.m.r.p. on each radial as well as the conductivity.", common=True
    )
