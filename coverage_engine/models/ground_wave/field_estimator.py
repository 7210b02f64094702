"""Fast estimates of many stations' ground waves at one set of receivers.

The conductivity is read only once for each band. Every path is drawn as a straight line in the
receivers' plane, instead of the station's own plane. The ends of a path are then exact, and its
middle is displaced by a few km on a path of 3000 km.
"""

from dataclasses import replace

import numpy as np

from coverage_engine.core.array_types import Real
from coverage_engine.core.workers import Workers
from coverage_engine.earth.conductivity.formats import p832
from coverage_engine.earth.conductivity.stack import GroundMap
from coverage_engine.earth.geometry.region import Region
from coverage_engine.earth.geometry.site_plane import SitePlane
from coverage_engine.mapping.site_ground import SiteGround
from coverage_engine.models.ground_wave.curve_solver import CurveSolver
from coverage_engine.models.ground_wave.model import GroundWaveModel
from coverage_engine.models.ground_wave.solver_input import FIELD, SolverInput
from coverage_engine.stations.transmitter import Transmitter

_MAX_RECEIVER_KM = 1500.0
_MAX_STATION_KM = 4000.0
_CELLS_PER_RADIUS = 800


class GroundWaveEstimator:
    """Receivers at `lon` and `lat` in degrees, and the ground between them and `stations`."""

    def __init__(
        self, model: GroundWaveModel, lon: Real, lat: Real, stations: list[Transmitter]
    ) -> None:
        self._model = model.coarse_version()
        self._ground_maps: dict[int, GroundMap] = {}
        if not stations or not np.isfinite(lon + lat).all():
            return
        plane = SitePlane(float(lat[lat.size // 2]), float(lon[lon.size // 2]))
        self._receivers = x, y = plane.from_lonlat(lon, lat)
        sites = np.array(
            plane.from_lonlat(*np.transpose([(station.lon, station.lat) for station in stations]))
        )
        near = np.hypot(*sites) < _MAX_STATION_KM
        if np.hypot(x, y).max() > _MAX_RECEIVER_KM or not near.any():
            return
        region = Region.from_points(plane, *np.hstack([self._receivers, sites[:, near]]))
        self._region = region.with_coarser_detail(region.reach_km / _CELLS_PER_RADIUS)
        maps: dict[bool, GroundMap] = {}
        for index in np.flatnonzero(near):
            khz = stations[index].frequency_khz
            is_mf = khz >= p832.MF_MAP_MIN_KHZ
            if is_mf not in maps:
                maps[is_mf] = model.earth.conductivity.read(self._region, khz)
            moved = maps[is_mf].to_raster.with_origin_at(*sites[:, index])
            self._ground_maps[id(stations[index])] = replace(maps[is_mf], to_raster=moved)
        self._sites = dict(zip(map(id, stations), sites.T, strict=True))

    def field_dbuvm(self, station: Transmitter, bearing_deg: Real) -> Real | None:
        """Return a station's field strength at the receivers, without terrain.

        `bearing_deg` is each receiver's bearing from the station. Return None if the station is
        too far away or has measured ground, or if the receivers are too widely spread.
        """
        ground = self._ground_maps.get(id(station))
        if ground is None or station.has_measured_ground:
            return None
        x, y = np.subtract(self._receivers, self._sites[id(station)][:, None])
        reach_km = _MAX_RECEIVER_KM + _MAX_STATION_KM
        region = Region.disc(self._region.plane, reach_km, 1.0, 1)
        model = self._model
        site_ground = SiteGround(ground, None, region)
        task = SolverInput(
            station, region, site_ground, None, model.curves, "exact", (FIELD,), Workers()
        )
        field = CurveSolver(task, model.method, np.inf, is_standalone=True).predict(x, y)[FIELD]
        return field + station.gain_db(bearing_deg) if station.antenna else field
