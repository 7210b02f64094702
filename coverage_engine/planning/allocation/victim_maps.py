"""Find a victim's losses by mapping its service with and without the proposal."""

from dataclasses import replace

import numpy as np

from coverage_engine.core.array_types import Real
from coverage_engine.earth.geometry import contours
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.earth.geometry.sphere import GreatCircles
from coverage_engine.earth.terrain.source import NoHeightAtSite
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.mapping.pixels import Pixels
from coverage_engine.planning.allocation.case import AllocationCase
from coverage_engine.planning.allocation.radiation_limits import RadiationLimit, Sectors, max_cmf_v
from coverage_engine.planning.interference.engine import NEGLIGIBLE_SHARE, Interferer
from coverage_engine.planning.interference.interferer_search import InterfererSearch
from coverage_engine.planning.interference.nuisance_maps import (
    ServedArea,
    SkyWaveMapper,
    full_nuisance_power,
)
from coverage_engine.planning.interference.study import Study
from coverage_engine.planning.interference.summation import db_to_power, power_to_db
from coverage_engine.planning.service.area_counter import AreaCounter
from coverage_engine.planning.service.result_tables import Outline
from coverage_engine.stations.transmitter import Transmitter, as_omnidirectional

DEFAULT_VICTIM_COLUMNS = {
    "protection_db": np.nan,
    "greatest_nuisance_dbuvm": np.nan,
    "rise_db": np.nan,
    "area_lost_km2": 0.0,
    "population_lost": 0,
    "overlap_km2": 0.0,
}
_PIXELS_PER_RADIUS = 80
_MIN_SHOWN_RISE_DB = 0.1


def describe_rise_rule(rise_db: float) -> str:
    """Return the name of the rule that allows a rise of `rise_db`, for the table of limits."""
    rise_text = f"a rise of {rise_db:g} dB" if rise_db else "no rise"
    return f"{rise_text} in its usable field"


