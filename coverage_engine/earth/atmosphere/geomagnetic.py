"""The earth's magnetic field, from the IGRF model or from a fixed dipole."""

from datetime import datetime
from functools import cache

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.array_types import ArrayPair, Real
from coverage_engine.earth.geometry.interpolation import sample_bilinear
from coverage_engine.earth.geometry.sphere import (
    RADIUS_KM,
    east_and_north_vectors,
    lonlat_to_vector,
    vector_to_lonlat,
)

EPOCH = datetime(2025, 1, 1)
SHALLOW_DIP_LAT_RANGE = (-55.0, 40.0)
"""Beyond these latitudes the dip is over 45° at every longitude."""

_STEP_DEG = 3.0
_DIPOLE_AXIS = lonlat_to_vector(-69.0, 78.5)


def dipole_latitude_deg(vector: Real) -> Real:
    """Return the geomagnetic latitude of earth-centred unit vectors.

    It is measured from the fixed dipole that ITU-R P.1147 and the FCC prescribe.
    """
    return np.degrees(np.arcsin(np.clip(np.einsum("i,i...->...", _DIPOLE_AXIS, vector), -1, 1)))


@cache
def _igrf_lattice_nt(epoch: datetime, height_km: float) -> NDArray[np.float32]:
    """Return the IGRF's east, north and upward field in nT, every 3° from 180° W and 90° S."""
    import ppigrf

    lon, lat = np.meshgrid(
        np.arange(-180, 181, _STEP_DEG), np.arange(-90, 91, _STEP_DEG).clip(-89.99, 89.99)
    )
    return np.array(ppigrf.igrf(lon, lat, height_km, epoch), dtype=np.float32)[:, 0]


def _east_north_up_nt(
    lon: Real, lat: Real, epoch: datetime = EPOCH, height_km: float = 0.0
) -> list[NDArray[np.float32]]:
    """Return the east, north and upward field in nT, interpolated at positions in degrees."""
    column = (lon + 180) % 360 / _STEP_DEG + 0.5
    row = (lat + 90) / _STEP_DEG + 0.5
    return [
        sample_bilinear(component, column, row) for component in _igrf_lattice_nt(epoch, height_km)
    ]


def magnetic_field_ut(unit_vectors: Real, height_km: float) -> Real:
    """Return the magnetic field vector in µT at `height_km` above some positions.

    The positions and the result are earth-centred vectors, with x, y and z on the first axis. The
    field at the ground is scaled as a dipole's, by the inverse cube of the radius.
    """
    lon, lat = vector_to_lonlat(unit_vectors)
    east, north, up = _east_north_up_nt(lon, lat)
    to_east, to_north = east_and_north_vectors(lon, lat)
    return (east * to_east + north * to_north + up * unit_vectors) / (
        1000 * (1 + height_km / RADIUS_KM) ** 3
    )


def dip_and_declination_deg(
    lon: Real, lat: Real, epoch: datetime = EPOCH, height_km: float = 0.0
) -> ArrayPair:
    """Return the magnetic dip (positive downwards) and declination (positive to the east)."""
    east, north, up = _east_north_up_nt(lon, lat, epoch, height_km)
    return np.degrees(np.arctan2(-up, np.hypot(east, north))), np.degrees(np.arctan2(east, north))
