"""What a new or changed station does to the others."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
import xarray as xr

from coverage_engine import jobs, keywords
from coverage_engine.core.arrays import Real
from coverage_engine.core.errors import InputError
from coverage_engine.earth.atmosphere import sun
from coverage_engine.earth.geometry import contours
from coverage_engine.earth.geometry.plane import SitePlane
from coverage_engine.mapping import labels
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.mapping.pixels import Pixels
from coverage_engine.mapping.predicting import predict_pixels
from coverage_engine.planning.interference.engine import Interferer
from coverage_engine.planning.interference.grids import Service, SkyWaves, whole_power
from coverage_engine.planning.interference.roster import Roster
from coverage_engine.planning.interference.study import Impaired, Study, checked_stations
from coverage_engine.planning.interference.summation import as_db, as_power
from coverage_engine.planning.service import extent, summary
from coverage_engine.planning.service.census import Census
from coverage_engine.planning.service.rays import BEARINGS, Rays
from coverage_engine.planning.service.summary import Outline
from coverage_engine.settings.studies import Tolerance
from coverage_engine.stations.transmitter import (
    CMF_OF_1_KW_V,
    Transmitter,
    checked_transmitter,
    is_permit,
    same_station,
)

MAX_VICTIMS = 2000
_RINGS = 80
_MAP_PIXELS = 700


@jobs.IMPACT
def station_impact(
    proposed: Transmitter,
    others: Sequence[Transmitter],
    *,
    replaces: Transmitter | None = None,
    time: sun.Time = "day",
    **options: Unpack[keywords.StationImpact],
) -> xr.Dataset:
    """The effect of a new or changed station on every other that the rules protect from it.

    Parameters
    ----------
    proposed, others
        The station, and those that exist.
    replaces
        The one among `others` that it changes, if any; for a permit, its licence.
    time
        As for `interference_map`. A minimum field is required.

    Returns
    -------
    xarray.Dataset
        Along `station`, after the proposal itself: the greatest `station_rise_db` in each
        one's service, `station_area_lost_km2`, `station_population_lost`, and the
        `station_overlap_km2` of its protected contour with the proposal's interfering one.
        Along `bearing`: the `permitted_cmf` and `permitted_emrp`, infinite where no station
        limits them, and the `limiting_station`. The map is of the proposal's field.
    """
    proposed, others = checked_transmitter(proposed, "proposed"), checked_stations(others)
    given = jobs.IMPACT.read(options, time=time)
    allowed = 10 ** (given.get(Tolerance).allowed_rise_db / 10) - 1
    study = Study.of(given, proposed, needs_minimum=True)
    if replaces is not None and not any(
        same_station(checked_transmitter(replaces, "replaces"), each) for each in others
    ):
        raise InputError("replaces must be one of the others")
    others = study.engine.on_air(others)
    if replaces is None and is_permit(proposed):
        licences = (each for each in others if same_station(each, proposed) and not is_permit(each))
        replaces = next(licences, None)
    others = [each for each in others if not same_station(each, replaces or proposed)]
    sources = Roster(study.engine, list(filter(None, (proposed, replaces))))
    victims = [each for each in others if sources.against(each)]
    roster = Roster(study.engine, others)
    if len(victims) > MAX_VICTIMS:
        raise InputError(
            f"over {MAX_VICTIMS} stations are near this frequency; give those of the region"
        )
    victims.sort(
        key=lambda each: SitePlane(proposed.lat, proposed.lon).towards(each.lat, each.lon)[1]
    )
    impact = _Impact(study, proposed, replaces, allowed)
    study.workers.in_turn(
        "Studying each station",
        lambda block: impact.add(victims[block.start], roster),
        len(victims),
    )
    return labels.noted(impact.result(), study.remarks([proposed], {"allowed_rise_db"}))


class _Impact:
    def __init__(
        self, study: Study, proposed: Transmitter, replaces: Transmitter | None, allowed: float
    ) -> None:
        self._study = study
        self._proposed = proposed
        self._replaces = replaces
        self._allowed = allowed
        self._workers = study.workers.quiet
        self._stations, self._radii = [proposed], [study.radius_km(proposed)]
        self._rows = [self._row(proposed, "proposed", 0.0, np.nan, np.nan, np.nan, 0.0, 0, 0.0)]
        self._outlines: list[Outline] = []
        self._notes: list[list[str]] = []
        self._headroom = np.full(BEARINGS.size, np.inf)
        self._limiting = np.zeros(BEARINGS.size, dtype=np.int32)

    @staticmethod
    def _row(station: Transmitter, *values: float | str) -> dict[str, Any]:
        names = (
            "role",
            "distance_km",
            "protection_db",
            "greatest_nuisance_dbuvm",
            "rise_db",
            "area_lost_km2",
            "population_lost",
            "overlap_km2",
        )
        return labels.station_row(station) | dict(zip(names, values, strict=True))

    def _power(
        self, victim: Transmitter, source: Transmitter | None, pixels: Pixels
    ) -> tuple[Real, float]:
        """A source's nuisance on the victim's pixels, and its ratio."""
        engine = self._study.engine
        for each in Roster(engine, [source] if source else []).against(victim):
            return whole_power(engine, pixels.grid, each, self._workers), each.protection_db
        return np.zeros(pixels.grid.shape), np.nan

    def add(self, victim: Transmitter, others: Roster) -> None:
        plane, radius_km = SitePlane(victim.lat, victim.lon), self._study.radius_km(victim)
        pixels = Pixels(
            GridRequest(radius_km, max(radius_km / _RINGS, 0.001)).grid(plane), plane, radius_km
        )
        found = self._study.impaired(victim, others, pixels, self._workers)
        census = Census(pixels.grid, self._study.people)
        (old, _), (new, ratio) = (
            self._power(victim, each, pixels) for each in (self._replaces, self._proposed)
        )
        before, after = (found.usable.dbuvm(power) for power in (old, new))
        served = found.field >= before
        had, has = census.tally(found.field - before), census.tally(found.field - after)
        overlap = census.tally(
            np.minimum(found.unimpaired_margin, as_db(new / found.usable.minimum))
        )
        rise = float((after - before)[served].max()) if served.any() else 0.0
        distance_km = plane.towards(self._proposed.lat, self._proposed.lon)[1]
        losses = had.area_km2 - has.area_km2, had.population - has.population, overlap.area_km2
        greatest = Service(found.unimpaired_margin).greatest_dbuvm(new)
        self._rows.append(
            self._row(victim, "existing", distance_km, ratio, greatest, rise, *losses)
        )
        self._notes.append(found.notes + census.assumptions)
        lost = np.minimum(found.field - before, after - found.field - 1e-4)
        for kind, margin, tally in (
            ("service", found.field - before, had),
            ("lost", lost, had.less(has)),
        ):
            self._outlines.append(
                Outline(victim.name, kind, np.nan, contours.above(margin, 0, pixels.grid), tally)
            )
        self._stations.append(victim)
        self._radii.append(radius_km)
        if (served := served & (new > 0)).any():
            self._limit(found, as_power(before), new, served, pixels)

    def _limit(
        self, found: Impaired, before: Real, new: Real, served: np.ndarray, pixels: Pixels
    ) -> None:
        """Lower the headroom on the bearings that lead to a victim's service."""
        room = (1 + self._allowed) * before - found.usable.power()
        headroom = as_db(room[served] / new[served])
        distance, bearing = (
            each[served]
            for each in Rays(
                Pixels(pixels.grid, SitePlane(self._proposed.lat, self._proposed.lon), None)
            ).polar
        )
        half_width = np.degrees(np.arctan2(0.7 * pixels.grid.cell_km, distance))
        least = np.full(BEARINGS.size, np.inf)
        for side in np.linspace(-1, 1, 2 * min(int(half_width.max()), 90) + 3):
            np.minimum.at(least, np.rint(bearing + side * half_width).astype(int) % 360, headroom)
        self._limiting[least < self._headroom] = len(self._stations)
        self._headroom = np.minimum(self._headroom, least)

    def result(self) -> xr.Dataset:
        proposed, study = self._proposed, self._study
        plane = SitePlane(proposed.lat, proposed.lon)
        harmed = [
            row["distance_km"] + radius
            for row, radius in zip(self._rows, self._radii, strict=True)
            if not row["rise_db"] < 0.1
        ]
        radius_km = extent.round_up(max(harmed))
        pixels = Pixels(
            GridRequest(radius_km, max(2 * radius_km / _MAP_PIXELS, 0.001)).grid(plane),
            plane,
            radius_km,
        )
        maps, provenance, notes = predict_pixels(
            proposed, study.engine.model, pixels, self._workers
        )
        sky: Real | float = 0.0
        if study.engine.model.is_ground_wave(proposed.frequency_khz):
            sky = SkyWaves(pixels.grid).power(study.engine, Interferer(proposed, 0.0, 0.0))
        field = np.where(
            np.isnan(maps["field_strength"]), np.nan, as_db(as_power(maps["field_strength"]) + sky)
        )
        notes = list(dict.fromkeys(notes + labels.merged_notes(self._stations[1:], self._notes)))
        cmf = proposed.cmf_v * 10 ** (proposed.gain_db(BEARINGS) / 20)
        permitted = cmf * 10 ** (self._headroom / 20)
        totals = {
            "study": "effect on other stations",
            "area_lost_km2": float(sum(row["area_lost_km2"] for row in self._rows)),
            "population_lost": int(sum(row["population_lost"] for row in self._rows)),
            "greatest_rise_db": max((row["rise_db"] for row in self._rows[1:]), default=0.0),
            "allowed_rise_db": float(as_db(1 + self._allowed)),
            "permitted_emrp_kw": float(proposed.emrp_kw * 10 ** (self._headroom.min() / 10)),
        }
        by_bearing = {
            "cmf": cmf,
            "permitted_cmf": permitted,
            "permitted_emrp": (permitted / CMF_OF_1_KW_V) ** 2,
            "limiting_station": self._limiting,
        }
        own = maps["field_strength"] - study.minimum.at_site(proposed)
        outline = Outline.measure(
            proposed.name, "unimpaired", own, Census(pixels.grid, study.people)
        )
        return labels.on_grid(
            {"field_strength": field.astype(np.float32)},
            pixels.grid,
            study.attributes(provenance | totals, notes),
        ).assign(
            labels.table("station", self._rows)
            | labels.labelled(by_bearing, ("bearing",))
            | labels.axis("bearing", BEARINGS)
            | summary.outline_table([outline, *self._outlines])
        )
