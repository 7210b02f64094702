"""Measure the speed of an FCC allocation study and of the design of a tower array."""

import statistics
import subprocess
import sys
from pathlib import Path

import coverage_engine as ce
from benchmarks.timing import measure, seconds, yardstick

QUERY = Path(__file__).parents[2] / "shared/samples/fcc_am_query.txt"


def main(folder):
    if not QUERY.exists():
        return
    for call in ("KXSP", "KOOQ", "KFOR"):
        words = f"-m coverage_engine allocation --station {call} -o {folder}/a.html --stations"
        command = [sys.executable, *words.split(), QUERY]
        taken = statistics.median(
            seconds(lambda c=command: subprocess.run(c, capture_output=True, check=True))
            for _ in range(3)
        )
        print(f"The allocation command for {call}: {taken / yardstick():.1f} Y (target 5)")
    listed = ce.read_stations(QUERY)
    new = ce.Transmitter(lat=40, lon=-103.5, frequency_khz=1410, emrp_kw=1)
    measure("  the same study from Python", lambda _: ce.allocation_study(new, listed), repeats=3)
    for time in ("day", "night"):
        limits = ce.station_impact(new, listed, rules="fcc", time=time, conductivity=8)
        measure(
            f"Four towers under the limits by {time}",
            lambda n, c=limits.permitted_cmf: ce.design_array(1410, c.bearing, c, 4, seed=n),
            10,
            repeats=3,
        )
