"""Test that importing and using the library changes nothing in other libraries."""

import subprocess
import sys

SCRIPT = """
import gc, importlib, logging, mimetypes, os, signal, sys, types, warnings

# What these libraries do to each other on their own import is not our doing.
NAMES = '''numba numba.core.event llvmlite.binding numpy scipy.interpolate scipy.optimize pandas
xarray rioxarray rasterio rasterio.warp pyproj pyogrio shapely matplotlib matplotlib.figure h5py
h5netcdf zarr loky filelock'''.split()
modules = [importlib.import_module(name) for name in NAMES]
import matplotlib, numba, numpy, pandas, rasterio, xarray
numba.njit(lambda x: x + 1)(1)
numba.get_num_threads()


def definitions():
    owners = [*modules, *(each for module in modules for each in vars(module).values()
                          if isinstance(each, type))]
    return {
        (repr(owner), name): value
        for owner in owners
        for name, value in vars(owner).items()
        if (callable(value) or hasattr(type(value), "__get__")) and not name.startswith("__")
    }


def settings():
    return {
        "blocked modules": [name for name, module in sys.modules.items() if module is None],
        "import hooks": [each for each in sys.meta_path if "coverage" in repr(each)],
        "environment": dict(os.environ),
        "collector": (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()),
        "signal": signal.getsignal(signal.SIGINT),
        "logging": (logging.root.level, list(logging.root.handlers)),
        "media type": mimetypes.guess_type("a.js"),
        "numpy": (numpy.geterr(), numpy.get_printoptions()),
        "numba": {k: repr(v) for k, v in vars(numba.config).items() if k.isupper()},
        "numba listeners": {k: list(v) for k, v in numba.core.event._registered.items() if v},
        "xarray": dict(xarray.get_options()),
        "matplotlib": {k: v for k, v in dict.items(matplotlib.rcParams) if k != "backend"},
        "colour maps": list(matplotlib.colormaps),
        "gdal": rasterio.env.hasenv(),
    }


defined, chosen = definitions(), settings()

import coverage_engine as ce
from coverage_engine.cli.main import main

for name in ce.__all__:
    getattr(ce, name)
station = ce.Transmitter("A", lat=38, lon=23.7, frequency_khz=999, emrp_kw=1)
study = ce.service_area(station, threshold_dbuvm=60, resolution_km=5)
ce.write(study, "a.tif", "a.nc", "a.png", "a.gpkg", "a.html")
ce.read("a.tif")
line = "map --lat 1 --lon 2 --frequency-khz 999 --emrp-kw 1 --radius-km 9 -o b.tif"
assert main(line.split()) == 0

now = definitions()
changed = [key for key in now.keys() | defined.keys() if now.get(key) is not defined.get(key)]
changed += [name for name, value in settings().items() if value != chosen[name]]
sys.exit(f"changed: {changed}" if changed else 0)
"""


def run(script, folder):
    return subprocess.run(
        [sys.executable, "-c", script], cwd=folder, capture_output=True, text=True
    )


def test_using_the_library_changes_nothing_in_other_libraries(tmp_path):
    done = run(SCRIPT, tmp_path)
    assert done.returncode == 0, done.stderr[-2000:]


def test_the_check_detects_a_patched_library(tmp_path):
    start, _, rest = SCRIPT.partition("import coverage_engine as ce")
    patches = "xarray.Dataset.patched = lambda self: 1\nsys.modules['absent'] = None\n"
    done = run(start + patches + rest[rest.index("now = ") :], tmp_path)
    assert "patched" in done.stderr
    assert "blocked modules" in done.stderr
