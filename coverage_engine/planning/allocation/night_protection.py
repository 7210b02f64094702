"""Find the night limits that protect class A and class B stations (47 CFR 73.182)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from coverage_engine.core.array_types import ArrayPair, Real
from coverage_engine.core.notes import unconfirmed_note
from coverage_engine.earth.geometry.sphere import GreatCircles
from coverage_engine.models.night_sky.model import SkyWaveModel
from coverage_engine.models.night_sky.settings import NightSkySettings
from coverage_engine.planning.allocation.case import AllocationCase
from coverage_engine.planning.allocation.field_contours import (
    ground_wave_contours,
    mv_m_to_dbuvm,
    sky_wave_contour,
)
from coverage_engine.planning.allocation.night_limit import NightSum
from coverage_engine.planning.allocation.radiation_limits import RadiationLimit, Sectors, max_cmf_v
from coverage_engine.planning.rules.protection import CO_CHANNEL_KHZ, AllocationRules
from coverage_engine.stations.transmitter import Transmitter

_DRAWN_WITHIN_DB = 6.0
_EXISTING_FIELD_REMARK = "It may keep the field that it causes today (unconfirmed)."
_EXISTING_FIELD_NOTE = unconfirmed_note(
    "a changed station may keep the sky wave that it causes today; to avoid this assumption, study "
    "it as a new station",
    "rule",
)


def add_limits(
    case: AllocationCase, rules: AllocationRules, stations: Sequence[Transmitter]
) -> None:
    """Add the night limits that protect `stations` to the case.

    Classes C and D are not protected by night. A station with no class is treated as class B.
    """
    protection = case.study.engine.protection
    victims = [
        station
        for station in stations
        if station.station_class not in ("C", "D")
        and protection.ratio_db(station, case.proposed) is not None
    ]
    class_b_victims = [victim for victim in victims if victim.station_class != "A"]
    sums = NightSum.for_victims(case.study, class_b_victims, case.others)
    for victim, night_sum in zip(class_b_victims, sums, strict=True):
        term = night_sum.allowed_term_mv_m(rules.exclusion, rules.least_term_mv_m)
        level = mv_m_to_dbuvm(term) - (protection.ratio_db(victim, case.proposed) or 0)
        total = night_sum.rss_mv_m(rules.exclusion)
        rule = f"73.182, class B: a term of {term:.3g} mV/m, in a sum of {total:.3g}"
        site = np.array([victim.lon]), np.array([victim.lat])
        case.limits.append(_sky_wave_limit(case, victim, rule, site, 0.0, level))
    for victim in victims:
        if victim.station_class == "A":
            _protect_class_a(case, rules, victim)


def _protect_class_a(case: AllocationCase, rules: AllocationRules, victim: Transmitter) -> None:
    """Add the limit on the proposal's sky wave along a class A station's protected contour.

    On an adjacent channel, the ground-wave contour is protected. On the same channel, the farther
    of the ground-wave contour and the median sky-wave contour is protected on each radial.
    """
    engine = case.study.engine
    is_adjacent = abs(victim.frequency_khz - case.proposed.frequency_khz) > CO_CHANNEL_KHZ
    in_alaska = victim.lat > 51 and (victim.lon - 170) % 360 < 60 and victim.country != "CA"
    if is_adjacent:
        pair = rules.class_a_adjacent
        wave = "ground wave"
    else:
        pair = rules.alaska_sky if in_alaska else rules.class_a_sky
        wave = "sky wave"
    (contour,) = ground_wave_contours(engine, victim, pair.protected_mv_m)
    if not is_adjacent:
        median_sky = SkyWaveModel(NightSkySettings(sky_model=engine.sky.sky_model), "night")
        sky_contour = sky_wave_contour(median_sky, victim, contour.level_mv_m)
        contour = replace(contour, range_km=np.maximum(contour.range_km, sky_contour.range_km))
        case.notes.append(
            "A class A station's whole sky-wave contour was protected, also abroad and at sea."
        )
    rule = (
        f"73.182, class A: {pair.interfering_mv_m:g} mV/m on its {contour.level_mv_m:g} mV/m {wave}"
    )
    limit = _sky_wave_limit(
        case,
        victim,
        rule,
        contour.points,
        contour.point_spacing_km,
        mv_m_to_dbuvm(pair.interfering_mv_m),
    )
    if contour.contains(case.proposed):
        remark = f"The site is within the other station's contour. {limit.remark}".strip()
        limit = replace(limit, remark=remark)
        text = (
            f"The site is in {victim.name or 'a station'}'s contour; only the contour's boundary "
            "was tested."
        )
        case.record_check("class A service", None, text)
    case.limits.append(limit)
    if limit.margin_db < _DRAWN_WITHIN_DB:
        outline = contour.to_outline("protected", case.study.population, wave)
        case.add_outline(outline, case.distance_km(victim) + 0.5 * contour.range_km.max())


def _sky_wave_limit(
    case: AllocationCase,
    victim: Transmitter,
    rule: str,
    places: ArrayPair,
    spacing_km: Real | float,
    level_dbuvm: float,
) -> RadiationLimit:
    """Return the radiation limit that keeps the proposal's sky wave to `level_dbuvm` or less.

    `places` holds the longitudes and latitudes of the protected points, which are `spacing_km`
    apart. A changed station on the same frequency may keep any higher field that it already causes.
    """
    proposed = case.proposed
    old = case.replaces
    sky = case.study.engine.use_sky_wave(case.proposed)
    paths = GreatCircles(proposed.lon, proposed.lat, *places)
    allowed = np.full(paths.distance_km.size, level_dbuvm)
    remark = ""
    if old and old.frequency_khz == proposed.frequency_khz:
        existing_dbuvm = sky.field_dbuvm(old, *places)
        allowed = np.maximum(allowed, existing_dbuvm)
        if (existing_dbuvm > level_dbuvm).any():
            remark = _EXISTING_FIELD_REMARK
            case.notes.append(_EXISTING_FIELD_NOTE)
    sectors = replace(
        Sectors.towards(proposed, *places, spacing_km), bearing_deg=paths.bearing_deg % 360
    )
    angles = sky.takeoff_angles_deg(proposed.frequency_khz, paths.distance_km)
    permitted = 10 ** ((allowed - sky.field_per_volt_db(proposed, paths)) / 20)
    proposed_v = max_cmf_v(proposed, sectors.bearing_deg, angles)
    return RadiationLimit(victim, rule, sectors, angles, permitted, proposed_v, remark=remark)
