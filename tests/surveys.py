"""Simulated surveys. `python -m tests.surveys` writes the example in data/."""

import numpy as np
import pandas as pd
import pyproj

import coverage_engine as ce

STATION = ce.Transmitter("Madrid", lat=40.4, lon=-3.7, frequency_khz=954, emrp_kw=20)
GROUNDS = {40: [(28, 10), (200, 1.5)], 130: [(200, 6)], 250: [(15, 2), (30, 15), (200, 3)]}
"""For each bearing, lengths in km and conductivities in mS/m."""


def true_field(frequency_khz, sections, distance_km, emrp_kw=1):
    """Millington's sums, written plainly on the exact curves."""
    grounds = [ce.Ground(conductivity) for _, conductivity in sections]
    edges = np.cumsum([length for length, _ in sections])[:-1]

    def curve(index, km):
        return ce.ground_wave(frequency_khz, np.maximum(km, 0.001), grounds[index], emrp_kw)

    own = np.array([curve(index, distance_km) for index in range(len(grounds))])
    total = own[0] + own[np.searchsorted(edges, distance_km), np.arange(distance_km.size)]
    for index, edge in enumerate(edges):
        behind = curve(index + 1, distance_km - edge) - curve(index, distance_km - edge)
        total += (distance_km > edge) * (curve(index, edge) - curve(index + 1, edge) + behind)
    return total / 2


def spoiled(field, random):
    """With 2 dB of noise, and 5 % of outliers, most of them low."""
    wild = random.uniform(8, 25, field.size) * random.choice([-1, -1, -1, 1], field.size)
    return field + random.normal(0, 2, field.size) + wild * (random.random(field.size) < 0.05)


def coverage(sections, readings, trials):
    """The share of fits with the true count of sections, and of those, of intervals that hold."""
    random, held = np.random.default_rng(readings), []
    for _ in range(trials):
        km, khz = random.uniform(1, 100, readings), random.choice([600, 1000, 1500])
        fit = ce.fit_conductivity(khz, km, spoiled(true_field(khz, sections, km), random))
        if len(fit.sections) == len(sections):
            held.append(
                [
                    low <= true <= high
                    for (low, high), (_, true) in zip(fit.intervals_ms_m, sections, strict=True)
                ]
            )
    return len(held) / trials, np.mean(held, axis=0)


def drive(readings_a_radial, seed=0):
    """Out along three winding roads to 90 km."""
    random, parts = np.random.default_rng(seed), []
    for bearing, sections in GROUNDS.items():
        km = 0.4 + 89.6 * np.linspace(0, 1, readings_a_radial) ** 2
        lon, lat, _ = pyproj.Geod(ellps="WGS84").fwd(
            0 * km + STATION.lon, 0 * km + STATION.lat, bearing + 3 * np.sin(km / 7), 1000 * km
        )
        field = spoiled(true_field(STATION.frequency_khz, sections, km, STATION.emrp_kw), random)
        parts.append(
            pd.DataFrame({"lat": lat.round(6), "lon": lon.round(6), "field_dbuv_m": field.round(1)})
        )
    return pd.concat(parts)


if __name__ == "__main__":
    drive(400).to_csv("data/simulated_survey.csv", index=False)
