import shlex

import pytest

from coverage_engine.cli.main import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder; give its status, output and remarks."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        status = main(shlex.split(line))
        out, err = capsys.readouterr()
        return status, out, [line for line in err.splitlines() if "Compiling" not in line]

    return run
