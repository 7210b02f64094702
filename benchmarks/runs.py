"""A country's plan, its rerun, and how time and memory grow with the stations."""

import shutil

import numpy as np
import pandas as pd

import coverage_engine as ce
from benchmarks.reuse import OFCOM
from benchmarks.timing import peak_gb, seconds, yardstick
from coverage_engine.earth.people import population
from coverage_engine.planning.runs.entries import entries_of
from coverage_engine.planning.runs.inputs import Inputs
from coverage_engine.planning.runs.plan import read_plan
from coverage_engine.planning.runs.store import Store

COUNTRY = """
stations = "list.csv"
output = "{output}"
[grid]
resolution_km = 1
crs = "EPSG:27700"
bounds = [-250_000, -50_000, 750_000, 1_250_000]
[service]
criterion = "am"
[interference]
"""
MAPS = COUNTRY.replace("[interference]", "[outputs]\nregional_maps = false\nreport = false")


def planned(folder, text, output):
    (folder / f"{output}.toml").write_text(text.format(output=output))
    return folder / f"{output}.toml"


def timed(label, plan, **options):
    done = []
    taken = seconds(lambda: done.append(ce.run_plan(plan, threads=2, **options)))
    print(f"{label:<58}{taken:8.2f} s {taken / yardstick():8.2f} Y   ({done[0].computed} computed)")
    return taken


def memory_gb(plan):
    return peak_gb(f"import coverage_engine as ce; ce.run_plan({str(plan)!r}, threads=2)")


def on_two_processes(folder):
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 40}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        address = cluster.scheduler_address
        ce.run_plan(
            planned(folder, COUNTRY.replace("list.csv", "few.csv"), "few"), scheduler=address
        )
        timed("  on two Dask workers", planned(folder, COUNTRY, "cluster"), scheduler=address)


def random_list(folder, count):
    rng = np.random.default_rng(0)
    rows = zip(
        rng.uniform(42, 55, count),
        rng.uniform(0, 25, count),
        rng.uniform(531, 1602, count),
        10 ** rng.uniform(0, 2, count),
        strict=True,
    )
    (folder / "list.csv").write_text(
        "lat,lon,frequency_khz,emrp_kw\n" + "\n".join(",".join(map(str, row)) for row in rows)
    )


def world(folder, count=20_000, sample=30):
    """Size a plan of stations in random towns, and time a sample of its tasks."""
    rng = np.random.default_rng(0)
    lon, lat, _ = population._towns()
    towns = rng.choice(lon.size, count, replace=False)
    stations = {"lat": lat[towns], "lon": lon[towns], "emrp_kw": 10 ** rng.uniform(-1, 2, count)}
    pd.DataFrame(stations | {"frequency_khz": 531 + 9 * rng.integers(0, 120, count)}).to_csv(
        folder / "list.csv", index=False
    )
    plan, entries = read_plan(planned(folder, COUNTRY, "world")), []
    store = Store(plan.folder)
    taken = seconds(
        lambda: entries.extend(entries_of(plan, plan.cases[0], store, Inputs({}, plan.folder)))
    )
    pairs = np.mean([len(each.interferers) for each in entries])
    print(f"{count} stations worldwide: {pairs:.0f} interferers each, found in {taken:.0f} s")
    with store.locked():
        each_s = np.mean([seconds(each.task) for each in entries[:sample]])
    each_mb = size_gb(plan.folder) * 1000 / sample
    print(f"  {sample} of them, on one thread: {each_s:.2f} s and {each_mb:.1f} MB each")


def size_gb(folder):
    return sum(each.stat().st_size for each in folder.rglob("*") if each.is_file()) / 1e9


def main(folder):
    random_list(folder, 4)
    ce.run_plan(planned(folder, COUNTRY, "warm"))
    shutil.copy(folder / "list.csv", folder / "few.csv")
    if OFCOM.exists():
        shutil.copy(OFCOM, folder / "list.csv")
        plan = planned(folder, COUNTRY, "country")
        guess = ce.run_plan(plan, dry_run=True, threads=2)
        taken = timed("Ofcom's 174, day and night, 1 km (target 15 Y)", plan)
        print(
            f"  {guess.pairs} pairs, {size_gb(folder / 'country'):.2f} GB; the dry run said "
            f"{guess.seconds:.0f} s "
            f"and {guess.disk_gb:.2f} GB"
        )
        one = seconds(lambda: ce.run_plan(planned(folder, COUNTRY, "one"), threads=1))
        print(f"  on one thread it takes {one / taken:.2f} times as long (target 1.6)")
        on_two_processes(folder)
        for name, old, new in (
            ("a local station", '"0.270,000"', '"0.540,000"'),
            ("Droitwich", '"149.999,911"', '"100.000,000"'),
        ):
            (folder / "list.csv").write_text((folder / "list.csv").read_text().replace(old, new, 1))
            timed(f"  again, with another power for {name}", plan)
        print(f"  peak memory {memory_gb(planned(folder, COUNTRY, 'again')):.2f} GB (target 2)")
    times = []
    for count in (30, 300):
        random_list(folder, count)
        times.append(
            timed(
                f"Maps of {count} stations of 1 to 100 kW", planned(folder, MAPS, f"timed{count}")
            )
        )
        print(f"  peak memory {memory_gb(planned(folder, MAPS, f'measured{count}')):.2f} GB")
    print(f"  ten times the stations take {times[1] / times[0]:.1f} times as long (target 12)")
    world(folder)
