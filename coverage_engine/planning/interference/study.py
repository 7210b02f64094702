"""Where a service is usable among the other stations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from coverage_engine.core.arguments import as_list, build
from coverage_engine.core.arrays import Real
from coverage_engine.core.errors import InputError
from coverage_engine.core.workers import Workers
from coverage_engine.earth.atmosphere import sun
from coverage_engine.earth.geometry.plane import SitePlane
from coverage_engine.earth.people.population import Population
from coverage_engine.mapping import labels
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.mapping.pixels import Pixels
from coverage_engine.mapping.predicting import predict_pixels
from coverage_engine.models.choice import GROUND_WAVE, shared_with_noise
from coverage_engine.planning.interference.engine import MAX_STATIONS, Interferer, Nuisance
from coverage_engine.planning.interference.grids import sum_on_grid
from coverage_engine.planning.interference.summation import Summation, as_db, as_power
from coverage_engine.planning.service import extent, summary
from coverage_engine.planning.service.census import Census
from coverage_engine.planning.service.rays import BEARINGS, Rays
from coverage_engine.planning.service.summary import Outline
from coverage_engine.planning.service.threshold import Threshold
from coverage_engine.stations.transmitter import Transmitter, checked_transmitter


def interference_map(
    wanted: Transmitter,
    others: Sequence[Transmitter],
    radius_km: float | None = None,
    resolution_km: float | None = None,
    *,
    time: sun.Time = "day",
    protection_db: float | None = None,
    **options: Any,
) -> xr.Dataset:
    """Map a station's margin over the interference from others.

    Parameters
    ----------
    wanted, others
        The station, and any stations. Those that are off the air, far off in frequency or
        the wanted one itself are passed over.
    radius_km, resolution_km
        As for `coverage_map`. With a minimum field, the engine can find the radius.
    time
        "day" for ground waves alone; "night", or a datetime or ISO text, for sky waves too.
    protection_db
        The co-channel protection ratio, in place of that of the rules.

    Other Parameters
    ----------------
    rules
        "ge75" (the default), "bs560", "rj81", "fcc", "fcc-25", or a TOML file of your own.
    threshold_dbuvm, criterion, ...
        A minimum field, in any of the forms of `service_area`. It joins the sum.
    model
        "wave-hop", "waveguide", "hf" or "auto", with its settings, gives every station's field.
        By default the wanted one is a ground wave, and the others are as the rules say.
    sky_model, time_percent, sea_gain_db, ...
        As for `sky_wave`. The rules set the first two unless they are given.
    conductivity, terrain, crs, population, threads, ...
        As for `coverage_map` and `service_area`.

    Returns
    -------
    xarray.Dataset
        Maps of the wanted `field_strength`, the `usable_field`, the `margin` between them
        and the `dominant_interferer`, by its number along `station`. The attributes
        `area_km2` and `population` are with interference, and `unimpaired_area_km2` and
        `unimpaired_population` without.
    """
    wanted, others = checked_transmitter(wanted, "wanted"), checked_stations(others)
    options |= {
        "radius_km": radius_km,
        "resolution_km": resolution_km,
        "protection_db": protection_db,
    }
    request = build(GridRequest, options)
    study = Study.take(time, options, has_models=True)
    return study.map(wanted, others, request)


def checked_stations(stations: Sequence[Transmitter], name: str = "others") -> list[Transmitter]:
    """A list of Transmitters within the limit."""
    listed = as_list(stations, Transmitter, name, "Transmitters")
    if len(listed) > MAX_STATIONS:
        raise InputError(f"{name} has over {MAX_STATIONS:,} stations; give those near in frequency")
    return listed


@dataclass
class Impaired:
    """A station's field on some pixels, with all that it must overcome there."""

    field: Real
    minimum: Real | float
    """The power of the minimum field."""
    sum: Summation
    interferers: list[Interferer]
    provenance: dict[str, Any]
    notes: list[str]

    def usable(self, interference: Real | None = None) -> Real:
        """The usable field in dB(µV/m), with the sum so far or another."""
        power = (self.sum.total() if interference is None else interference) + self.minimum
        return np.where(np.isnan(self.field), np.nan, as_db(power)).astype(np.float32)

    @property
    def unimpaired_margin(self) -> Real:
        """The margin over the minimum field alone."""
        return self.field - as_db(self.minimum)


