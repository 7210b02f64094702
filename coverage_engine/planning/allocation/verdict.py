"""The findings at one time, or by day and night, as a result."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from coverage_engine.earth.geometry.plane import SitePlane
from coverage_engine.mapping import labels
from coverage_engine.mapping.labels import BEARINGS
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.mapping.pixels import Pixels
from coverage_engine.mapping.predicting import predict_pixels
from coverage_engine.planning.allocation import limits
from coverage_engine.planning.allocation.case import CHECK_COLUMNS, UNCHECKED, Case
from coverage_engine.planning.allocation.harm import UNMAPPED
from coverage_engine.planning.interference.engine import Interferer
from coverage_engine.planning.interference.grids import SkyWaves
from coverage_engine.planning.interference.summation import as_db, as_power
from coverage_engine.planning.service import doubt, extent, summary
from coverage_engine.planning.service.census import Census
from coverage_engine.planning.service.summary import Outline
from coverage_engine.stations.transmitter import CMF_OF_1_KW_V, Transmitter
from coverage_engine.tables.reading import some

_MAP_PIXELS = 700


def _verdict(cases: Sequence[Case]) -> dict[str, Any]:
    checks = [each for case in cases for each in case.checks]
    broken = [each for case in cases for each in case.limits if not each.passes]
    names = dict.fromkeys(
        e.victim.name or "a station" for e in sorted(broken, key=lambda e: e.margin_db)
    )
    reasons = [f"it breaks the limits that protect {some(names, 4)}"] * bool(broken)
    reasons += dict.fromkeys(f"it fails {e['rule']}" for e in checks if e["result"] == "fails")
    lacking = dict.fromkeys(
        f"{e['rule']}: {e['finding']}" for e in checks if e["result"] == UNCHECKED
    )
    topics = "; ".join(
        dict.fromkeys(each["rule"] for each in checks if each["result"] == UNCHECKED)
    )
    text = (
        f"No: {'; '.join(reasons)}."
        if reasons
        else "Yes, as far as it was checked."
        if lacking
        else "Yes."
    )
    return {
        "verdict": text + f" Not checked: {topics}." * bool(lacking),
        "passes": int(not reasons),
        "unchecked": "\n".join(lacking),
    }


def _stations(
    cases: Sequence[Case],
) -> tuple[list[dict[str, Any]], dict[tuple[str, Transmitter], int]]:
    rows, numbers = list[dict[str, Any]](), {}
    for case in cases:
        victims = dict.fromkeys([*case.harm, *(each.victim for each in case.limits)])
        for place, each in enumerate([case.proposed, *sorted(victims, key=case.distance_km)]):
            own = {
                "role": "existing" if place else "proposed",
                "distance_km": case.distance_km(each),
            }
            own |= UNMAPPED | case.harm.get(each, {}) | ({"time": case.label} if cases[1:] else {})
            rows.append(labels.station_row(each) | own)
            numbers[case.label, each] = len(rows)
    return rows, numbers


def result(cases: Sequence[Case], title: str, more: dict[str, Any]) -> xr.Dataset:
    """The map is of the first case. With several, their variables' names start with the time."""
    first, (stations, numbers) = cases[0], _stations(cases)
    proposed, study, plane = (
        first.proposed,
        first.study,
        SitePlane(first.proposed.lat, first.proposed.lon),
    )
    radius_km = extent.round_up(max(study.radius_km(proposed), first.reach_km))
    grid = GridRequest(radius_km, max(2 * radius_km / _MAP_PIXELS, 0.001)).grid(plane)
    maps, provenance, notes = predict_pixels(
        proposed, study.engine.model, Pixels(grid, plane, radius_km), study.workers.quiet
    )
    field, census = maps["field_strength"], Census(grid, study.people)
    own = Outline.measure(
        proposed.name, "unimpaired", field - study.minimum.at_site(proposed), census
    )
    if study.engine.model.is_ground_wave(proposed.frequency_khz) and study.engine.has_sky_wave:
        sky = SkyWaves(grid).power(study.engine, Interferer(proposed, 0.0, 0.0))
        field = np.where(np.isnan(field), np.nan, as_db(as_power(field) + sky)).astype(np.float32)
    rows, by_bearing, elevations = list[dict[str, Any]](), dict[str, Any](), dict[str, Any]()
    totals: dict[str, Any] = {"study": title} | _verdict(cases)
    outlines, notes = [own], notes + census.assumptions
    notes += doubt.ground_note(proposed, study.minimum.at_site(proposed), provenance)
    for case in cases:
        envelope, prefix = limits.Envelope(case.limits), f"{case.label}_" * (len(cases) > 1)
        found = [e.row(case.label, i in envelope.limiting) for i, e in enumerate(case.limits)]
        rows += sorted(found, key=lambda row: row["margin_db"])
        limiting = [numbers[case.label, each.victim] for each in case.limits]
        by_bearing |= {
            f"{prefix}cmf": limits.radiation_v(case.proposed, BEARINGS, np.zeros((1, 1))),
            f"{prefix}permitted_cmf": envelope.permitted_v,
            f"{prefix}permitted_emrp": (envelope.permitted_v / CMF_OF_1_KW_V) ** 2,
            f"{prefix}limiting_station": np.array([*limiting, 0], np.int32)[envelope.limiting],
        }
        elevations |= {prefix + name: each for name, each in envelope.elevations.items()}
        margin_db = min((each.margin_db for each in case.limits), default=np.inf)
        totals[f"{prefix}least_margin_db"] = margin_db
        totals[f"{prefix}permitted_emrp_kw"] = case.proposed.emrp_kw * 10 ** (margin_db / 10)
        outlines += [
            e._replace(name=f"{e.name}, {case.label}" if prefix else e.name)
            for e in case.outlines
            if case is first or e.kind != "community"
        ]
        provenance, notes = case.study.described(provenance, notes + case.notes)
    if len(cases) == 1:
        harm = [each for each in first.harm.values() if "rise_db" in each]
        totals["area_lost_km2"] = float(sum(each["area_lost_km2"] for each in harm))
        totals["population_lost"] = int(sum(each["population_lost"] for each in harm))
        totals["greatest_rise_db"] = max((each["rise_db"] for each in harm), default=0.0)
    else:
        provenance["time"] = " and ".join(case.label for case in cases)
        drawn = 1 + len(first.outlines)
        outlines[drawn:] = [e._replace(kind=f"{cases[1].label}_{e.kind}") for e in outlines[drawn:]]
    notes += [f"Not checked, {each}" for each in totals["unchecked"].splitlines()]
    attrs = labels.attributes(provenance | totals | more, list(dict.fromkeys(notes)))
    tables = (
        labels.table("station", stations)
        | labels.table("limit", rows, limits.COLUMNS)
        | labels.table("check", [each for case in cases for each in case.checks], CHECK_COLUMNS)
        | labels.labelled(by_bearing, ("bearing",))
        | labels.axis("bearing", BEARINGS)
        | summary.outline_table(outlines)
    )
    on_grid = labels.on_grid({"field_strength": field}, grid, attrs)
    return on_grid.assign(tables).assign_coords(labels.labelled(elevations, ("bearing",)))
