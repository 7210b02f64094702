"""The FCC's M3 map, which lists the boundaries between grounds."""

import re
from pathlib import Path

import numpy as np

from coverage_engine.earth import coast
from coverage_engine.earth.conductivity.cells import GroundCells, from_constants
from coverage_engine.earth.grid import Box
from coverage_engine.earth.region import Region
from coverage_engine.errors import InputError

_UNKNOWN_CODES = (102, 199)


def looks_like(text: str) -> bool:
    """Whether a file starts with an id and six decimal numbers."""
    return bool(re.match(r"\s*\d+([ \t]+-?\d*\.\d+){6}[ \t]*([\r\n]|$)", text))


class M3Layer:
    """A cell takes the east value of the nearest boundary to its west."""

    coarseness_km, is_real = 10.0, True

    def __init__(self, text: str, path: Path) -> None:
        self.name = str(path)
        segments = []
        for number, line in enumerate(text.splitlines(), 1):
            if not line.strip():
                continue
            try:
                identity, lat1, west1, lat2, west2, east_value, west_value = map(
                    float, line.split()
                )
            except ValueError:
                raise InputError(
                    f"{path}, line {number}: it is not seven numbers; mend it"
                ) from None
            # Real boundaries also have the ids of a tile's heading and of the end mark.
            if identity in (9998, 9999) and all(
                each.is_integer() for each in (lat1, west1, lat2, west2)
            ):
                continue
            if not (max(abs(lat1), abs(lat2)) <= 90 and abs(west1) <= 360 and abs(west2) <= 360):
                raise InputError(f"{path}, line {number}: its position is not in degrees; mend it")
            segments.append((-west1, lat1, -west2, lat2, east_value, west_value))
        if not segments:
            raise InputError(f"{path}: it has no boundaries; copy it again")
        table = np.array(segments)
        self._lon, self._lat, values = table[:, [0, 2]], table[:, [1, 3]], table[:, 4:]
        self.box = Box(self._lon.min(), self._lat.min(), self._lon.max(), self._lat.max())
        values[np.isin(values, _UNKNOWN_CODES) | (values <= 0)] = np.nan
        kinds, self._constants = from_constants(
            np.column_stack([values.ravel(), values.ravel() * np.nan]), self.name
        )
        self._east_kind, self._west_kind = kinds.reshape(-1, 2).T

    def read(self, region: Region) -> GroundCells | None:
        """The map drawn over the region, within the box of its boundaries."""
        grid = coast.drawing_grid(region)
        lon, lat = grid.centres()
        lon = (lon - self.box.west) % 360 + self.box.west
        inside = np.flatnonzero(lon <= self.box.east)
        kinds = np.zeros(grid.shape, dtype=np.uint16)
        south, north = self._lat.min(axis=1), self._lat.max(axis=1)
        near = np.flatnonzero((north > lat[-1]) & (south <= lat[0]))
        for row, y in zip(kinds, lat, strict=True):
            crossing = near[(south[near] <= y) & (y < north[near])]
            if crossing.size:
                (x1, x2), (y1, y2) = self._lon[crossing].T, self._lat[crossing].T
                x = x1 + (x2 - x1) * (y - y1) / (y2 - y1)
                order = crossing[np.argsort(x)]
                between = np.append(self._west_kind[order[0]], self._east_kind[order])
                row[inside] = between[np.searchsorted(np.sort(x), lon[inside])]
        if not kinds.any():
            return None
        return GroundCells(grid, kinds, self._constants).completed(self.name)
