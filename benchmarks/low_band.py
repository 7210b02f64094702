"""Measure the speed of the models below 150 kHz, and the sampling error of waveguide maps."""

from pathlib import Path

import numpy as np

import coverage_engine as ce
from benchmarks.timing import measure, seconds

WORLD = Path(__file__).resolve().parents[2] / "shared" / "samples" / "lwpc_cond_d.dat"


def station(khz, n=0):
    return ce.Transmitter(lat=44.65 + n / 10, lon=-67.28 - n / 10, frequency_khz=khz, emrp_kw=1)


def main(folder):
    options = {"model": "waveguide", "conductivity": WORLD if WORLD.exists() else None}
    for time, target_y in (("day", 0.8), ("night", 1.2)):
        measure(
            f"72 radials of 5000 km at 24 kHz by {time}",
            lambda n, time=time: ce.coverage_map(
                station(24, n), 5000, 20, polar=True, bearings=72, time=time, **options
            ),
            target_y,
            repeats=5,
        )
    for km in (2000, 5000, 10_000):
        measure(
            f"A megapixel wave-hop map out to {km} km",
            lambda n, km=km: ce.coverage_map(
                station(77.5 + n, n), km, model="wave-hop", time="2026-01-15T22:00Z"
            ),
            target_y=1,
        )
    for khz, km in ((77.5, 2500), (24, 5000)):
        sharp, varied = (
            min(
                seconds(
                    lambda e=each, khz=khz, km=km, n=n: ce.coverage_map(
                        station(khz, n), km, model="auto", time="night", variation=e
                    )
                )
                for n in range(2)
            )
            for each in (False, True)
        )
        print(f"The variation at {khz} kHz: {varied / sharp:.2f} times a sharp map (target 3)")
    for time in ("day", "night"):
        standard, exact = (
            ce.coverage_map(
                station(24), 5000, 25, time=time, quality=quality, **options
            ).field_strength
            for quality in ("standard", "exact")
        )
        print(
            f"Waveguide map by {time}, standard against exact; 50 and 95 %:",
            np.nanpercentile(abs(standard - exact), [50, 95]).round(2),
            "dB",
        )
