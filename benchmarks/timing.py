"""Helpers that measure time and memory.

Times are also given as multiples of Y, the time of a fixed reference calculation. A busy
machine slows Y as much as it slows the measured work.
"""

import statistics
import subprocess
import sys
import time

import numpy as np
import pyproj


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def yardstick():
    """Return Y, the time in seconds of pyproj.Geod.inv on a million points."""
    lon, lat = np.random.default_rng(0).uniform(-5, 5, (2, 1_000_000))
    site = np.full(lon.size, 23.7), np.full(lon.size, 38.0)
    return seconds(lambda: pyproj.Geod(ellps="WGS84").inv(*site, lon + 23.7, lat + 38))


def measure(label, job, target_y=None, repeats=7):
    """Print and return the median time of `job(n)`, after one run to warm up."""
    job(0)
    before = yardstick()
    taken = statistics.median(seconds(lambda n=n: job(n)) for n in range(1, repeats + 1))
    y = (before + yardstick()) / 2
    target = f"target {target_y:g} Y, " if target_y else ""
    print(f"{label:<58}{taken:8.3f} s {taken / y:8.3f} Y   ({target}Y = {y:.2f} s)")
    return taken


def peak_gb(script):
    """Run a Python script in a separate process and return its peak memory in GB (Linux)."""
    report = "\nprint([line for line in open('/proc/self/status') if 'VmHWM' in line][0])"
    done = subprocess.run([sys.executable, "-c", script + report], capture_output=True, check=True)
    return int(done.stdout.split()[-2]) * 1024 / 1e9
