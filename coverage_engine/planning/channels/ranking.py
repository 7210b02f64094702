"""Rank every channel for a site, by the interference that it would get and give."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from coverage_engine import jobs, keywords
from coverage_engine.earth.atmosphere import sun
from coverage_engine.mapping import labels
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.planning.channels.services import Services, checked_channels, neighbours
from coverage_engine.planning.interference.roster import Roster
from coverage_engine.planning.interference.study import Study, checked_stations
from coverage_engine.planning.interference.summation import as_db
from coverage_engine.stations.transmitter import Transmitter, checked_transmitter, same_station

_HARM_FROM_DB = 0.5
_MAP_RINGS = 200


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

    Each service is judged at twelve points where its field falls to the minimum.

    Parameters
    ----------
    site
        The station; its own frequency does not matter.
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
        the station that suffers most; and their sum, `channel_score_db`. The rest is the
        `interference_map` of the best channel.
    """
    site, others = checked_transmitter(site, "site"), checked_stations(others)
    study = Study.of(jobs.RANKING.read(options, time=time), site, needs_minimum=True)
    site, channels = study.taken(site), checked_channels(channels_khz, study)
    existing = [
        each for each in neighbours(study, others, channels, 2) if not same_station(each, site)
    ]
    trials = [replace(site, frequency_khz=float(khz)) for khz in channels]
    services = Services(study, [*existing, *trials])
    engine, old = services.engine, len(existing)
    rosters = Roster(engine, existing), Roster(engine, trials, are_proposed=True)
    received = [rosters[0].against(each) for each in services.stations]
    caused = [rosters[1].against(each) for each in existing]
    usable = [engine.usable_field(each) for each in services.minimum]
    at = services.points, services.minimum, study.workers
    for total, powers in zip(usable, engine.nuisances_at(received, *at), strict=True):
        for number, power in enumerate(powers, 1):
            total.add(power, number)
    rises: dict[float, dict[int, float]] = {each.frequency_khz: {} for each in trials}
    for victim, powers in enumerate(engine.nuisances_at(caused, *at)):
        for each, power in zip(caused[victim], powers, strict=True):
            rises[each.transmitter.frequency_khz][victim] = usable[victim].rise_db(power).mean()
    rows: list[dict[str, Any]] = []
    for own, (khz, harm) in enumerate(rises.items(), old):
        received_db = float(as_db(usable[own].power() / usable[own].minimum).mean())
        caused_db = max(harm.values(), default=0.0)
        dominant = np.bincount(usable[own].dominant).argmax()
        rows.append(
            {
                "frequency_khz": khz,
                "score_db": received_db + caused_db,
                "received_db": received_db,
                "caused_db": caused_db,
                "stations_harmed": sum(rise > _HARM_FROM_DB for rise in harm.values()),
                "range_km": services.range_km[own],
                "interferer_name": received[own][dominant - 1].transmitter.name if dominant else "",
                "victim_name": existing[max(harm, key=harm.__getitem__)].name
                if caused_db > 0.005
                else "",
            }
        )
    rows.sort(key=lambda row: (round(row["score_db"], 1), -row["range_km"]))
    best = replace(site, frequency_khz=rows[0]["frequency_khz"])
    radius_km = study.radius_km(best)
    result = study.map(
        best,
        existing,
        GridRequest(radius_km, max(radius_km / _MAP_RINGS, 0.001)),
        len(existing),
        "best channel",
    )
    result = labels.noted(result, study.foreign_note(site, others) + study.remarks(trials, set()))
    return xr.Dataset(labels.table("channel", rows)).merge(result).assign_attrs(result.attrs)
