"""Whether a new or changed station keeps to the rules, and what it does to the others."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import xarray as xr

from coverage_engine import jobs, keywords
from coverage_engine.core.errors import InputError
from coverage_engine.earth.atmosphere import sun
from coverage_engine.mapping import labels
from coverage_engine.mapping.on_air import is_on_air
from coverage_engine.planning.allocation import (
    community,
    day,
    night,
    night_limit,
    unchecked,
    verdict,
)
from coverage_engine.planning.allocation.case import Case
from coverage_engine.planning.allocation.harm import Harm
from coverage_engine.planning.allocation.night_limit import NightSum
from coverage_engine.planning.allocation.remote import ALWAYS_MAPPED, Remote
from coverage_engine.planning.interference.protection import Allocation
from coverage_engine.planning.interference.roster import Roster
from coverage_engine.planning.interference.study import Study, by_period, checked_stations
from coverage_engine.planning.service.threshold import Threshold
from coverage_engine.settings.job import Given
from coverage_engine.settings.studies import Community, Minimum, Tolerance
from coverage_engine.stations.lists.reading import twins_note
from coverage_engine.stations.transmitter import (
    Transmitter,
    checked_transmitter,
    is_permit,
    same_station,
)

MAX_VICTIMS = 2000
_MAPPED_WITHIN_DB, _INVOLVED_WITHIN_DB = 3.0, 20.0


@jobs.IMPACT
def station_impact(
    proposed: Transmitter,
    others: Sequence[Transmitter],
    *,
    replaces: Transmitter | None = None,
    time: sun.Time = "day",
    **options: Unpack[keywords.StationImpact],
) -> xr.Dataset:
    """Whether the rules allow a new or changed station, and its effect on the others.

    Parameters
    ----------
    proposed, others
        The station, and those that exist.
    replaces
        The one among `others` that it changes, if any; for a permit, its licence.
    time
        As for `interference_map`. Except under the FCC's rules, a minimum field is required.

    Returns
    -------
    xarray.Dataset
        The attributes `verdict`, in words; `passes`, 1 if it keeps to all that was checked; and
        `unchecked`. Along `limit`, each rule's tightest place, and along `check` the other tests.
        Along `station`, after the proposal itself: the greatest `station_rise_db` in each
        one's service, `station_area_lost_km2`, `station_population_lost`, and the
        `station_overlap_km2` of its protected contour with the proposal's interfering one.
        Along `bearing`: the `permitted_cmf` and `permitted_emrp`, infinite where no station
        limits them, and the `limiting_station`. The map is of the proposal's field.
    """
    proposed, others = checked_transmitter(proposed, "proposed"), checked_stations(others)
    replaced = [] if replaces is None else [checked_transmitter(replaces, "replaces")]
    given = jobs.IMPACT.read(options, time=time)
    return _Inquiry(given, others, replaced).of([(proposed, given)], "effect on other stations")


@jobs.ALLOCATION
def allocation_study(
    proposed: Transmitter | Sequence[Transmitter],
    others: Sequence[Transmitter],
    *,
    replaces: Transmitter | Sequence[Transmitter] = (),
    **options: Unpack[keywords.AllocationStudy],
) -> xr.Dataset:
    """`station_impact` by day and by night in one result; by default under the FCC's rules.

    Parameters
    ----------
    proposed, replaces
        A station, or its day and its night figures, each with its `period`.

    Returns
    -------
    xarray.Dataset
        As from `station_impact`, with one verdict. The tables have a column of the time, and
        other names start with it, as in `night_permitted_cmf`. The map is of the day. Under the
        FCC's rules it also holds the proposal's own `night_limit`.
    """
    stations, given = by_period(proposed, "proposed"), jobs.ALLOCATION.read(options)
    if not given.get(Minimum).is_given:
        given = given.changed(**given.lacking({"rules": "fcc"}))
    timed = [(each, given.changed(time=time)) for time, each in stations.items()]
    inquiry = _Inquiry(given, checked_stations(others), checked_stations(replaces, "replaces"))
    return inquiry.of(timed, "allocation study")


class _Inquiry:
    def __init__(
        self, given: Given, listed: list[Transmitter], replaced: list[Transmitter]
    ) -> None:
        if not all(any(same_station(one, each) for each in listed) for one in replaced):
            raise InputError("replaces must be one of the others")
        self._given, self._listed, self._replaced = given, listed, replaced
        self._more: dict[str, Any] = {}
        self._tables: dict[str, xr.Variable] = {}
        self._used: set[str] = set()

    def of(self, timed: list[tuple[Transmitter, Given]], title: str) -> xr.Dataset:
        cases = [self._judged(*each) for each in timed]
        if title == "allocation study" and len(cases) == 1:
            cases[0].notes.append(f"The station has figures only for the {cases[0].label}.")
        for case in cases:
            self._used |= case.study.used([case.proposed])
        result = verdict.result(cases, title, self._more).assign(self._tables)
        return labels.noted(result, cases[0].study.remarks([cases[0].proposed], self._used))

    def _case(self, proposed: Transmitter, given: Given) -> Case:
        study, notes = Study.of(given, proposed), []
        time = study.engine.time
        label = sun.period_at(time, proposed.lon, proposed.lat)
        if not study.engine.protection.rules.allocation:
            study = Study.of(given, proposed, needs_minimum=True)
        elif time != label:
            study = Study.of(given.changed(time=label), proposed)
            notes.append(f"These rules know only day and night, so the time was taken as {label}.")
        others = study.on_air(self._listed)
        fitting = [each for each in self._replaced if is_on_air(each, time)]
        if is_permit(proposed):
            fitting += [e for e in others if same_station(e, proposed) and not is_permit(e)]
        gone = self._replaced or [proposed]
        if len(self._replaced) == 1 and "time" in self._given.options:  # named for this time
            fitting = self._replaced
        old = next(iter(fitting), None)
        if old is None and any(same_station(each, proposed) for each in others):
            notes.append("The listed station was judged as if it were new.")
        others = [each for each in others if not any(same_station(each, one) for one in gone)]
        case = Case(
            study, study.taken(proposed), old and study.taken(old), others, label, notes=notes
        )
        if len(case.within(study.engine.protection.reach_khz)) > MAX_VICTIMS:
            raise InputError(
                f"over {MAX_VICTIMS} stations are near this frequency; give those of the region"
            )
        case.notes += twins_note(case.within(2 * study.engine.protection.reach_khz))
        return case

    def _judged(self, proposed: Transmitter, given: Given) -> Case:
        case = self._case(proposed, given)
        study, rules = case.study, case.study.engine.protection.rules
        sources = Roster(study.engine, list(filter(None, (proposed, case.replaces))), True)
        near = (
            case.within(2 * study.engine.protection.reach_khz) if not case.replaces else case.others
        )
        victims = sorted((each for each in near if sources.against(each)), key=case.distance_km)
        rise_db, involved = given.get(Tolerance).allowed_rise_db, []
        rise_db = rules.allowed_rise_db if rise_db is None else rise_db
        if rules.allocation:
            involved = self._allocate(case, rules.allocation)
            if not study.threshold:
                close = {e.victim for e in case.limits if e.margin_db < _MAPPED_WITHIN_DB}
                victims = [each for each in victims if each in close]
        else:
            self._used.add("allowed_rise_db")
        self._more["allowed_rise_db"] = np.nan if rules.allocation else rise_db
        victims = self._worth_a_map(case, victims, None if rules.allocation else rise_db)
        roster, notes = Roster(study.engine, case.others), []

        def add(block: slice) -> None:
            victim = victims[block.start]
            harm = Harm(case, self._protecting(case, victim), victim, roster)
            notes.append(harm.record(draws_service=not rules.allocation or case.label == "night"))
            if not rules.allocation:
                harm.add_limit(rise_db)

        study.workers.in_turn("Studying each station", add, len(victims))
        case.notes += labels.merged_notes(victims, notes)
        involved += [each.victim for each in case.limits if each.margin_db < _INVOLVED_WITHIN_DB]
        unchecked.add(case, involved, self._listed)
        case.study = self._protecting(case, proposed)
        return case

    def _worth_a_map(
        self, case: Case, victims: list[Transmitter], rise_db: float | None
    ) -> list[Transmitter]:
        """Of many victims, record those that are surely safe, and return the rest."""
        if len(victims) <= ALWAYS_MAPPED:
            return victims
        bounds = [Remote(case, self._protecting(case, each), each) for each in victims]
        ranked = sorted(bounds, key=lambda each: -each.excess_db)
        safe = dict.fromkeys(each for each in ranked[ALWAYS_MAPPED:] if each.is_safe)
        for each in safe:
            each.record(rise_db)
        case.notes += [
            f"{len(safe)} stations are too far off for any path to harm them, and were not mapped."
        ] * bool(safe)
        return [each.victim for each in bounds if each not in safe]

    @staticmethod
    def _protecting(case: Case, station: Transmitter) -> Study:
        """The study, with a station's protected contour if no minimum was given."""
        rules = case.study.engine.protection.rules.allocation
        if case.study.threshold or not rules:
            return case.study
        mv_m = day.pair_for(rules, 0, station.station_class).protected_mv_m
        if case.label == "night":
            is_a = station.station_class == "A"
            mv_m = rules.class_a_adjacent.protected_mv_m if is_a else rules.class_b_night_mv_m
        return replace(case.study, threshold=Threshold(Minimum(threshold_mv_m=mv_m)))

    def _allocate(self, case: Case, rules: Allocation) -> list[Transmitter]:
        """Apply the FCC's rules. Returns the stations that set the proposal's night limit."""
        settings, limit_mv_m, involved = self._given.get(Community), 0.0, []
        if case.label == "day":
            day.Overlaps(case, rules).add()
        else:
            night.add_limits(case, rules)
            (own,) = NightSum.of_each(case.study, [case.proposed], case.others)
            rows = own.rows(case.study, case.proposed)
            self._more["night_limit_mv_m"] = limit_mv_m = own.rss_mv_m(0.5)
            self._tables = labels.table("interferer", rows, night_limit.COLUMNS)
            involved = [
                e.transmitter for e, row in zip(own.interferers, rows, strict=True) if row["in_25"]
            ]
        community.check_coverage(case, rules, settings, limit_mv_m)
        community.check_blanketing(case)
        if any("community" in each["rule"] for each in case.checks):
            self._used |= {"community"}
        self._used |= (
            {"new_community"} if case.replaces and settings.community is not None else set()
        )
        return involved
