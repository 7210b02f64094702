"""Estimate the cost of a plan of 20,000 stations worldwide, and run 2,000 on two Dask workers."""

import time

import numpy as np
import pandas as pd
import psutil

from benchmarks.runs import COUNTRY, cluster, planned, size_gb
from benchmarks.timing import seconds, yardstick
from coverage_engine.core.workers import Workers
from coverage_engine.earth.population.towns import load_towns
from coverage_engine.planning.runs.entries import build_entries
from coverage_engine.planning.runs.executors import open_executor
from coverage_engine.planning.runs.input_hashes import InputHashes
from coverage_engine.planning.runs.plan import read_plan
from coverage_engine.planning.runs.store import RunStore


def children_s():
    return sum(sum(each.cpu_times()[:2]) for each in psutil.Process().children(recursive=True))


def main(folder, count=20_000, sample=30, share=2000):
    rng = np.random.default_rng(0)
    lon, lat = load_towns()[:2]
    chosen = rng.choice(np.flatnonzero(load_towns().population >= 15_000), count, replace=False)
    stations = {"lat": lat[chosen], "lon": lon[chosen], "emrp_kw": 10 ** rng.uniform(-1, 2, count)}
    pd.DataFrame(stations | {"frequency_khz": 531 + 9 * rng.integers(0, 120, count)}).to_csv(
        folder / "list.csv", index=False
    )
    plan, entries = read_plan(planned(folder, COUNTRY, "world")), []
    store = RunStore(plan.folder)
    taken = seconds(
        lambda: entries.extend(
            build_entries(plan, plan.cases[0], store, InputHashes({}, plan.folder))
        )
    )
    pairs = np.mean([len(each.interferer_numbers) for each in entries])
    print(f"{count} stations worldwide: {pairs:.0f} interferers each, found in {taken:.0f} s")
    tasks, errors = [each.task for each in entries], []
    with store.locked():
        start = time.process_time()
        errors.extend(task() for task in tasks[-sample:])
        each_s = (time.process_time() - start) / sample
        each_mb = size_gb(plan.folder) * 1000 / sample
        print(f"  {sample} of them on one thread: {each_s:.2f} s and {each_mb:.1f} MB each")
        print(f"  Y = {yardstick():.2f} s")
        with cluster() as workers, open_executor(workers.scheduler_address, Workers()) as execute:
            before = children_s()
            taken = seconds(lambda: errors.extend(execute("", tasks[:share])))
            busy = children_s() - before
    print(
        f"  {share} on two Dask workers: {taken:.0f} s, and {busy:.0f} core-seconds against "
        f"{share * each_s:.0f} by multiplication; {size_gb(plan.folder):.2f} GB; "
        f"{sum(map(bool, errors))} failed"
    )
    print(f"  Y = {yardstick():.2f} s")
