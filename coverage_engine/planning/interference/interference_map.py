"""The interference study: map where one station's signal is usable among the other stations."""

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
    """Map a station's margin over the interference from other stations.

    The interferers' nuisance fields (field strength plus protection ratio) are summed into a usable
    field. The station serves a place if its field strength there reaches the usable field. A
    threshold is optional, and can be given in any of the forms that `service_area` accepts.

    Parameters
    ----------
    wanted
        The station whose service is mapped.
    others
        The other stations. Those that are off the air or too far away in frequency are ignored,
        and so is the wanted station itself.
    radius_km
        The radius of the map in km. If a threshold is given, the default is a radius that contains
        the service area without interference.
    resolution_km
        The size of a pixel in km, as for `coverage_map`.
    time
        "day" counts only the interferers' ground waves. "night", a datetime or an ISO 8601 text
        counts their sky waves too.

    Returns
    -------
    xarray.Dataset
        Each table is a dimension, and its columns are the variables whose names start with the
        table's name, such as `station_distance_km`. Use `table` to extract one.

        - Attributes: `area_km2`, `land_area_km2`, `sea_area_km2`, `population` and `reaches_edge`
          with interference; the same names with the prefix `unimpaired_` without interference;
          the counts `interferers`, `stations_passed_over` and `ground_waves_left_out`; and the
          notes in `assumptions`.
        - Maps: the wanted `field_strength` and the `usable_field` (dB(µV/m)), their difference
          `margin` (dB), and `dominant_interferer` (its number in the table `station`, or 0).
        - `first_range` and `last_range` (km), by bearing: the distances at which service first
          ends and finally ends.
        - Table `station`, with the wanted station first: `name`, `lat`, `lon`, `frequency_khz`,
          `emrp_kw`, `role`, `distance_km`, `protection_db` and `ground_wave_computed`. Two more
          columns refer to the service area without interference: `greatest_nuisance_dbuvm`, and
          `dominant_percent`, the share of that area in which the interferer is the strongest.
        - Tables `outline` (the service area with and without interference) and `town`, with the
          same columns as in `service_area`.

    Notes
    -----
    The rule set (`rules`) gives the protection ratios and the method of summation. It also decides
    whether the threshold is added to the sum or the larger of the two is used. Reception losses
    raise the threshold, but do not change the ratio of wanted to interfering signal.

    The `model` gives the wanted field strength. The models for HF and for frequencies below 150 kHz
    give the interferers' fields too. Otherwise, the rule set selects the interferers' ground wave
    and sky wave. Negligible ground waves are omitted, which changes the sum by under 0.02 dB.

    References
    ----------
    GE75
    RJ81
    ITU-R BS.560
    ITU-R P.1147
    47 CFR 73.182

    Examples
    --------
    >>> import coverage_engine as ce
    >>> wanted = ce.Transmitter(lat=40, lon=-100, frequency_khz=1000, emrp_kw=1)
    >>> other = ce.Transmitter(lat=40, lon=-97, frequency_khz=1000, emrp_kw=1)
    >>> study = ce.interference_map(wanted, [other], 100, 1, threshold_dbuvm=60, conductivity=8)
    >>> round(100 * study.area_km2 / study.unimpaired_area_km2)  # percentage still served
    85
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
    """Compute the result of `interference_map` for an open study.

    Parameters
    ----------
    wanted
        The wanted station, already adjusted by `Scenario.prepare_subject`.
    listed
        The whole list of other stations, as the user gave it.
    request, grid
        The requested grid. If `grid` is given, it is used instead, and only the radius of
        `request` applies.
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
    totals = result_tables.totals_as_attributes(served.totals)
    totals |= result_tables.totals_as_attributes(unimpaired.totals, "unimpaired_")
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
    """Return the notes on default ground and fading, or a note that there is no threshold."""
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
    """Return the table "station": the wanted station, followed by each interferer.

    `dominant` holds the number of the strongest interferer in each pixel that is served without
    interference. It gives the column `dominant_percent`.
    """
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
