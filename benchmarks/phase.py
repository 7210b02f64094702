"""Measure the speed of delay maps and the integral equation, and the loss over Somosierra."""

from pathlib import Path

import numpy as np

import coverage_engine as ce
from benchmarks.maps import site
from benchmarks.timing import measure
from tests import worlds

SRTM = Path(__file__).resolve().parents[2] / "shared" / "samples" / "srtm"


def main(folder):
    transform, shape = worlds.degrees(14, 30, 34, 46)
    ground = worlds.save(
        folder / "ground.tif", worlds.five_grounds(worlds.land_mask(transform, shape)), transform
    )
    for label, station in (
        ("about 1 MHz", site),
        (
            "about 100 kHz",
            lambda n: ce.Transmitter(lat=38 + n / 20, lon=23.7, frequency_khz=100 + n, emrp_kw=1),
        ),
    ):
        field, delay = (
            measure(
                f"A megapixel {model} map at {label}",
                lambda n, m=model, s=station: ce.coverage_map(
                    s(n), 500, 1, conductivity=ground, model=m
                ),
                repeats=15,
            )
            for model in ("ground-wave", "delay")
        )
        print(f"  so delay costs {delay / field:.2f} times the field (target 1.5)")
    if not SRTM.exists():
        return print("../shared is absent, so there is no terrain")
    marched = {"terrain": SRTM, "method": "integral-equation"}
    measure(
        "360 radials of 200 km by integral equation",
        lambda n: ce.coverage_map(
            ce.Transmitter(lat=41, lon=-4 + n / 50, frequency_khz=1359, emrp_kw=1),
            200,
            0.2,
            polar=True,
            **marched,
        ),
        target_y=5,
        repeats=3,
    )
    madrid = ce.Transmitter("Madrid", lat=40.31, lon=-3.51, frequency_khz=1359, emrp_kw=1)
    paths = {
        "integral equation": ce.path_profile(madrid, 41.39, -3.60, step_km=0.05, **marched),
        "obstacle formula": ce.path_profile(madrid, 41.39, -3.60, step_km=0.05, terrain=SRTM),
    }
    for name, path in paths.items():
        crest_km = float(path.elevation.sel(distance=slice(85, 100)).idxmax())
        route = path.sel(distance=slice(crest_km - 12, crest_km + 28))
        field, loss = route.field_strength, route.terrain_loss
        behind = loss.sel(distance=crest_km + np.array([5, 15, 28]), method="nearest")
        print(
            f"Somosierra, crest {float(route.elevation.max()):.0f} m at {crest_km:.1f} km, {name}: "
            f"deepest {float(field.median() - field.min()):.1f} dB under the route's median; "
            f"loss from {float(loss.min()):.1f} dB at {float(loss.idxmin()) - crest_km:+.1f} km "
            f"to {float(loss.max()):.1f} dB at {float(loss.idxmax()) - crest_km:+.1f} km; "
            f"at +5, +15, +28 km: {behind.values.round(1)}"
        )
    return print(paths["integral equation"].assumptions)
