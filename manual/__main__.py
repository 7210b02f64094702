"""Run the manual's examples and build its site: `python -m manual`.

With `--keep`, the pictures that the examples draw also replace those in docs/pictures.
"""

import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from manual import examples

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
STAGED_DOCS = ROOT / "build" / "docs"
HOW_TO_PAGES = (
    "usage.md",
    "results.md",
    "planner.md",
    "stations.md",
    "data.md",
    "service.md",
    "interference.md",
    "allocation.md",
    "runs.md",
    "low_band.md",
    "hf.md",
    "phase.md",
    "survey.md",
)
PAGES_WITH_EXAMPLES = (
    DOCS / "gallery.md",
    DOCS / "tutorial.md",
    ROOT / "README.md",
    *(DOCS / name for name in HOW_TO_PAGES),
)

shutil.rmtree(STAGED_DOCS, ignore_errors=True)
shutil.copytree(DOCS, STAGED_DOCS)
pictures = STAGED_DOCS / "pictures"
cache = examples.ExampleCache()
with ThreadPoolExecutor(2) as pool:
    page_runs = [
        pool.submit(examples.run, page, ROOT / "data", pictures, cache)
        for page in PAGES_WITH_EXAMPLES
    ]
failures = [page_run.exception() for page_run in page_runs if page_run.exception()]
if failures:
    raise BaseExceptionGroup("some pages of the manual have failing examples", failures)
examples.photograph_the_planner(pictures)
if "--keep" in sys.argv:
    shutil.copytree(pictures, DOCS / "pictures", dirs_exist_ok=True)
subprocess.run([sys.executable, "-m", "mkdocs", "build", "--strict"], cwd=ROOT, check=True)
print(f"Open {ROOT / 'build' / 'site' / 'index.html'}")