class VictimMaps:
    """The maps of one victim's field strength and usable field, before and after a proposal.

    The state before includes the station that the proposal replaces, if there is one.
    """

    def __init__(
        self, case: AllocationCase, study: Study, victim: Transmitter, others: InterfererSearch
    ) -> None:
        """Map the victim with the threshold of `study` and the interferers found in `others`."""
        self._case = case
        self._study = study
        self._victim = victim
        plane = SitePlane(victim.lat, victim.lon)
        wanted = victim
        radius_km = study.radius_km(wanted)
        self._radius_km = radius_km
        resolution_km = max(radius_km / _PIXELS_PER_RADIUS, 0.001)
        self._grid = GridRequest(radius_km, resolution_km).build_grid(plane)
        pixels = Pixels(self._grid, plane, radius_km)
        min_field_dbuvm = float(np.min(study.threshold.on_grid(self._grid, wanted)["threshold"]))
        interferer_indices = others.find_indices(wanted, radius_km, min_field_dbuvm)[0]
        others = InterfererSearch(
            study.engine, [others.stations[index] for index in interferer_indices]
        )
        try:
            self.fields = study.map_fields(wanted, others, pixels, study.workers.without_progress)
        except NoHeightAtSite:
            study = replace(study, engine=study.engine.without_terrain())
            self._study = study
            self.fields = study.map_fields(wanted, others, pixels, study.workers.without_progress)
            self.fields.notes.append(
                "Stations beyond the terrain data were studied on a smooth Earth."
            )
        self._proposed_power = self._nuisance_power(case.proposed)
        self._usable_before_dbuvm = self.fields.usable.field_dbuvm(
            self._nuisance_power(case.replaces)
        )
        self._is_served = self.fields.field >= self._usable_before_dbuvm

    def _as_interferer(self, source: Transmitter | None) -> Interferer | None:
        """Return `source` as an interferer of the victim, or None if it does not interfere."""
        search = InterfererSearch(self._study.engine, [source] if source else [], are_proposed=True)
        return next(iter(search.find_interferers(self._victim)), None)

    def _nuisance_power(self, source: Transmitter | None) -> Real:
        """Return the squared nuisance field of `source` in each pixel, or zeros if it has none."""
        if interferer := self._as_interferer(source):
            return full_nuisance_power(
                self._study.engine, self._grid, interferer, self._study.workers.without_progress
            )
        return np.zeros(self._grid.shape)

    def add_to_case(self, draws_service: bool) -> list[str]:
        """Add the victim's losses to the case, and return the notes of its maps.

        With `draws_service`, the outlines of its service area and its lost area are added too.
        """
        case = self._case
        fields = self.fields
        before = self._usable_before_dbuvm
        proposed_power = self._proposed_power
        counter = AreaCounter(self._grid, self._study.population)
        after = fields.usable.field_dbuvm(proposed_power)
        totals_before = counter.count_served(fields.field - before)
        totals_after = counter.count_served(fields.field - after)
        overlap = np.minimum(
            fields.unimpaired_margin, power_to_db(proposed_power / fields.usable.minimum_power)
        )
        rise = float((after - before)[self._is_served].max()) if self._is_served.any() else 0.0
        proposed = self._as_interferer(case.proposed)
        values = (
            proposed.protection_db if proposed else np.nan,
            ServedArea(fields.unimpaired_margin).max_field_dbuvm(proposed_power),
            rise,
            totals_before.area_km2 - totals_after.area_km2,
            totals_before.population - totals_after.population,
            counter.count_served(overlap).area_km2,
        )
        case.victim_columns[self._victim] = dict(
            zip(DEFAULT_VICTIM_COLUMNS, values, strict=True)
        ) | case.victim_columns.get(self._victim, {})
        lost = np.minimum(fields.field - before, after - fields.field - 1e-4)
        if draws_service:
            service_part = ("service", fields.field - before, totals_before)
            lost_part = ("lost", lost, totals_before.subtract(totals_after))
            for kind, margin, totals in (service_part, lost_part):
                shape = contours.area_above_level(margin, 0, self._grid)
                case.outlines.append(Outline(self._victim.name, kind, np.nan, shape, totals))
            if rise >= _MIN_SHOWN_RISE_DB:
                farthest_km = case.distance_km(self._victim) + self._radius_km
                case.map_radius_km = max(case.map_radius_km, farthest_km)
        return fields.notes + counter.assumptions

    def add_limit(self, rise_db: float) -> None:
        """Add the limit that keeps the usable field's rise within `rise_db` in the service area."""
        proposed = self._case.proposed
        engine = self._study.engine
        served = self._is_served & (self._proposed_power > 0)
        if not served.any():
            return
        max_power = db_to_power(self._usable_before_dbuvm) * max(
            10 ** (rise_db / 10), 1 + NEGLIGIBLE_SHARE
        )
        allowed_power = self.fields.usable.allowed_nuisance(max_power)[served]
        # The limit is found for a non-directional mast, because an array can have a null along the
        # ground and still radiate at higher elevations.
        omnidirectional = as_omnidirectional(proposed)
        omnidirectional_power = (
            self._nuisance_power(omnidirectional) if proposed.antenna else self._proposed_power
        )
        permitted = omnidirectional.cmf_v * np.sqrt(allowed_power / omnidirectional_power[served])
        row, column = np.nonzero(served)
        points = self._grid.to_lonlat(column + 0.5, row + 0.5)
        sectors = Sectors.towards(proposed, *points, 1.4 * self._grid.cell_km)
        angles: Real = np.zeros((1, row.size))
        if engine.sends_sky_wave(proposed) and (source := self._as_interferer(omnidirectional)):
            distance_km = GreatCircles(proposed.lon, proposed.lat, *points).distance_km
            angles = engine.sky.takeoff_angles_deg(proposed.frequency_khz, distance_km)
            sky = SkyWaveMapper(self._grid).nuisance_power(engine, source)[served]
            angles = np.vstack([angles, angles[0] * (sky > 0.9999 * omnidirectional_power[served])])
        share = (
            max_cmf_v(omnidirectional, sectors.bearing_deg, angles.max(axis=0)[None])
            / omnidirectional.cmf_v
        )
        proposed_v = permitted * np.sqrt(self._proposed_power[served] / allowed_power)
        rule = describe_rise_rule(rise_db)
        self._case.limits.append(
            RadiationLimit(self._victim, rule, sectors, angles, permitted, proposed_v, share)
        )
