"""Bound a proposal's effect on distant victims, so that unaffected ones need no map."""

import numpy as np

from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.earth.geometry.sphere import GreatCircles
from coverage_engine.planning.allocation.case import AllocationCase
from coverage_engine.planning.allocation.radiation_limits import RadiationLimit, Sectors
from coverage_engine.planning.allocation.victim_maps import (
    DEFAULT_VICTIM_COLUMNS,
    describe_rise_rule,
)
from coverage_engine.planning.interference.engine import NEGLIGIBLE_SHARE, InterferenceEngine
from coverage_engine.planning.interference.study import Study
from coverage_engine.planning.interference.summation import db_to_power, power_to_db
from coverage_engine.propagation.ground_wave import upper_bound
from coverage_engine.propagation.sky_wave.sea_gain import coastal_gain_db
from coverage_engine.stations.transmitter import Transmitter, as_omnidirectional

ALWAYS_MAPPED = 30
_SAFETY_MARGIN_DB = 10.0
_DISC_POINTS_COMPLEX = np.exp(2j * np.pi * np.arange(24) / 24) * np.array([[0.3], [0.7], [1.0]])
_DISC_POINTS = np.array([_DISC_POINTS_COMPLEX.real.ravel(), _DISC_POINTS_COMPLEX.imag.ravel()])
_NOISE_VARIATION_DB = 5.0
"""A threshold that depends on radio noise may be this much lower away from the site."""
_UNMAPPED_REMARK = (
    "At least this much is permitted over any ground; the station is too far away to need a map."
)


class DistantVictim:
    """An upper bound on the interference to one victim from a proposal or the station replaced."""

    def __init__(self, case: AllocationCase, study: Study, victim: Transmitter) -> None:
        """Compute the bound, using the threshold of `study` as the victim's threshold."""
        self.victim = victim
        self._case = case
        engine = study.engine
        self._min_field_dbuvm = study.threshold.at_site(victim) - _NOISE_VARIATION_DB
        self._radius_km = engine.max_range_km(victim, self._min_field_dbuvm)
        self.excess_db = -np.inf if engine.model.is_ground_wave(victim.frequency_khz) else np.inf
        """An upper bound on the nuisance field, in dB above the victim's threshold."""
        for source in filter(None, (case.proposed, case.replaces)):
            ratio_db = engine.protection.ratio_db(victim, source)
            if ratio_db is not None:
                nuisance = self._max_field_dbuvm(engine, source) + ratio_db
                self.excess_db = max(self.excess_db, nuisance - self._min_field_dbuvm)

    def _max_field_dbuvm(self, engine: InterferenceEngine, source: Transmitter) -> float:
        """Return an upper bound in dB(µV/m) on the field of `source` in the victim's service area.

        The bound assumes the victim's maximum range, the most favourable ground, and the full sea
        gain at both ends of the path.
        """
        plane = SitePlane(self.victim.lat, self.victim.lon)
        khz = source.frequency_khz
        nearest_km = 0.99 * plane.turn_towards(source.lat, source.lon)[1] - self._radius_km
        if nearest_km <= 0 or engine.models_total_field(source):
            return np.inf
        distance_index = upper_bound.distance_index(nearest_km)
        field_1_kw_dbuvm = upper_bound.max_field_dbuvm(engine.model.curves, khz)[distance_index]
        power = db_to_power(field_1_kw_dbuvm) * source.emrp_kw
        if engine.sends_sky_wave(source):
            paths = GreatCircles(
                source.lon, source.lat, *plane.to_lonlat(*self._radius_km * _DISC_POINTS)
            )
            field = engine.sky.inland_field_dbuvm(as_omnidirectional(source), paths)
            if engine.sky.uses_coastline:
                field += 2 * coastal_gain_db(paths.distance_km, khz)
            power += db_to_power(field.max())
        return float(power_to_db(power))

    @property
    def is_unaffected(self) -> bool:
        """Whether the interference would be negligible even if the proposal were 10 dB stronger."""
        return bool(self.excess_db < 10 * np.log10(NEGLIGIBLE_SHARE) - _SAFETY_MARGIN_DB)

    def margin_db(self, rise_db: float) -> float:
        """Return a lower bound on the power increase in dB that would cause a rise of `rise_db`."""
        allowed_share = max(10 ** (rise_db / 10) - 1, NEGLIGIBLE_SHARE)
        return float(10 * np.log10(allowed_share) - self.excess_db)

    def add_to_case(self, rise_db: float | None) -> None:
        """Add the victim's columns to the case, and a conservative limit if `rise_db` is given."""
        case = self._case
        victim = self.victim
        proposed = self._case.proposed
        ratio_db = case.study.engine.protection.ratio_db(victim, proposed)
        columns = {"protection_db": np.nan if ratio_db is None else ratio_db, "rise_db": 0.0}
        case.victim_columns[victim] = (
            DEFAULT_VICTIM_COLUMNS | columns | case.victim_columns.get(victim, {})
        )
        if rise_db is None or ratio_db is None:
            return
        volts = np.array([proposed.cmf_v])
        permitted = volts * 10 ** (self.margin_db(rise_db) / 20)
        sectors = Sectors.towards(
            proposed, np.array([victim.lon]), np.array([victim.lat]), 2 * self._radius_km
        )
        case.limits.append(
            RadiationLimit(
                victim,
                describe_rise_rule(rise_db),
                sectors,
                np.zeros((1, 1)),
                permitted,
                volts,
                remark=_UNMAPPED_REMARK,
            )
        )
