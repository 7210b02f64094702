"""Find the daytime limits that prevent prohibited contour overlap (47 CFR 73.37)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import optimize

from coverage_engine.core.array_types import Real
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.mapping.labels import BEARINGS
from coverage_engine.planning.allocation.case import AllocationCase
from coverage_engine.planning.allocation.field_contours import (
    FieldContour,
    ground_wave_contours,
    ground_wave_dbuvm,
    mv_m_to_dbuvm,
)
from coverage_engine.planning.allocation.radiation_limits import RadiationLimit, Sectors, max_cmf_v
from coverage_engine.planning.rules.protection import CO_CHANNEL_KHZ, AllocationRules, ContourPair
from coverage_engine.planning.service.result_tables import Outline
from coverage_engine.stations.antennas.towers import TowerArray
from coverage_engine.stations.power import CMF_OF_1_KW_V
from coverage_engine.stations.transmitter import Transmitter, as_omnidirectional

_SCREENING_EMRP_KW = 500.0
"""A station is skipped if neither this e.m.r.p. nor the proposal's can reach it, even over sea."""
_DRAWN_WITHIN_DB = 3.0
_MIN_DRAWN = 2
_MAX_DRAWN = 12
_CLASS_C_KW = 0.25
_SAME_SITE_KM = 0.1
_POWER_SEARCH_DBKW = -60.0, 37.0
"""The search range, 1 mW to 5 MW, for the e.m.r.p. that keeps an existing overlap's area."""


class _OverlapTest(NamedTuple):
    """A requirement that the proposal's `own_mv_m` contour does not overlap `contour` of `other`.

    `is_received` is True if the proposal receives the interference, and False if it causes it.
    `rule` describes the test in the table of limits.
    """

    other: Transmitter
    contour: FieldContour
    own_mv_m: float
    rule: str
    is_received: bool


def select_contour_pair(
    rules: AllocationRules, offset_khz: float, victim_class: str
) -> ContourPair:
    """Return the protected and interfering levels for the tabulated offset nearest `offset_khz`.

    An entry for `victim_class` is preferred to the entry for all classes.
    """
    matching = [pair for pair in rules.day if pair.station_class in ("", victim_class)]
    return min(
        matching, key=lambda pair: (abs(pair.offset_khz - offset_khz), not pair.station_class)
    )


def _as_250_w_station(station: Transmitter) -> Transmitter:
    """Return the station as a non-directional one of 250 W, for the class C rule of 73.37(b)."""
    array = station.antenna
    if isinstance(array, TowerArray) and array.rms_mv_m:  # keep the array's efficiency
        return as_omnidirectional(
            station, (array.rms_mv_m / CMF_OF_1_KW_V) ** 2 / array.power_kw * _CLASS_C_KW
        )
    return as_omnidirectional(station, _CLASS_C_KW)


