"""The settings of a study: ground, propagation model, time, threshold and rule set."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np

from coverage_engine.core.notes import information_note
from coverage_engine.earth.atmosphere import sun
from coverage_engine.mapping.on_air import rows_on_air
from coverage_engine.models.model_choice import ModelChoice, ModelSettings
from coverage_engine.models.night_sky.settings import NightSkySettings
from coverage_engine.planning.rules.protection import InterferenceRules, Protection
from coverage_engine.planning.rules.threshold import Threshold
from coverage_engine.settings.job import Arguments
from coverage_engine.settings.studies import (
    AllowedRiseSettings,
    PopulationSettings,
    ReceptionSettings,
    RuleSettings,
    ThresholdSettings,
)
from coverage_engine.stations.antennas.towers import TowerArray
from coverage_engine.stations.transmitter import Transmitter

_STANDARD_PATTERN_NOTE = information_note(
    "Arrays were given their standard patterns, as the rules require."
)


@dataclass(frozen=True)
class Scenario:
    """All the inputs of a study except its stations and its grid.

    The public functions, the commands, plans and the planner all describe a study with this class.
    It holds only settings, so it can be sent to a worker process. It is the only place where a
    listed station is adjusted to the criterion and the rule set (see `as_studied`).

    Attributes
    ----------
    model
        The ground, the time and the propagation model of the wanted signal.
    minimum
        The settings of the threshold (the minimum field strength).
    surroundings
        The reception conditions: clutter, season and percentage of locations.
    population_settings
        The source of the population counts.
    rule_set
        The interference rules. If the user names none, those of the criterion apply, even in a
        study without interferers.
    interfering_sky
        The settings of the interferers' sky wave.
    tolerance
        How much a proposal may raise another station's usable field.
    ground_from_rules
        The names and values of the ground-wave settings that the rule set supplied because the
        user did not give them.
    """

    model: ModelSettings
    minimum: ThresholdSettings
    surroundings: ReceptionSettings
    population_settings: PopulationSettings
    rule_set: RuleSettings
    interfering_sky: NightSkySettings
    tolerance: AllowedRiseSettings
    ground_from_rules: tuple[tuple[str, object], ...] = ()

    @classmethod
    def for_service(cls, arguments: Arguments) -> "Scenario":
        """Build the scenario of a study without interferers from its keyword arguments."""
        return cls.from_tables(arguments, arguments, arguments)

    @classmethod
    def for_interference(cls, arguments: Arguments) -> "Scenario":
        """Build the scenario of a study with interferers from its keyword arguments.

        The setting `time_percent` applies only to the interferers. The wanted sky wave is the
        median.
        """
        return cls.from_tables(arguments.with_values(time_percent=None), arguments, arguments)

    @classmethod
    def from_tables(
        cls, model: Arguments, service: Arguments, interference: Arguments
    ) -> "Scenario":
        """Build a scenario from separate model, service and interference settings, as in a plan."""
        minimum = service.get(ThresholdSettings)
        rule_set = interference.get(RuleSettings)
        rules = Protection(rule_set, Threshold(minimum) if minimum.is_given else None).rules
        ground_from_rules = model.defaults_not_overridden(rules.ground)
        return cls(
            ModelSettings.from_arguments(model.with_values(**ground_from_rules), needs_field=True),
            minimum,
            service.get(ReceptionSettings),
            service.get(PopulationSettings),
            rule_set,
            interference.get(NightSkySettings),
            interference.get(AllowedRiseSettings),
            tuple(ground_from_rules.items()),
        )

    def __getstate__(self) -> dict[str, Any]:
        """Return the fields to pickle, without the cached properties."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def time(self) -> sun.Time:
        """The time of the study: "day", "night" or a datetime."""
        return self.model.time

    def at_time(self, time: sun.Time) -> "Scenario":
        """Return a copy of the scenario for another time."""
        return replace(self, model=replace(self.model, time=time))

    def for_limits_at(self, site: Transmitter) -> tuple["Scenario", list[str]]:
        """Return the scenario in which to find the limits of a proposal at `site`, and any note.

        Allocation rules that use contours and station classes are defined only for day and night.
        Under such rules, a datetime is replaced by "day" or "night" at the site, with a note.
        """
        period = sun.day_or_night_at(self.time, site.lon, site.lat)
        if not self.rules.allocation or self.time == period:
            return self, []
        note = f"These rules are defined only for day and night, so the time was taken as {period}."
        return self.at_time(period), [note]

    def open_model(self) -> ModelChoice:
        """Open the ground and terrain data and return the propagation model that uses them."""
        return self.model.open(self.population_settings)

    @property
    def time_sets_noise(self) -> bool:
        """Whether the time is a datetime that supplies the month or the hour of the radio noise."""
        lacks_month_or_hour = self.minimum.month is None or self.minimum.utc_hour is None
        return lacks_month_or_hour and isinstance(self.time, datetime)

    def new_threshold(self) -> Threshold:
        """Return a new `Threshold`, which has no notes yet.

        If the time is a datetime, it supplies the month and the hour of the radio noise, unless
        the user gave them.
        """
        minimum = self.minimum
        if isinstance(self.time, datetime):
            hour = self.time.hour + self.time.minute / 60
            minimum = replace(
                minimum,
                month=minimum.month or self.time.month,
                utc_hour=hour if minimum.utc_hour is None else minimum.utc_hour,
            )
        return Threshold(minimum)

    def new_protection(self, threshold: Threshold | None) -> Protection:
        """Return a new `Protection` for the rule set and `threshold`, which has no notes yet."""
        return Protection(self.rule_set, threshold)

    @cached_property
    def _protection(self) -> Protection:
        """A `Protection` that is used only to look up values. Its notes are never reported."""
        return self.new_protection(self.new_threshold() if self.minimum.is_given else None)

    @property
    def rules(self) -> InterferenceRules:
        """The values of the interference rule set."""
        return self._protection.rules

    @property
    def allowed_rise_db(self) -> float:
        """The rise in dB that a proposal may cause in a usable field; by default the rule set's."""
        given_db = self.tolerance.allowed_rise_db
        return self.rules.allowed_rise_db if given_db is None else given_db

    @property
    def ground_notes(self) -> list[str]:
        """A note that lists the ground-wave settings supplied by the rule set, if there are any."""
        if not self.ground_from_rules:
            return []
        setting_texts = (
            f"{name} {value}".removesuffix(".0") for name, value in self.ground_from_rules
        )
        return [information_note(f"The rules set the ground wave's {', '.join(setting_texts)}.")]

    def as_studied(self, station: Transmitter) -> Transmitter:
        """Return the station adjusted to the criterion and the rule set.

        A station of unknown antenna efficiency gets the efficiency that the criterion assumes. A
        tower array gets its standard pattern if the rule set requires it. Other modules call the
        result the station "as studied". Applying this method again changes nothing.
        """
        if station.given.power.is_efficiency_unknown and self.minimum.criterion is not None:
            station = self._with_assumed_efficiency(station)
        array = station.antenna
        is_theoretical = isinstance(array, TowerArray) and not array.standard
        if is_theoretical and self.rules.standard_patterns:
            return _with_standard_pattern(station)
        return station

    def prepare_subject(self, station: Transmitter) -> Transmitter:
        """Return the station under study, ready for the calculation.

        It gets the table of the setting `measured_ground`, if one was given. It also gets the
        antenna efficiency and the standard pattern that the criterion and the rule set require.
        """
        return self.as_studied(self.model.with_measured_ground(station))

    def prepare_subjects(
        self, stations: Sequence[Transmitter]
    ) -> tuple[list[Transmitter], list[str]]:
        """Return several stations under study, each adjusted by `as_studied`, and notes.

        The setting `measured_ground` is applied only to stations at the first station's site. A
        note says so if there are other sites.
        """
        measured, notes = self.model.with_measured_ground_for_first(stations)
        return [self.as_studied(station) for station in measured], notes

    def select_neighbours(
        self, stations: Sequence[Transmitter], frequencies_khz: Iterable[float]
    ) -> tuple[list[Transmitter], list[str]]:
        """Return the listed stations that can affect a study on `frequencies_khz`, and notes.

        A station is selected if it is near enough in frequency and is on the air at the scenario's
        time. Each station is returned once, adjusted by `as_studied`.
        """
        wanted_khz = np.array(list(frequencies_khz))
        max_offset_khz = self._protection.max_neighbour_offset_khz
        near_khz = {
            khz
            for khz in {station.frequency_khz for station in stations}
            if np.abs(wanted_khz - khz).min() <= max_offset_khz
        }
        rows, notes = rows_on_air(stations, self.time, lambda row: row.frequency_khz in near_khz)
        return [self.as_studied(row) for row in rows], notes

    @cached_property
    def _efficiency_threshold(self) -> Threshold:
        """The `Threshold` that is used to look up the criterion's antenna efficiency."""
        return self.new_threshold()

    def _with_assumed_efficiency(self, station: Transmitter) -> Transmitter:
        """Return the station with the criterion's antenna efficiency, if any, and a note on it."""
        percent = self._efficiency_threshold.efficiency_percent(station)
        if percent is None:
            return station
        note = (
            f"The list gives the transmitter's power, and {percent:g} % of it was taken as the "
            "e.m.r.p.; give efficiency_percent."
        )
        notes = [*station.assumptions, note, *self._efficiency_threshold.assumptions]
        return station.replace(efficiency_percent=percent, assumptions=notes)


def _with_standard_pattern(station: Transmitter) -> Transmitter:
    """Return the station with the FCC's standard pattern for its array, and the e.m.r.p. to match.

    A single tower has no standard pattern, so such a station is returned unchanged.
    """
    array = station.antenna
    assert isinstance(array, TowerArray)
    if len(array.towers) == 1:
        return station
    standard = replace(array, standard=True)
    return station.replace(
        antenna=standard,
        emrp_kw=station.emrp_kw * (standard.peak_mv_m / array.peak_mv_m) ** 2,
        assumptions=[*station.assumptions, _STANDARD_PATTERN_NOTE],
    )
