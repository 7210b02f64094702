"""Measure the speed of reading long station lists and a worldwide polygon file."""

import json
import os

import numpy as np

import coverage_engine as ce
from benchmarks.maps import site
from benchmarks.timing import measure, seconds
from coverage_engine.earth.conductivity.formats import vector_files


def world_of_polygons(path, side=317):
    """Write a mesh of about 100,000 polygons, each with 40 randomly displaced vertices."""
    rng = np.random.default_rng(0)
    lon, lat = np.meshgrid(
        np.linspace(-180, 180, 10 * side + 1), np.linspace(-80, 80, 10 * side + 1)
    )
    mesh = (np.dstack([lon, lat]) + rng.uniform(-0.015, 0.015, (*lon.shape, 2))).round(4)
    features = []
    for row, column in np.ndindex(side, side):
        cell = mesh[10 * row : 10 * row + 11, 10 * column : 10 * column + 11]
        ring = np.vstack([cell[0, :-1], cell[:-1, -1], cell[-1, :0:-1], cell[::-1, 0]])
        geometry = {"type": "Polygon", "coordinates": [ring.tolist()]}
        value = float(rng.choice([0.3, 1, 3, 10, 30]))
        features.append(
            {"type": "Feature", "geometry": geometry, "properties": {"gnd_cond": value}}
        )
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def main(folder):
    os.environ["COVERAGE_ENGINE_CACHE"] = str(folder)
    rows = [
        f"Station {n},{n % 170 - 85.25},{n % 350 - 175.125},{531 + n % 1000},{1 + n % 99}.5"
        for n in range(50_000)
    ]
    text = "\n".join(["name,lat,lon,frequency_khz,emrp_kw", *rows])
    for label, content in (
        ("", text),
        (", with decimal commas", text.replace(",", ";").replace(".", ",")),
    ):
        (folder / "list.csv").write_text(content)
        measure(
            f"50,000 stations{label}", lambda _: ce.read_stations(folder / "list.csv"), repeats=3
        )

    world = folder / "world.geojson"
    world_of_polygons(world)
    size_mb = world.stat().st_size / 1e6
    print(
        f"Parsing 100,489 polygons ({size_mb:.0f} MB), once: "
        f"{seconds(lambda: vector_files.load_polygons(world, None)):.1f} s"
    )

    def job(n):
        return ce.coverage_map(site(n), 500, 1, conductivity=world, threads=2)

    measure("A megapixel map over them", job)
    measure(
        "  loading them from the cache on disk",
        lambda n: (vector_files._read_with_cache.cache_clear(), job(n)),
    )
    for method in ("equivalent-distance", "weighted-mean"):
        measure(
            f"Built-in coasts by {method}",
            lambda n, m=method: ce.coverage_map(site(n), 500, 1, method=m, threads=2),
        )
