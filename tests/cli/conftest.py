"""Fixtures for the command-line tests."""

import shlex

import pytest

from coverage_engine.cli.main import main


def _words(line):
    """Split a line as a shell does, but keep the backslashes of Windows paths."""
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split = True
    lexer.commenters = ""
    lexer.escape = ""
    return list(lexer)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Return a function that runs a command line in an empty folder.

    The function returns the exit status, the standard output and the lines of standard error.
    """
    monkeypatch.chdir(tmp_path)

    def run(line):
        status = main(_words(line))
        out, err = capsys.readouterr()
        return status, out, [line for line in err.splitlines() if "Compiling" not in line]

    return run
