"""Helpers that write small plans, start runs and read their results."""

import json
import subprocess
import sys
import time

import pandas as pd
import rasterio

STATIONS = """name,lat,lon,frequency_khz,emrp_kw
North,51.0,10.0,999,2
South,48.5,10.5,999,5
Beside,50.5,10.5,1008,1
Alone,50.0,12.0,1404,1
"""
PLAN = """format_version = 1
stations = "list.csv"
output = "out"
[grid]
resolution_km = 2
[ground]
conductivity = 5
[service]
threshold_dbuvm = 60
[interference]
"""
MANY = STATIONS + "".join(f"S{n},{46 + n / 3},{4 + n % 5},{603 + n % 4 * 9},1\n" for n in range(16))


def planned(folder, plan=PLAN, stations=STATIONS):
    folder.mkdir(exist_ok=True)
    (folder / "list.csv").write_text(stations, "utf-8", newline="\n")
    (folder / "plan.toml").write_text(plan, "utf-8", newline="\n")
    return folder / "plan.toml"


def manifest(folder):
    return json.loads((folder / "manifest.json").read_text())


def table(path):
    return pd.read_csv(path, keep_default_na=False)


def results(folder):
    """Return the contents of a run's tables, contours and GeoTIFFs, and its output names."""
    found = {
        name: (folder / name).read_bytes()
        for name in ("summary.csv", "interference.csv", "contours.geojson")
    }
    for path in folder.rglob("*.tif"):
        with rasterio.open(path) as file:
            found[str(path.relative_to(folder))] = file.read().tobytes()
    return found | {"names": sorted(manifest(folder)["outputs"])}


def start(*arguments, **options):
    return subprocess.Popen(
        [sys.executable, "-m", *map(str, arguments)], **{"stderr": subprocess.DEVNULL} | options
    )


def wait_for(happened):
    for _ in range(24_000):
        if happened():
            return
        time.sleep(0.005)
    raise TimeoutError
