"""What a study could not check."""

import math
from collections.abc import Sequence

import numpy as np

from coverage_engine.earth.geometry.sphere import GreatCircles
from coverage_engine.planning.allocation.case import Case
from coverage_engine.planning.rules.protection import CO_CHANNEL_KHZ, MostPower
from coverage_engine.stations.antennas.towers import TowerArray
from coverage_engine.stations.identity import is_abroad
from coverage_engine.stations.marks import MISSING_PATTERN
from coverage_engine.stations.transmitter import Transmitter
from coverage_engine.tables.reading import some

_LEAST_MARGIN_DB = 30.0
_LONELY_KM = 3000.0


def _names(stations: Sequence[Transmitter]) -> str:
    return some(dict.fromkeys(each.name or "the proposal" for each in stations), 12)


def lacks_pattern(station: Transmitter) -> bool:
    """Whether a station is, or may be, directional in a way that its list does not give."""
    return bool(station.given.marks & MISSING_PATTERN)


def towers(stations: Sequence[Transmitter]) -> list[str]:
    """Whose radiation is only a guess."""
    blind = [each for each in stations if lacks_pattern(each)]
    plain = [
        station
        for station in stations
        if station.given.power.is_efficiency_unknown and not lacks_pattern(station)
    ]
    return [
        f"The towers of {_names(listed)} are unknown, so {guess}; give tower_tables or arrays."
        for listed, guess in (
            (blind, "the power was taken to go equally all round, whatever the real pattern"),
            (plain, "the power was taken as the e.m.r.p."),
        )
        if listed
    ]


def _add_standing(case: Case, channels_khz: list[float], powers: list[MostPower]) -> None:
    """A channel or a power that the rules do not seem to provide for."""
    proposed, (first, last, step) = case.proposed, channels_khz
    khz, array = proposed.frequency_khz, proposed.antenna
    if not first <= khz <= last or abs(math.remainder(khz - first, step or 1e-9)) > CO_CHANNEL_KHZ:
        text = f"{khz:g} kHz is none of the rules' channels: {first:g} to {last:g}, {step:g} apart."
        case.check("the channel", None, text)
    kw = array.power_kw if isinstance(array, TowerArray) else proposed.emrp_kw
    most_kw = min(
        (
            each.kw
            for each in powers
            if each.station_class in ("", proposed.station_class)
            and each.time in ("", case.period)
            and khz >= each.from_khz
        ),
        default=math.inf,
    )
    if kw > most_kw:
        given = "goes into the array." if isinstance(array, TowerArray) else "is its e.m.r.p."
        text = f"The transmitter may have {most_kw:g} kW by {case.period}, and {kw:.3g} kW {given}"
        case.check("the class's power (73.21)", None, text)


def add(case: Case, involved: Sequence[Transmitter], listed: Sequence[Transmitter]) -> None:
    """Record all of it. The stations `involved` are those whose radiation set some figure."""
    proposed, rules = case.proposed, case.study.engine.protection.rules
    for text in rules.unchecked:
        case.check("the agreement", None, text)
    for text in towers([proposed, *involved]):
        case.check("antennas", None, text)
    for text in case.study.foreign_note(proposed, listed):
        case.check("foreign stations", None, text)
    lon, lat = np.reshape([(each.lon, each.lat) for each in listed], (-1, 2)).T
    if not (GreatCircles(proposed.lon, proposed.lat, lon, lat).distance_km < _LONELY_KM).any():
        text = f"No listed station is within {_LONELY_KM:g} km; check the position and the list."
        case.check("neighbours", None, text)
    if not rules.allocation:
        return
    _add_standing(case, rules.channels_khz, rules.allocation.powers)
    close = [each.victim for each in case.limits if each.margin_db < _LEAST_MARGIN_DB]
    if foreign := [each for each in close if is_abroad(proposed, each)]:
        text = f"The treaties' annexes protect {_names(foreign)}; the domestic rules stood in."
        case.check("treaties", None, text)
    clear = [
        e for e in case.within(CO_CHANNEL_KHZ) if e.station_class == "A" and e.country in ("", "US")
    ]
    if clear and case.period == "day" and proposed.station_class not in ("A", "C"):
        text = f"The radiation towards {_names(clear)} is capped by charts that are not built in."
        case.check("critical hours (73.187)", None, text)
    victims = [each.victim for each in case.limits]
    if classless := [e for e in (proposed, *victims) if e.station_class not in tuple("ABCD")]:
        case.notes.append(f"With no class from A to D, {_names(classless)} counted as class B.")
