"""Measure the start-up time of the map command, with and without cached compiled code."""

import os
import statistics
import subprocess
import sys

from benchmarks.timing import seconds

DEMO = (
    "-m coverage_engine map --name Athens --lat 38 --lon 23.7 --frequency-khz 1386 "
    "--emrp-kw 100 --radius-km 350 -o athens.tif -o athens.png"
)


def main(folder):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode

    def python(*arguments):
        command = [sys.executable, *arguments]
        return seconds(
            lambda: subprocess.run(
                command, cwd=folder, env=environment, capture_output=True, check=True
            )
        )

    print(f"First run, compiling: {python(*DEMO.split()):.1f} s (target 40)")
    for label, command, imports, target in (
        ("The demo", DEMO, ", matplotlib.pyplot", 2),
        ("A map to a GeoTIFF", DEMO.removesuffix(" -o athens.png"), "", 1.4),
    ):
        imports = "import numba, xarray, rasterio, pyproj" + imports
        pairs = [(python(*command.split()), python("-c", imports)) for _ in range(9)]
        own, libraries = (statistics.median(times) for times in zip(*pairs, strict=True))
        print(f"{label}: {own:.2f} s, {own / libraries:.2f} times the imports (target {target})")
    print(f"--help: {python('-m', 'coverage_engine', '--help'):.2f} s")
