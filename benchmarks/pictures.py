"""Measure the time to write a megapixel map as PNG, GeoTIFF, HTML and KMZ."""

import coverage_engine as ce
from benchmarks.timing import measure
from tests.worlds import station


def main(folder):
    maps = [ce.coverage_map(station(38 + n / 3, 23.7 - n, 1000, 100), 500, 1) for n in range(8)]
    for suffix, target in (("png", 0.8), ("tif", None), ("html", None), ("kmz", None)):
        measure(
            f"A megapixel map as .{suffix}",
            lambda n, suffix=suffix: ce.write(maps[n], folder / f"a.{suffix}"),
            target,
        )
