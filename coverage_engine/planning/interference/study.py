"""Where a service is usable among the other stations."""

from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import xarray as xr

from coverage_engine import jobs, keywords
from coverage_engine.core.arrays import Real
from coverage_engine.core.checks import as_list
from coverage_engine.core.errors import InputError
from coverage_engine.core.workers import Workers
from coverage_engine.earth.atmosphere import sun
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.earth.geometry.plane import SitePlane
from coverage_engine.earth.people.population import Population
from coverage_engine.mapping import labels
from coverage_engine.mapping.labels import BEARINGS
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.mapping.model import Provenance
from coverage_engine.mapping.on_air import is_on_air, off_air_notes
from coverage_engine.mapping.pixels import Pixels
from coverage_engine.mapping.predicting import predict_pixels
from coverage_engine.models.choice import ModelSettings
from coverage_engine.models.night_sky.settings import NightSky
from coverage_engine.planning.interference.engine import Engine, Interferer
from coverage_engine.planning.interference.grids import Service, usable_on_grid
from coverage_engine.planning.interference.protection import Protection
from coverage_engine.planning.interference.roster import Roster, foreign_note
from coverage_engine.planning.interference.summation import UsableField, as_power
from coverage_engine.planning.service import doubt, extent, summary
from coverage_engine.planning.service.census import Census
from coverage_engine.planning.service.rays import Rays
from coverage_engine.planning.service.summary import Outline
from coverage_engine.planning.service.threshold import Threshold
from coverage_engine.settings.grid import Work
from coverage_engine.settings.job import Given
from coverage_engine.settings.sky import Share
from coverage_engine.settings.studies import Minimum, People, RuleSet
from coverage_engine.stations.lists.reading import twins_note
from coverage_engine.stations.transmitter import Transmitter, checked_transmitter

MAX_STATIONS = 250_000


@jobs.INTERFERENCE
def interference_map(
    wanted: Transmitter,
    others: Sequence[Transmitter],
    radius_km: float | None = None,
    resolution_km: float | None = None,
    *,
    time: sun.Time = "day",
    **options: Unpack[keywords.InterferenceMap],
) -> xr.Dataset:
    """Map a station's margin over the interference from others.

    A minimum field, in any of the forms of `service_area`, joins the sum as the rules
    say. The `model` gives the
    wanted field. Below 150 kHz and at HF it gives the others' too; between, the rules do.

    Parameters
    ----------
    wanted, others
        The station, and any stations. Those that are off the air, far off in frequency or
        the wanted one itself are passed over.
    radius_km, resolution_km
        As for `coverage_map`. With a minimum field, the engine can find the radius.
    time
        "day" for ground waves alone; "night", or a datetime or ISO text, for sky waves too.

    Returns
    -------
    xarray.Dataset
        Maps of the wanted `field_strength`, the `usable_field`, the `margin` between them
        and the `dominant_interferer`, by its number along `station`. The attributes
        `area_km2` and `population` are with interference, and `unimpaired_area_km2` and
        `unimpaired_population` without.
    """
    wanted, others = checked_transmitter(wanted, "wanted"), checked_stations(others)
    given = jobs.INTERFERENCE.read(
        options, radius_km=radius_km, resolution_km=resolution_km, time=time
    )
    study, request = Study.of(given, wanted), given.get(GridRequest)
    wanted = study.taken(wanted)
    result = study.map(wanted, study.on_air(others), request, len(others))
    notes = study.foreign_note(wanted, others) + study.remarks([wanted], request.names())
    return labels.noted(result, notes)


def checked_stations(
    stations: Transmitter | Sequence[Transmitter], name: str = "others"
) -> list[Transmitter]:
    """A list of Transmitters within the limit."""
    listed = as_list(stations, Transmitter, name, "Transmitters")
    if len(listed) > MAX_STATIONS:
        raise InputError(f"{name} has over {MAX_STATIONS:,} stations; give those near in frequency")
    return listed


def by_period(given: Transmitter | Sequence[Transmitter], name: str) -> dict[str, Transmitter]:
    """One station's figures by day and by night, where it has them."""
    stations = checked_stations(given, name)
    timed = [
        (time, each) for time in ("day", "night") for each in stations if is_on_air(each, time)
    ]
    if not timed or len(dict(timed)) < len(timed):
        raise InputError(
            f"{name} must be one station, or one with the period day and one with night"
        )
    return dict(timed)


