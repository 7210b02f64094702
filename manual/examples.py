"""Run the examples of the manual's pages, and collect the pictures that they draw.

The language of a fenced block decides what happens to it:

- `sh`: the block is run by Bash.
- `python`: all such blocks of a page are joined and run as one script, after its `sh` blocks.
- `toml`: the block is saved under the file name in its first line, such as `# plan.toml`.
- any other language: the block is not run. Use `console` or `py` for an example that needs the
  network, a cluster, a server or the reader's own files.

Blocks that start with `python tasks.py` are not run here, because `.ci/run` runs those tasks.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

from PIL import Image

from tests.planner import driving

_PICTURE_WIDTH = 1100
_PLANNER_PICTURE = "planner.png"
_FENCED_BLOCK = re.compile(r"^```(sh|python|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
_PICTURE_LINK = re.compile(r"pictures/(\w+\.png)")


class ExampleCache:
    """The results of the examples that have run, shared by pages that run in several threads.

    A shell block that appears on several pages runs once, and the other pages get copies of the
    files that it wrote. Identical blocks must therefore have identical input files.
    """

    def __init__(self) -> None:
        self._block_locks: dict[str, threading.Lock] = {}
        self._block_outputs: dict[str, dict[Path, bytes]] = {}
        self._picture_lock = threading.Lock()
        self._pictures: dict[str, bytes] = {}

    def run_shell_block(self, page: Path, code: str, folder: Path) -> None:
        """Run a shell block in `folder`, or copy its files there if it has already run."""
        with self._block_locks.setdefault(code, threading.Lock()):
            if code in self._block_outputs:
                for path, content in self._block_outputs[code].items():
                    (folder / path).parent.mkdir(parents=True, exist_ok=True)
                    (folder / path).write_bytes(content)
                return
            times_before = _modification_times(folder)
            _run_code(page, ["bash", "-ec"], code, folder)
            self._block_outputs[code] = {
                path.relative_to(folder): path.read_bytes()
                for path, time in _modification_times(folder).items()
                if time != times_before.get(path)
            }

    def save_picture(self, page: Path, source: Path, pictures: Path) -> None:
        """Save a small copy of a picture in `pictures`, unless another page has done so."""
        if not source.exists():
            raise SystemExit(f"{page.name} shows {source.name}, but none of its examples draws it")
        content = source.read_bytes()
        with self._picture_lock:
            if source.name not in self._pictures:
                self._pictures[source.name] = content
                _shrink_picture(source, pictures / source.name)
            elif content != self._pictures[source.name]:
                raise SystemExit(f"{page.name} and another page draw different {source.name} files")


def run(page: Path, data: Path, pictures: Path, cache: ExampleCache | None = None) -> None:
    """Run the examples of one page in a temporary folder, and save the pictures that it shows.

    Parameters
    ----------
    page
        The Markdown file.
    data
        The folder of example files. The examples see a copy of it as `data/`.
    pictures
        The folder that receives the pictures.
    cache
        Give the same cache for every page, so that a repeated block runs only once.
    """
    cache = cache or ExampleCache()
    text = page.read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder_name:
        folder = Path(folder_name)
        shutil.copytree(
            data,
            folder / "data",
            ignore=shutil.ignore_patterns("results"),
            copy_function=shutil.copy,  # the default calls CopyFile2, which Wine 8 lacks
        )
        python_blocks = []
        for language, code in _FENCED_BLOCK.findall(text):
            if language == "toml":
                (folder / code.split()[1]).write_text(code, "utf-8")
            elif language == "python":
                python_blocks.append(code)
            elif not code.startswith("python tasks.py "):
                cache.run_shell_block(page, code, folder)
        if python_blocks:
            _run_code(page, [sys.executable, "-c"], "\n".join(python_blocks), folder)
        for name in set(_PICTURE_LINK.findall(text)) - {_PLANNER_PICTURE}:
            cache.save_picture(page, folder / name, pictures)


def photograph_the_planner(pictures: Path) -> None:
    """Take a screenshot of the planner. Without Chromium, the existing picture is kept."""
    if not driving.CHROMIUM:
        return
    with driving.planner() as process, driving.browser() as chromium:
        driver = driving.Driver(chromium, process.url)
        driver.set(name="Attica", frequency_khz=999, emrp_kw=100, lat=38.12, lon=23.83)
        driver.area()
        driver.page.mouse.move(780, 330)
        driver.page.wait_for_timeout(2500)  # for the base map's tiles
        driver.page.screenshot(path=pictures / _PLANNER_PICTURE)
    _shrink_picture(pictures / _PLANNER_PICTURE, pictures / _PLANNER_PICTURE)


def _run_code(page: Path, interpreter: list[str], code: str, folder: Path) -> None:
    """Run an example. Stop the build if it fails, or if it gives a setting that has no effect."""
    search_path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    process = subprocess.run(
        [*interpreter, code],
        cwd=folder,
        env=os.environ | {"PATH": search_path},
        capture_output=True,
        text=True,
    )
    if process.returncode or "has no effect" in process.stderr:
        raise SystemExit(f"{page.name}: this example failed:\n{code}\n{process.stderr}")


def _modification_times(folder: Path) -> dict[Path, int]:
    """Return the modification time of every file under a folder, in nanoseconds."""
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def _shrink_picture(source: Path, target: Path) -> None:
    """Save a picture at the manual's width and with 256 colours, to keep the repository small."""
    picture = Image.open(source).convert("RGB")
    picture.thumbnail((_PICTURE_WIDTH, 2 * _PICTURE_WIDTH), Image.Resampling.LANCZOS)
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(target, optimize=True)
