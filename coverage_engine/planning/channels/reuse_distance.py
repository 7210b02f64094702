"""Find the minimum distance between two stations that avoids interference."""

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
    """Return the minimum distance at which two stations do not interfere with each other.

    A threshold is required, in any of the forms that `service_area` accepts. Notes on what was
    assumed are shown as notices, because the result is a plain number.

    Parameters
    ----------
    first
        The station that stays at its site.
    second
        The station that is moved. Its site gives only the direction from `first`.
    ground
        A uniform ground for all paths. Without it, the setting `conductivity` is used. If neither
        is given, the ground is land of 3 mS/m.
    time
        "day" counts only the interferer's ground wave. "night", a datetime or an ISO 8601 text
        counts its sky wave too.

    Returns
    -------
    float
        The distance between the sites in km. It is 0 if the stations do not interfere at any
        distance, and infinite if 10,000 km is not enough.

    Notes
    -----
    The second station is moved along the geodesic from the first station through its own site. Each
    service area ends where the field strength falls to the threshold. At the edge that faces the
    other station, the other's nuisance field (field strength plus protection ratio) must not exceed
    the threshold. A sky wave first grows with distance, so the search runs inwards from 10,000 km
    and stops at the first distance with interference.

    Examples
    --------
    >>> import coverage_engine as ce
    >>> first = ce.Transmitter(lat=40, lon=-100, frequency_khz=1000, emrp_kw=1)
    >>> second = ce.Transmitter(lat=40, lon=-97, frequency_khz=1000, emrp_kw=1)
    >>> round(ce.reuse_distance_km(first, second, ce.Ground(8), threshold_dbuvm=60))
    272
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
        """Return whether either station interferes with the other at this separation."""
        stations = (first, move_to(second, apart_km))
        positions_km = (0.0, apart_km)
        for victim, direction in ((0, 1), (1, -1)):
            ratio_db = ratios[victim]
            if ratio_db is None:
                continue
            threshold_dbuvm = thresholds_dbuvm[victim]
            site_km = positions_km[victim]
            range_km = service_range_km(stations[victim], site_km, direction, threshold_dbuvm)
            if range_km >= apart_km:
                return True
            edge = plane.to_lonlat(np.zeros(1), np.array([site_km + direction * range_km]))
            sites = [engine.sky_wave_site(stations[victim])]
            power = engine.power_at(stations[1 - victim], *edge, victim_sites=sites)
            if power_to_db(power)[0] + ratio_db > threshold_dbuvm:
                return True
        return False

    # A sky wave first grows with distance, so search inwards from the maximum distance.
    trial_distances_km = np.geomspace(checks.MAX_DISTANCE_KM, 0.01, 41)
    step = next((index for index, km in enumerate(trial_distances_km) if interferes_at(km)), None)
    if step is None:
        clear_km = 0.0
    elif step == 0:
        clear_km = np.inf
    else:
        clear_km = trial_distances_km[step - 1]
        interfering_km = trial_distances_km[step]
        for _ in range(12):
            middle_km = (clear_km + interfering_km) / 2
            if interferes_at(middle_km):
                interfering_km = middle_km
            else:
                clear_km = middle_km
    notes = off_air_notes(pair, study.scenario.time)
    notes += arguments.unused_notes(study.settings_used(pair) - study.population.settings_used)
    for note in study.add_provenance_and_notes({}, notes)[1]:
        announce(note)
    return float(clear_km)
