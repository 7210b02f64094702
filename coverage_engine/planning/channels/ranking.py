"""Rank every channel for a site, by the interference that it would get and give."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from coverage_engine import jobs, keywords
from coverage_engine.earth.atmosphere import sun
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.mapping.on_air import off_air_notes
from coverage_engine.mapping.study_result import ResultTable
from coverage_engine.planning.allocation.case import FAILS, PASSES, UNCHECKED
from coverage_engine.planning.channels.limit_checks import ChannelCandidate, check_candidates
from coverage_engine.planning.channels.service_points import (
    ServicePoints,
    stations_near_channels,
    tall_mast_note,
    tune_to_channels,
    validate_channels,
)
from coverage_engine.planning.interference.interference_map import map_interference
from coverage_engine.planning.interference.interferer_search import InterfererSearch
from coverage_engine.planning.interference.study import Study
from coverage_engine.planning.interference.summation import power_to_db
from coverage_engine.stations.station_identity import exclude_stations
from coverage_engine.stations.transmitter import (
    Transmitter,
    validate_stations,
    validate_transmitter,
)

_VERDICT_ORDER = PASSES, UNCHECKED, FAILS
_SIGNIFICANT_RISE_DB = 0.5
_PIXELS_PER_RADIUS = 200


@jobs.RANKING
def rank_frequencies(
    site: Transmitter,
    others: Sequence[Transmitter],
    channels_khz: ArrayLike | None = None,
    *,
    time: sun.Time = "night",
    **options: Unpack[keywords.RankFrequencies],
) -> xr.Dataset:
    """Rank channels for a station by the interference that it would receive and cause.

    The scores come from twelve points on the edge of each service. The channels are then tested,
    the best score first, against the limits with which `station_impact` protects the other
    stations. So the first channel keeps to those limits, if any channel does. Under the FCC's
    rules, a search by night tests the limits by day too.

    Parameters
    ----------
    site
        The station; its own frequency does not matter. A power into a mast gets the
        efficiency of each channel.
    others
        The stations that exist.
    channels_khz
        The channels to try; by default the raster of the rules.
    time
        As for `interference_map`. A minimum field is required.

    Returns
    -------
    xarray.Dataset
        Along `channel`, the best first: `channel_frequency_khz`; `channel_received_db`, the
        mean rise of its usable field over the minimum; `channel_caused_db`, the mean rise for
        the station that suffers most; their sum, `channel_score_db`; and `channel_verdict`, which
        is "passes", "fails" or "not checked". Channels that fail come last, and
        `channel_limited_by` names a station whose limit they break. The rest is the
        `interference_map` of the best channel.
    """
    site = validate_transmitter(site, "site")
    listed = exclude_stations([site], validate_stations(others))
    arguments = jobs.RANKING.parse(options, time=time)
    study = Study.from_keywords(arguments, needs_minimum=True)
    channels = validate_channels(channels_khz, study)
    tuned = tune_to_channels(site, channels)
    trials = [study.scenario.prepare_subject(station) for station in tuned if station]
    existing, notes = stations_near_channels(study, listed, channels, 2)
    scored = _score_channels(study, trials, existing)
    scored.sort(key=lambda pair: (round(pair[0]["score_db"], 1), -pair[0]["range_km"]))

    notes += check_candidates(study, [candidate for _, candidate in scored], listed)
    scored.sort(key=lambda pair: _VERDICT_ORDER.index(pair[1].verdict))
    rows = [
        row | {"verdict": candidate.verdict, "limited_by": candidate.limited_by}
        for row, candidate in scored
    ]

    best = scored[0][1].station
    radius_km = study.radius_km(best)
    request = GridRequest(radius_km, max(radius_km / _PIXELS_PER_RADIUS, 0.001))
    result = map_interference(study, best, existing, request)
    result.attributes["study"] = "best channel"
    result.tables = {"channel": ResultTable(rows)} | result.tables
    result.notes += notes + tall_mast_note(site, tuned) + study.missing_foreign_note(site, listed)
    result.notes += off_air_notes([site], study.scenario.time)
    rise_settings = set() if study.scenario.rules.allocation else {"allowed_rise_db"}
    result.notes += arguments.unused_notes(study.settings_used(trials) | rise_settings)
    return result.to_dataset()


def _score_channels(
    study: Study, trials: list[Transmitter], existing: list[Transmitter]
) -> list[tuple[dict[str, Any], ChannelCandidate]]:
    """For the station on each channel, its row of scores, and itself as a candidate."""
    services = ServicePoints(study, [*existing, *trials])
    engine = services.engine
    among_existing = InterfererSearch(engine, existing)
    among_trials = InterfererSearch(engine, trials, are_proposed=True)
    received = [among_existing.find_interferers(station) for station in services.stations]
    caused = [among_trials.find_interferers(station) for station in existing]
    point_arguments = services.points, services.minimum_power, study.workers

    usable = [engine.new_usable_field(minimum) for minimum in services.minimum_power]
    for total, powers in zip(
        usable, engine.nuisance_powers_at(received, *point_arguments), strict=True
    ):
        for number, power in enumerate(powers, 1):
            total.add(power, number)
    rises_db: dict[float, dict[int, float]] = {trial.frequency_khz: {} for trial in trials}
    for index, powers in enumerate(engine.nuisance_powers_at(caused, *point_arguments)):
        for source, power in zip(caused[index], powers, strict=True):
            rise_db = usable[index].rise_db(power).mean()
            rises_db[source.transmitter.frequency_khz][index] = rise_db

    scored = []
    for index, trial in enumerate(trials, len(existing)):
        by_victim = rises_db[trial.frequency_khz]
        received_db = float(power_to_db(usable[index].power() / usable[index].minimum_power).mean())
        caused_db = max(by_victim.values(), default=0.0)
        dominant = np.bincount(usable[index].dominant).argmax()
        interferer = received[index][dominant - 1].transmitter if dominant else None
        victim = existing[max(by_victim, key=by_victim.__getitem__)] if caused_db > 0.005 else None
        row = {
            "frequency_khz": trial.frequency_khz,
            "score_db": received_db + caused_db,
            "received_db": received_db,
            "caused_db": caused_db,
            "stations_harmed": sum(
                rise_db > _SIGNIFICANT_RISE_DB for rise_db in by_victim.values()
            ),
            "range_km": services.range_km[index],
            "interferer_name": interferer.name if interferer else "",
            "victim_name": victim.name if victim else "",
        }
        scored.append((row, ChannelCandidate(trial, list(filter(None, (victim, interferer))))))
    return scored
