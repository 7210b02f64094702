"""Estimates of many stations' ground waves at one set of places, over a ground that is read once.

Every path is drawn straight in the plane of those places, and not in its own station's. Its ends
are right, and its middle strays by a few km in 3000.
"""

from dataclasses import replace

import numpy as np

from coverage_engine.core.arrays import Real
from coverage_engine.core.workers import Workers
from coverage_engine.earth.conductivity.formats import p832
from coverage_engine.earth.conductivity.stack import GroundMap
from coverage_engine.earth.geometry.plane import SitePlane
from coverage_engine.earth.geometry.region import Region
from coverage_engine.mapping.site_ground import SiteGround
from coverage_engine.models.ground_wave.by_curves import ByCurves
from coverage_engine.models.ground_wave.model import GroundWave
from coverage_engine.models.ground_wave.task import FIELD, Task
from coverage_engine.stations.transmitter import Transmitter

_FARTHEST_PLACE_KM, _FARTHEST_STATION_KM = 1500.0, 4000.0
_CELLS_A_RADIUS = 800


class Sketch:
    """Some places, and the ground between them and some stations."""

    def __init__(
        self, model: GroundWave, lon: Real, lat: Real, stations: list[Transmitter]
    ) -> None:
        self._model = model.rough()
        self._grounds: dict[int, GroundMap] = {}
        if not stations or not np.isfinite(lon + lat).all():
            return
        plane = SitePlane(float(lat[lat.size // 2]), float(lon[lon.size // 2]))
        self._places = x, y = plane.from_lonlat(lon, lat)
        sites = np.array(plane.from_lonlat(*np.transpose([(s.lon, s.lat) for s in stations])))
        near = np.hypot(*sites) < _FARTHEST_STATION_KM
        if np.hypot(x, y).max() > _FARTHEST_PLACE_KM or not near.any():
            return
        region = Region.of_points(plane, *np.hstack([self._places, sites[:, near]]))
        self._region = region.coarsened(region.reach_km / _CELLS_A_RADIUS)
        maps: dict[bool, GroundMap] = {}
        for place in np.flatnonzero(near):
            khz = stations[place].frequency_khz
            if (band := khz >= p832.MF_FROM_KHZ) not in maps:
                maps[band] = model.earth.conductivity.read(self._region, khz)
            moved = maps[band].placement.about(*sites[:, place])
            self._grounds[id(stations[place])] = replace(maps[band], placement=moved)
        self._sites = dict(zip(map(id, stations), sites.T, strict=True))

    def field_dbuvm(self, station: Transmitter, bearing_deg: Real) -> Real | None:
        """A station's field without terrain, given the places' bearings, or None if not estimated.

        There is none for a station that is too far away, or that has measured ground.
        """
        ground = self._grounds.get(id(station))
        if ground is None or station.has_measured_ground:
            return None
        x, y = np.subtract(self._places, self._sites[id(station)][:, None])
        reach_km = _FARTHEST_PLACE_KM + _FARTHEST_STATION_KM
        region, model = Region.disc(self._region.plane, reach_km, 1.0, 1), self._model
        seen = SiteGround(ground, None, region)
        task = Task(station, region, seen, None, model.curves, "exact", (FIELD,), Workers())
        field = ByCurves(task, model.method, np.inf, is_alone=True).at(x, y)[FIELD]
        return field + station.gain_db(bearing_deg) if station.antenna else field
