"""The result of an allocation study: its verdict, tables, permitted radiation and map."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from coverage_engine.core.notes import Kind, Note
from coverage_engine.earth.geometry.plane import SitePlane
from coverage_engine.mapping import labels
from coverage_engine.mapping.labels import BEARINGS
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.mapping.pixels import Pixels
from coverage_engine.mapping.predicting import predict_pixels
from coverage_engine.mapping.study_result import StudyResult, Table
from coverage_engine.planning.allocation import limits
from coverage_engine.planning.allocation.case import CHECK_COLUMNS, FAILS, UNCHECKED, Case
from coverage_engine.planning.allocation.victim_maps import UNMAPPED
from coverage_engine.planning.interference.engine import Interferer
from coverage_engine.planning.interference.grids import SkyWaves
from coverage_engine.planning.interference.summation import as_db, as_power
from coverage_engine.planning.service import extent, summary
from coverage_engine.planning.service.census import Census
from coverage_engine.planning.service.ground_sensitivity import range_note
from coverage_engine.planning.service.summary import Outline
from coverage_engine.stations.power import CMF_OF_1_KW_V
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.tables.reading import some

_MAP_PIXELS = 700


def result(cases: Sequence[Case], title: str) -> StudyResult:
    """The findings of one case, or of the day's and the night's.

    The map is of the first case. With two cases, the names of their own figures start with "day_"
    and "night_".
    """
    found, own_service = _proposal_map(cases[0])
    station_rows: list[dict[str, Any]] = []
    limit_rows: list[dict[str, Any]] = []
    outlines = [own_service]
    totals = {"study": title} | _verdict(cases)
    for case in cases:
        prefix = f"{case.period}_" if len(cases) > 1 else ""
        stations = _stations(case)
        numbers = {station: len(station_rows) + i for i, station in enumerate(stations, 1)}
        station_rows += _station_rows(case, stations, has_time=len(cases) > 1)
        envelope = limits.Envelope(case.limits)
        rows = [
            limit.row(case.period, i in envelope.limiting) for i, limit in enumerate(case.limits)
        ]
        limit_rows += sorted(rows, key=lambda row: row["margin_db"])
        victim_numbers = np.array([*(numbers[limit.victim] for limit in case.limits), 0], np.int32)
        found.by_bearing |= {
            f"{prefix}cmf": limits.radiation_v(case.proposed, BEARINGS, np.zeros((1, 1))),
            f"{prefix}permitted_cmf": envelope.permitted_v,
            f"{prefix}permitted_emrp": (envelope.permitted_v / CMF_OF_1_KW_V) ** 2,
            f"{prefix}limiting_station": victim_numbers[envelope.limiting],
        }
        found.bearing_labels |= {
            prefix + name: angles for name, angles in envelope.elevations.items()
        }
        totals[f"{prefix}least_margin_db"] = case.least_margin_db
        totals[f"{prefix}permitted_emrp_kw"] = case.permitted_emrp_kw
        outlines += _named_outlines(case, cases)
        notes = found.notes + case.notes + _permitted_power_notes(case)
        found.attributes, found.notes = case.study.described(found.attributes, notes)

    if len(cases) == 1:
        totals |= _losses(cases[0])
    else:
        found.attributes["time"] = " and ".join(case.period for case in cases)
    found.attributes |= totals
    found.notes += [Note(f"Not checked, {text}", Kind.UNCHECKED) for text in _unchecked(cases)]
    found.tables = {
        "station": Table(station_rows),
        "limit": Table(limit_rows, limits.COLUMNS),
        "check": Table([check for case in cases for check in case.checks], CHECK_COLUMNS),
        "outline": summary.outline_table(outlines),
    }
    for case in cases:
        found.attributes |= case.attributes
        found.tables |= case.tables
    return found


def _proposal_map(case: Case) -> tuple[StudyResult, Outline]:
    """A result with only the proposal's field, and the outline of its undisturbed service."""
    proposed = case.proposed
    study = case.study
    engine = study.engine
    plane = SitePlane(proposed.lat, proposed.lon)
    radius_km = extent.round_up(max(study.radius_km(proposed), case.reach_km))
    grid = GridRequest(radius_km, max(2 * radius_km / _MAP_PIXELS, 0.001)).grid(plane)
    pixels = Pixels(grid, plane, radius_km)
    maps, provenance, notes = predict_pixels(proposed, engine.model, pixels, study.workers.quiet)
    field = maps["field_strength"]
    census = Census(grid, study.people)
    least_dbuvm = study.minimum.at_site(proposed)
    service = Outline.measure(proposed.name, "unimpaired", field - least_dbuvm, census)
    if engine.model.is_ground_wave(proposed.frequency_khz) and engine.has_sky_wave:
        sky = SkyWaves(grid).power(engine, Interferer(proposed, 0.0, 0.0))
        field = np.where(np.isnan(field), np.nan, as_db(as_power(field) + sky)).astype(np.float32)
    notes = notes + census.assumptions + range_note(proposed, least_dbuvm, provenance, notes)
    return StudyResult(provenance, notes, grid, {"field_strength": field}), service


