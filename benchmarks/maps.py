"""Measure the speed and memory use of ground-wave maps.

The standard map has 1000 x 1000 pixels and a radius of 500 km. It is computed at 1 MHz on two
threads, over a 30" conductivity GeoTIFF.
"""

import numpy as np

import coverage_engine as ce
from benchmarks.timing import measure, peak_gb, seconds
from tests import plain, worlds


def site(n):
    """Return a different site and frequency for each run `n`, so that nothing is reused."""
    return worlds.station(38 + 0.037 * n, 23.7 - 0.023 * n, 1000 + n)


def rasters(folder):
    transform, shape = worlds.degrees(14, 30, 34, 46)
    land = worlds.land_mask(transform, shape)
    layers = {
        "aegean": worlds.five_grounds(land),
        "dem": worlds.mountains(land),
        "continuous": np.float32(30 ** np.random.default_rng(0).random(shape)),
        "ragged": np.float32(np.where(worlds.noise(shape, 0, 1) > 0, 5000, 1)),
    }
    return {
        name: worlds.save(folder / f"{name}.tif", values, transform)
        for name, values in layers.items()
    }


def main(folder):
    files = rasters(folder)

    def job(ground="aegean", pixel_km=1, threads=2, **options):
        return lambda n: ce.coverage_map(
            site(n), 500, pixel_km, conductivity=files.get(ground), threads=threads, **options
        )

    base = measure("Real coast, five grounds", job(), 0.05, 15)
    one = measure("  on one thread", job(threads=1), repeats=15)
    print(f"  so two are {one / base:.2f} times as fast (target 1.6)")
    measure('  with a 30" DEM', job(terrain=files["dem"]), 0.15)
    measure("  on a grid in degrees", job(crs="EPSG:4326"))
    for quality in ("draft", "fine", "exact"):
        measure(f"  at quality {quality}", job(quality=quality), repeats=3)
    measure("Built-in coasts", job(None))
    measure("A different conductivity in every cell", job("continuous"), 0.3)
    measure("Sea or land at random in every cell", job("ragged"), repeats=3)
    larger = measure("Ten times the pixels", job(pixel_km=10**-0.5), repeats=3)
    print(f"  which takes {larger / base:.1f} times as long (target 12)")
    memory = peak_gb(
        "import coverage_engine as ce\n"
        "tx = ce.Transmitter(lat=38, lon=23.7, frequency_khz=1000, emrp_kw=1)\n"
        f"ground, dem = {files['aegean']!r}, {files['dem']!r}\n"
        "ds = ce.coverage_map(tx, 500, 0.25, conductivity=ground, terrain=dem)\n"
        f"ce.write(ds, {str(folder / 'large.tif')!r})"
    )
    print(f"4000 x 4000 pixels with terrain, written: peak {memory:.2f} GB (target 1.5)")
    rivals(plain.Sampler(files["aegean"]), base)


def rivals(ground, ours):
    from ITS.Propagation import LFMF

    tx = site(0)

    def reference(km, conductivity):
        constants = ce.Ground(conductivity).permittivity, conductivity / 1000
        return LFMF.LFMF(
            0, 0, 1, 1000, 315, max(km, 0.001), *constants, LFMF.Polarization.Vertical
        ).E__dBuVm

    def pixel_by_pixel(count=200):
        rng = np.random.default_rng(0)
        for bearing, km in zip(
            rng.uniform(0, 360, count), 500 * np.sqrt(rng.random(count)), strict=True
        ):
            steps = np.linspace(0, km, int(km * 2) + 2)
            kinds = ground.nearest(*plain.along(tx, bearing, steps))[0]
            for i in np.flatnonzero(np.diff(kinds)):
                for distance in (steps[i], km - steps[i]):
                    reference(distance, kinds[i]) - reference(distance, kinds[i + 1])
            reference(km, kinds[0]) + reference(km, kinds[-1])

    def tabulated():
        steps = 0.25 * np.arange(2001)
        grounds = np.unique(ground.bands)
        curves = np.array([[reference(km, each) for km in steps] for each in grounds])
        polar = np.empty((3142, steps.size))
        for row, bearing in zip(polar, np.arange(3142) * 360 / 3142, strict=True):
            knots = ground.cells(*plain.along(tx, bearing, steps[::100]))
            cells = tuple(np.interp(steps, steps[::100], each).astype(int) for each in knots)
            kinds = np.searchsorted(grounds, ground.bands[0][cells])
            row[:] = curves[kinds, np.arange(steps.size)] + curves[kinds[0]]
            for i in np.flatnonzero(np.diff(kinds)) + 1:
                change = curves[kinds[i]] - curves[kinds[i - 1]]
                row[i:] += change[: steps.size - i] - change[i]
        x, y = np.meshgrid(*[np.arange(1000) - 499.5] * 2)
        places = np.arctan2(x, y) % (2 * np.pi) * 500, 4 * np.hypot(x, y)
        return worlds.ndimage.map_coordinates(polar / 2, places, order=1)

    for label, taken in (
        ("proplib-lfmf pixel by pixel, scaled from 200", seconds(pixel_by_pixel) / 200 * 785_398),
        ("its tabulated curves with NumPy, 3142 radials at 250 m", seconds(tabulated)),
    ):
        print(f"{label:<58}{taken:8.1f} s, {taken / ours:.0f} times as long")
