"""Measure the speed of many stations at many points, of small maps and of the HF chart."""

import numpy as np

import coverage_engine as ce
from benchmarks.maps import rasters
from benchmarks.timing import measure


def main(folder):
    rng, ground = np.random.default_rng(0), rasters(folder)["aegean"]
    sites = rng.uniform((35, 20), (41, 28), (100, 2))
    lat, lon = rng.uniform((35, 20), (41, 28), (1000, 2)).T

    def stations(n):
        return [
            ce.Transmitter(lat=a, lon=b, frequency_khz=531 + 9 * i + n, emrp_kw=1)
            for i, (a, b) in enumerate(sites)
        ]

    for name, source in (("a real coast", ground), ("the built-in coasts", None)):
        measure(
            f"100 stations at 1000 points, over {name}",
            lambda n, source=source: ce.field_at(stations(n), lat, lon, conductivity=source),
            1,
        )
        some = stations(0)[:5] * 20
        taken = measure(
            "  100 maps of 64 x 64 pixels",
            lambda n, source=source, some=some: [
                ce.coverage_map(each, 32 + n / 1e6, 1.00001, conductivity=source) for each in some
            ],
        )
        print(f"  which is {10 * taken:.1f} ms each (target 3)")
    site = ce.Transmitter(lat=52, lon=0, frequency_khz=5000, emrp_kw=1)
    chart = [1000.0 * mhz for mhz in (*range(2, 16), *range(16, 31, 2))]
    measure(
        "The HF chart by hour and frequency",
        lambda n: ce.hourly_field(site, 40 + n, 20, "2026-01-15", frequencies_khz=chart),
        1,
        3,
    )
