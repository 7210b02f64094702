"""Helpers that simulate surveys. `python -m tests.surveys` writes the example in data/."""

import numpy as np
import pandas as pd
import pyproj

import coverage_engine as ce

STATION = ce.Transmitter("Madrid", lat=40.4, lon=-3.7, frequency_khz=954, emrp_kw=20)
GROUNDS = {40: [(28, 10), (200, 1.5)], 130: [(200, 6)], 250: [(15, 2), (30, 15), (200, 3)]}
"""The sections on each bearing, as (length in km, conductivity in mS/m)."""


def true_field(frequency_khz, sections, distance_km, emrp_kw=1):
    """Return the field strength by Millington's method, computed directly from the exact curves."""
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
    """Add 2 dB of noise to the field, and make 5 % of the readings outliers, mostly low ones."""
    wild = random.uniform(8, 25, field.size) * random.choice([-1, -1, -1, 1], field.size)
    return field + random.normal(0, 2, field.size) + wild * (random.random(field.size) < 0.05)


def coverage(sections, readings, trials):
    """Fit simulated surveys and return two success rates.

    The first is the fraction of fits that find the true number of sections. The second gives, for
    each section, the fraction of those fits whose interval contains the true conductivity.
    """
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
    """Simulate readings along three winding roads, out to 90 km from the station."""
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
