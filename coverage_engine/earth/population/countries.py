"""Find the country and ITU region of a position. The country is that of the nearest town."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from coverage_engine.core.array_types import Real
from coverage_engine.earth.geometry.sphere import RADIUS_KM, lonlat_to_vector, vector_to_lonlat
from coverage_engine.earth.population.towns import load_towns

# The eastern edge of each region, as latitude and longitude (Radio Regulations 5.6 to 5.9).
_LINE_A = {-90: 60, 23.4: 60, 40: 40, 90: 40}
_LINE_B: dict[float, int] = {-90: -20, -10: -20, 40: -50, 72: -10, 90: -10}
_LINE_C: dict[float, int] = {-90: 240, 9.99: 240, 10: 190, 50: 165, 65.5: 191, 90: 191}
_ITU_REGION_BY_COUNTRY = dict.fromkeys("AM AZ GE KG KZ MN RU TJ TM TR UA UZ".split(), 1) | {"IR": 3}  # noqa: SIM905
_MAX_TOWN_DISTANCE_KM = 500.0


@cache
def _town_vectors() -> Real:
    """Return the earth-centred unit vector of every town, as an array (3, town)."""
    return lonlat_to_vector(load_towns().lon, load_towns().lat).astype(np.float32)


def countries_at(lon: Real, lat: Real) -> NDArray[np.str_]:
    """Return the two-letter country code of each nearest town, or "" if none is within 500 km."""
    all_towns = load_towns()
    point_vectors = lonlat_to_vector(lon, lat).T.astype(np.float32)
    town_vectors = _town_vectors()
    nearest = np.array([(vector @ town_vectors).argmax() for vector in point_vectors], dtype=int)
    is_near = (point_vectors * town_vectors.T[nearest]).sum(axis=1) > np.cos(
        _MAX_TOWN_DISTANCE_KM / RADIUS_KM
    )
    return np.where(is_near, all_towns.country[nearest].astype(str), "")


def population_by_country(lon: float, lat: float, radius_km: float) -> dict[str, float]:
    """Return the population of towns within `radius_km` by country code, the largest first."""
    towns = load_towns()
    near = lonlat_to_vector(lon, lat) @ _town_vectors() >= np.cos(radius_km / RADIUS_KM)
    codes, index = np.unique(towns.country[near], return_inverse=True)
    totals = np.bincount(index, towns.population[near])
    return {codes[position].decode(): float(totals[position]) for position in np.argsort(-totals)}


def _crossing_longitude(line: dict[float, int], lat: float) -> float:
    """Return the longitude, -90° to 270°, at which a boundary of great-circle arcs crosses `lat`.

    `line` maps the latitude of each corner of the boundary to its longitude.
    """
    corners = lonlat_to_vector(list(line.values()), list(line))
    positions = np.linspace(0, len(line) - 1, 200 * len(line) - 199)
    lon, lats = vector_to_lonlat(
        np.array([np.interp(positions, range(len(line)), component) for component in corners])
    )
    return float(np.interp(lat, lats[1:-1], (lon[1:-1] + 90) % 360 - 90))


def itu_region(lon: float, lat: float) -> int:
    """Return the ITU region, 1, 2 or 3, of a position in degrees."""
    a, b, c = (_crossing_longitude(line, lat) for line in (_LINE_A, _LINE_B, _LINE_C))
    east = (lon - b) % 360 + b
    if east >= c:
        return 2
    country = str(countries_at(np.array([lon]), np.array([lat]))[0])
    return _ITU_REGION_BY_COUNTRY.get(country, 1 if east < a or lat > 54 else 3)
