"""Measure the speed and memory use of interference maps, and the speed of channel ranking."""

from pathlib import Path

import numpy as np

import coverage_engine as ce
from benchmarks.timing import measure, peak_gb
from tests import plain, worlds

OFCOM = Path(__file__).resolve().parents[2] / "shared" / "samples" / "ofcom_TxParamsAM.csv"


def interferers(count, seed=0):
    """Return co-channel and adjacent-channel stations, 200 to 2000 km from the wanted station."""
    rng = np.random.default_rng(seed)
    bearing, metres = rng.uniform(0, 360, count), rng.uniform(2e5, 2e6, count)
    lon, lat, _ = plain.GEOD.fwd(np.full(count, -2.0), np.full(count, 52.0), bearing, metres)
    figures = lat, lon, rng.choice([990, 999, 999, 1008], count), 10 ** rng.uniform(0, 2, count)
    return [worlds.station(*each) for each in zip(*figures, strict=True)]


def night_map(count, seed=0):
    return ce.interference_map(
        worlds.station(52, -2, 999, 100), interferers(count, seed), 250, 1, time="night", threads=2
    )


def main(folder):
    measure("500 x 500 pixels, 50 interferers by night", lambda n: night_map(50, n), 2, 5)
    for count in (20, 200):
        memory = peak_gb(f"from benchmarks.reuse import night_map; night_map({count})")
        print(f"  peak memory with {count} interferers: {memory:.2f} GB")
    if OFCOM.exists():
        stations = ce.read_stations(OFCOM)

        def rank(n):
            return ce.rank_frequencies(
                worlds.station(52.6 + 0.1 * n, -1.1, emrp_kw=10),
                stations,
                criterion="am",
                threads=2,
            )

        measure("120 channels ranked against Ofcom's list by night", rank, 10, 2)
