"""What one station loses to a proposal, from maps of its service before and after."""

from dataclasses import replace

import numpy as np

from coverage_engine.core.arrays import Real
from coverage_engine.earth.geometry import contours
from coverage_engine.earth.geometry.plane import SitePlane
from coverage_engine.earth.geometry.sphere import GreatCircles
from coverage_engine.earth.terrain.source import NoHeightAtSite
from coverage_engine.mapping.map_grid import GridRequest
from coverage_engine.mapping.pixels import Pixels
from coverage_engine.planning.allocation.case import Case
from coverage_engine.planning.allocation.limits import Aim, Limit, radiation_v
from coverage_engine.planning.interference.engine import NEGLIGIBLE_SHARE, Interferer
from coverage_engine.planning.interference.grids import Service, SkyWaves, whole_power
from coverage_engine.planning.interference.interferer_search import InterfererSearch
from coverage_engine.planning.interference.study import Study
from coverage_engine.planning.interference.summation import as_db, as_power
from coverage_engine.planning.service.census import Census
from coverage_engine.planning.service.summary import Outline
from coverage_engine.stations.transmitter import Transmitter, omnidirectional

UNMAPPED = {
    "protection_db": np.nan,
    "greatest_nuisance_dbuvm": np.nan,
    "rise_db": np.nan,
    "area_lost_km2": 0.0,
    "population_lost": 0,
    "overlap_km2": 0.0,
}
_RINGS = 80
_SHOWN_FROM_DB = 0.1


def rise_rule(rise_db: float) -> str:
    """The rule in words."""
    return f"{f'a rise of {rise_db:g} dB' if rise_db else 'no rise'} in its usable field"


class VictimMaps:
    """One victim's maps."""

    def __init__(
        self, case: Case, study: Study, victim: Transmitter, others: InterfererSearch
    ) -> None:
        """`study` has the victim's threshold."""
        self._case, self._study, self._victim = case, study, victim
        plane, wanted = SitePlane(victim.lat, victim.lon), victim
        self._radius_km = radius_km = study.radius_km(wanted)
        self._grid = GridRequest(radius_km, max(radius_km / _RINGS, 0.001)).grid(plane)
        pixels = Pixels(self._grid, plane, radius_km)
        least_dbuvm = float(np.min(study.minimum.on_grid(self._grid, wanted)["threshold"]))
        heard = others.search(wanted, radius_km, least_dbuvm)[0]
        others = InterfererSearch(study.engine, [others.stations[each] for each in heard])
        try:
            self.found = study.impaired(wanted, others, pixels, study.workers.quiet)
        except NoHeightAtSite:
            self._study = study = replace(study, engine=study.engine.without_terrain())
            self.found = study.impaired(wanted, others, pixels, study.workers.quiet)
            self.found.notes.append("Stations beyond the terrain were studied on a smooth Earth.")
        self._new = self._power(case.proposed)
        self._before = self.found.usable.dbuvm(self._power(case.replaces))
        self._served = self.found.field >= self._before

    def _as_interferer(self, source: Transmitter | None) -> Interferer | None:
        roster = InterfererSearch(self._study.engine, [source] if source else [], are_proposed=True)
        return next(iter(roster.against(self._victim)), None)

    def _power(self, source: Transmitter | None) -> Real:
        if each := self._as_interferer(source):
            return whole_power(self._study.engine, self._grid, each, self._study.workers.quiet)
        return np.zeros(self._grid.shape)

    def record(self, draws_service: bool) -> list[str]:
        """Add its row and outlines to the case. Returns what its maps assumed."""
        case, found, before, new = self._case, self.found, self._before, self._new
        census, after = Census(self._grid, self._study.people), found.usable.dbuvm(new)
        had, has = census.tally(found.field - before), census.tally(found.field - after)
        overlap = np.minimum(found.unimpaired_margin, as_db(new / found.usable.minimum))
        rise = float((after - before)[self._served].max()) if self._served.any() else 0.0
        proposed = self._as_interferer(case.proposed)
        values = (
            proposed.protection_db if proposed else np.nan,
            Service(found.unimpaired_margin).greatest_dbuvm(new),
            rise,
            had.area_km2 - has.area_km2,
            had.population - has.population,
            census.tally(overlap).area_km2,
        )
        case.victim_columns[self._victim] = dict(
            zip(UNMAPPED, values, strict=True)
        ) | case.victim_columns.get(self._victim, {})
        lost = np.minimum(found.field - before, after - found.field - 1e-4)
        parts = ("service", found.field - before, had), ("lost", lost, had.less(has))
        for kind, margin, tally in parts if draws_service else ():
            shape = contours.above(margin, 0, self._grid)
            case.outlines.append(Outline(self._victim.name, kind, np.nan, shape, tally))
        if draws_service and rise >= _SHOWN_FROM_DB:
            case.reach_km = max(case.reach_km, case.distance_km(self._victim) + self._radius_km)
        return found.notes + census.assumptions

    def add_limit(self, rise_db: float) -> None:
        """Limit the proposal to what raises the usable field by so much within the service."""
        proposed, engine = self._case.proposed, self._study.engine
        served = self._served & (self._new > 0)
        if not served.any():
            return
        most = as_power(self._before) * max(10 ** (rise_db / 10), 1 + NEGLIGIBLE_SHARE)
        room = self.found.usable.room(most)[served]
        # The limit is that for a plain mast, since an array may be dark along the ground alone.
        plain = omnidirectional(proposed)
        of_plain = self._power(plain) if proposed.antenna else self._new
        permitted = plain.cmf_v * np.sqrt(room / of_plain[served])
        row, column = np.nonzero(served)
        places = self._grid.to_lonlat(column + 0.5, row + 0.5)
        aim = Aim.at(proposed, *places, 1.4 * self._grid.cell_km)
        angles: Real = np.zeros((1, row.size))
        if engine.sends_sky_wave(proposed) and (source := self._as_interferer(plain)):
            distance_km = GreatCircles(proposed.lon, proposed.lat, *places).distance_km
            angles = engine.sky.angles_deg(proposed.frequency_khz, distance_km)
            sky = SkyWaves(self._grid).power(engine, source)[served]
            angles = np.vstack([angles, angles[0] * (sky > 0.9999 * of_plain[served])])
        share = radiation_v(plain, aim.bearing_deg, angles.max(axis=0)[None]) / plain.cmf_v
        own = permitted * np.sqrt(self._new[served] / room)
        rule = rise_rule(rise_db)
        self._case.limits.append(Limit(self._victim, rule, aim, angles, permitted, own, share))
