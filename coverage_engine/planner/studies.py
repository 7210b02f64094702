"""What the page asks of the public functions."""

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
from coverage_engine.core.notes import Severity, from_attributes, in_order
from coverage_engine.earth.people.population import Population
from coverage_engine.output import parts, wording
from coverage_engine.planner import form, overlay
from coverage_engine.planner.desk import Desk
from coverage_engine.planner.form import Scene
from coverage_engine.planning.scenario import Scenario
from coverage_engine.planning.service.margin import ServiceRules
from coverage_engine.planning.service.summary import Outline
from coverage_engine.settings.job import Job, unused_setting
from coverage_engine.settings.studies import People

_RINGS, _DRAFT_RINGS, _MOST_ROWS = 350, 110, 12
_kept, _lock = LRUCache[str, xr.Dataset](4), threading.Lock()


def keywords(scene: Scene, job: Job, *but: str) -> dict[str, Any]:
    """Those of the form that a function takes."""
    return {k: each for k, each in scene.options.items() if k in job.options and k not in but}


def scenario_of(scene: Scene) -> Scenario:
    """The scenario of the study that the page shows: service alone, or interference with a list."""
    if scene.others is None:
        return Scenario.for_service(jobs.SERVICE.read(keywords(scene, jobs.SERVICE)))
    return Scenario.for_interference(jobs.INTERFERENCE.read(keywords(scene, jobs.INTERFERENCE)))


def _computed(scene: Scene, is_draft: bool) -> xr.Dataset:
    options = keywords(scene, jobs.SERVICE if scene.others is None else jobs.INTERFERENCE)
    if "radius_km" not in options:
        scenario = scenario_of(scene)
        station = scenario.subject(scene.station)
        options["radius_km"] = ServiceRules.open(scenario).radius_km(station, scenario.open_model())
    options["resolution_km"] = max(
        options["radius_km"] / (_DRAFT_RINGS if is_draft else _RINGS), 0.001
    )
    options |= {"quality": "draft"} if is_draft else {}
    notices.forget()  # or it would remember every figure that it has ever told
    if scene.others is None:
        return ce.service_area(scene.station, **options)
    return ce.interference_map(scene.station, scene.others, **options)


def result_of(desk: Desk, filled: object, is_draft: bool = False) -> tuple[Scene, xr.Dataset]:
    """The study that a form describes. The last few at full quality are kept."""
    scene, key = form.read(desk, filled), json.dumps(filled, sort_keys=True)
    with _lock:
        found = _kept.get(key)
    if found is None:
        found = _computed(scene, is_draft)
        with _lock:
            _kept.update({} if is_draft else {key: found})
    return scene, found


def warm_up(desk: Desk) -> None:
    """Load the kernels and the towns while the browser opens."""
    with suppress(ce.InputError):
        live(desk, {"form": {"lat": 50.9, "lon": 1, "criterion": "am"}, "draft": True})


def rows(result: xr.Dataset, scene: Scene, table: Any, columns: Sequence[str]) -> dict[str, Any]:
    """Some of a table, as text."""
    shown = wording.shown(table[list(columns)].head(_MOST_ROWS), result, scene.how)
    return {
        "headings": [wording.heading(name) for name in shown],
        "rows": [
            [wording.figure(e, k) for k, e in row.items()] for row in shown.to_dict("records")
        ],
        "more": max(len(table) - _MOST_ROWS, 0),
    }


