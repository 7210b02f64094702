"""`python -m coverage_engine` is the command line."""

from coverage_engine.cli.main import run

run()
