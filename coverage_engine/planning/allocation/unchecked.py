"""What a study could not check."""

from collections.abc import Sequence

from coverage_engine.planning.allocation.case import Case
from coverage_engine.planning.interference.protection import CO_CHANNEL_KHZ
from coverage_engine.stations.transmitter import (
    NO_PATTERN,
    NO_PATTERNS,
    POWER_AS_EMRP,
    Transmitter,
    is_abroad,
)
from coverage_engine.tables.reading import some

_LEAST_MARGIN_DB = 30.0


def _names(stations: Sequence[Transmitter]) -> str:
    return some(dict.fromkeys(each.name or "the proposal" for each in stations), 12)


def lacks_pattern(station: Transmitter) -> bool:
    """Whether a station is, or may be, directional in a way that its list does not give."""
    return bool({NO_PATTERN, NO_PATTERNS} & set(station.assumptions))


def towers(stations: Sequence[Transmitter]) -> list[str]:
    """Whose radiation is only a guess."""
    blind = [each for each in stations if lacks_pattern(each)]
    plain = [e for e in stations if POWER_AS_EMRP in e.assumptions and not lacks_pattern(e)]
    return [
        f"The towers of {_names(listed)} are unknown, so {guess}; give tower_tables or arrays."
        for listed, guess in (
            (blind, "the power was taken to go equally all round, whatever the real pattern"),
            (plain, "the power was taken as the e.m.r.p."),
        )
        if listed
    ]


def add(case: Case, involved: Sequence[Transmitter], listed: Sequence[Transmitter]) -> None:
    """Record all of it. The stations `involved` are those whose radiation set some figure."""
    proposed, rules = case.proposed, case.study.engine.protection.rules
    for text in rules.unchecked:
        case.check("the agreement", None, text)
    for text in towers([proposed, *involved]):
        case.check("antennas", None, text)
    for text in case.study.foreign_note(proposed, listed):
        case.check("foreign stations", None, text)
    if not rules.allocation:
        return
    close = [each.victim for each in case.limits if each.margin_db < _LEAST_MARGIN_DB]
    if foreign := [each for each in close if is_abroad(proposed, each)]:
        text = f"The treaties' annexes protect {_names(foreign)}; the domestic rules stood in."
        case.check("treaties", None, text)
    clear = [
        e for e in case.within(CO_CHANNEL_KHZ) if e.station_class == "A" and e.country in ("", "US")
    ]
    if clear and case.label == "day" and proposed.station_class not in ("A", "C"):
        text = f"The radiation towards {_names(clear)} is capped by charts that are not built in."
        case.check("critical hours (73.187)", None, text)
    victims = [each.victim for each in case.limits]
    if classless := [e for e in (proposed, *victims) if e.station_class not in tuple("ABCD")]:
        case.notes.append(f"With no class from A to D, {_names(classless)} counted as class B.")
