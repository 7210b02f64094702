"""Test that no flag of any command drops one of its values silently."""

import re
from pathlib import Path

import pytest
import typer

import coverage_engine as ce
from coverage_engine.cli.main import build_app
from coverage_engine.cli.repeated_flags import check_repeated_flags

PROGRAM = typer.main.get_command(build_app())
COMMANDS = {name: command for name, command in PROGRAM.commands.items() if name != "data"} | {
    f"data {name}": command for name, command in PROGRAM.commands["data"].commands.items()
}
NAMES_OR_FILES = {"criterion", "rules", "clutter", "reflection", "url"}


def flags_with_one_value(command):
    options = [each for each in command.params if each.param_type_name == "option"]
    return [each for each in options if not (each.multiple or each.is_flag)]


def twice(flag, first, second):
    return [
        flag.opts[0],
        *[first] * flag.nargs,
        f"{flag.opts[-1]}={second}",
        *["1"] * (flag.nargs - 1),
    ]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_given_twice_is_refused_or_reported(name):
    command = COMMANDS[name]
    for flag in flags_with_one_value(command):
        words = twice(flag, "first", "second")
        if flag.metavar in ("FILE", "FOLDER") or flag.name in NAMES_OR_FILES:
            with pytest.raises(ce.InputError, match=f"{flag.opts[0]} .*'first' and 'second'"):
                check_repeated_flags(command.params, words)
        else:
            said = check_repeated_flags(command.params, words)
            assert said == [f"{flag.opts[0]} takes one value, so only the last was used."]


@pytest.mark.parametrize("name", COMMANDS)
def test_no_flag_can_drop_a_file_that_exists(name, tmp_path):
    (tmp_path / "mine.csv").touch()
    command = COMMANDS[name]
    for flag in flags_with_one_value(command):
        if flag.nargs == 1:
            with pytest.raises(ce.InputError, match=re.escape("mine.csv")):
                check_repeated_flags(command.params, twice(flag, str(tmp_path / "mine.csv"), "2"))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("points --points a.csv --points b.csv -o out.csv", "'a.csv' and 'b.csv'"),
        ("data plot --like a.tif --like b.tif -o out.png", "'a.tif' and 'b.tif'"),
        ("stations a.csv --columns lat=y1 --column lat=y2", "'y1' and 'y2'"),
    ],
)
def test_a_dropped_input_is_refused_before_any_work(run, line, words):
    status, _, (said,) = run(line)
    assert status == 2
    assert words in said
    assert not list(Path().glob("out.*"))


def test_equal_values_and_values_that_look_like_flags_are_not_repeats():
    words = ["--terrain", "a.tif", "--terrain=a.tif", "--title", "--terrain", "--name", "x"]
    assert not check_repeated_flags(COMMANDS["map"].params, words)
