"""Run a page's examples as a reader would, and take the pictures that they draw."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

from tests.planner import driving

_WIDTH = 1100
_PLANNER = "planner.png"


def _shrink(source: Path, target: Path) -> None:
    picture = Image.open(source).convert("RGB")
    picture.thumbnail((_WIDTH, 2 * _WIDTH), Image.Resampling.LANCZOS)
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(target, optimize=True)


def run(page: Path, data: Path, pictures: Path) -> None:
    """Run each block in turn. A TOML block is saved under the name in its first line.

    Blocks that call tasks.py are left to `.ci/run`.
    """
    text = page.read_text("utf-8")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(
            data,
            Path(folder, "data"),
            ignore=shutil.ignore_patterns("results"),
            copy_function=shutil.copy,  # the default calls CopyFile2, which Wine 8 lacks
        )
        for kind, code in re.findall(r"^```(sh|python|toml)\n(.*?)^```", text, re.M | re.S):
            if kind == "toml":
                Path(folder, code.split()[1]).write_text(code, "utf-8")
            elif not code.startswith("python tasks.py "):
                program = ["bash", "-ec"] if kind == "sh" else [sys.executable, "-c"]
                done = subprocess.run(
                    [*program, code],
                    cwd=folder,
                    env=os.environ | {"PATH": path},
                    capture_output=True,
                    text=True,
                )
                if done.returncode or "has no effect" in done.stderr:
                    raise SystemExit(f"{page.name}: this example failed:\n{code}\n{done.stderr}")
        for name in set(re.findall(r"pictures/(\w+\.png)", text)) - {_PLANNER}:
            _shrink(Path(folder, name), pictures / name)


def photograph_the_planner(pictures: Path) -> None:
    """Where there is no Chromium, the picture that was kept stays."""
    if not driving.CHROMIUM:
        return
    with driving.planner() as process, driving.browser() as chromium:
        driver = driving.Driver(chromium, process.url)
        driver.set(name="Attica", frequency_khz=999, emrp_kw=100, lat=38.12, lon=23.83)
        driver.area()
        driver.page.mouse.move(780, 330)
        driver.page.wait_for_timeout(2500)  # for the base map's tiles
        driver.page.screenshot(path=pictures / _PLANNER)
    _shrink(pictures / _PLANNER, pictures / _PLANNER)
