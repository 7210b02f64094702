"""One station by day and by night, in one result."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import xarray as xr

from coverage_engine import jobs, keywords
from coverage_engine.core import checks
from coverage_engine.earth.geometry.plane import SitePlane
from coverage_engine.earth.rasters.arrays import array_grid
from coverage_engine.mapping import labels
from coverage_engine.mapping.labels import BEARINGS
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.output import parts
from coverage_engine.planning.interference.study import Study, by_period, checked_stations
from coverage_engine.planning.service import summary
from coverage_engine.planning.service.census import Census
from coverage_engine.planning.service.summary import Outline
from coverage_engine.settings.studies import Contours
from coverage_engine.stations.transmitter import Transmitter

_USUAL_MV_M = np.array([0.5, 2, 5, 25])
_MAPS = "field_strength", "usable_field", "margin", "dominant_interferer"
_TOTALS = "area_km2", "land_area_km2", "population", "emrp_kw", "antenna"


@jobs.REPORT
def station_report(
    station: Transmitter | Sequence[Transmitter],
    others: Sequence[Transmitter] = (),
    **options: Unpack[keywords.StationReport],
) -> xr.Dataset:
    """A station's service by day and by night, with its contours, towns and interferers.

    Parameters
    ----------
    station
        A station, or its day and its night figures, each with its `period`.
    others
        Any stations, as for `interference_map`. A minimum field is required.

    Returns
    -------
    xarray.Dataset
        The maps, ranges and totals of `interference_map` on one grid, with names that start
        with `day_` and `night_`; `field_strength` is the first of them. The tables along
        `station` and `outline` have a column of the time, and that along `town` has both.
    """
    timed, others = by_period(station, "station"), checked_stations(others)
    given = jobs.REPORT.read(options)
    studies = {time: Study.of(given.changed(time=time), each, True) for time, each in timed.items()}
    timed = {time: studies[time].taken(each) for time, each in timed.items()}
    request, (first, lead) = given.get(GridRequest), next(iter(timed.items()))
    levels = given.get(Contours).levels
    if request.radius_km is None and not request.is_fixed:
        radii = [studies[t].radius_km(e, levels.min(initial=np.inf)) for t, e in timed.items()]
        apart_km = max(
            SitePlane(lead.lat, lead.lon).towards(e.lat, e.lon)[1] for e in timed.values()
        )
        request = replace(request, radius_km=min(max(radii) + apart_km, checks.MAX_DISTANCE_KM))
    if not levels.size:
        levels = 60 + 20 * np.log10(_USUAL_MV_M)
        levels = levels[levels > studies[first].minimum.at_site(lead) + 1]
    grid = request.grid(SitePlane(lead.lat, lead.lon))
    found = {
        time: studies[time].map(each, studies[time].on_air(others), request, len(others), grid=grid)
        for time, each in timed.items()
    }
    result = _joined(found, Census(grid, studies[first].people), levels, lead)
    notes = [f"The station has figures only for the {first}."] * (len(timed) == 1)
    notes += studies["night"].foreign_note(lead, others) if others and "night" in timed else []
    used = set().union(*(studies[time].used([each]) for time, each in timed.items()))
    return labels.noted(result, notes + given.unused(used | request.names() | {"contours_dbuvm"}))


def _joined(
    found: dict[str, xr.Dataset], census: Census, levels: np.ndarray, site: Transmitter
) -> xr.Dataset:
    first = next(iter(found.values()))
    maps = {"field_strength": first.field_strength.values}
    ranges, at_towns = dict[str, np.ndarray](), dict[str, np.ndarray]()
    stations, outlines, times = list[dict[str, Any]](), list[Outline](), list[str]()
    totals: dict[str, Any] = {"study": "coverage report", "time": " and ".join(found)}
    for time, each in found.items():
        maps |= {f"{time}_{name}": each[name].values for name in _MAPS}
        numbers = maps[f"{time}_dominant_interferer"]
        numbers[numbers > 0] += len(stations)
        ranges |= {f"{time}_{name}": each[name].values for name in ("first_range", "last_range")}
        field, tables = each.field_strength.values, parts.tables(each)
        at_towns |= {f"{time}_field_dbuvm": field, f"{time}_margin_db": each.margin.values}
        stations += [{"time": time} | row for row in tables["station"].to_dict("records")]
        own = [Outline.of_row(row) for row in tables["outline"].to_dict("records")]
        own += [Outline.of_field(field, level, census) for level in levels]
        outlines, times = outlines + own, times + [time] * len(own)
        totals |= {f"{time}_{name}": each.attrs[name] for name in _TOTALS}
    notes = dict.fromkeys(note for each in found.values() for note in each.assumptions.splitlines())
    cut_off = [each.name for each in outlines if each.kind == "field" and each.tally.reaches_edge]
    kept = {k: v for each in reversed(found.values()) for k, v in each.attrs.items()}
    kept = {
        k: v for k, v in kept.items() if not k.endswith(("area_km2", "population", "reaches_edge"))
    }
    attrs = labels.attributes(
        kept | totals, [*notes, *[summary.edge_note(cut_off)] * bool(cut_off)]
    )
    return labels.on_grid(maps, array_grid(first, "the map")[0], attrs).assign(
        labels.table("station", stations)
        | labels.table("outline", [{"time": each} for each in times])
        | summary.outline_table(outlines)
        | summary.town_table(census.grid, at_towns, site)
        | labels.labelled(ranges, ("bearing",))
        | labels.axis("bearing", BEARINGS)
    )
