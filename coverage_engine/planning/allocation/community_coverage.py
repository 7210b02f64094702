"""Check coverage of the community of licence, and blanketing (47 CFR 73.24)."""

from typing import TypeAlias

import numpy as np
import shapely

from coverage_engine.core.files import PathLike
from coverage_engine.earth.geometry.area_files import read_area
from coverage_engine.planning.allocation.case import AllocationCase
from coverage_engine.planning.allocation.field_contours import (
    ground_wave_contours,
    ground_wave_dbuvm,
    mv_m_to_dbuvm,
)
from coverage_engine.planning.rules.protection import AllocationRules
from coverage_engine.planning.service.area_counter import AreaCounter
from coverage_engine.planning.service.result_tables import Outline
from coverage_engine.settings.studies import CommunitySettings

CommunityLike: TypeAlias = PathLike | shapely.Geometry

_COVERAGE_RULE = "community coverage (73.24)"
_BLANKETING_RULE = "blanketing (73.24)"
_BLANKET_MV_M = 1000.0
_CITY_MV_M = 25.0
_ALLOWED_BLANKET_POPULATION = 300


def check_coverage(
    case: AllocationCase, rules: AllocationRules, settings: CommunitySettings, limit_mv_m: float
) -> None:
    """Record whether the proposal's contour encloses enough of the community of licence.

    The contour's level is the rules' `community_mv_m` or the night limit `limit_mv_m`, whichever is
    higher. By day, a new station or a new community needs full coverage. Otherwise half of the
    area or of the population is enough. By night, class D stations and changed stations with the
    same community are not checked.
    """
    is_new = case.replaces is None or settings.new_community
    is_night = case.period == "night"
    if case.replaces and settings.community is not None:
        case.settings_used.add("new_community")
    if is_night and (case.proposed.station_class == "D" or not is_new):
        return
    case.settings_used.add("community")
    if settings.community is None:
        finding = "This check needs the outline of the community of licence; give community."
        case.record_check(_COVERAGE_RULE, None, finding)
        return
    area = read_area(settings.community, "community")
    study = case.study
    counter, shares = AreaCounter.from_polygon(area, study.population)
    mv_m = max(rules.community_mv_m, limit_mv_m)
    (row, column) = np.nonzero(shares)
    points = np.hstack(
        [counter.grid.to_lonlat(column + 0.5, row + 0.5), shapely.get_coordinates(area).T]
    )
    is_covered = ground_wave_dbuvm(study.engine, case.proposed, *points) >= mv_m_to_dbuvm(mv_m)
    covered = np.zeros(shares.shape)
    covered[row, column] = shares[row, column] * is_covered[: row.size]
    community_totals = counter.count_shares(shares)
    covered_totals = counter.count_shares(covered)
    fractions = {"area": covered_totals.area_km2 / community_totals.area_km2}
    if study.population.source and community_totals.population:
        fractions["people"] = covered_totals.population / community_totals.population
    needs_all = is_new and not is_night
    passes: bool | None = bool(is_covered.all()) if needs_all else max(fractions.values()) >= 0.5
    coverage_text = " and ".join(
        f"{np.floor(1000 * fraction + 1e-6) / 10:g} % of its {quantity}"
        for quantity, fraction in fractions.items()
    )
    requirement = "all of it" if needs_all else "half of its area or people"
    text = f"{mv_m:.3g} mV/m encloses {coverage_text}, and must enclose {requirement}."
    if not passes and not needs_all and "people" not in fractions and covered_totals.area_km2:
        passes = None
        text = f"{text} A population raster is needed to count its people."
    case.record_check(_COVERAGE_RULE, passes, text)
    case.add_outline(Outline("the community", "community", np.nan, area, community_totals), 0.0)
    (contour,) = ground_wave_contours(study.engine, case.proposed, mv_m)
    case.add_outline(contour.to_outline("principal", study.population), contour.range_km.max())


def check_blanketing(case: AllocationCase) -> None:
    """Record whether the population within the proposal's 1 V/m contour is small enough.

    The maximum is 300, or 1 % of the population within 25 mV/m if that is more. The check needs a
    population raster that covers the 25 mV/m contour.
    """
    population = case.study.population
    if population.source is None:
        finding = "The 1 V/m contour is too small for a count of towns; give population."
        case.record_check(_BLANKETING_RULE, None, finding)
        return
    contours = ground_wave_contours(case.study.engine, case.proposed, _BLANKET_MV_M, _CITY_MV_M)
    blanket_population, city_population = (
        contour.to_outline("blanketing", population).totals.population for contour in contours
    )
    text = (
        f"{blanket_population:,} people live within 1 V/m, and {city_population:,} within 25 mV/m; "
        "the maximum within 1 V/m is 300, or 1 % of those within 25 mV/m."
    )
    is_counted = population.source.grid.contains(*contours[1].points).all()
    passes = (
        blanket_population <= max(_ALLOWED_BLANKET_POPULATION, city_population / 100)
        if is_counted
        else None
    )
    case.record_check(
        _BLANKETING_RULE,
        passes,
        text if is_counted else f"{population.name} does not cover the area.",
    )
