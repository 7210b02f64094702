"""Apply the rules to a case: find its limits, its effect on other stations, and other checks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from coverage_engine.mapping import labels
from coverage_engine.mapping.study_result import Table
from coverage_engine.planning.allocation import community, day, night, night_limit, unchecked
from coverage_engine.planning.allocation.case import Case
from coverage_engine.planning.allocation.distant_victims import ALWAYS_MAPPED, DistantVictim
from coverage_engine.planning.allocation.night_limit import NightSum
from coverage_engine.planning.allocation.victim_maps import VictimMaps
from coverage_engine.planning.interference.interferer_search import InterfererSearch
from coverage_engine.planning.interference.study import Study
from coverage_engine.planning.rules.protection import Allocation
from coverage_engine.planning.rules.threshold import Threshold
from coverage_engine.planning.service.margin import ServiceRules
from coverage_engine.planning.service.reception import Reception
from coverage_engine.settings.studies import Community, Minimum
from coverage_engine.stations.transmitter import Transmitter

_MAPPED_WITHIN_DB = 3.0
_INVOLVED_WITHIN_DB = 20.0


def examine(case: Case, listed: Sequence[Transmitter], settings: Community) -> None:
    """Add all the findings of an allocation study to a case.

    `listed` is the user's whole list of stations, in which gaps are looked for.
    """
    rules = case.study.scenario.rules.allocation
    victims = _victims(case, case.others)
    involved: list[Transmitter] = []
    if rules:
        _add_contour_limits(case, rules, case.others)
        involved = _add_own_service(case, rules, settings)
        if case.study.service is None:
            close = {limit.victim for limit in case.limits if limit.margin_db < _MAPPED_WITHIN_DB}
            victims = [victim for victim in victims if victim in close]
        case.attributes["allowed_rise_db"] = np.nan
    else:
        case.used.add("allowed_rise_db")
        case.attributes["allowed_rise_db"] = case.study.scenario.allowed_rise_db
    _map_victims(case, victims)
    involved += [limit.victim for limit in case.limits if limit.margin_db < _INVOLVED_WITHIN_DB]
    unchecked.add(case, involved, listed)
    case.study = _protecting(case, case.proposed)


def first_broken_limit(case: Case, likely_victims: Sequence[Transmitter]) -> Transmitter | None:
    """A station whose limit the proposal breaks, or None if it keeps to all the limits.

    The limits are those of `examine`. To save time, the `likely_victims` are tried first, and the
    search stops at the first limit that is broken.
    """
    rules = case.study.scenario.rules.allocation
    likely = set(likely_victims)
    first = [other for other in case.others if other in likely]
    rest = [other for other in case.others if other not in likely]
    for stations in (first, rest):
        if rules:
            _add_contour_limits(case, rules, stations)
        else:
            _add_rise_limits_until_broken(case, _victims(case, stations))
        if not case.keeps_to_limits:
            return min(case.limits, key=lambda limit: limit.margin_db).victim
    return None


def _victims(case: Case, stations: Sequence[Transmitter]) -> list[Transmitter]:
    """The stations that the proposal or the station it replaces can disturb, the nearest first."""
    sources = [case.proposed] if case.replaces is None else [case.proposed, case.replaces]
    search = InterfererSearch(case.study.engine, sources, are_proposed=True)
    return sorted(filter(search.against, stations), key=case.distance_km)


def _add_contour_limits(case: Case, rules: Allocation, stations: Sequence[Transmitter]) -> None:
    """Add the limits with which the FCC's rules protect some of the other stations."""
    if case.period == "day":
        day.Overlaps(case, rules).add(stations)
    else:
        night.add_limits(case, rules, stations)


def _add_rise_limits_until_broken(case: Case, victims: list[Transmitter]) -> None:
    rise_db = case.study.scenario.allowed_rise_db
    bounds = [DistantVictim(case, case.study, victim) for victim in victims]
    search = InterfererSearch(case.study.engine, case.others)
    for bound in sorted(bounds, key=lambda bound: -bound.excess_db):
        if bound.margin_db(rise_db) >= 0 or not case.keeps_to_limits:
            return
        VictimMaps(case, case.study, bound.victim, search).add_limit(rise_db)


def _map_victims(case: Case, victims: list[Transmitter]) -> None:
    """Map what each victim loses. Where the rules limit the rise of its usable field, add that."""
    scenario = case.study.scenario
    rise_db = None if scenario.rules.allocation else scenario.allowed_rise_db
    victims = _without_distant_victims(case, victims, rise_db)
    search = InterfererSearch(case.study.engine, case.others)
    notes = []

    def add(block: slice) -> None:
        victim = victims[block.start]
        maps = VictimMaps(case, _protecting(case, victim), victim, search)
        notes.append(maps.record(draws_service=rise_db is not None or case.period == "night"))
        if rise_db is not None:
            maps.add_limit(rise_db)

    case.study.workers.in_turn("Studying each station", add, len(victims))
    case.notes += labels.merged_notes(victims, notes)


def _without_distant_victims(
    case: Case, victims: list[Transmitter], rise_db: float | None
) -> list[Transmitter]:
    """Of many victims, record those that are surely safe, and return those that need a map."""
    if len(victims) <= ALWAYS_MAPPED:
        return victims
    bounds = [DistantVictim(case, _protecting(case, victim), victim) for victim in victims]
    ranked = sorted(bounds, key=lambda bound: -bound.excess_db)
    safe = dict.fromkeys(bound for bound in ranked[ALWAYS_MAPPED:] if bound.is_safe)
    for bound in safe:
        bound.record(rise_db)
    if safe:
        case.notes.append(
            f"{len(safe)} stations are too far off for any path to harm them, and were not mapped."
        )
    return [bound.victim for bound in bounds if bound not in safe]


def _protecting(case: Case, station: Transmitter) -> Study:
    """The case's study. If it has no minimum field, a station's protected contour becomes that."""
    study = case.study
    rules = study.scenario.rules.allocation
    if study.service or not rules:
        return study
    if case.period == "day":
        mv_m = day.pair_for(rules, 0, station.station_class).protected_mv_m
    elif station.station_class == "A":
        mv_m = rules.class_a_adjacent.protected_mv_m
    else:
        mv_m = rules.class_b_night_mv_m
    threshold = Threshold(Minimum(threshold_mv_m=mv_m))
    return replace(study, service=ServiceRules(threshold, Reception(study.scenario.surroundings)))


def _add_own_service(case: Case, rules: Allocation, settings: Community) -> list[Transmitter]:
    """Check the proposal's own coverage. Returns the stations that set its night limit."""
    limit_mv_m = 0.0
    involved = []
    if case.period == "night":
        (night_sum,) = NightSum.of_each(case.study, [case.proposed], case.others)
        rows = night_sum.rows(case.study, case.proposed)
        limit_mv_m = night_sum.rss_mv_m(0.5)
        case.attributes["night_limit_mv_m"] = limit_mv_m
        case.tables["interferer"] = Table(rows, night_limit.COLUMNS)
        terms = zip(night_sum.interferers, rows, strict=True)
        involved = [interferer.transmitter for interferer, row in terms if row["in_25"]]
    community.check_coverage(case, rules, settings, limit_mv_m)
    community.check_blanketing(case)
    return involved
