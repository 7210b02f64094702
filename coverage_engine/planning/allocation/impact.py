"""Whether a new or changed station keeps to the rules, and what it does to the others."""

from collections.abc import Sequence
from typing import Unpack

import xarray as xr

from coverage_engine import jobs, keywords
from coverage_engine.core.errors import InputError
from coverage_engine.earth.atmosphere import sun
from coverage_engine.mapping.on_air import is_on_air, off_air_notes
from coverage_engine.mapping.study_result import StudyResult
from coverage_engine.planning.allocation import allocation_result
from coverage_engine.planning.allocation.apply_rules import examine_case
from coverage_engine.planning.allocation.case import AllocationCase, open_case
from coverage_engine.planning.interference.study import Study
from coverage_engine.planning.scenario import Scenario
from coverage_engine.settings.grid import WorkerSettings
from coverage_engine.settings.job import Arguments
from coverage_engine.settings.studies import CommunitySettings, ThresholdSettings
from coverage_engine.stations.operations import StationOperations
from coverage_engine.stations.station_identity import exclude_stations, is_same_station
from coverage_engine.stations.transmitter import (
    Transmitter,
    validate_stations,
    validate_transmitter,
)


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
    proposed = validate_transmitter(proposed, "proposed")
    others = validate_stations(others)
    if replaces is not None:
        _check_listed([validate_transmitter(replaces, "replaces")], others)
    arguments = jobs.IMPACT.parse(options, time=time)
    case = _examine_proposal(arguments, proposed, others, replaces)
    return _finish_result([case], "effect on other stations", arguments).to_dataset()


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
    operations = StationOperations.from_argument(proposed, "proposed")
    others = validate_stations(others)
    replaced = validate_stations(replaces, "replaces")
    _check_listed(replaced, others)
    arguments = jobs.ALLOCATION.parse(options)
    if not arguments.get(ThresholdSettings).is_given:
        arguments = arguments.with_values(**arguments.defaults_not_overridden({"rules": "fcc"}))
    cases = []
    for time, row in operations.rows_by_period().items():
        old = next((old for old in replaced if is_on_air(old, time)), None)
        listed = others if old else exclude_stations(replaced, others)
        cases.append(_examine_proposal(arguments.with_values(time=time), row, listed, old))
    result = _finish_result(cases, "allocation study", arguments)
    result.notes += operations.notes
    return result.to_dataset()


def _check_listed(replaced: list[Transmitter], listed: list[Transmitter]) -> None:
    if not all(any(is_same_station(old, row) for row in listed) for old in replaced):
        raise InputError("replaces must be one of the others", setting="replaces")


def _examine_proposal(
    arguments: Arguments,
    proposed: Transmitter,
    listed: list[Transmitter],
    replaces: Transmitter | None,
) -> AllocationCase:
    """The findings for a proposal at the time that the settings give."""
    scenario, notes = Scenario.for_interference(arguments).for_limits_at(proposed)
    needs_minimum = not scenario.rules.allocation
    study = Study.open(scenario, arguments.get(WorkerSettings).workers(), needs_minimum)
    case = open_case(study, proposed, listed, replaces)
    case.notes += notes
    examine_case(case, listed, arguments.get(CommunitySettings))
    return case


def _finish_result(cases: list[AllocationCase], title: str, arguments: Arguments) -> StudyResult:
    result = allocation_result.build_result(cases, title)
    used: set[str] = set()
    for case in cases:
        used |= case.settings_used | case.study.settings_used([case.proposed])
        result.notes += off_air_notes([case.proposed], case.study.scenario.time)
    result.notes += arguments.unused_notes(used)
    return result