class OverlapChecker:
    """The daytime overlap tests of one case, with a cache of the contours that they trace."""

    def __init__(self, case: AllocationCase, rules: AllocationRules) -> None:
        self._case = case
        self._rules = rules
        self._engine = case.study.engine
        self._is_new_class_c = case.proposed.station_class == "C" and case.replaces is None
        self._trace_contour = cache(
            lambda station, mv_m: ground_wave_contours(self._engine, station, mv_m)[0]
        )

    def add_limits(self, stations: Sequence[Transmitter]) -> None:
        """Add the limits that `stations` impose to the case, with any overlaps and contours."""
        case = self._case
        max_offset_khz = max(pair.offset_khz for pair in self._rules.day) + CO_CHANNEL_KHZ
        khz = case.proposed.frequency_khz
        near = [other for other in stations if abs(other.frequency_khz - khz) <= max_offset_khz]
        tests_by_station: list[list[_OverlapTest]] = [[] for _ in near]

        def build_station_tests(block: slice) -> None:
            tests_by_station[block.start] = self._build_tests(near[block.start])

        case.study.workers.run("Tracing contours", build_station_tests, len(near), 1)
        tests = [test for station_tests in tests_by_station for test in station_tests]
        edges = [test.contour.land_boundary_points() for test in tests]
        land_tests = [(test, edge) for test, edge in zip(tests, edges, strict=True) if edge.size]
        if not land_tests:
            return
        lon, lat, _ = np.hstack([edge for _, edge in land_tests])
        station_1_kw = as_omnidirectional(case.proposed, 1.0)
        field_1_kw_dbuvm = ground_wave_dbuvm(self._engine, station_1_kw, lon, lat)
        fields = np.split(field_1_kw_dbuvm, np.cumsum([edge.shape[1] for _, edge in land_tests]))
        limits = [
            (self._compute_limit(test, edge, field), test)
            for (test, edge), field in zip(land_tests, fields, strict=False)
        ]
        for rank, (limit, test) in enumerate(sorted(limits, key=lambda pair: pair[0].margin_db)):
            if rank < _MIN_DRAWN or (limit.margin_db < _DRAWN_WITHIN_DB and rank < _MAX_DRAWN):
                self._draw_contours(test)
            limit = self._allow_existing_overlap(self._with_overlap(limit, test), test)
            case.limits.append(limit)
            if not test.is_received:
                case.victim_columns[test.other] = {"overlap_km2": limit.overlap_km2}

    def _build_tests(self, other: Transmitter) -> list[_OverlapTest]:
        """Return the tests for overlap caused to and received from `other`, if it is in range."""
        case = self._case
        engine = self._engine
        offset = abs(other.frequency_khz - case.proposed.frequency_khz)
        caused = select_contour_pair(self._rules, offset, other.station_class)
        received = select_contour_pair(self._rules, offset, "")
        comparisons = [(caused.protected_mv_m, caused.interfering_mv_m, "caused")]
        if received.protected_mv_m != received.interfering_mv_m:
            comparisons.append((received.interfering_mv_m, received.protected_mv_m, "received"))
        strongest = as_omnidirectional(
            case.proposed, max(case.proposed.emrp_kw, _SCREENING_EMRP_KW)
        )
        tests = []
        for other_mv_m, own_mv_m, direction in comparisons:
            other_range_km = engine.max_range_km(other, mv_m_to_dbuvm(other_mv_m))
            own_range_km = engine.max_range_km(strongest, mv_m_to_dbuvm(own_mv_m))
            if case.distance_km(other) > other_range_km + own_range_km:
                continue
            both_class_c = (
                direction == "received" and self._is_new_class_c and other.station_class == "C"
            )
            contour = self._trace_contour(
                _as_250_w_station(other) if both_class_c else other, other_mv_m
            )
            direction = direction if len(comparisons) > 1 else "either way"
            rule = (
                f"73.37, {offset:g} kHz, {direction}: "
                f"own {own_mv_m:g} and their {other_mv_m:g} mV/m"
            )
            tests.append(_OverlapTest(other, contour, own_mv_m, rule, direction == "received"))
        return tests

    def _station_under_test(self, test: _OverlapTest) -> Transmitter:
        """Return the proposal, or its 250 W form if a new class C station receives the overlap."""
        proposed = self._case.proposed
        return (
            _as_250_w_station(proposed) if test.is_received and self._is_new_class_c else proposed
        )

    def _compute_limit(
        self, test: _OverlapTest, edge: Real, field_1_kw_dbuvm: Real
    ) -> RadiationLimit:
        """Return the radiation limit that keeps the proposal's contour outside the other contour.

        `edge` is the result of `land_boundary_points` for the other contour. `field_1_kw_dbuvm` is
        the ground wave at those points from a non-directional 1 kW station at the proposed site.
        """
        proposed = self._case.proposed
        subject = self._station_under_test(test)
        sectors = Sectors.towards(proposed, *edge)
        permitted = CMF_OF_1_KW_V * 10 ** ((mv_m_to_dbuvm(test.own_mv_m) - field_1_kw_dbuvm) / 20)
        is_inside = test.contour.contains(proposed)
        if is_inside:
            # The first of several equally tight bearings is reported, so start with the bearing
            # towards the other station.
            plane = SitePlane(proposed.lat, proposed.lon)
            facing_plane, _ = plane.turn_towards(test.other.lat, test.other.lon)
            bearings = np.roll(BEARINGS, -round(facing_plane.heading_deg))
            sectors = Sectors(bearings, 0 * BEARINGS)
            permitted = 0 * BEARINGS
        elevations_deg = np.zeros((1, permitted.size))
        proposed_v = max_cmf_v(subject, sectors.bearing_deg, elevations_deg)
        remark = "The site is within the other station's contour." if is_inside else ""
        if subject is not proposed:  # the proposal's power and pattern do not affect the result
            remark = f"{remark} Judged at 250 W, by 73.37(b).".strip()
            permitted = np.where(permitted >= proposed_v, np.inf, 0.0)
        return RadiationLimit(
            test.other, test.rule, sectors, elevations_deg, permitted, proposed_v, remark=remark
        )

    def _overlap_outline(self, station: Transmitter, test: _OverlapTest) -> Outline | None:
        """Return the overlap of the `own_mv_m` contour of `station` with the test's, or None."""
        shape = self._trace_contour(station, test.own_mv_m).polygon.intersection(
            test.contour.polygon
        )
        name = f"{test.other.name}, {'received' if test.is_received else 'caused'}"
        return (
            Outline.from_shape(name, "overlap", shape, self._case.study.population)
            if shape.area
            else None
        )

    def _with_overlap(self, limit: RadiationLimit, test: _OverlapTest) -> RadiationLimit:
        """Return the limit with its overlap's land area and population, and draw the overlap."""
        overlap = (
            None if limit.passes else self._overlap_outline(self._station_under_test(test), test)
        )
        if overlap is None:
            return replace(limit, overlap_km2=0.0, overlap_population=0)
        self._case.add_outline(overlap, 0.0)
        totals = overlap.totals
        return replace(
            limit, overlap_km2=totals.land_area_km2, overlap_population=totals.population
        )

    def _allow_existing_overlap(self, limit: RadiationLimit, test: _OverlapTest) -> RadiationLimit:
        """Return the limit, relaxed if the station that is replaced already has an overlap.

        On the same frequency, an existing overlap may move but must not grow (73.37, Note 1).
        """
        case = self._case
        old = case.replaces
        if old is None or old.frequency_khz != case.proposed.frequency_khz:
            return limit
        old_km2 = self._overlap_km2(old, test)
        if not old_km2:
            return limit
        remark = f"It may keep or move its {old_km2:,.0f} km² of existing overlap (Note 1)."
        max_dbkw = self._power_for_overlap_dbkw(old_km2, test)
        choices = [limit.allow_gain(max_dbkw - 10 * np.log10(case.proposed.emrp_kw), remark)]
        if case.distance_km(old) < _SAME_SITE_KM:
            choices.append(replace(limit.allow_existing_radiation(old, remark), remark=remark))
        return max(choices, key=lambda choice: choice.margin_db)

    def _overlap_km2(self, station: Transmitter, test: _OverlapTest) -> float:
        """Return the land area in km² of the overlap that `station` has in a test."""
        overlap = self._overlap_outline(station, test)
        return overlap.totals.land_area_km2 if overlap else 0.0

    def _power_for_overlap_dbkw(self, area_km2: float, test: _OverlapTest) -> float:
        """Return the e.m.r.p. in dB(kW) at which the proposal's overlap on land is `area_km2`.

        The search starts from the existing station's power, so the result does not depend on the
        proposed power. The result is plus or minus infinity if it is outside the search range.
        """

        @cache
        def excess_km(power_dbkw: float) -> float:
            station = self._case.proposed.replace(emrp_kw=10 ** (power_dbkw / 10))
            return self._overlap_km2(station, test) ** 0.5 - (area_km2 * (1 + 1e-6)) ** 0.5

        min_dbkw, max_dbkw = _POWER_SEARCH_DBKW
        assert self._case.replaces is not None
        low = high = 10 * np.log10(self._case.replaces.emrp_kw)
        step_db = 1.0
        while excess_km(high) <= 0:
            if high >= max_dbkw:
                return np.inf
            low = high
            high = high + step_db
            step_db *= 2
        while excess_km(low) > 0:
            if low <= min_dbkw:
                return -np.inf
            high = low
            low = low - step_db
            step_db *= 2
        return float(optimize.brentq(excess_km, low, high, xtol=0.002))

    def _draw_contours(self, test: _OverlapTest) -> None:
        """Add the protected and the interfering contour of a test to the case's outlines."""
        case = self._case
        kinds = ("interfering", "protected") if test.is_received else ("protected", "interfering")
        own_contour = self._trace_contour(self._station_under_test(test), test.own_mv_m)
        for contour, kind in zip((test.contour, own_contour), kinds, strict=True):
            range_share = 1.0 if contour is own_contour else 0.5
            farthest_km = case.distance_km(contour.station) + range_share * contour.range_km.max()
            case.add_outline(contour.to_outline(kind, case.study.population), farthest_km)
