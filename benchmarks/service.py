"""Measure the time that a service-area study adds to a megapixel map."""

import numpy as np

import coverage_engine as ce
from benchmarks.maps import site
from benchmarks.timing import measure, seconds
from coverage_engine.earth.population.towns import load_towns
from tests import worlds


def main(folder):
    transform, shape = worlds.degrees(14, 30, 34, 46)
    counts = np.random.default_rng(0).integers(0, 200, shape).astype("float32")
    people = worlds.save(folder / "people.tif", counts, transform)
    maps = [ce.coverage_map(site(n), 500, 1) for n in range(8)]
    load_towns.cache_clear()
    print(f"Loading the towns, once: {seconds(load_towns):.2f} s")
    plain = measure("Contour, area, ranges and towns", lambda n: ce.service_area(maps[n], 40))
    measure(
        '  with a 30" population raster', lambda n: ce.service_area(maps[n], 40, population=people)
    )
    noisy = measure(
        "  with worst-case noise", lambda n: ce.service_area(maps[n], snr_db=25, bandwidth_hz=9000)
    )
    print(f"  so the noise map adds {noisy - plain:.2f} s (target 0.3)")
