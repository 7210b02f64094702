"""The public allocation studies, which check a new or changed station against the rules."""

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
    """Check whether the rules allow a new or changed station, and find its effect on the others.

    The study is for one time; `allocation_study` covers day and night together. Except under the
    FCC's rules, a threshold is required, in any of the forms that `service_area` accepts.

    Parameters
    ----------
    proposed
        The new station, or the changed station in its new form.
    others
        The existing stations.
    replaces
        The station in `others` that the proposal changes, if any. If the proposal is a permit, the
        default is its licence.
    time
        "day" counts only the interferers' ground waves. "night", a datetime or an ISO 8601 text
        counts their sky waves too.

    Returns
    -------
    xarray.Dataset
        Each table is a dimension, and its columns are the variables whose names start with the
        table's name, such as `limit_margin_db`. Use `table` to extract one.

        - Attributes of the verdict: `verdict`, in words; `passes`, which is 1 if every rule that
          was checked is met; `unchecked`, which lists the other rules; `least_margin_db`; and
          `permitted_emrp_kw`, the maximum e.m.r.p. that meets every limit with the same antenna.
        - Attributes of the victims: the totals `area_lost_km2` and `population_lost`,
          `greatest_rise_db` and `allowed_rise_db`. The notes are in `assumptions`.
        - Map: the proposal's `field_strength` (dB(µV/m)).
        - By bearing: the proposed `cmf` and the `permitted_cmf` (V), `permitted_emrp` (kW), and
          `limiting_station` (its number in the table `station`, or 0). The permitted values are
          infinite where there is no limit.
        - Table `limit`, with each limit at its tightest point: `time`, `victim_name`, `rule`,
          `passes`, `margin_db`, `bearing_deg`, `low_elevation_deg`, `high_elevation_deg`,
          `permitted_v`, `proposed_v`, `from_bearing_deg`, `to_bearing_deg`, `binds` (whether it is
          the tightest limit on some bearing), `overlap_km2`, `overlap_population` and `remark`.
        - Table `check`, with the other tests: `time`, `rule`, `result` and `finding`.
        - Table `station`, with the proposal first: `name`, `lat`, `lon`, `frequency_khz`,
          `emrp_kw`, `role`, `distance_km`, `protection_db`, `greatest_nuisance_dbuvm`, `rise_db`
          (the maximum in the victim's service area), `area_lost_km2`, `population_lost`, and
          `overlap_km2` (of its protected contour with the proposal's interfering contour).
        - Table `outline`: service areas, lost areas, contours and overlaps, as in `service_area`.
        - By night under the FCC's rules: the proposal's own `night_limit_mv_m` and the table
          `interferer`, as in `night_limit`.

    Notes
    -----
    Under the ITU's rules, each victim is mapped with and without the proposal, and the rise in its
    usable field must not exceed `allowed_rise_db`. Under the FCC's rules, contours must not overlap
    by day, and the sky wave towards class A and class B stations is limited by night. The FCC's
    rules also check community coverage and blanketing, which `permitted_emrp_kw` does not cover.

    Critical hours and the annexes of the treaties are not checked.

    References
    ----------
    47 CFR 73.24
    47 CFR 73.37
    47 CFR 73.182
    GE75
    RJ81

    Examples
    --------
    >>> import coverage_engine as ce
    >>> new = ce.Transmitter(lat=40, lon=-100, frequency_khz=1000, emrp_kw=1)
    >>> existing = ce.Transmitter(lat=40, lon=-97, frequency_khz=1000, emrp_kw=1)
    >>> study = ce.station_impact(new, [existing], threshold_dbuvm=60, conductivity=8)
    >>> study.passes, round(study.greatest_rise_db), round(float(study.permitted_emrp_kw), 2)
    (0, 4, 0.08)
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
    """Check a new or changed station by day and by night, and give one verdict.

    This runs `station_impact` for each period in which the proposal is on the air. If neither a
    threshold nor `rules` is given, the FCC's rules apply.

    Parameters
    ----------
    proposed
        The new or changed station. If it operates differently by day and by night, give two
        transmitters, each with its `period`.
    others
        The existing stations.
    replaces
        The station in `others` that the proposal changes, or its day and night entries.

    Returns
    -------
    xarray.Dataset
        The result of `station_impact`, with one `verdict`, `passes` and `unchecked` for both
        periods. If the proposal is on the air in both periods, the result differs as follows.

        - The tables `station`, `limit` and `check` have rows for both, with a column `time`.
        - `least_margin_db`, `permitted_emrp_kw` and the variables by bearing start with `day_` or
          `night_`, as in `night_permitted_cmf` (V).
        - The map `field_strength` (dB(µV/m)) is for the day.
        - The attributes `area_lost_km2`, `population_lost` and `greatest_rise_db` are omitted.

    Notes
    -----
    `station_impact` describes the tests and their limits. Under the FCC's rules, give each station
    its class and country. A station with no class is treated as class B.

    References
    ----------
    47 CFR 73.24
    47 CFR 73.37
    47 CFR 73.182

    Examples
    --------
    This station meets the day limit, but exceeds the night limit by 20 dB:

    >>> import coverage_engine as ce
    >>> new = ce.Transmitter(lat=39.6, lon=-104, frequency_khz=1410, emrp_kw=1)
    >>> existing = ce.Transmitter(lat=37.7, lon=-97.4, frequency_khz=1410, emrp_kw=1)
    >>> study = ce.allocation_study(new, [existing], conductivity=8)
    >>> study.passes, round(study.day_least_margin_db), round(study.night_least_margin_db)
    (0, 44, -20)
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
    """Raise InputError unless every station in `replaced` is also in `listed`."""
    if not all(any(is_same_station(old, row) for row in listed) for old in replaced):
        raise InputError("replaces must be one of the others", setting="replaces")


def _examine_proposal(
    arguments: Arguments,
    proposed: Transmitter,
    listed: list[Transmitter],
    replaces: Transmitter | None,
) -> AllocationCase:
    """Return a proposal's case, with all its findings, at the time given in `arguments`."""
    scenario, notes = Scenario.for_interference(arguments).for_limits_at(proposed)
    needs_minimum = not scenario.rules.allocation
    study = Study.open(scenario, arguments.get(WorkerSettings).workers(), needs_minimum)
    case = open_case(study, proposed, listed, replaces)
    case.notes += notes
    examine_case(case, listed, arguments.get(CommunitySettings))
    return case


def _finish_result(cases: list[AllocationCase], title: str, arguments: Arguments) -> StudyResult:
    """Build the result of the cases, and add notes on off-air periods and unused settings."""
    result = allocation_result.build_result(cases, title)
    used: set[str] = set()
    for case in cases:
        used |= case.settings_used | case.study.settings_used([case.proposed])
        result.notes += off_air_notes([case.proposed], case.study.scenario.time)
    result.notes += arguments.unused_notes(used)
    return result
