"""Compute the nuisance fields of interferers under one rule set.

Every interference study has three steps. `InterfererSearch` selects the interferers.
`InterferenceEngine` computes their fields at points, and the module `nuisance_maps` computes them
on grids. `UsableField` sums the fields as the rule set prescribes.

A nuisance field is an interferer's field strength plus the protection ratio. In this package, a
"power" is the square of a field strength in µV/m.
"""

import copy
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core import checks
from coverage_engine.core.array_types import ArrayPair, Real
from coverage_engine.core.notes import NoteKind, filter_by_kind
from coverage_engine.core.workers import Workers
from coverage_engine.earth.atmosphere import sun
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.earth.terrain.source import NoHeightAtSite
from coverage_engine.mapping.map_prediction import predict_pixels
from coverage_engine.mapping.model_interface import Provenance
from coverage_engine.mapping.pixels import GridOutOfRangeError, Pixels
from coverage_engine.models.model_choice import ModelChoice
from coverage_engine.models.night_sky.model import SkyWaveModel
from coverage_engine.models.night_sky.settings import NightSkySettings
from coverage_engine.planning.interference.summation import UsableField, db_to_power, power_to_db
from coverage_engine.planning.rules.protection import Protection
from coverage_engine.propagation.ground_wave import upper_bound
from coverage_engine.propagation.sky_wave.night_formulas import BAND_KHZ
from coverage_engine.stations.transmitter import Transmitter

NEGLIGIBLE_SHARE = 0.005
"""The maximum fraction of a sum's power that all omitted terms may add up to (0.02 dB)."""

ResultT = TypeVar("ResultT")


@dataclass
class Interferer:
    """A station that interferes with a wanted station, with its protection ratio and distance.

    `map_usable_fields` fills in `ground_wave_computed`, and also `max_nuisance_dbuvm`, which is the
    maximum nuisance field within the wanted station's service area.
    """

    transmitter: Transmitter
    protection_db: float
    distance_km: float
    ground_wave_computed: bool = False
    max_nuisance_dbuvm: float = -np.inf
    sky_wave_site: ArrayPair | None = None
    """The victim's longitude and latitude, if the rules evaluate the sky wave only at its site."""


