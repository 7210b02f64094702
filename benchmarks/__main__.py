"""Run some or all of the benchmarks in this folder: `python -m benchmarks [NAME ...]`.

The benchmark `world` takes an hour, and runs only when it is named.
"""

import logging
import pkgutil
import sys
import tempfile
from importlib import import_module
from pathlib import Path

logging.getLogger("coverage_engine").setLevel(logging.ERROR)
everything = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
for name in sys.argv[1:] or sorted(set(everything) - {"__main__", "timing", "world"}):
    print(f"\n## {name}")
    with tempfile.TemporaryDirectory() as folder:
        import_module(f"benchmarks.{name}").main(Path(folder))