@dataclass(frozen=True)
class Study:
    """All the settings of an interference study."""

    nuisance: Nuisance
    threshold: Threshold | None
    people: Population
    workers: Workers

    @classmethod
    def take(
        cls,
        time: sun.Time,
        options: dict[str, Any],
        needs_minimum: bool = False,
        has_models: bool = False,
    ) -> "Study":
        """The study that keyword arguments describe."""
        if not has_models and options.get("model", GROUND_WAVE) != GROUND_WAVE:
            raise InputError("this study follows the rules' ground and sky wave; leave out model")
        shared = shared_with_noise(options)
        if shared and not Threshold.is_asked_for(options | dict.fromkeys(shared)):
            options.update(dict.fromkeys(shared))
        threshold = (
            build(Threshold, options) if needs_minimum or Threshold.is_asked_for(options) else None
        )

        counted = build(Population, options)
        workers = Workers.create(options.pop("threads", None), options.pop("progress", False))
        return cls(Nuisance(time, options | shared), threshold, counted, workers)

    def minimum_dbuvm(self, transmitter: Transmitter) -> float:
        """The minimum field at a station's site."""
        assert self.threshold is not None
        return self.threshold.at_site(transmitter)

    def radius_km(self, transmitter: Transmitter) -> float:
        """A radius that holds a station's service when nothing disturbs it."""
        threshold, khz = self.threshold, transmitter.frequency_khz
        if threshold is None:
            raise InputError(
                "the map has no size; give radius_km, or a minimum field such as threshold_dbuvm"
            )
        return extent.find_radius_km(
            transmitter,
            self.nuisance.model,
            lambda grid: float(np.min(threshold.on_grid(grid, khz)["threshold"])),
        )

    def impaired(
        self, wanted: Transmitter, others: Sequence[Transmitter], pixels: Pixels, workers: Workers
    ) -> Impaired:
        """Map a station and its interferers."""
        variables, provenance, notes = predict_pixels(wanted, self.nuisance.model, pixels, workers)
        minimum = (
            as_power(self.threshold.on_grid(pixels.grid, wanted.frequency_khz)["threshold"])
            if self.threshold
            else 0.0
        )
        interferers = self.nuisance.interferers(wanted, others)
        least = np.where(np.isnan(variables["field_strength"]), np.inf, minimum)
        (total,) = sum_on_grid([self.nuisance], [interferers], pixels.grid, least, workers)
        return Impaired(variables["field_strength"], minimum, total, interferers, provenance, notes)

    def described(
        self, provenance: dict[str, Any], notes: list[str]
    ) -> tuple[dict[str, Any], list[str]]:
        """Provenance and notes, with the study's own added."""
        if self.threshold:
            provenance, notes = (
                self.threshold.provenance | provenance,
                notes + self.threshold.assumptions,
            )
        return provenance | self.nuisance.provenance, notes + self.nuisance.assumptions

    def attributes(self, provenance: dict[str, Any], notes: list[str]) -> dict[str, Any]:
        """A result's attributes, with its assumptions announced."""
        return labels.attributes(*self.described(provenance, notes))

    def map(
        self,
        wanted: Transmitter,
        others: list[Transmitter],
        request: GridRequest,
        title: str = "interference",
    ) -> xr.Dataset:
        """The result of `interference_map`."""
        if request.radius_km is None and not request.is_fixed:
            request = replace(
                request, radius_km=max(self.radius_km(wanted), 2 * (request.resolution_km or 0))
            )
        plane = SitePlane(wanted.lat, wanted.lon)
        pixels = Pixels(request.grid(plane), plane, request.radius_km)
        found, census = (
            self.impaired(wanted, others, pixels, self.workers),
            Census(pixels.grid, self.people),
        )
        usable = found.usable()
        margin = found.field - usable
        dominant = np.where(
            (found.sum.dominant > 0) & ~np.isnan(margin), found.sum.dominant + 1, 0
        ).astype(np.int32)
        outlines = [
            Outline.measure(wanted.name, kind, values, census)
            for kind, values in (("service", margin), ("unimpaired", found.unimpaired_margin))
        ]
        notes = found.notes + interferer_notes(found.interferers) + census.assumptions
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
            "stations_passed_over": len(others) - len(found.interferers),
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
        )


def interferer_notes(interferers: Sequence[Interferer]) -> list[str]:
    """What their list left to be assumed about interferers."""
    notes = dict.fromkeys(note for each in interferers for note in each.transmitter.assumptions)
    return [f"Among the interferers: {note}" for note in notes]


def _rows(
    wanted: Transmitter, interferers: list[Interferer], dominant: np.ndarray
) -> list[dict[str, Any]]:
    shares = 100 * np.bincount(dominant, minlength=len(interferers) + 2) / max(dominant.size, 1)
    return [
        summary.station_row(each.transmitter)
        | {
            "role": "wanted" if each.transmitter is wanted else "interferer",
            "distance_km": each.distance_km,
            "protection_db": each.protection_db,
            "dominant_percent": shares[number],
            "ground_wave_computed": each.ground_wave_computed,
        }
        for number, each in enumerate([Interferer(wanted, np.nan, 0.0, True), *interferers], 1)
    ]
