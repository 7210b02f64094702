"""The demo command from a cold and a warm cache, against importing its libraries."""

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

    def python(*arguments):
        command = [sys.executable, *arguments]
        return seconds(
            lambda: subprocess.run(
                command, cwd=folder, env=environment, capture_output=True, check=True
            )
        )

    print(f"First run, compiling: {python(*DEMO.split()):.1f} s (target 40)")
    imports = "import numba, xarray, rasterio, pyproj, matplotlib.pyplot"
    pairs = [(python(*DEMO.split()), python("-c", imports)) for _ in range(7)]
    demo, libraries = (statistics.median(times) for times in zip(*pairs, strict=True))
    print(f"Later runs: {demo:.2f} s, {demo / libraries:.2f} times the imports (target 2)")
    print(f"--help: {python('-m', 'coverage_engine', '--help'):.2f} s")
