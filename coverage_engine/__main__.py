"""Run the command line with `python -m coverage_engine`."""

from coverage_engine.cli.main import run

run()
