"""The conditions of a study: the earth, the model, the time, the threshold and the rules."""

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
    "Arrays were given their standard patterns, as the rules ask."
)


@dataclass(frozen=True)
class Scenario:
    """Everything that a study depends on, besides its stations and its grid.

    Every study gets one, whether a function, a command, a plan or the planner asks for it. It holds
    only settings, so it can be sent to a worker process. It alone turns a station as it is listed
    into the station as it is studied.

    Attributes
    ----------
    model
        The earth, the time, and the model of the wanted signal.
    minimum, surroundings, people
        What counts as service, and who is counted.
    rule_set, interfering_sky
        The rules of interference, and the interferers' sky wave. Without rules of its own, a
        scenario has its criterion's, even if nothing interferes.
    tolerance
        How much a proposal may raise another station's usable field.
    ground_from_rules
        The ground-wave settings that came from the rules, because the user chose none.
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
        """From the keywords of a study without interferers."""
        return cls.from_tables(arguments, arguments, arguments)

    @classmethod
    def for_interference(cls, arguments: Arguments) -> "Scenario":
        """From the keywords of a study with interferers.

        Its `time_percent` is for the interferers. The wanted sky wave is the median.
        """
        return cls.from_tables(arguments.with_values(time_percent=None), arguments, arguments)

    @classmethod
    def from_tables(
        cls, model: Arguments, service: Arguments, interference: Arguments
    ) -> "Scenario":
        """From separate settings for each part, as the tables of a plan give them."""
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
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def time(self) -> sun.Time:
        """The time: "day", "night" or a moment."""
        return self.model.time

    def at_time(self, time: sun.Time) -> "Scenario":
        """The same scenario at another time."""
        return replace(self, model=replace(self.model, time=time))

    def for_limits_at(self, site: Transmitter) -> tuple["Scenario", list[str]]:
        """The scenario in which a proposal's limits are found, and a note if its time differs.

        Rules that go by contours and classes know only day and night, and no other moment.
        """
        period = sun.day_or_night_at(self.time, site.lon, site.lat)
        if not self.rules.allocation or self.time == period:
            return self, []
        note = f"These rules know only day and night, so the time was taken as {period}."
        return self.at_time(period), [note]

    def open_model(self) -> ModelChoice:
        """The model, with its earth opened."""
        return self.model.open(self.population_settings)

    @property
    def time_sets_noise(self) -> bool:
        """Whether the time is a moment that gives the noise its month or its hour."""
        is_open = self.minimum.month is None or self.minimum.utc_hour is None
        return is_open and isinstance(self.time, datetime)

    def new_threshold(self) -> Threshold:
        """The threshold, with no notes yet. A moment sets the month and the hour of its noise."""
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
        """The rules of interference, with no notes yet."""
        return Protection(self.rule_set, threshold)

    @cached_property
    def _protection(self) -> Protection:
        return self.new_protection(self.new_threshold() if self.minimum.is_given else None)

    @property
    def rules(self) -> InterferenceRules:
        """The values of the rules of interference."""
        return self._protection.rules

    @property
    def allowed_rise_db(self) -> float:
        """How much a proposal may raise a usable field: the user's value, or else the rules'."""
        given_db = self.tolerance.allowed_rise_db
        return self.rules.allowed_rise_db if given_db is None else given_db

    @property
    def ground_notes(self) -> list[str]:
        """The note for a result whose ground wave has settings from the rules."""
        if not self.ground_from_rules:
            return []
        setting_texts = (
            f"{name} {value}".removesuffix(".0") for name, value in self.ground_from_rules
        )
        return [information_note(f"The rules set the ground wave's {', '.join(setting_texts)}.")]

    def as_studied(self, station: Transmitter) -> Transmitter:
        """A station with the efficiency that the criterion assumes and the pattern the rules ask.

        Applying this again changes nothing.
        """
        if station.given.power.is_efficiency_unknown and self.minimum.criterion is not None:
            station = self._with_assumed_efficiency(station)
        array = station.antenna
        is_theoretical = isinstance(array, TowerArray) and not array.standard
        if is_theoretical and self.rules.standard_patterns:
            return _with_standard_pattern(station)
        return station

    def prepare_subject(self, station: Transmitter) -> Transmitter:
        """The station under study, as studied. It also gets the setting `measured_ground`."""
        return self.as_studied(self.model.with_measured_ground(station))

    def prepare_subjects(
        self, stations: Sequence[Transmitter]
    ) -> tuple[list[Transmitter], list[str]]:
        """Several stations under study, and a note if only some got `measured_ground`."""
        measured, notes = self.model.with_measured_ground_for_first(stations)
        return [self.as_studied(station) for station in measured], notes

    def select_neighbours(
        self, stations: Sequence[Transmitter], frequencies_khz: Iterable[float]
    ) -> tuple[list[Transmitter], list[str]]:
        """The stations of a list that can matter on some frequencies, as studied; and any notes.

        Each station that is on the air at the scenario's time counts once.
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
        return self.new_threshold()

    def _with_assumed_efficiency(self, station: Transmitter) -> Transmitter:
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
    """A station whose array has the FCC's standard pattern. One tower has no such pattern."""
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
