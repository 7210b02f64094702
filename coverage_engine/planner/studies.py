"""Run the studies that the planner's page requests, using the public functions."""

import json
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import shapely
import xarray as xr
from cachetools import LRUCache

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.core import notices
from coverage_engine.core.notes import Severity, from_attributes, sort_by_severity
from coverage_engine.earth.population.source import PopulationSource
from coverage_engine.output import formatting, result_extraction
from coverage_engine.planner import form, map_overlay
from coverage_engine.planner.form import ParsedForm
from coverage_engine.planner.workspace import Workspace
from coverage_engine.planning.scenario import Scenario
from coverage_engine.planning.service.result_tables import Outline
from coverage_engine.planning.service.service_rules import ServiceRules
from coverage_engine.settings.job import Job, unused_setting_note
from coverage_engine.settings.studies import PopulationSettings

_PIXELS_PER_RADIUS = 350
_DRAFT_PIXELS_PER_RADIUS = 110
_MAX_ROWS = 12
_result_cache = LRUCache[str, xr.Dataset](4)
_cache_lock = threading.Lock()


def job_keywords(parsed_form: ParsedForm, job: Job, *excluded: str) -> dict[str, Any]:
    """Return the form's settings that `job` accepts, except those named in `excluded`."""
    return {
        name: value
        for name, value in parsed_form.options.items()
        if name in job.options and name not in excluded
    }


def build_scenario(parsed_form: ParsedForm) -> Scenario:
    """Return the form's scenario: for interference if a list is loaded, otherwise for service."""
    if parsed_form.others is None:
        return Scenario.for_service(jobs.SERVICE.parse(job_keywords(parsed_form, jobs.SERVICE)))
    return Scenario.for_interference(
        jobs.INTERFERENCE.parse(job_keywords(parsed_form, jobs.INTERFERENCE))
    )


def _run_study(parsed_form: ParsedForm, is_draft: bool) -> xr.Dataset:
    """Compute the form's service or interference study. A draft is coarser and faster."""
    options = job_keywords(
        parsed_form, jobs.SERVICE if parsed_form.others is None else jobs.INTERFERENCE
    )
    if "radius_km" not in options:
        scenario = build_scenario(parsed_form)
        station = scenario.prepare_subject(parsed_form.station)
        options["radius_km"] = ServiceRules.open(scenario).radius_km(station, scenario.open_model())
    options["resolution_km"] = max(
        options["radius_km"] / (_DRAFT_PIXELS_PER_RADIUS if is_draft else _PIXELS_PER_RADIUS), 0.001
    )
    if is_draft:
        options["quality"] = "draft"
    notices.forget_announced()  # otherwise the record of announced notes grows without limit
    if parsed_form.others is None:
        return ce.service_area(parsed_form.station, **options)
    return ce.interference_map(parsed_form.station, parsed_form.others, **options)


def get_or_run_study(
    workspace: Workspace, form_data: object, is_draft: bool = False
) -> tuple[ParsedForm, xr.Dataset]:
    """Parse a form, and return it with its study. The last four full-quality studies are cached."""
    parsed_form = form.parse_form(workspace, form_data)
    key = json.dumps(form_data, sort_keys=True)
    with _cache_lock:
        result = _result_cache.get(key)
    if result is None:
        result = _run_study(parsed_form, is_draft)
        if not is_draft:
            with _cache_lock:
                _result_cache[key] = result
    return parsed_form, result


def warm_up(workspace: Workspace) -> None:
    """Run a small study, so that the kernels and the towns load while the browser opens."""
    with suppress(ce.InputError):
        handle_live_map(
            workspace, {"form": {"lat": 50.9, "lon": 1, "criterion": "am"}, "draft": True}
        )


def format_table(
    result: xr.Dataset, parsed_form: ParsedForm, table: Any, columns: Sequence[str]
) -> dict[str, Any]:
    """Return the headings and first rows of some columns as text, and the count of other rows."""
    shown = formatting.display_table(
        table[list(columns)].head(_MAX_ROWS), result, parsed_form.presentation
    )
    return {
        "headings": [formatting.column_heading(name) for name in shown],
        "rows": [
            [formatting.format_value(value, column) for column, value in row.items()]
            for row in shown.to_dict("records")
        ],
        "more": max(len(table) - _MAX_ROWS, 0),
    }


