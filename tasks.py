"""Run a task of this project on Linux, macOS or Windows: `python tasks.py demo`.

Each task first installs what it needs into the folder `.venv`, or into the folder that the
environment variable VENV names. This file needs nothing but Python. Its syntax must stay valid in
old versions of Python 3, so that those can print the line that asks for a newer one.
"""

import argparse
import hashlib
import os
import shlex
import subprocess
import sys
from pathlib import Path
from typing import Dict, List, NamedTuple, Optional, Tuple

OLDEST, NEWEST = (3, 11), (3, 14)
ROOT = Path(__file__).resolve().parent


class Task(NamedTuple):
    """What a task is for, the extra of pyproject.toml that it needs, and its commands."""

    summary: str
    extra: str
    commands: List[str]


TASKS = {
    "demo": Task(
        "map a station into demo/athens.tif and demo/athens.png",
        "",
        [
            "python -m coverage_engine map --name Athens --lat 38 --lon 23.7 --frequency-khz 1386 "
            "--emrp-kw 100 --radius-km 350 -o demo/athens.tif -o demo/athens.png"
        ],
    ),
    "planner": Task("open the planner", "planner", ["python -m coverage_engine planner"]),
    "test": Task(
        "run the tests", "test", ["python -m pytest -n auto --maxprocesses 4 --dist worksteal"]
    ),
    "lint": Task(
        "check the style, the types and the import layers",
        "all",
        ["ruff check .", "ruff format --check .", "mypy", "lint-imports"],
    ),
    "keywords": Task(
        "write keywords.py and docs/reference from the settings",
        "all",
        ["python -m tests.settings.keywords", "python -m manual.reference"],
    ),
    "docs": Task("run the manual's examples and build its site", "all", ["python -m manual"]),
    "pictures": Task("the same, and keep the pictures", "all", ["python -m manual --keep"]),
    "notebooks": Task("run the notebooks", "all", ["python -m pytest --nbmake notebooks"]),
    "benchmark": Task("run the benchmarks", "test", ["python -m benchmarks"]),
}


class Environment:
    """A virtual environment, with a record of what this script has installed into it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._record = folder / "installed.txt"

    def program(self, name: str) -> str:
        """The path of one of its programs."""
        return str(self.folder / ("Scripts" if os.name == "nt" else "bin") / name)

    def version(self) -> Optional[Tuple[int, ...]]:
        """The version of its Python, or None if that does not start or has no pip."""
        script = "import pip, sys; print('%d %d' % sys.version_info[:2])"
        try:
            printed = subprocess.check_output(
                [self.program("python"), "-c", script], stderr=subprocess.DEVNULL
            )
        except (OSError, subprocess.CalledProcessError):
            return None
        return tuple(int(word) for word in printed.split())

    def prepare(self) -> None:
        """Create it. One that cannot work, or whose first installation failed, is made again."""
        version = self.version()
        if version is not None and OLDEST <= version <= NEWEST:
            if version == sys.version_info[:2]:
                return
            has_failed = self._record.exists() and not self._record.read_text()
            if not has_failed:
                print(f"Using Python {_dotted(version)} of {self.folder}; set VENV for another.")
                return
        if not OLDEST <= sys.version_info[:2] <= NEWEST:
            sys.exit(
                f"coverage-engine needs Python {_dotted(OLDEST)} to {_dotted(NEWEST)}, and this "
                f"is {_dotted(sys.version_info[:2])}. Run the command again with one of those."
            )
        is_environment = (self.folder / "pyvenv.cfg").exists()
        if self.folder.exists() and not is_environment and any(self.folder.iterdir()):
            sys.exit(f"{self.folder} is not a virtual environment; set VENV to another folder.")
        _run([sys.executable, "-m", "venv", "--clear", str(self.folder)])
        self._record.write_text("")

    def install(self, extra: str) -> None:
        """Install the project with an extra, unless that was done for this pyproject.toml."""
        digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()
        done = self._record.read_text().splitlines() if self._record.exists() else []
        done = [line for line in done if line.startswith(digest)]
        if any(not extra or line.split(":")[1] in (extra, "all") for line in done):
            return
        print(f"Installing coverage-engine into {self.folder}. This takes a few minutes.")
        pip = [self.program("python"), "-m", "pip", "install", "--disable-pip-version-check"]
        # An older wheel is better than a newer source package: compiling llvmlite needs LLVM.
        wheels = ["--prefer-binary", "--only-binary", "numba,llvmlite"]
        _run([*pip, "--quiet", *wheels, "--editable", f".[{extra}]" if extra else "."])
        self._record.write_text("\n".join([*done, f"{digest}:{extra}"]))


def _dotted(version: Tuple[int, ...]) -> str:
    return ".".join(str(part) for part in version)


def _run(command: List[str], variables: Optional[Dict[str, str]] = None) -> None:
    sys.stdout.flush()
    status = subprocess.call(command, cwd=str(ROOT), env=variables)
    if status:
        sys.exit(status)


def main() -> None:
    """Run the task that the command line names."""
    parser = argparse.ArgumentParser(
        description="Run a task of coverage-engine, after installing what the task needs.",
        epilog="tasks:\n" + "\n".join(f"  {name:<11}{TASKS[name].summary}" for name in TASKS),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("task", choices=list(TASKS), metavar="TASK")
    parser.add_argument("more", nargs=argparse.REMAINDER, help="added to the task's last command")
    arguments = parser.parse_args()
    task = TASKS[arguments.task]

    environment = Environment(ROOT / (os.environ.get("VENV") or ".venv"))
    environment.prepare()
    environment.install(task.extra)
    if arguments.task == "demo":
        (ROOT / "demo").mkdir(exist_ok=True)
    commands = [shlex.split(line) for line in task.commands]
    commands[-1] += arguments.more
    for name, *words in commands:
        _run([environment.program(name), *words], dict(os.environ, NO_MKDOCS_2_WARNING="1"))


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
