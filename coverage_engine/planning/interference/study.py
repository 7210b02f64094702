"""The `Study` class: a scenario with its data sources opened for an interference study."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from coverage_engine.core.array_types import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.notes import as_note
from coverage_engine.core.workers import Workers
from coverage_engine.earth.population.source import PopulationSource
from coverage_engine.mapping.map_prediction import predict_pixels
from coverage_engine.mapping.model_interface import Provenance
from coverage_engine.mapping.pixels import Pixels
from coverage_engine.planning.interference.engine import InterferenceEngine, Interferer
from coverage_engine.planning.interference.interferer_search import (
    InterfererSearch,
    missing_foreign_note,
)
from coverage_engine.planning.interference.nuisance_maps import ServedArea, map_usable_fields
from coverage_engine.planning.interference.summation import UsableField, db_to_power
from coverage_engine.planning.rules.threshold import Threshold
from coverage_engine.planning.scenario import Scenario
from coverage_engine.planning.service.area_counter import AreaCounter
from coverage_engine.planning.service.radial_sampler import RadialSampler
from coverage_engine.planning.service.service_rules import ServiceRules
from coverage_engine.settings.grid import WorkerSettings
from coverage_engine.settings.job import Arguments
from coverage_engine.settings.studies import ReceptionSettings
from coverage_engine.stations.station_identity import shared_site_note
from coverage_engine.stations.transmitter import Transmitter


@dataclass
class InterferenceFields:
    """The maps of a wanted station's field strength, in dB(µV/m), and of its usable field.

    `provenance` and `notes` belong to the map of the wanted field strength.
    """

    field: Real
    unimpaired_margin: Real
    """The margin in dB over the threshold, without interference."""
    usable: UsableField
    interferers: list[Interferer]
    provenance: Provenance
    notes: list[str]


@dataclass(frozen=True)
class Study:
    """A scenario with its models and data sources opened.

    The parts of a study collect notes as they are used, so each result needs a new study.

    Attributes
    ----------
    service
        The threshold and the reception conditions, or None if no threshold was given.
    """

    scenario: Scenario
    engine: InterferenceEngine
    service: ServiceRules | None
    population: PopulationSource
    workers: Workers

    @classmethod
    def open(cls, scenario: Scenario, workers: Workers, needs_minimum: bool = False) -> "Study":
        """Open a scenario. With `needs_minimum`, raise InputError if it has no threshold."""
        has_minimum = needs_minimum or scenario.minimum.is_given
        service = ServiceRules.open(scenario) if has_minimum else None
        protection = scenario.new_protection(service.threshold if service else None)
        model = scenario.open_model()
        engine = InterferenceEngine(protection, scenario.interfering_sky, model, scenario.time)
        return cls(scenario, engine, service, model.earth.open_population(), workers)

    @classmethod
    def from_keywords(cls, arguments: Arguments, needs_minimum: bool = False) -> "Study":
        """Open the scenario that the keyword arguments of a public function describe."""
        return cls.open(
            Scenario.for_interference(arguments),
            arguments.get(WorkerSettings).workers(),
            needs_minimum,
        )

    @property
    def threshold(self) -> Threshold:
        """The threshold. Use this property only if the study has one."""
        assert self.service is not None
        return self.service.threshold

    def missing_foreign_note(self, site: Transmitter, listed: Sequence[Transmitter]) -> list[str]:
        """Return a warning if sky waves are counted and the list seems to lack foreign stations."""
        return missing_foreign_note(site, listed) if self.engine.sends_sky_wave(site) else []

    def settings_used(self, stations: Sequence[Transmitter]) -> set[str]:
        """Return the names of the settings that affect a study of these stations."""
        service = self.service.settings_used(stations) if self.service else set()
        if self.scenario.surroundings.locations_percent == 50:
            service.discard("location_spread_db")  # the median does not depend on the spread
        return self.engine.settings_used(stations) | self.population.settings_used | service

    def radius_km(self, transmitter: Transmitter, contour_dbuvm: float = np.inf) -> float:
        """Return a radius in km that contains a station's service area without interference.

        The radius also contains the contour at `contour_dbuvm`. InputError is raised if the study
        has no threshold.
        """
        if self.service is None:
            raise InputError(
                "the map has no size; give radius_km, or a minimum field such as threshold_dbuvm",
                setting="radius_km",
            )
        return self.service.radius_km(transmitter, self.engine.model, contour_dbuvm)

    def map_fields(
        self,
        wanted: Transmitter,
        others: InterfererSearch,
        pixels: Pixels,
        workers: Workers,
        counter: AreaCounter | None = None,
    ) -> InterferenceFields:
        """Map the field strength of `wanted`, and its usable field with interferers from `others`.

        The reception conditions are applied only if `counter` is given, because they need its land
        mask. Its grid must be that of `pixels`.
        """
        variables, provenance, notes = predict_pixels(wanted, self.engine.model, pixels, workers)
        field = variables["field_strength"]
        min_field_dbuvm: Real | float = -np.inf
        if self.service and counter and self.scenario.surroundings != ReceptionSettings():
            # Reception losses weaken the interferers as much as the wanted signal, so their only
            # effect is to raise the threshold.
            min_field_dbuvm = field - self.service.margin_db(
                wanted, RadialSampler(pixels), field, counter.is_land
            )
        elif self.service:
            min_field_dbuvm = self.threshold.on_grid(pixels.grid, wanted)["threshold"]
        interferers = others.find_interferers(wanted)
        minimum_power = np.where(np.isnan(field), np.inf, db_to_power(min_field_dbuvm))
        (usable,) = map_usable_fields(
            [self.engine],
            [interferers],
            pixels.grid,
            minimum_power,
            ServedArea(field - min_field_dbuvm),
            workers,
        )
        return InterferenceFields(
            field, field - min_field_dbuvm, usable, interferers, provenance, notes
        )

    def add_provenance_and_notes(
        self, provenance: Provenance, notes: list[str]
    ) -> tuple[Provenance, list[str]]:
        """Return a result's provenance and notes with those of the threshold and rules added."""
        if self.service:
            provenance = self.threshold.provenance | provenance
            if self.scenario.surroundings != ReceptionSettings():
                provenance |= self.service.reception.provenance
            notes = notes + self.service.assumptions
        if "refractivity" in provenance:
            notes = notes + self.scenario.ground_notes
        return provenance | self.engine.provenance, notes + self.engine.assumptions


def interferer_notes(interferers: Sequence[Interferer]) -> list[str]:
    """Return the interferers' own notes, with a prefix, and any note on shared sites."""
    stations = [interferer.transmitter for interferer in interferers]
    notes = dict.fromkeys(as_note(note) for station in stations for note in station.assumptions)
    prefixed = [note.with_text(f"Among the interferers: {note}") for note in notes]
    return [*prefixed, *shared_site_note(stations)]
