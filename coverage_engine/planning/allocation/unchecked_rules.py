"""Record the rules that an allocation study could not check, and the reason for each."""

import math
from collections.abc import Sequence

import numpy as np

from coverage_engine.earth.geometry.sphere import GreatCircles
from coverage_engine.planning.allocation.case import AllocationCase
from coverage_engine.planning.rules.protection import CO_CHANNEL_KHZ, PowerLimit
from coverage_engine.stations.antennas.towers import TowerArray
from coverage_engine.stations.marks import MISSING_PATTERN
from coverage_engine.stations.station_identity import in_different_countries
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.tables.table_reader import format_first_few

_TREATY_MARGIN_DB = 30.0
_MAX_NEIGHBOUR_KM = 3000.0


def _format_names(stations: Sequence[Transmitter]) -> str:
    """Return the first 12 distinct names of the stations, as text for a note."""
    return format_first_few(
        dict.fromkeys(station.name or "the proposal" for station in stations), 12
    )


def lacks_pattern(station: Transmitter) -> bool:
    """Return whether a station is or may be directional, but its list gives no pattern."""
    return bool(station.given.marks & MISSING_PATTERN)


def unknown_antenna_notes(stations: Sequence[Transmitter]) -> list[str]:
    """Return notes that name the stations whose pattern or antenna efficiency is unknown."""
    without_pattern = [station for station in stations if lacks_pattern(station)]
    without_efficiency = [
        station
        for station in stations
        if station.given.power.is_efficiency_unknown and not lacks_pattern(station)
    ]
    assumptions = (
        (without_pattern, "the power was taken as equal in all directions, whatever the pattern"),
        (without_efficiency, "the power was taken as the e.m.r.p."),
    )
    return [
        f"The towers of {_format_names(affected)} are unknown, so {assumption}; give tower_tables "
        "or arrays."
        for affected, assumption in assumptions
        if affected
    ]


def _check_channel_and_power(
    case: AllocationCase, channels_khz: list[float], powers: list[PowerLimit]
) -> None:
    """Record a "not checked" finding if the channel is off the raster or the power seems too high.

    `channels_khz` holds the first channel, the last channel and the channel spacing.
    """
    proposed = case.proposed
    (first, last, step) = channels_khz
    khz = proposed.frequency_khz
    array = proposed.antenna
    if not first <= khz <= last or abs(math.remainder(khz - first, step or 1e-9)) > CO_CHANNEL_KHZ:
        text = f"{khz:g} kHz is none of the rules' channels: {first:g} to {last:g}, {step:g} apart."
        case.record_check("the channel", None, text)
    kw = array.power_kw if isinstance(array, TowerArray) else proposed.emrp_kw
    max_kw = min(
        (
            limit.kw
            for limit in powers
            if limit.station_class in ("", proposed.station_class)
            and limit.time in ("", case.period)
            and khz >= limit.from_khz
        ),
        default=math.inf,
    )
    if kw > max_kw:
        power_text = "goes into the array." if isinstance(array, TowerArray) else "is its e.m.r.p."
        text = (
            f"The transmitter may have {max_kw:g} kW by {case.period}, and {kw:.3g} kW {power_text}"
        )
        case.record_check("the class's power (73.21)", None, text)


def add_to_case(
    case: AllocationCase, involved: Sequence[Transmitter], listed: Sequence[Transmitter]
) -> None:
    """Record every rule that could not be checked for a case.

    `involved` holds the stations whose radiation affects the result. `listed` is the user's whole
    station list.
    """
    proposed = case.proposed
    rules = case.study.engine.protection.rules
    for text in rules.unchecked:
        case.record_check("the agreement", None, text)
    for text in unknown_antenna_notes([proposed, *involved]):
        case.record_check("antennas", None, text)
    for text in case.study.missing_foreign_note(proposed, listed):
        case.record_check("foreign stations", None, text)
    lon, lat = np.reshape([(station.lon, station.lat) for station in listed], (-1, 2)).T
    distance_km = GreatCircles(proposed.lon, proposed.lat, lon, lat).distance_km
    if not (distance_km < _MAX_NEIGHBOUR_KM).any():
        text = (
            f"No listed station is within {_MAX_NEIGHBOUR_KM:g} km; check the position and the "
            "list."
        )
        case.record_check("neighbours", None, text)
    if not rules.allocation:
        return
    _check_channel_and_power(case, rules.channels_khz, rules.allocation.powers)
    near_limit = [limit.victim for limit in case.limits if limit.margin_db < _TREATY_MARGIN_DB]
    foreign = [victim for victim in near_limit if in_different_countries(proposed, victim)]
    if foreign:
        text = (
            f"The treaties' annexes protect {_format_names(foreign)}; the domestic rules were "
            "applied instead."
        )
        case.record_check("treaties", None, text)
    class_a_stations = [
        station
        for station in case.stations_within_khz(CO_CHANNEL_KHZ)
        if station.station_class == "A" and station.country in ("", "US")
    ]
    if class_a_stations and case.period == "day" and proposed.station_class not in ("A", "C"):
        text = (
            f"The radiation towards {_format_names(class_a_stations)} is limited by FCC charts "
            "that are not built in."
        )
        case.record_check("critical hours (73.187)", None, text)
    victims = [limit.victim for limit in case.limits]
    classless = [
        station for station in (proposed, *victims) if station.station_class not in tuple("ABCD")
    ]
    if classless:
        case.notes.append(
            f"With no class from A to D, {_format_names(classless)} counted as class B."
        )