def live(desk: Desk, asked: dict[str, Any]) -> bytes:
    """The picture, with the figures beside it and any change from a pinned form."""
    scene, result = result_of(desk, asked.get("form"), bool(asked.get("draft")))
    notes: list[str] = [*from_attributes(result.attrs)]
    notes += [
        unused_setting(name, "a study with a list")
        for name in scene.options.keys() & {"rules", "protection_db"}
        if scene.others is None
    ]
    facts: dict[str, Any] = {
        "headlines": wording.headlines(result, scene.how),
        "areaKm2": result.area_km2,
        "criterion": wording.subtitle(result, scene.how).split("  ·  ")[-1],
        "credits": wording.credits(result, has_map=True),
    }
    if scene.others is not None:
        table = parts.tables(result)["station"][1:].sort_values(
            ["dominant_percent", "greatest_nuisance_dbuvm"], ascending=False
        )
        columns = "name", "frequency_khz", "distance_km", "dominant_percent"
        facts["limiting"] = rows(result, scene, table, columns)
        facts["interferers"] = table[["lat", "lon"]].values.tolist()
    if asked.get("pinned"):
        try:
            facts["change"] = _change(scene, result, result_of(desk, asked["pinned"])[1])
        except ce.InputError as error:
            notes.insert(0, f"The pinned result cannot be made again: {error}.")
    facts["assumptions"] = ordered = in_order(notes)
    facts["warningCount"] = sum(note.severity is Severity.WARNING for note in ordered)
    return overlay.packed(result, scene.how, facts)


def _change(scene: Scene, result: xr.Dataset, pinned: xr.Dataset) -> dict[str, Any]:
    now, before = (each.outline_geometry.values[0] for each in (result, pinned))
    people = Population(jobs.PLANNER.read(scene.options).get(People))
    found = [
        Outline.of_shape("", kind, one.difference(other), people)
        for kind, one, other in (("gained", now, before), ("lost", before, now))
    ]
    totals = {
        f"{e.kind}_{key}": getattr(e.tally, key)
        for e in found
        for key in ("area_km2", "population")
    }
    slack = result.resolution_km / 400
    return {
        "headlines": wording.headlines(
            xr.Dataset(attrs=totals | {"population_source": people.name}), scene.how
        ),
        **{e.kind: shapely.simplify(e.geometry, slack).__geo_interface__ for e in found},
    }


def _others(scene: Scene) -> list[ce.Transmitter]:
    if scene.others is None:
        raise ce.InputError("this needs a list of the other stations; load one")
    return scene.others


def harm(desk: Desk, asked: dict[str, Any]) -> dict[str, Any]:
    """Whom the station harms. A listed one is judged by what it changes."""
    scene = form.read(desk, asked.get("form"))
    others, old = _others(scene), scene.original
    is_changed = old is not None and old != scene.station
    result = ce.station_impact(
        scene.station,
        [*others, old] if old and is_changed else others,
        replaces=old if is_changed else None,
        **keywords(scene, jobs.IMPACT),
    )
    tables = parts.tables(result)
    victims = tables["station"][1:].query("rise_db >= 0.05").sort_values("rise_db", ascending=False)
    table = rows(result, scene, victims, ("name", "rise_db", "area_lost_km2", "population_lost"))
    if victims.empty:
        table = rows(result, scene, tables["limit"], ("victim_name", "bearing_deg", "margin_db"))
    return table | {
        "verdict": result.verdict,
        "headlines": wording.headlines(result, scene.how)[:2],
    }


def channels(desk: Desk, asked: dict[str, Any]) -> dict[str, Any]:
    """The best channels for the site."""
    scene = form.read(desk, asked.get("form"))
    options: dict[str, Any] = {"time": "day"} | keywords(scene, jobs.RANKING)
    result = ce.rank_frequencies(scene.station, _others(scene), **options)
    table = parts.tables(result)["channel"]
    found = rows(
        result, scene, table, ("frequency_khz", "received_db", "caused_db", "range_km", "verdict")
    )
    return found | {"frequencies": table.frequency_khz.head(_MOST_ROWS).tolist()}


def profile(scene: Scene, lat: Any, lon: Any) -> xr.Dataset:
    """The path to a place, on the ground wave that the map has."""
    scenario = scenario_of(scene)
    options: dict[str, Any] = dict(scenario.ground_from_rules)
    options |= keywords(scene, jobs.PROFILE, "time_percent")
    return ce.path_profile(scenario.subject(scene.station), lat, lon, **options)
