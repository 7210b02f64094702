"""Coverage of the community of licence, and blanketing (47 CFR 73.24)."""

from typing import TypeAlias

import numpy as np
import shapely

from coverage_engine.core.files import PathLike
from coverage_engine.earth.geometry.areas import read_area
from coverage_engine.planning.allocation.case import Case
from coverage_engine.planning.allocation.rings import as_dbuvm, ground_dbuvm, ground_rings
from coverage_engine.planning.rules.protection import Allocation
from coverage_engine.planning.service.census import Census
from coverage_engine.planning.service.summary import Outline
from coverage_engine.settings.studies import Community

CommunityLike: TypeAlias = PathLike | shapely.Geometry

_RULE, _BLANKETING = "community coverage (73.24)", "blanketing (73.24)"
_BLANKET_MV_M, _CITY_MV_M, _FEW_PEOPLE = 1000.0, 25.0, 300


def check_coverage(case: Case, rules: Allocation, settings: Community, limit_mv_m: float) -> None:
    """Whether the contour encloses enough of the community."""
    is_new = case.replaces is None or settings.new_community
    is_night = case.period == "night"
    if case.replaces and settings.community is not None:
        case.used.add("new_community")
    if is_night and (case.proposed.station_class == "D" or not is_new):
        return
    case.used.add("community")
    if settings.community is None:
        case.check(_RULE, None, "Its coverage needs its outline; give community.")
        return
    area, study = read_area(settings.community, "community"), case.study
    census, shares = Census.over(area, study.people)
    mv_m, (row, column) = max(rules.community_mv_m, limit_mv_m), np.nonzero(shares)
    places = np.hstack(
        [census.grid.to_lonlat(column + 0.5, row + 0.5), shapely.get_coordinates(area).T]
    )
    reached = ground_dbuvm(study.engine, case.proposed, *places) >= as_dbuvm(mv_m)
    covered = np.zeros(shares.shape)
    covered[row, column] = shares[row, column] * reached[: row.size]
    whole, part = census.of_shares(shares), census.of_shares(covered)
    found = {"area": part.area_km2 / whole.area_km2}
    if study.people.source and whole.population:
        found["people"] = part.population / whole.population
    needs_all = is_new and not is_night
    passes: bool | None = bool(reached.all()) if needs_all else max(found.values()) >= 0.5
    figures = " and ".join(
        f"{np.floor(1000 * e + 1e-6) / 10:g} % of its {k}" for k, e in found.items()
    )
    needed = "all of it" if needs_all else "half of its area or people"
    text = f"{mv_m:.3g} mV/m encloses {figures}, and must enclose {needed}."
    if not passes and not needs_all and "people" not in found and part.area_km2:
        passes, text = None, f"{text} Its people need a population raster."
    case.check(_RULE, passes, text)
    case.draw(Outline("the community", "community", np.nan, area, whole), 0.0)
    (ring,) = ground_rings(study.engine, case.proposed, mv_m)
    case.draw(ring.outline("principal", study.people), ring.km.max())


def check_blanketing(case: Case) -> None:
    """Whether few enough people live within 1 V/m."""
    people = case.study.people
    if people.source is None:
        case.check(_BLANKETING, None, "So small an area needs a real head count; give population.")
        return
    rings = ground_rings(case.study.engine, case.proposed, _BLANKET_MV_M, _CITY_MV_M)
    inner, outer = (each.outline("blanketing", people).tally.population for each in rings)
    text = f"{inner:,} people live within 1 V/m, and {outer:,} within 25 mV/m; 300, or 1 %, may."
    is_counted = people.source.grid.holds(*rings[1].points).all()
    passes = inner <= max(_FEW_PEOPLE, outer / 100) if is_counted else None
    case.check(
        _BLANKETING, passes, text if is_counted else f"{people.name} does not cover the area."
    )
