"""Slow, direct calculations of single paths, which the tests use as a reference.

They share only the uniform-ground curves with the library. Those curves are tested separately
against independent values.
"""

from functools import cache

import numpy as np
import pyproj
import rasterio
from scipy import ndimage
from scipy.interpolate import CubicSpline

import coverage_engine as ce

GEOD = pyproj.Geod(ellps="WGS84")


class Sampler:
    """A raster file whose values are looked up by WGS84 position."""

    def __init__(self, path):
        with rasterio.open(path) as dataset:
            self.bands = dataset.read().astype("float64")
            self.inverse, self.west = ~dataset.transform, dataset.bounds.left
            self.geographic = dataset.crs.is_geographic
            self.to_crs = pyproj.Transformer.from_crs(4326, dataset.crs.to_wkt(), always_xy=True)

    def cells(self, lon, lat):
        x, y = self.to_crs.transform(lon, lat)
        if self.geographic:
            x = (x - self.west) % 360 + self.west
        a, b, c, d, e, f = self.inverse[:6]
        return d * x + e * y + f, a * x + b * y + c

    def nearest(self, lon, lat):
        row, column = self.cells(lon, lat)
        _, rows, columns = self.bands.shape
        return self.bands[
            :, row.astype(int).clip(0, rows - 1), column.astype(int).clip(0, columns - 1)
        ]

    def bilinear(self, lon, lat):
        row, column = self.cells(lon, lat)
        return ndimage.map_coordinates(
            self.bands[0], [row - 0.5, column - 0.5], order=1, mode="nearest"
        )


def along(tx, bearing, distance_km):
    ones = np.ones_like(distance_km)
    return GEOD.fwd(tx.lon * ones, tx.lat * ones, bearing * ones, 1000 * distance_km)[:2]


def sections(tx, lon, lat, ground, step_km=0.1):
    """Return the end distance and the ground constants of each section of a path.

    Each boundary is located to a few centimetres by bisection.
    """
    bearing, _, metres = GEOD.inv(tx.lon, tx.lat, lon, lat)
    distance = np.linspace(1e-6, metres / 1000, int(metres / 1000 / step_km) + 2)
    values = ground.nearest(*along(tx, bearing, distance))
    changes = np.flatnonzero((np.diff(values) != 0).any(axis=0))
    low, high = distance[changes], distance[changes + 1]
    for _ in range(11 if changes.size else 0):
        middle = (low + high) / 2
        same = (ground.nearest(*along(tx, bearing, middle)) == values[:, changes]).all(axis=0)
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return np.append((low + high) / 2, distance[-1]), values[:, np.append(0, changes + 1)].T


@cache
def _curve(frequency_khz, constants):
    distance = np.geomspace(0.001, 10_000, 160)
    field = ce.ground_wave(frequency_khz, distance, ce.Ground(*constants))
    attenuation = field + 20 * np.log10(distance) - 109.538
    return CubicSpline(np.sqrt(np.append(0, distance)), np.append(0, attenuation))


def field(tx, lon, lat, ground):
    """Return the field strength by Millington's method, as ITU-R P.368-10 states it."""
    ends, constants = sections(tx, lon, lat, ground)
    starts, length = np.append(0, ends[:-1]), ends[-1]
    total = 0.0
    for each in np.unique(constants, axis=0):
        own = (constants == each).all(axis=1)
        curve = _curve(tx.frequency_khz, tuple(each))
        places = [ends[own], starts[own], length - starts[own], length - ends[own]]
        total += curve(np.sqrt(places)).sum(axis=1) @ [1, -1, 1, -1]
    return 109.538 + 10 * np.log10(tx.emrp_kw) - 20 * np.log10(length) + total / 2


def terrain_loss(tx, lon, lat, dem, step_km=0.09):
    """Return the maximum obstacle loss over all samples of the terrain profile.

    The formula is from the ITU Handbook on Ground Wave Propagation (2014).
    """
    bearing, _, metres = GEOD.inv(tx.lon, tx.lat, lon, lat)
    distance = np.linspace(0, metres / 1000, int(metres / 1000 / step_km) + 2)
    height = dem.bilinear(*along(tx, bearing, distance))
    above = (
        (height - np.linspace(height[0], height[-1], height.size)) * tx.frequency_khz / 299_792.458
    )
    nearness = 25.1 - 17.2 * np.log10(np.maximum(distance[-1] - distance, 1))
    return (np.maximum(nearness, 0) * np.log10(np.maximum(2.84 * above, 1))).max()


def pixels(path, count, band=1, seed=0):
    """Return longitude, latitude and value of random pixels, using the file's georeferencing."""
    with rasterio.open(path) as dataset:
        values = dataset.read(band, masked=True)
        valid = np.flatnonzero(~np.ma.getmaskarray(values))
        chosen = np.random.default_rng(seed).choice(valid, min(count, valid.size), replace=False)
        rows, columns = np.unravel_index(chosen, values.shape)
        to_degrees = pyproj.Transformer.from_crs(dataset.crs.to_wkt(), 4326, always_xy=True)
        lon, lat = to_degrees.transform(*dataset.xy(rows, columns))
    return list(zip(lon, lat, values.data[rows, columns], strict=True))


def field_errors(tx, map_path, ground_path, count):
    ground = Sampler(ground_path)
    return np.abs(
        [value - field(tx, lon, lat, ground) for lon, lat, value in pixels(map_path, count)]
    )