@dataclass
class Impaired:
    """A station's field on some pixels, with all that it must overcome there."""

    field: Real
    unimpaired_margin: Real
    """The margin over the minimum field alone."""
    usable: UsableField
    interferers: list[Interferer]
    provenance: Provenance
    notes: list[str]


@dataclass(frozen=True)
class Study:
    """All the settings of an interference study."""

    engine: Engine
    threshold: Threshold | None
    people: Population
    workers: Workers
    _given: Given

    @classmethod
    def of(cls, given: Given, subject: Transmitter, needs_minimum: bool = False) -> "Study":
        """The study of a station that a function's keywords describe."""
        minimum = given.get(Minimum)
        threshold = Threshold(minimum) if needs_minimum or minimum.is_given else None
        protection = Protection(given.get(RuleSet), threshold)
        chosen = ModelSettings.of(protection.with_its_ground(given), needs_field=True)
        # A share of nights is the interferers'. The wanted sky wave is the median.
        own = (
            replace(each, time_percent=None) if isinstance(each, Share) else each
            for each in chosen.own
        )
        model = replace(chosen, own=tuple(own)).open(subject)
        engine = Engine(protection, given.get(NightSky), model, model.time)
        return cls(
            engine, threshold, Population(given.get(People)), given.get(Work).workers(), given
        )

    def taken(self, station: Transmitter) -> Transmitter:
        """A station with the pattern that the rules ask for, and the criterion's efficiency."""
        return self.engine.as_ruled(
            self.threshold.radiating(station) if self.threshold else station
        )

    def on_air(self, stations: Sequence[Transmitter]) -> list[Transmitter]:
        """Those whose figures hold at the study's time, with the criterion's efficiency."""
        found = self.engine.on_air(stations)
        return list(map(self.threshold.radiating, found)) if self.threshold else found

    def foreign_note(self, site: Transmitter, listed: Sequence[Transmitter]) -> list[str]:
        """By night, that a list plainly lacks the stations abroad."""
        return foreign_note(site, listed) if self.engine.sends_sky_wave(site) else []

    def used(self, stations: Sequence[Transmitter]) -> set[str]:
        """The names of the settings that count for some stations."""
        minimum = self.threshold.used if self.threshold else set()
        return self.engine.used(stations) | self.people.used | minimum

    def remarks(
        self, stations: Sequence[Transmitter], also_used: Set[str], counts_people: bool = True
    ) -> list[str]:
        """Notices of the options, and of the stations' own figures, that do not fit the study."""
        used = self.used(stations) - (set() if counts_people else self.people.used) | also_used
        return off_air_notes(stations, self.engine.time) + self._given.unused(used)

    @property
    def minimum(self) -> Threshold:
        """The threshold of a study that needs one."""
        assert self.threshold is not None
        return self.threshold

    def radius_km(self, transmitter: Transmitter, also_dbuvm: float = np.inf) -> float:
        """A radius that holds a station's undisturbed service, and its contour at a level."""
        threshold = self.threshold
        if threshold is None:
            raise InputError(
                "the map has no size; give radius_km, or a minimum field such as threshold_dbuvm"
            )
        return extent.find_radius_km(
            transmitter,
            self.engine.model,
            lambda grid: float(
                np.min(threshold.on_grid(grid, transmitter)["threshold"], initial=also_dbuvm)
            ),
        )

    def impaired(
        self, wanted: Transmitter, others: Roster, pixels: Pixels, workers: Workers
    ) -> Impaired:
        """Map a station and its interferers."""
        variables, provenance, notes = predict_pixels(wanted, self.engine.model, pixels, workers)
        field, least = variables["field_strength"], -np.inf
        if self.threshold:
            least = self.threshold.on_grid(pixels.grid, wanted)["threshold"]
        interferers = others.against(wanted)
        minimum = np.where(np.isnan(field), np.inf, as_power(least))
        (usable,) = usable_on_grid(
            [self.engine], [interferers], pixels.grid, minimum, Service(field - least), workers
        )
        return Impaired(field, field - least, usable, interferers, provenance, notes)

    def described(
        self, provenance: dict[str, Any], notes: list[str]
    ) -> tuple[Provenance, list[str]]:
        """Provenance and notes, with the study's own added."""
        if self.threshold:
            provenance = self.threshold.provenance | provenance
            notes = notes + self.threshold.assumptions
        notes = notes + self.engine.protection.ground_notes * ("refractivity" in provenance)
        return provenance | self.engine.provenance, notes + self.engine.assumptions

    def attributes(self, provenance: Provenance, notes: list[str]) -> dict[str, Any]:
        """A result's attributes, with its assumptions announced."""
        return labels.attributes(*self.described(provenance, notes))

    def map(
        self,
        wanted: Transmitter,
        others: list[Transmitter],
        request: GridRequest,
        listed: int,
        title: str = "interference",
        grid: Grid | None = None,
    ) -> xr.Dataset:
        """The result of `interference_map`, among those on the air of so many that were listed."""
        if request.radius_km is None and not request.is_fixed:
            request = replace(
                request, radius_km=max(self.radius_km(wanted), 2 * (request.resolution_km or 0))
            )
        plane = SitePlane(wanted.lat, wanted.lon)
        pixels = Pixels(grid or request.grid(plane), plane, request.radius_km)
        found = self.impaired(wanted, Roster(self.engine, others), pixels, self.workers)
        census = Census(pixels.grid, self.people)
        usable = found.usable.dbuvm()
        margin = found.field - usable
        dominant = np.where(
            (found.usable.dominant > 0) & ~np.isnan(margin), found.usable.dominant + 1, 0
        ).astype(np.int32)
        outlines = [
            Outline.measure(wanted.name, kind, values, census)
            for kind, values in (("service", margin), ("unimpaired", found.unimpaired_margin))
        ]
        notes = found.notes + interferer_notes(found.interferers) + census.assumptions
        notes += summary.few_pixels_note(margin, "The service with interference")
        if self.threshold:
            notes += doubt.ground_note(wanted, self.threshold.at_site(wanted), found.provenance)
        if not found.interferers:
            notes.append("No other station is on the air near this frequency.")
        if not self.threshold:
            notes.append(
                "No minimum field was given, so noise is not counted, and without "
                "interference the whole map is served."
            )
        if outlines[0].tally.reaches_edge or (self.threshold and outlines[1].tally.reaches_edge):
            notes.append(summary.edge_note([wanted.name or "the service"]))
        counts = {
            "interferers": len(found.interferers),
            "stations_passed_over": listed - len(found.interferers),
            "ground_waves_left_out": sum(
                not each.ground_wave_computed for each in found.interferers
            ),
        }
        totals = summary.totals(outlines[0].tally) | summary.totals(
            outlines[1].tally, "unimpaired_"
        )
        attrs = self.attributes(
            {"study": title} | found.provenance | census.provenance | counts | totals, notes
        )
        maps = {
            "field_strength": found.field,
            "usable_field": usable,
            "margin": margin,
            "dominant_interferer": dominant,
        }
        return labels.on_grid(maps, pixels.grid, attrs).assign(
            labels.table(
                "station", _rows(wanted, found.interferers, dominant[found.unimpaired_margin >= 0])
            )
            | labels.labelled(Rays(pixels).ranges_km(margin), ("bearing",))
            | labels.axis("bearing", BEARINGS)
            | summary.outline_table(outlines)
            | summary.town_table(
                pixels.grid, {"field_dbuvm": found.field, "margin_db": margin}, wanted
            )
        )


def interferer_notes(interferers: Sequence[Interferer]) -> list[str]:
    """What their list left to be assumed about interferers."""
    notes = dict.fromkeys(note for each in interferers for note in each.transmitter.assumptions)
    twins = twins_note(each.transmitter for each in interferers)
    return [f"Among the interferers: {note}" for note in notes] + twins


def _rows(
    wanted: Transmitter, interferers: list[Interferer], dominant: np.ndarray
) -> list[dict[str, Any]]:
    shares = 100 * np.bincount(dominant, minlength=len(interferers) + 2) / max(dominant.size, 1)
    return [
        labels.station_row(each.transmitter)
        | {
            "role": "wanted" if each.transmitter is wanted else "interferer",
            "distance_km": each.distance_km,
            "protection_db": each.protection_db,
            "greatest_nuisance_dbuvm": each.greatest_dbuvm,
            "dominant_percent": shares[number],
            "ground_wave_computed": each.ground_wave_computed,
        }
        for number, each in enumerate(
            [Interferer(wanted, np.nan, 0.0, True, np.nan), *interferers], 1
        )
    ]
