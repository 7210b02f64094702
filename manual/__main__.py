"""`python -m manual` runs the examples and builds the site; `--keep` saves their pictures."""

import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from manual import examples

ROOT = Path(__file__).parents[1]
docs, staged = ROOT / "docs", ROOT / "build" / "docs"
shutil.rmtree(staged, ignore_errors=True)
shutil.copytree(docs, staged)
pictures = staged / "pictures"
with ThreadPoolExecutor(2) as pool:
    pages = docs / "gallery.md", docs / "tutorial.md", ROOT / "README.md"
    list(pool.map(lambda page: examples.run(page, ROOT / "data", pictures), pages))
examples.photograph_the_planner(pictures)
if "--keep" in sys.argv:
    shutil.copytree(pictures, docs / "pictures", dirs_exist_ok=True)
subprocess.run([sys.executable, "-m", "mkdocs", "build", "--strict"], cwd=ROOT, check=True)
print(f"Open {ROOT / 'build' / 'site' / 'index.html'}")
