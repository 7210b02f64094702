"""Rank channels for a station by the interference that it would receive and cause."""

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

    The channels are also checked against the limits with which `station_impact` protects the other
    stations. The first channel meets those limits if any channel does. A threshold is required, in
    any of the forms that `service_area` accepts.

    Parameters
    ----------
    site
        The station that needs a channel. Its own frequency is ignored. If it is described by the
        power into a mast, the mast's efficiency is computed for each channel.
    others
        The existing stations.
    channels_khz
        The channels to try, in kHz, at most 1000. The default is the channel raster of the rule
        set.
    time
        "day" counts only the interferers' ground waves. "night", a datetime or an ISO 8601 text
        counts their sky waves too.

    Returns
    -------
    xarray.Dataset
        The result of `interference_map` for the best channel, and the table `channel`. That table
        has the best channel first and the channels that fail last. Its columns are:

        - `channel_frequency_khz`.
        - `channel_received_db`: the mean rise of the station's usable field over the threshold.
        - `channel_caused_db`: the mean rise in the usable field of the most affected victim.
        - `channel_score_db`: the sum of those two. A lower score is better.
        - `channel_stations_harmed`: the number of victims with a mean rise of over 0.5 dB.
        - `channel_range_km`: the mean range without interference.
        - `channel_interferer_name`, `channel_victim_name`: the main interferer and victim.
        - `channel_verdict`: "passes", "fails" or "not checked".
        - `channel_limited_by`: the name of a station whose limit is broken on this channel.

    Notes
    -----
    Each mean is over twelve points on the edge of a service area. If two scores are equal when
    rounded to 0.1 dB, the channel with the longer range comes first.

    The limits are checked in order of score. With more than 12 channels, checking stops at the
    first channel that passes. Under the FCC's rules, a search by night also checks the day limits.

    Examples
    --------
    >>> import coverage_engine as ce
    >>> new = ce.Transmitter(lat=40, lon=-100, frequency_khz=1000, emrp_kw=1)
    >>> existing = ce.Transmitter(lat=40, lon=-97, frequency_khz=1000, emrp_kw=1)
    >>> study = ce.rank_frequencies(
    ...     new, [existing], [1000, 1050], time="day", threshold_dbuvm=60, conductivity=8
    ... )
    >>> study.channel_frequency_khz.values.tolist()
    [1050.0, 1000.0]
    >>> study.channel_verdict.values.tolist()
    ['passes', 'fails']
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
    """Return a row of the table "channel" and a `ChannelCandidate` for each of `trials`.

    `trials` holds the station tuned to each channel, and `existing` holds the other stations.
    """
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
        likely_victims = [station for station in (victim, interferer) if station]
        scored.append((row, ChannelCandidate(trial, likely_victims)))
    return scored
