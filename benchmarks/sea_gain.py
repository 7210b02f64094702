"""Measure the time that the sea gain adds to a map and to a run of Ofcom's station list."""

import shutil
import statistics

import coverage_engine as ce
from benchmarks.reuse import OFCOM
from benchmarks.runs import COUNTRY, planned
from benchmarks.timing import measure, seconds
from tests.worlds import station


def main(folder):
    for label, gain in (("with", None), ("without", 0)):
        measure(
            f"A megapixel of P.1147 to 3000 km, {label} sea gain",
            lambda n, gain=gain: ce.coverage_map(
                station(38 + n / 10), 3000, 6, model="p1147", sea_gain_db=gain
            ),
            repeats=3,
        )
    if OFCOM.exists():
        shutil.copy(OFCOM, folder / "list.csv")
        taken = [
            seconds(
                lambda n=n: ce.run_plan(
                    planned(folder, COUNTRY + "sea_gain_db = 0" * (n % 2), f"run{n}"), threads=2
                )
            )
            for n in range(7)
        ]
        with_it, without = statistics.median(taken[2::2]), statistics.median(taken[1::2])
        print(f"Ofcom's run: {with_it:.1f} s against {without:.1f} s")
        print(f"That is {with_it / without:.2f} times (target 1.15)")
