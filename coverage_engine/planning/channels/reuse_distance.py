"""How far apart two stations must be."""

from typing import Unpack

import numpy as np

from coverage_engine import jobs, keywords
from coverage_engine.core import checks
from coverage_engine.core.notices import announce
from coverage_engine.earth.atmosphere import sun
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.mapping.on_air import off_air_notes
from coverage_engine.planning.interference.study import Study
from coverage_engine.planning.interference.summation import power_to_db
from coverage_engine.planning.service import map_extent
from coverage_engine.propagation.ground_wave.ground import Ground
from coverage_engine.settings.earth import ConductivitySettings
from coverage_engine.stations.transmitter import (
    Transmitter,
    validate_transmitter,
)


@jobs.REUSE
def reuse_distance_km(
    first: Transmitter,
    second: Transmitter,
    ground: Ground | None = None,
    *,
    time: sun.Time = "day",
    **options: Unpack[keywords.ReuseDistance],
) -> float:
    """The least distance at which neither station disturbs the other at the edge of its service.

    The second station moves along the geodesic that leads to it from the first, over uniform
    `ground` or else the `conductivity`, by default 3 mS/m.
    A service ends at the minimum field, and there the other's
    nuisance must not exceed that field. The other arguments are those of `interference_map`.
    The result is infinite if 10,000 km is not enough.
    """
    pair = validate_transmitter(first, "first"), validate_transmitter(second, "second")
    arguments = jobs.REUSE.parse(options, time=time)
    has_map = not ConductivitySettings.options["conductivity"].is_default(
        arguments.get(ConductivitySettings).conductivity
    )
    if ground is None and not has_map:
        announce("No ground was given, so the reuse distance is over land of 3 mS/m.")
    elif ground is not None and has_map:
        announce("conductivity has no effect here, since ground was given.")
    if ground is not None or not has_map:
        arguments = arguments.with_values(conductivity=ground or Ground(3))
    study = Study.from_keywords(arguments, needs_minimum=True)
    engine = study.engine
    pair = study.scenario.prepare_subject(first), study.scenario.as_studied(second)
    first, second = pair
    plane = SitePlane(first.lat, first.lon).turn_towards(second.lat, second.lon)[0]
    ratios = [engine.protection.ratio_db(*stations) for stations in (pair, pair[::-1])]
    thresholds_dbuvm = [study.threshold.at_site(station) for station in pair]

    def move_to(station: Transmitter, km: float) -> Transmitter:
        lon, lat = plane.to_lonlat(0.0, km)
        return station.replace(lat=float(lat), lon=float(lon))

    def service_range_km(station: Transmitter, at_km: float, direction: int, level: float) -> float:
        lon, lat = plane.to_lonlat(0.0, at_km + direction)
        facing = SitePlane(station.lat, station.lon).turn_towards(float(lat), float(lon))[0]
        return float(
            map_extent.edge_ranges_km(station, engine.model, facing, np.zeros(1), level)[0]
        )

    def interferes_at(apart_km: float) -> bool:
        stations = (first, move_to(second, apart_km))
        positions_km = (0.0, apart_km)
        for victim, direction in ((0, 1), (1, -1)):
            if (ratio := ratios[victim]) is not None:
                range_km = service_range_km(
                    stations[victim], positions_km[victim], direction, thresholds_dbuvm[victim]
                )
                edge = plane.to_lonlat(
                    np.zeros(1), np.array([positions_km[victim] + direction * range_km])
                )
                site = [engine.sky_wave_site(stations[victim])]
                if range_km >= apart_km or (
                    power_to_db(engine.power_at(stations[1 - victim], *edge, victim_sites=site))[0]
                    + ratio
                    > thresholds_dbuvm[victim]
                ):
                    return True
        return False

    # The sky wave first grows with distance, so the search comes in from afar.
    trial_distances_km = np.geomspace(checks.MAX_DISTANCE_KM, 0.01, 41)
    step = next((index for index, km in enumerate(trial_distances_km) if interferes_at(km)), None)
    clear_km, interfering_km = (
        (0.0, 0.0)
        if step is None
        else (np.inf, np.inf)
        if step == 0
        else trial_distances_km[step - 1 : step + 1]
    )
    for _ in range(12 if step else 0):
        middle_km = (clear_km + interfering_km) / 2
        clear_km, interfering_km = (
            (clear_km, middle_km) if interferes_at(middle_km) else (middle_km, interfering_km)
        )
    notes = off_air_notes(pair, study.scenario.time)
    notes += arguments.unused_notes(study.settings_used(pair) - study.population.settings_used)
    for note in study.add_provenance_and_notes({}, notes)[1]:
        announce(note)
    return float(clear_km)
