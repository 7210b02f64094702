"""Measure the speed of HF maps, and refit the HF model's constants to measurements."""

from dataclasses import astuple
from pathlib import Path

from scipy.optimize import least_squares

import coverage_engine as ce
from benchmarks.timing import measure
from coverage_engine.propagation.hf.loss_budget import FittedConstants
from tests import circuits

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "reference"


def main(folder):
    def station(n):
        return ce.Transmitter(
            lat=48 + n / 10, lon=11 + n / 10, frequency_khz=9500 + 50 * n, emrp_kw=100
        )

    for km in (2000, 7000):
        measure(
            f"A megapixel map out to {km} km",
            lambda n, km=km: ce.coverage_map(station(n), km, model="hf", month=7, utc_hour=n),
            target_y=1,
        )
    if not REFERENCE.exists():
        return print("../shared is absent, so there are no measurements to fit")
    rows = circuits.measurements(REFERENCE)
    sky_wave = circuits.sky_wave_of(rows)
    start = astuple(FittedConstants())
    fit = least_squares(
        lambda x: (sky_wave(FittedConstants(*x)) - rows.measured_dbuvm)[~rows.held_out],
        start,
        diff_step=1e-2,
        x_scale=start,
        max_nfev=15,
    )
    return print(
        "Fitted again on the paths that are not held out:",
        FittedConstants(*fit.x.round(3).tolist()),
    )