def _checks(cases: Sequence[Case], outcome: str) -> list[dict[str, str]]:
    return [check for case in cases for check in case.checks if check["result"] == outcome]


def _unchecked(cases: Sequence[Case]) -> list[str]:
    """A sentence for each rule that could not be checked."""
    texts = (f"{check['rule']}: {check['finding']}" for check in _checks(cases, UNCHECKED))
    return list(dict.fromkeys(texts))


def _verdict(cases: Sequence[Case]) -> dict[str, Any]:
    """The attributes `verdict`, `passes` and `unchecked`."""
    broken = [limit for case in cases for limit in case.limits if not limit.passes]
    broken.sort(key=lambda limit: limit.margin_db)
    reasons = []
    if broken:
        names = dict.fromkeys(limit.victim.name or "a station" for limit in broken)
        reasons.append(f"it breaks the limits that protect {some(names, 4)}")
    reasons += dict.fromkeys(f"it fails {check['rule']}" for check in _checks(cases, FAILS))
    topics = dict.fromkeys(check["rule"] for check in _checks(cases, UNCHECKED))
    if reasons:
        text = f"No: {'; '.join(reasons)}."
    else:
        text = "Yes, as far as it was checked." if topics else "Yes."
    if topics:
        text += f" Not checked: {'; '.join(topics)}."
    return {"verdict": text, "passes": int(not reasons), "unchecked": "\n".join(_unchecked(cases))}


def _permitted_power_notes(case: Case) -> list[str]:
    """What the permitted power does not tell by itself."""
    notes = []
    if failed := dict.fromkeys(check["rule"] for check in _checks([case], FAILS)):
        notes.append(
            "The permitted e.m.r.p. only protects the other stations. The station must also pass "
            f"{' and '.join(failed)}; study it again after you change its power."
        )
    if case.pattern_gain != 1:
        notes.append(
            "The permitted e.m.r.p. is that of the array's theoretical pattern, as you give "
            f"emrp_kw. Its standard pattern is {10 * np.log10(case.pattern_gain):.2f} dB stronger."
        )
    return notes


def _stations(case: Case) -> list[Transmitter]:
    """The proposal, and then the stations that it affects, the nearest first."""
    victims = dict.fromkeys([*case.victim_columns, *(limit.victim for limit in case.limits)])
    return [case.proposed, *sorted(victims, key=case.distance_km)]


def _station_rows(case: Case, stations: list[Transmitter], has_time: bool) -> list[dict[str, Any]]:
    return [
        labels.station_row(station)
        | {"role": "existing" if place else "proposed", "distance_km": case.distance_km(station)}
        | UNMAPPED
        | case.victim_columns.get(station, {})
        | ({"time": case.period} if has_time else {})
        for place, station in enumerate(stations)
    ]


def _named_outlines(case: Case, cases: Sequence[Case]) -> list[Outline]:
    """A case's outlines. With two cases, their names and the second one's kinds have the time."""
    if len(cases) == 1:
        return case.outlines
    named = [outline._replace(name=f"{outline.name}, {case.period}") for outline in case.outlines]
    if case is cases[0]:
        return named
    return [
        outline._replace(kind=f"{case.period}_{outline.kind}")
        for outline in named
        if outline.kind != "community"
    ]


def _losses(case: Case) -> dict[str, Any]:
    """What all the mapped stations lose together, as attributes."""
    mapped = [columns for columns in case.victim_columns.values() if "rise_db" in columns]
    return {
        "area_lost_km2": float(sum(columns["area_lost_km2"] for columns in mapped)),
        "population_lost": int(sum(columns["population_lost"] for columns in mapped)),
        "greatest_rise_db": max((columns["rise_db"] for columns in mapped), default=0.0),
    }