class InterferenceEngine:
    """The rule set, propagation models and time of an interference study, with its notes.

    Attributes
    ----------
    model
        The model of the wanted signal. It also supplies the interferers' ground waves.
    sky
        The model of the interferers' sky waves. The rule set supplies its defaults.
    has_sky_wave
        False if the time is "day", and True otherwise.
    """

    def __init__(
        self, protection: Protection, sky: NightSkySettings, model: ModelChoice, time: sun.Time
    ) -> None:
        self.protection = protection
        self.model = model
        self.time = time
        rules = protection.rules
        percent = rules.time_percent if sky.time_percent is None else sky.time_percent
        self.sky = SkyWaveModel(
            replace(sky, sky_model=sky.sky_model or rules.sky_model, time_percent=percent), time
        )
        self.has_sky_wave = time != "day"
        self._notes: dict[str, None] = {}
        self._sky_wave_sources: dict[float, Transmitter] = {}
        self._total_field_by_khz: dict[float, bool] = {}

    def with_preloaded_ground(
        self, lon: Real, lat: Real, margin_km: float, frequency_khz: float
    ) -> "InterferenceEngine":
        """Return a copy with the ground data read in advance for `margin_km` around some points.

        The copy shares its notes with this engine.
        """
        engine = copy.copy(self)
        earth = self.model.earth.with_preloaded_ground(lon, lat, margin_km, frequency_khz)
        engine.model = replace(self.model, earth=earth)
        return engine

    def without_terrain(self) -> "InterferenceEngine":
        """Return a copy that ignores terrain. The copy shares its notes with this engine."""
        engine = copy.copy(self)
        engine.model = self.model.without_terrain()
        return engine

    def new_usable_field(self, minimum_power: Real) -> UsableField:
        """Return a usable field with no interferers yet, which sums them by the rule set's method.

        `minimum_power` is the square of the threshold in µV/m at each point.
        """
        rules = self.protection.rules
        judges_singly = rules.day_singly and not self.has_sky_wave
        return UsableField(
            minimum_power, 2 if judges_singly else rules.exclusion, rules.minimum == "sum"
        )

    def sky_wave_site(self, victim: Transmitter) -> ArrayPair | None:
        """Return the victim's longitude and latitude if the rules evaluate sky waves only there.

        The result is None if sky waves are evaluated at each point of the service area.
        """
        site = np.array([victim.lon]), np.array([victim.lat])
        return site if self.protection.rules.night_at_site else None

    def models_total_field(self, source: Transmitter) -> bool:
        """Return whether the propagation model gives a station's total field strength.

        If it does not, the rule set decides how the ground wave and the sky wave are counted.
        """
        khz = source.frequency_khz
        if khz not in self._total_field_by_khz:
            self._total_field_by_khz[khz] = self.model.model_for(khz).includes_all_waves
        return self._total_field_by_khz[khz]

    def sends_sky_wave(self, source: Transmitter) -> bool:
        """Return whether the rule set's sky-wave model is used for a station."""
        return self.has_sky_wave and not self.models_total_field(source)

    def has_ground_wave(self, source: Transmitter) -> bool:
        """Return whether the rule set counts a station's ground wave at the study's time."""
        return not self.models_total_field(source) and (
            self.protection.rules.night_ground_wave
            or sun.day_or_night_at(self.time, source.lon, source.lat) == "day"
        )

    def max_field_dbuvm(
        self, examples: Sequence[Transmitter], example_indices: NDArray[np.intp], distance_km: Real
    ) -> Real:
        """Return an upper bound in dB(µV/m) on the field of 1 kW at or beyond each distance.

        For each distance, `example_indices` selects the station in `examples` whose frequency is
        used. The bound is infinite where the propagation model gives the total field.
        """
        distance_indices = upper_bound.distance_index(distance_km)
        earth = self.model.curves
        curves = np.array(
            [upper_bound.max_field_dbuvm(earth, example.frequency_khz) for example in examples]
        )
        bound_dbuvm = curves[example_indices, distance_indices]
        if self.has_sky_wave:
            bound_dbuvm = np.maximum(bound_dbuvm, self.sky.max_field_dbuvm(distance_km))
        is_total_field = np.array([self.models_total_field(example) for example in examples])
        return np.where(is_total_field[example_indices], np.inf, bound_dbuvm)

    def max_range_km(self, source: Transmitter, level_dbuvm: float) -> float:
        """Return the distance in km beyond which a station's ground wave is under `level_dbuvm`.

        The distance is an upper bound that holds over any ground.
        """
        if level_dbuvm == -np.inf or self.models_total_field(source):
            return checks.MAX_DISTANCE_KM
        return upper_bound.max_range_km(
            self.model.curves, source.frequency_khz, source.emrp_kw, level_dbuvm
        )

    def use_sky_wave(self, source: Transmitter) -> SkyWaveModel:
        """Return the sky-wave model, and record its use for `source` so that notes can be made."""
        self._sky_wave_sources[source.frequency_khz] = source
        return self.sky

    def power_at(
        self,
        source: Transmitter,
        lon: Real,
        lat: Real,
        negligible_dbuvm: float = -np.inf,
        victim_sites: Sequence[ArrayPair | None] = (),
    ) -> Real:
        """Return the square of a station's field strength in µV/m at some points.

        The ground wave is omitted where it is certainly under `negligible_dbuvm`. The points may
        belong to several victims, in consecutive groups of equal size. `victim_sites` then holds
        the result of `sky_wave_site` for each victim.
        """
        power = np.zeros(lon.shape)
        is_total_field = self.models_total_field(source)
        if self.sends_sky_wave(source):
            sites = [site for site in victim_sites if site]
            sky_wave_points = np.hstack(sites) if sites else (lon, lat)
            field = self.use_sky_wave(source).field_dbuvm(source, *sky_wave_points)
            power += db_to_power(field).repeat(lon.size // field.size).reshape(lon.shape)
        if is_total_field or self.has_ground_wave(source):
            plane = SitePlane(source.lat, source.lon)
            x, y = plane.from_lonlat(lon, lat)
            is_near = np.hypot(x, y) <= self.max_range_km(source, negligible_dbuvm)
            if is_near.any():
                region = Region.from_points(plane, x[is_near], y[is_near])
                predictor = self.run_with_terrain_fallback(
                    lambda model: (model if is_total_field else model.ground_wave).prepare(
                        source, region, Workers()
                    )
                )
                power[is_near] += db_to_power(
                    predictor.predict(x[is_near], y[is_near])["field_strength"]
                )
                if is_total_field:
                    self._add_total_field_notes(source, predictor.assumptions, not is_near.all())
        return power

    def nuisance_powers_at(
        self,
        interferers: Sequence[Sequence[Interferer]],
        points: Real,
        minimum_power: Real,
        workers: Workers,
    ) -> list[Real]:
        """Return the nuisance powers of each victim, as an array indexed by interferer and point.

        `interferers` has one list for each victim. `points` is indexed by coordinate (longitude,
        latitude), victim and point. `minimum_power` is the squared threshold, indexed by victim and
        point. The model of each interfering station is prepared once for all its victims.
        """
        nuisance_powers: list[Real] = [
            np.empty((len(victim_interferers), points.shape[2]))
            for victim_interferers in interferers
        ]
        pairs = defaultdict(list)
        for victim, victim_interferers in enumerate(interferers):
            for row, interferer in enumerate(victim_interferers):
                pairs[id(interferer.transmitter)].append((victim, row, interferer))
        by_source = list(pairs.values())
        max_interferer_count = max(map(len, interferers), default=1)

        def compute_source(block: slice) -> None:
            """Store one interfering station's nuisance power at the points of all its victims."""
            victims, rows, source_interferers = zip(*by_source[block.start], strict=True)
            ratios = db_to_power(
                np.array([[interferer.protection_db] for interferer in source_interferers])
            )
            floor = (
                (minimum_power[list(victims)] / ratios).min()
                * NEGLIGIBLE_SHARE
                / max_interferer_count
            )
            lon, lat = points[:, list(victims)].reshape(2, -1)
            sites = [interferer.sky_wave_site for interferer in source_interferers]
            powers = self.power_at(
                source_interferers[0].transmitter, lon, lat, float(power_to_db(floor)), sites
            )
            for victim, row, power in zip(
                victims, rows, powers.reshape(len(rows), -1) * ratios, strict=True
            ):
                nuisance_powers[victim][row] = power

        workers.run_serially("Adding interferers", compute_source, len(by_source))
        return nuisance_powers

    def total_power_on_grid(self, source: Transmitter, grid: Grid, workers: Workers) -> Real:
        """Return a station's squared field strength on a grid, from a model of the total field."""
        try:
            pixels = Pixels(grid, SitePlane(source.lat, source.lon), None)
            maps, _, notes = self.run_with_terrain_fallback(
                lambda model: predict_pixels(source, model, pixels, workers)
            )
        except GridOutOfRangeError:
            maps = {"field_strength": np.full(grid.shape, np.nan, np.float32)}
            notes = []
        self._add_total_field_notes(source, notes, bool(np.isnan(maps["field_strength"]).any()))
        return db_to_power(maps["field_strength"])

    def _add_total_field_notes(
        self, source: Transmitter, notes: list[str], is_truncated: bool
    ) -> None:
        """Record the notes for an interferer whose total field comes from the propagation model.

        Of the model's `notes`, only those on unconfirmed values are recorded. `is_truncated` says
        that some points were beyond the model's maximum distance.
        """
        if is_truncated:
            self._notes[f"Interferers count only within {checks.MAX_DISTANCE_KM:g} km."] = None
        if source.frequency_khz < BAND_KHZ[0]:
            self._notes[
                "The built-in rules are for broadcasting; for narrow signals below 150 kHz give "
                "protection_db or rules of your own."
            ] = None
        self._notes |= dict.fromkeys(filter_by_kind(notes, NoteKind.UNCONFIRMED))

    def run_with_terrain_fallback(self, work: Callable[[ModelChoice], ResultT]) -> ResultT:
        """Return `work(model)`, repeated without terrain if the site has no terrain height."""
        try:
            return work(self.model)
        except NoHeightAtSite:
            note = "Interferers that stand beyond the terrain data were given no terrain loss."
            self._notes[note] = None
            return work(self.model.without_terrain())

    def settings_used(self, stations: Sequence[Transmitter]) -> set[str]:
        """Return the names of the model and interference settings that affect these stations."""
        return (
            self.model.settings_used(stations) - {"time_percent"}
        ) | self.settings_used_by_interferers(stations)

    def settings_used_by_interferers(self, stations: Sequence[Transmitter]) -> set[str]:
        """Return the names of the settings that affect the rule set's ground and sky waves."""
        used = {"time", "rules", "protection_db"}
        for station in {station.frequency_khz: station for station in stations}.values():
            if self.sends_sky_wave(station):
                used |= self.sky.settings_used(station.frequency_khz) | {"sky_model"}
            if self.has_ground_wave(station):
                used |= self.model.ground_wave.settings_used(station.frequency_khz)
        return used

    @property
    def provenance(self) -> Provenance:
        """The result attributes that describe the rule set, the time and the sky-wave model."""
        rules_give_fields = not self.model.entry.default_time
        if self.has_sky_wave and (rules_give_fields or self._sky_wave_sources):
            return self.protection.provenance | self.sky.provenance
        return self.protection.provenance | ({"time": "day"} if rules_give_fields else {})

    @property
    def assumptions(self) -> list[str]:
        """The notes that the engine, the sky-wave model and the rule set have collected so far."""
        sky_notes = (
            self.sky.assumptions(list(self._sky_wave_sources.values()))
            if self._sky_wave_sources
            else []
        )
        return [*sky_notes, *self._notes, *self.protection.assumptions]
