"""Stations so far off that no path could bring them harm, which need no map."""

import numpy as np

from coverage_engine.earth.geometry.plane import SitePlane
from coverage_engine.earth.geometry.sphere import GreatCircles
from coverage_engine.planning.allocation.case import Case
from coverage_engine.planning.allocation.limits import Aim, Limit
from coverage_engine.planning.allocation.victim_maps import UNMAPPED, rise_rule
from coverage_engine.planning.interference.engine import NEGLIGIBLE_SHARE, Engine
from coverage_engine.planning.interference.study import Study
from coverage_engine.planning.interference.summation import as_db, as_power
from coverage_engine.propagation.ground_wave import bound
from coverage_engine.propagation.sky_wave.sea_gain import on_the_coast_db
from coverage_engine.stations.transmitter import Transmitter, omnidirectional

ALWAYS_MAPPED = 30
_SAFE_DB = 10.0
_TURNS = np.exp(2j * np.pi * np.arange(24) / 24) * np.array([[0.3], [0.7], [1.0]])
_DISC = np.array([_TURNS.real.ravel(), _TURNS.imag.ravel()])
_SLACK_DB = 5.0
"""A minimum that rests on the noise may be so much lower away from the site."""
_REMARK = "At least so much, over any ground; it is too far off to need a map."


class DistantVictim:
    """The most that a proposal, or the station that it changes, could do to one victim."""

    def __init__(self, case: Case, study: Study, victim: Transmitter) -> None:
        """`study` has the victim's threshold."""
        self.victim, self._case, engine = victim, case, study.engine
        self._least_dbuvm = study.minimum.at_site(victim) - _SLACK_DB
        self._radius_km = engine.range_km(victim, self._least_dbuvm)
        self.excess_db = -np.inf if engine.model.is_ground_wave(victim.frequency_khz) else np.inf
        """The greatest nuisance over the minimum field."""
        for source in filter(None, (case.proposed, case.replaces)):
            if (ratio_db := engine.protection.ratio_db(victim, source)) is not None:
                nuisance = self._greatest_dbuvm(engine, source) + ratio_db
                self.excess_db = max(self.excess_db, nuisance - self._least_dbuvm)

    def _greatest_dbuvm(self, engine: Engine, source: Transmitter) -> float:
        """Anywhere in the victim's widest disc: over sea, and with two coasts' full gain."""
        plane, khz = SitePlane(self.victim.lat, self.victim.lon), source.frequency_khz
        nearest_km = 0.99 * plane.towards(source.lat, source.lon)[1] - self._radius_km
        if nearest_km <= 0 or engine.is_whole(source):
            return np.inf
        rung = bound.rung_within(nearest_km)
        of_1_kw = bound.greatest_field_dbuvm(engine.model.curves, khz)[rung]
        power = as_power(of_1_kw) * source.emrp_kw
        if engine.sends_sky_wave(source):
            paths = GreatCircles(source.lon, source.lat, *plane.to_lonlat(*self._radius_km * _DISC))
            field = engine.sky.inland_field(omnidirectional(source), paths)
            field += 2 * on_the_coast_db(paths.distance_km, khz) * engine.sky.sees_coasts
            power += as_power(field.max())
        return float(as_db(power))

    @property
    def is_safe(self) -> bool:
        """Whether even a much stronger proposal would be negligible there."""
        return bool(self.excess_db < 10 * np.log10(NEGLIGIBLE_SHARE) - _SAFE_DB)

    def margin_db(self, rise_db: float) -> float:
        """The least gain in power at which the proposal could cause a rise of `rise_db`."""
        room = max(10 ** (rise_db / 10) - 1, NEGLIGIBLE_SHARE)
        return float(10 * np.log10(room) - self.excess_db)

    def record(self, rise_db: float | None) -> None:
        """Add its row to the case and, given an allowed rise, a limit on the safe side."""
        case, victim, proposed = self._case, self.victim, self._case.proposed
        ratio_db = case.study.engine.protection.ratio_db(victim, proposed)
        own = {"protection_db": np.nan if ratio_db is None else ratio_db, "rise_db": 0.0}
        case.victim_columns[victim] = UNMAPPED | own | case.victim_columns.get(victim, {})
        if rise_db is None or ratio_db is None:
            return
        volts = np.array([proposed.cmf_v])
        permitted = volts * 10 ** (self.margin_db(rise_db) / 20)
        aim = Aim.at(proposed, np.array([victim.lon]), np.array([victim.lat]), 2 * self._radius_km)
        case.limits.append(
            Limit(
                victim, rise_rule(rise_db), aim, np.zeros((1, 1)), permitted, volts, remark=_REMARK
            )
        )
