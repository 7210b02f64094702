"""Measure the error of map pixels against a direct calculation of each pixel's path."""

from pathlib import Path

import numpy as np

import coverage_engine as ce
from benchmarks.maps import rasters, site
from tests import plain, worlds

SRTM = Path(__file__).resolve().parents[2] / "shared" / "samples" / "srtm"


def show(label, errors):
    most, nearly_all = np.percentile(errors, [95, 99])
    print(f"{label:<44}95 % within {most:.3f} dB, 99 % within {nearly_all:.3f}")


def main(folder):
    files, tx, result = rasters(folder), site(0), folder / "map.tif"
    for ground, quality, count in (
        *(("aegean", quality, 2000) for quality in ("draft", "standard", "fine", "exact")),
        ("ragged", "standard", 1000),
    ):
        ce.write(ce.coverage_map(tx, 500, 1, conductivity=files[ground], quality=quality), result)
        show(f"{ground}, {quality}", plain.field_errors(tx, result, files[ground], count))
    fast, exact = (
        ce.coverage_map(
            tx, 500, 1, conductivity=files["continuous"], quality=quality
        ).field_strength
        for quality in ("standard", "exact")
    )
    show("continuous, standard against exact", np.abs(fast - exact).values[fast.notnull().values])
    if SRTM.exists():
        tx = worlds.station(40.95, -3.95, 1359)
        dem = plain.Sampler(worlds.save(folder / "mosaic.tif", *worlds.srtm_mosaic(SRTM)))
        ce.write(ce.coverage_map(tx, 80, 0.25, terrain=SRTM), result)
        pixels = plain.pixels(result, 4000, band=2)
        show(
            "terrain loss, Guadarrama",
            [abs(loss - plain.terrain_loss(tx, *at, dem)) for *at, loss in pixels],
        )
