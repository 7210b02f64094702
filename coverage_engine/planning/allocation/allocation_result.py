"""Build the result of an allocation study: verdict, tables, permitted radiation and map."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from coverage_engine.core.notes import Note, NoteKind
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.mapping import labels
from coverage_engine.mapping.labels import BEARINGS
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.mapping.map_prediction import predict_pixels
from coverage_engine.mapping.pixels import Pixels
from coverage_engine.mapping.study_result import ResultTable, StudyResult
from coverage_engine.planning.allocation import radiation_limits
from coverage_engine.planning.allocation.case import CHECK_COLUMNS, FAILS, UNCHECKED, AllocationCase
from coverage_engine.planning.allocation.victim_maps import DEFAULT_VICTIM_COLUMNS
from coverage_engine.planning.interference.engine import Interferer
from coverage_engine.planning.interference.nuisance_maps import SkyWaveMapper
from coverage_engine.planning.interference.summation import db_to_power, power_to_db
from coverage_engine.planning.service import map_extent, result_tables
from coverage_engine.planning.service.area_counter import AreaCounter
from coverage_engine.planning.service.ground_sensitivity import ground_sensitivity_note
from coverage_engine.planning.service.result_tables import Outline
from coverage_engine.stations.power import CMF_OF_1_KW_V
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.tables.table_reader import format_first_few

_MAP_PIXELS = 700


def build_result(cases: Sequence[AllocationCase], title: str) -> StudyResult:
    """Return the result for one examined case, or for a day case and a night case.

    The map shows the first case. With two cases, the names of the values that depend on the time
    start with "day_" or "night_". `title` becomes the attribute `study`.
    """
    result, own_service = _map_proposal(cases[0])
    station_rows: list[dict[str, Any]] = []
    limit_rows: list[dict[str, Any]] = []
    outlines = [own_service]
    totals = {"study": title} | _verdict_attributes(cases)
    for case in cases:
        prefix = f"{case.period}_" if len(cases) > 1 else ""
        stations = _list_stations(case)
        numbers = {station: len(station_rows) + i for i, station in enumerate(stations, 1)}
        station_rows += _station_rows(case, stations, has_time=len(cases) > 1)
        envelope = radiation_limits.LimitEnvelope(case.limits)
        rows = [
            limit.to_row(case.period, i in envelope.limit_index)
            for i, limit in enumerate(case.limits)
        ]
        limit_rows += sorted(rows, key=lambda row: row["margin_db"])
        victim_numbers = np.array([*(numbers[limit.victim] for limit in case.limits), 0], np.int32)
        result.by_bearing |= {
            f"{prefix}cmf": radiation_limits.max_cmf_v(case.proposed, BEARINGS, np.zeros((1, 1))),
            f"{prefix}permitted_cmf": envelope.permitted_v,
            f"{prefix}permitted_emrp": (envelope.permitted_v / CMF_OF_1_KW_V) ** 2,
            f"{prefix}limiting_station": victim_numbers[envelope.limit_index],
        }
        result.bearing_labels |= {
            prefix + name: angles for name, angles in envelope.elevations.items()
        }
        totals[f"{prefix}least_margin_db"] = case.min_margin_db
        totals[f"{prefix}permitted_emrp_kw"] = case.permitted_emrp_kw
        outlines += _label_outlines(case, cases)
        notes = result.notes + case.notes + _permitted_power_notes(case)
        result.attributes, result.notes = case.study.add_provenance_and_notes(
            result.attributes, notes
        )

    if len(cases) == 1:
        totals |= _total_losses(cases[0])
    else:
        result.attributes["time"] = " and ".join(case.period for case in cases)
    result.attributes |= totals
    result.notes += [
        Note(f"Not checked, {text}", NoteKind.UNCHECKED) for text in _describe_unchecked(cases)
    ]
    result.tables = {
        "station": ResultTable(station_rows),
        "limit": ResultTable(limit_rows, radiation_limits.LIMIT_COLUMNS),
        "check": ResultTable([check for case in cases for check in case.checks], CHECK_COLUMNS),
        "outline": result_tables.outline_table(outlines),
    }
    for case in cases:
        result.attributes |= case.attributes
        result.tables |= case.tables
    return result


def _map_proposal(case: AllocationCase) -> tuple[StudyResult, Outline]:
    """Return a result with the proposal's field strength, and its service without interference."""
    proposed = case.proposed
    study = case.study
    engine = study.engine
    plane = SitePlane(proposed.lat, proposed.lon)
    radius_km = map_extent.round_up_km(max(study.radius_km(proposed), case.map_radius_km))
    grid = GridRequest(radius_km, max(2 * radius_km / _MAP_PIXELS, 0.001)).build_grid(plane)
    pixels = Pixels(grid, plane, radius_km)
    maps, provenance, notes = predict_pixels(
        proposed, engine.model, pixels, study.workers.without_progress
    )
    field = maps["field_strength"]
    counter = AreaCounter(grid, study.population)
    threshold_dbuvm = study.threshold.at_site(proposed)
    service = Outline.from_margin(proposed.name, "unimpaired", field - threshold_dbuvm, counter)
    if engine.model.is_ground_wave(proposed.frequency_khz) and engine.has_sky_wave:
        sky = SkyWaveMapper(grid).nuisance_power(engine, Interferer(proposed, 0.0, 0.0))
        field = np.where(np.isnan(field), np.nan, power_to_db(db_to_power(field) + sky)).astype(
            np.float32
        )
    notes = (
        notes
        + counter.assumptions
        + ground_sensitivity_note(proposed, threshold_dbuvm, provenance, notes)
    )
    return StudyResult(provenance, notes, grid, {"field_strength": field}), service


