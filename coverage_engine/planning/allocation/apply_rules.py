"""Apply a rule set to a proposal: find its limits, map its victims and make the other checks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from coverage_engine.mapping import labels
from coverage_engine.mapping.study_result import ResultTable
from coverage_engine.planning.allocation import (
    community_coverage,
    day_protection,
    night_limit,
    night_protection,
    unchecked_rules,
)
from coverage_engine.planning.allocation.case import AllocationCase
from coverage_engine.planning.allocation.distant_victims import ALWAYS_MAPPED, DistantVictim
from coverage_engine.planning.allocation.night_limit import NightSum
from coverage_engine.planning.allocation.victim_maps import VictimMaps
from coverage_engine.planning.interference.interferer_search import InterfererSearch
from coverage_engine.planning.interference.study import Study
from coverage_engine.planning.rules.protection import AllocationRules
from coverage_engine.planning.rules.threshold import Threshold
from coverage_engine.planning.service.reception import Reception
from coverage_engine.planning.service.service_rules import ServiceRules
from coverage_engine.settings.studies import CommunitySettings, ThresholdSettings
from coverage_engine.stations.transmitter import Transmitter

_MAPPED_WITHIN_DB = 3.0
_INVOLVED_WITHIN_DB = 20.0


def examine_case(
    case: AllocationCase, listed: Sequence[Transmitter], settings: CommunitySettings
) -> None:
    """Add all the limits, checks, victims' losses and notes of an allocation study to a case.

    `listed` is the user's whole station list, which is checked for signs of missing stations.
    """
    rules = case.study.scenario.rules.allocation
    victims = _find_victims(case, case.others)
    involved: list[Transmitter] = []
    if rules:
        _add_contour_limits(case, rules, case.others)
        involved = _check_own_service(case, rules, settings)
        if case.study.service is None:
            near_limit = {
                limit.victim for limit in case.limits if limit.margin_db < _MAPPED_WITHIN_DB
            }
            victims = [victim for victim in victims if victim in near_limit]
        case.attributes["allowed_rise_db"] = np.nan
    else:
        case.settings_used.add("allowed_rise_db")
        case.attributes["allowed_rise_db"] = case.study.scenario.allowed_rise_db
    _map_victims(case, victims)
    involved += [limit.victim for limit in case.limits if limit.margin_db < _INVOLVED_WITHIN_DB]
    unchecked_rules.add_to_case(case, involved, listed)
    case.study = _study_with_threshold(case, case.proposed)


def find_limiting_victim(
    case: AllocationCase, likely_victims: Sequence[Transmitter]
) -> Transmitter | None:
    """Return a station whose limit the proposal breaks, or None if it meets all the limits.

    The limits are the same as in `examine_case`. To save time, `likely_victims` are tried first,
    and the search stops early when a limit is broken.
    """
    rules = case.study.scenario.rules.allocation
    likely = set(likely_victims)
    likely_stations = [other for other in case.others if other in likely]
    remaining_stations = [other for other in case.others if other not in likely]
    for stations in (likely_stations, remaining_stations):
        if rules:
            _add_contour_limits(case, rules, stations)
        else:
            _add_rise_limits_until_broken(case, _find_victims(case, stations))
        if not case.meets_limits:
            return min(case.limits, key=lambda limit: limit.margin_db).victim
    return None


def _find_victims(case: AllocationCase, stations: Sequence[Transmitter]) -> list[Transmitter]:
    """Return the victims of the proposal or of the station that it replaces, nearest first."""
    sources = [case.proposed] if case.replaces is None else [case.proposed, case.replaces]
    search = InterfererSearch(case.study.engine, sources, are_proposed=True)
    return sorted(filter(search.find_interferers, stations), key=case.distance_km)


def _add_contour_limits(
    case: AllocationCase, rules: AllocationRules, stations: Sequence[Transmitter]
) -> None:
    """Add the FCC's day or night limits that protect `stations` to the case."""
    if case.period == "day":
        day_protection.OverlapChecker(case, rules).add_limits(stations)
    else:
        night_protection.add_limits(case, rules, stations)


