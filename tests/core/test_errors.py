"""Test that an error records the setting at fault, so that no code has to parse its message."""

import pickle
from types import SimpleNamespace

import pytest

import coverage_engine as ce
from coverage_engine import jobs
from coverage_engine.cli.main import _message_with_flags
from coverage_engine.core import checks
from coverage_engine.core.errors import FrequencyUnitError
from coverage_engine.settings.job import Job

JOBS = [job for job in vars(jobs).values() if isinstance(job, Job)]


def error_of(function, *arguments):
    with pytest.raises(ce.InputError) as caught:
        function(*arguments)
    return caught.value


def test_every_checked_setting_is_named_by_its_error():
    for job in JOBS:
        for name, option in job.options.items():
            if option.choices or option.form in ("float", "int", "bool"):
                assert error_of(job.parse, {name: "nonsense"}).setting == name


def test_an_unknown_keyword_is_named_by_its_error():
    assert error_of(JOBS[0].parse, {"conductivty": 3}).setting == "conductivty"


@pytest.mark.parametrize("phrase", ["the power", "it", "plan.toml: a.based_on"])
def test_a_descriptive_phrase_is_not_recorded_as_a_setting_name(phrase):
    assert error_of(checks.positive, phrase, -1).setting is None


@pytest.mark.parametrize(("value", "unit"), [(0.954, "MHz"), (954_000, "Hz")])
def test_an_error_keeps_its_attributes_through_a_prefix_and_pickling(value, unit):
    original = error_of(checks.frequency, value)
    error = pickle.loads(pickle.dumps(original.prefixed("list.csv: ")))
    assert isinstance(error, FrequencyUnitError)
    assert (error.setting, error.likely_unit) == ("frequency_khz", unit)
    assert str(error) == f"list.csv: {original}"


def test_no_unit_is_suggested_for_a_frequency_invalid_in_every_unit():
    assert not isinstance(error_of(checks.frequency, -1), FrequencyUnitError)


def test_a_plain_word_becomes_a_flag_only_if_it_is_the_setting_at_fault():
    parameters = [SimpleNamespace(name="time")]
    blamed = ce.InputError("time is no time", setting="time")
    assert _message_with_flags(blamed, parameters) == "--time is no time"
    assert _message_with_flags(ce.InputError("time must pass"), parameters) == "time must pass"