def _checks_with_outcome(cases: Sequence[AllocationCase], outcome: str) -> list[dict[str, str]]:
    """Return the checks of all cases whose result is `outcome`: PASSES, FAILS or UNCHECKED."""
    return [check for case in cases for check in case.checks if check["result"] == outcome]


def _describe_unchecked(cases: Sequence[AllocationCase]) -> list[str]:
    """Return a sentence for each rule that could not be checked, without duplicates."""
    texts = (
        f"{check['rule']}: {check['finding']}" for check in _checks_with_outcome(cases, UNCHECKED)
    )
    return list(dict.fromkeys(texts))


def _verdict_attributes(cases: Sequence[AllocationCase]) -> dict[str, Any]:
    """Return the result attributes `verdict`, `passes` and `unchecked`."""
    broken = [limit for case in cases for limit in case.limits if not limit.passes]
    broken.sort(key=lambda limit: limit.margin_db)
    reasons = []
    if broken:
        names = dict.fromkeys(limit.victim.name or "a station" for limit in broken)
        reasons.append(f"it breaks the limits that protect {format_first_few(names, 4)}")
    reasons += dict.fromkeys(
        f"it fails {check['rule']}" for check in _checks_with_outcome(cases, FAILS)
    )
    unchecked_topics = dict.fromkeys(
        check["rule"] for check in _checks_with_outcome(cases, UNCHECKED)
    )
    if reasons:
        text = f"No: {'; '.join(reasons)}."
    else:
        text = "Yes, as far as it was checked." if unchecked_topics else "Yes."
    if unchecked_topics:
        text += f" Not checked: {'; '.join(unchecked_topics)}."
    return {
        "verdict": text,
        "passes": int(not reasons),
        "unchecked": "\n".join(_describe_unchecked(cases)),
    }


def _permitted_power_notes(case: AllocationCase) -> list[str]:
    """Return notes on failed checks and standard patterns, which qualify the permitted e.m.r.p."""
    notes = []
    failed = dict.fromkeys(check["rule"] for check in _checks_with_outcome([case], FAILS))
    if failed:
        notes.append(
            "The permitted e.m.r.p. only protects the other stations. The station must also pass "
            f"{' and '.join(failed)}; study it again after you change its power."
        )
    if case.pattern_gain != 1:
        notes.append(
            "The permitted e.m.r.p. refers to the array's theoretical pattern, as emrp_kw does. "
            f"The array's standard pattern is {10 * np.log10(case.pattern_gain):.2f} dB stronger."
        )
    return notes


def _list_stations(case: AllocationCase) -> list[Transmitter]:
    """Return the proposal followed by the stations that it affects, nearest first."""
    victims = dict.fromkeys([*case.victim_columns, *(limit.victim for limit in case.limits)])
    return [case.proposed, *sorted(victims, key=case.distance_km)]


def _station_rows(
    case: AllocationCase, stations: list[Transmitter], has_time: bool
) -> list[dict[str, Any]]:
    """Return the rows of the table "station". The first of `stations` must be the proposal."""
    return [
        labels.station_row(station)
        | {"role": "existing" if index else "proposed", "distance_km": case.distance_km(station)}
        | DEFAULT_VICTIM_COLUMNS
        | case.victim_columns.get(station, {})
        | ({"time": case.period} if has_time else {})
        for index, station in enumerate(stations)
    ]


def _label_outlines(case: AllocationCase, cases: Sequence[AllocationCase]) -> list[Outline]:
    """Return the outlines of `case`, labelled with its time if there are two cases.

    The time is added to each name, and in the second case also to each kind. The second case omits
    the community's outline.
    """
    if len(cases) == 1:
        return case.outlines
    renamed = [outline._replace(name=f"{outline.name}, {case.period}") for outline in case.outlines]
    if case is cases[0]:
        return renamed
    return [
        outline._replace(kind=f"{case.period}_{outline.kind}")
        for outline in renamed
        if outline.kind != "community"
    ]


def _total_losses(case: AllocationCase) -> dict[str, Any]:
    """Return the victims' total lost area and population and their maximum rise, as attributes."""
    mapped = [columns for columns in case.victim_columns.values() if "rise_db" in columns]
    return {
        "area_lost_km2": float(sum(columns["area_lost_km2"] for columns in mapped)),
        "population_lost": int(sum(columns["population_lost"] for columns in mapped)),
        "greatest_rise_db": max((columns["rise_db"] for columns in mapped), default=0.0),
    }
