"""Measure a national plan, its rerun, and how time and memory grow with the station count."""

import shutil
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import psutil

import coverage_engine as ce
from benchmarks.reuse import OFCOM
from benchmarks.timing import seconds, yardstick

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
    done, before = [], [yardstick(), yardstick()]
    taken = seconds(lambda: done.append(ce.run_plan(plan, threads=2, **options)))
    y = np.median([*before, yardstick(), yardstick()])
    print(f"{label:<58}{taken:8.2f} s {taken / y:8.2f} Y   ({done[0].computed} computed)")
    return taken


def memory_gb(plan):
    """Return the peak memory of a run and its workers, counting shared pages once (Linux)."""
    script = f"import coverage_engine as ce; ce.run_plan({str(plan)!r}, threads=2)"
    run, most = psutil.Popen([sys.executable, "-c", script], stderr=subprocess.DEVNULL), 0
    while run.poll() is None:
        with suppress(psutil.Error):
            most = max(most, sum(p.memory_full_info().pss for p in [run, *run.children(True)]))
        time.sleep(0.05)
    return most / 1e9


def cluster():
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 40}
    return LocalCluster(n_workers=2, threads_per_worker=1, **local)


def on_two_processes(folder):
    with cluster() as workers:
        address = workers.scheduler_address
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
        print(f"  peak memory {memory_gb(planned(folder, COUNTRY, 'again')):.2f} GB")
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
