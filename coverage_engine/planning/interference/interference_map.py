"""Where a service is usable among the other stations."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np
import xarray as xr

from coverage_engine import jobs, keywords
from coverage_engine.earth.atmosphere import sun
from coverage_engine.earth.geometry.grid import Grid
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.mapping import labels
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.mapping.on_air import off_air_notes
from coverage_engine.mapping.pixels import Pixels
from coverage_engine.mapping.study_result import ResultTable, StudyResult
from coverage_engine.planning.interference.engine import Interferer
from coverage_engine.planning.interference.interferer_search import InterfererSearch
from coverage_engine.planning.interference.study import InterferenceFields, Study, interferer_notes
from coverage_engine.planning.service import result_tables
from coverage_engine.planning.service.area_counter import AreaCounter
from coverage_engine.planning.service.ground_sensitivity import ground_sensitivity_note
from coverage_engine.planning.service.radial_sampler import RadialSampler
from coverage_engine.planning.service.result_tables import Outline
from coverage_engine.stations.transmitter import (
    Transmitter,
    validate_stations,
    validate_transmitter,
)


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

    A minimum field, in any of the forms of `service_area`, joins the sum as the rules say, and the
    listeners' surroundings raise it. The `model` gives the wanted field.
    Below 150 kHz and at HF it gives the others' too; between, the rules do.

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
    wanted = validate_transmitter(wanted, "wanted")
    others = validate_stations(others)
    arguments = jobs.INTERFERENCE.parse(
        options, radius_km=radius_km, resolution_km=resolution_km, time=time
    )
    study = Study.from_keywords(arguments)
    request = arguments.get(GridRequest)
    wanted = study.scenario.prepare_subject(wanted)
    result = map_interference(study, wanted, others, request)
    result.notes += study.missing_foreign_note(wanted, others)
    result.notes += off_air_notes([wanted], study.scenario.time)
    result.notes += arguments.unused_notes(study.settings_used([wanted]) | request.setting_names())
    return result.to_dataset()


def map_interference(
    study: Study,
    wanted: Transmitter,
    listed: Sequence[Transmitter],
    request: GridRequest,
    grid: Grid | None = None,
) -> StudyResult:
    """The study of `interference_map`.

    Parameters
    ----------
    wanted, listed
        The station as studied, and the whole list of other stations as it was given.
    request, grid
        The grid that was asked for. A `grid` replaces it, and only its radius then counts.
    """
    if request.radius_km is None and not request.is_fixed:
        radius_km = max(study.radius_km(wanted), 2 * (request.resolution_km or 0))
        request = replace(request, radius_km=radius_km)
    plane = SitePlane(wanted.lat, wanted.lon)
    pixels = Pixels(grid or request.build_grid(plane), plane, request.radius_km)
    counter = AreaCounter(pixels.grid, study.population)
    others, list_notes = study.scenario.select_neighbours(listed, [wanted.frequency_khz])
    search = InterfererSearch(study.engine, others)
    fields = study.map_fields(wanted, search, pixels, study.workers, counter)

    usable = fields.usable.field_dbuvm()
    margin = fields.field - usable
    has_interferer = (fields.usable.dominant > 0) & ~np.isnan(margin)
    dominant = np.where(has_interferer, fields.usable.dominant + 1, 0).astype(np.int32)
    served = Outline.from_margin(wanted.name, "service", margin, counter)
    unimpaired = Outline.from_margin(wanted.name, "unimpaired", fields.unimpaired_margin, counter)

    notes = fields.notes + interferer_notes(fields.interferers) + counter.assumptions + list_notes
    notes += result_tables.few_pixels_note(margin, "The service with interference")
    notes += _minimum_notes(study, wanted, fields)
    if not fields.interferers:
        notes.append("No other station is on the air near this frequency.")
    if served.totals.reaches_edge or (study.service and unimpaired.totals.reaches_edge):
        notes.append(result_tables.map_edge_note([wanted.name or "the service"]))
    counts = {
        "interferers": len(fields.interferers),
        "stations_passed_over": len(listed) - len(fields.interferers),
        "ground_waves_left_out": sum(
            not interferer.ground_wave_computed for interferer in fields.interferers
        ),
    }
    totals = result_tables.totals_as_attributes(served.totals) | result_tables.totals_as_attributes(
        unimpaired.totals, "unimpaired_"
    )
    attributes, notes = study.add_provenance_and_notes(
        {"study": "interference"} | fields.provenance | counter.provenance | counts | totals, notes
    )
    maps = {
        "field_strength": fields.field,
        "usable_field": usable,
        "margin": margin,
        "dominant_interferer": dominant,
    }
    town_maps = {"field_dbuvm": fields.field, "margin_db": margin}
    tables = {
        "station": _build_station_table(
            wanted, fields.interferers, dominant[fields.unimpaired_margin >= 0]
        ),
        "outline": result_tables.outline_table([served, unimpaired]),
        "town": result_tables.town_table(pixels.grid, town_maps, wanted),
    }
    return StudyResult(
        attributes, notes, pixels.grid, maps, tables, RadialSampler(pixels).ranges_km(margin)
    )


def _minimum_notes(study: Study, wanted: Transmitter, fields: InterferenceFields) -> list[str]:
    if study.service is None:
        return [
            "No minimum field was given, so noise is not counted, and without interference the "
            "whole map is served."
        ]
    min_field_dbuvm = study.service.min_field_dbuvm(wanted)
    notes = ground_sensitivity_note(wanted, min_field_dbuvm, fields.provenance, fields.notes)
    return notes + study.service.fading_notes(wanted, fields.provenance)


def _build_station_table(
    wanted: Transmitter, interferers: list[Interferer], dominant: np.ndarray
) -> ResultTable:
    """The wanted station, and then each interferer with the share of the service that it limits."""
    shares = 100 * np.bincount(dominant, minlength=len(interferers) + 2) / max(dominant.size, 1)
    stations = [Interferer(wanted, np.nan, 0.0, True, np.nan), *interferers]
    rows = [
        labels.station_row(station.transmitter)
        | {
            "role": "wanted" if number == 1 else "interferer",
            "distance_km": station.distance_km,
            "protection_db": station.protection_db,
            "greatest_nuisance_dbuvm": station.max_nuisance_dbuvm,
            "dominant_percent": shares[number],
            "ground_wave_computed": station.ground_wave_computed,
        }
        for number, station in enumerate(stations, 1)
    ]
    return ResultTable(rows)