def handle_live_map(workspace: Workspace, payload: dict[str, Any]) -> bytes:
    """Return the map overlay of the payload's form, with its totals, notes and interferers.

    If the payload has a pinned form, the areas gained and lost relative to it are included.
    """
    parsed_form, result = get_or_run_study(
        workspace, payload.get("form"), bool(payload.get("draft"))
    )
    notes: list[str] = [*from_attributes(result.attrs)]
    notes += [
        unused_setting_note(name, "a study with a list")
        for name in parsed_form.options.keys() & {"rules", "protection_db"}
        if parsed_form.others is None
    ]
    metadata: dict[str, Any] = {
        "headlines": formatting.headline_totals(result, parsed_form.presentation),
        "areaKm2": result.area_km2,
        "criterion": formatting.result_subtitle(result, parsed_form.presentation).split("  ·  ")[
            -1
        ],
        "credits": formatting.data_credits(result, has_map=True),
    }
    if parsed_form.others is not None:
        table = result_extraction.extract_tables(result)["station"][1:].sort_values(
            ["dominant_percent", "greatest_nuisance_dbuvm"], ascending=False
        )
        columns = "name", "frequency_khz", "distance_km", "dominant_percent"
        metadata["limiting"] = format_table(result, parsed_form, table, columns)
        metadata["interferers"] = table[["lat", "lon"]].values.tolist()
    if payload.get("pinned"):
        try:
            metadata["change"] = _compare_with_pinned(
                parsed_form, result, get_or_run_study(workspace, payload["pinned"])[1]
            )
        except ce.InputError as error:
            notes.insert(0, f"The pinned result cannot be made again: {error}.")
    ordered = sort_by_severity(notes)
    metadata["assumptions"] = ordered
    metadata["warningCount"] = sum(note.severity is Severity.WARNING for note in ordered)
    return map_overlay.encode_overlay(result, parsed_form.presentation, metadata)


def _compare_with_pinned(
    parsed_form: ParsedForm, result: xr.Dataset, pinned: xr.Dataset
) -> dict[str, Any]:
    """Return the totals and GeoJSON outlines of the areas gained and lost relative to `pinned`."""
    now, before = (study.outline_geometry.values[0] for study in (result, pinned))
    population = PopulationSource(jobs.PLANNER.parse(parsed_form.options).get(PopulationSettings))
    outlines = [
        Outline.from_shape("", kind, served.difference(excluded), population)
        for kind, served, excluded in (("gained", now, before), ("lost", before, now))
    ]
    totals = {
        f"{outline.kind}_{key}": getattr(outline.totals, key)
        for outline in outlines
        for key in ("area_km2", "population")
    }
    tolerance_deg = result.resolution_km / 400
    return {
        "headlines": formatting.headline_totals(
            xr.Dataset(attrs=totals | {"population_source": population.name}),
            parsed_form.presentation,
        ),
        **{
            outline.kind: shapely.simplify(outline.geometry, tolerance_deg).__geo_interface__
            for outline in outlines
        },
    }


def _require_other_stations(parsed_form: ParsedForm) -> list[ce.Transmitter]:
    if parsed_form.others is None:
        raise ce.InputError("this study needs a list of the other stations; load one")
    return parsed_form.others


def handle_impact(workspace: Workspace, payload: dict[str, Any]) -> dict[str, Any]:
    """Return the verdict and a table of the victims of the form's station.

    If the user has changed a listed station, only the effect of the change is assessed. If no
    victim's usable field rises by 0.05 dB or more, the table lists the limits instead.
    """
    parsed_form = form.parse_form(workspace, payload.get("form"))
    others = _require_other_stations(parsed_form)
    original = parsed_form.original
    is_changed = original is not None and original != parsed_form.station
    result = ce.station_impact(
        parsed_form.station,
        [*others, original] if original and is_changed else others,
        replaces=original if is_changed else None,
        **job_keywords(parsed_form, jobs.IMPACT),
    )
    tables = result_extraction.extract_tables(result)
    victims = tables["station"][1:].query("rise_db >= 0.05").sort_values("rise_db", ascending=False)
    table = format_table(
        result, parsed_form, victims, ("name", "rise_db", "area_lost_km2", "population_lost")
    )
    if victims.empty:
        table = format_table(
            result, parsed_form, tables["limit"], ("victim_name", "bearing_deg", "margin_db")
        )
    return table | {
        "verdict": result.verdict,
        "headlines": formatting.headline_totals(result, parsed_form.presentation)[:2],
    }


def handle_channel_ranking(workspace: Workspace, payload: dict[str, Any]) -> dict[str, Any]:
    """Return a table of the best channels for the form's station, and their frequencies in kHz."""
    parsed_form = form.parse_form(workspace, payload.get("form"))
    options: dict[str, Any] = {"time": "day"} | job_keywords(parsed_form, jobs.RANKING)
    result = ce.rank_frequencies(
        parsed_form.station, _require_other_stations(parsed_form), **options
    )
    table = result_extraction.extract_tables(result)["channel"]
    formatted = format_table(
        result,
        parsed_form,
        table,
        ("frequency_khz", "received_db", "caused_db", "range_km", "verdict"),
    )
    return formatted | {"frequencies": table.frequency_khz.head(_MAX_ROWS).tolist()}


def compute_profile(parsed_form: ParsedForm, lat: Any, lon: Any) -> xr.Dataset:
    """Return the profile from the form's station to a position, with the map's model and ground."""
    scenario = build_scenario(parsed_form)
    options: dict[str, Any] = dict(scenario.ground_from_rules)
    options |= job_keywords(parsed_form, jobs.PROFILE, "time_percent")
    return ce.path_profile(scenario.prepare_subject(parsed_form.station), lat, lon, **options)