def _add_rise_limits_until_broken(case: AllocationCase, victims: list[Transmitter]) -> None:
    """Add limits on the rise of the victims' usable fields, until one limit is broken.

    The victims are taken in descending order of their maximum possible nuisance field. Those that
    the proposal certainly cannot affect beyond the allowed rise are skipped.
    """
    rise_db = case.study.scenario.allowed_rise_db
    bounds = [DistantVictim(case, case.study, victim) for victim in victims]
    search = InterfererSearch(case.study.engine, case.others)
    for bound in sorted(bounds, key=lambda bound: -bound.excess_db):
        if bound.margin_db(rise_db) >= 0 or not case.meets_limits:
            return
        VictimMaps(case, case.study, bound.victim, search).add_limit(rise_db)


def _map_victims(case: AllocationCase, victims: list[Transmitter]) -> None:
    """Map each victim's losses, and add its limit if the rules restrict the usable field's rise."""
    scenario = case.study.scenario
    rise_db = None if scenario.rules.allocation else scenario.allowed_rise_db
    victims = _screen_distant_victims(case, victims, rise_db)
    search = InterfererSearch(case.study.engine, case.others)
    notes = []

    def map_victim(block: slice) -> None:
        victim = victims[block.start]
        maps = VictimMaps(case, _study_with_threshold(case, victim), victim, search)
        notes.append(maps.add_to_case(draws_service=rise_db is not None or case.period == "night"))
        if rise_db is not None:
            maps.add_limit(rise_db)

    case.study.workers.run_serially("Studying each station", map_victim, len(victims))
    case.notes += labels.merge_station_notes(victims, notes)


def _screen_distant_victims(
    case: AllocationCase, victims: list[Transmitter], rise_db: float | None
) -> list[Transmitter]:
    """Return the victims that need a map, and add the others to the case as unaffected.

    The ALWAYS_MAPPED victims with the highest possible nuisance fields are always returned.
    """
    if len(victims) <= ALWAYS_MAPPED:
        return victims
    bounds = [
        DistantVictim(case, _study_with_threshold(case, victim), victim) for victim in victims
    ]
    ranked = sorted(bounds, key=lambda bound: -bound.excess_db)
    unaffected = dict.fromkeys(bound for bound in ranked[ALWAYS_MAPPED:] if bound.is_unaffected)
    for bound in unaffected:
        bound.add_to_case(rise_db)
    if unaffected:
        case.notes.append(
            f"{len(unaffected)} stations are too far away to be affected over any path, and were "
            "not mapped."
        )
    return [bound.victim for bound in bounds if bound not in unaffected]


def _study_with_threshold(case: AllocationCase, station: Transmitter) -> Study:
    """Return the case's study, with the station's protected level as its default threshold."""
    study = case.study
    rules = study.scenario.rules.allocation
    if study.service or not rules:
        return study
    if case.period == "day":
        mv_m = day_protection.select_contour_pair(rules, 0, station.station_class).protected_mv_m
    elif station.station_class == "A":
        mv_m = rules.class_a_adjacent.protected_mv_m
    else:
        mv_m = rules.class_b_night_mv_m
    threshold = Threshold(ThresholdSettings(threshold_mv_m=mv_m))
    return replace(study, service=ServiceRules(threshold, Reception(study.scenario.surroundings)))


def _check_own_service(
    case: AllocationCase, rules: AllocationRules, settings: CommunitySettings
) -> list[Transmitter]:
    """Check community coverage and blanketing, and by night find the proposal's night limit.

    Return the interferers in the night sum with 25 % exclusion. By day the list is empty.
    """
    limit_mv_m = 0.0
    involved = []
    if case.period == "night":
        (night_sum,) = NightSum.for_victims(case.study, [case.proposed], case.others)
        rows = night_sum.to_rows(case.study, case.proposed)
        limit_mv_m = night_sum.rss_mv_m(0.5)
        case.attributes["night_limit_mv_m"] = limit_mv_m
        case.tables["interferer"] = ResultTable(rows, night_limit.INTERFERER_COLUMNS)
        terms = zip(night_sum.interferers, rows, strict=True)
        involved = [interferer.transmitter for interferer, row in terms if row["in_25"]]
    community_coverage.check_coverage(case, rules, settings, limit_mv_m)
    community_coverage.check_blanketing(case)
    return involved
