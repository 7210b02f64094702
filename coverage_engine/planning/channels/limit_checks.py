"""Test ranked channels against the limits of an allocation study."""

from collections.abc import Sequence
from dataclasses import dataclass

from coverage_engine.core.notes import information_note
from coverage_engine.planning.allocation.apply_rules import find_limiting_victim
from coverage_engine.planning.allocation.case import FAILS, PASSES, UNCHECKED, open_case
from coverage_engine.planning.interference.study import Study
from coverage_engine.stations.transmitter import Transmitter

MAX_CHANNELS_CHECKED_IN_FULL = 12
"""With more channels than this, checking stops at the first channel that passes."""


@dataclass
class ChannelCandidate:
    """A station on one candidate channel, with the result of checking it against the limits.

    Attributes
    ----------
    station
        The station, tuned to the channel.
    likely_victims
        The stations whose limits it is most likely to break. They are checked first.
    verdict
        "passes", "fails" or "not checked".
    limited_by
        The name of a station whose limit it breaks, or "".
    """

    station: Transmitter
    likely_victims: list[Transmitter]
    verdict: str = UNCHECKED
    limited_by: str = ""


def check_candidates(
    study: Study, candidates: Sequence[ChannelCandidate], listed: Sequence[Transmitter]
) -> list[str]:
    """Set the verdict of each candidate, in the order given, and return notes for the result.

    With more than MAX_CHANNELS_CHECKED_IN_FULL candidates, those after the first one that passes
    are not checked.
    """
    studies, notes = _open_limit_studies(study, candidates[0].station)

    def check_candidate(block: slice) -> None:
        """Set one candidate's verdict, unless the search has already stopped."""
        has_answer = any(candidate.verdict == PASSES for candidate in candidates)
        if has_answer and len(candidates) > MAX_CHANNELS_CHECKED_IN_FULL:
            return
        candidate = candidates[block.start]
        for limit_study in studies:
            case = open_case(limit_study, candidate.station, listed)
            if victim := find_limiting_victim(case, candidate.likely_victims):
                candidate.verdict = FAILS
                candidate.limited_by = victim.name
                return
        candidate.verdict = PASSES

    study.workers.run_serially("Checking each channel's limits", check_candidate, len(candidates))
    verdicts = {candidate.verdict for candidate in candidates}
    if PASSES not in verdicts:
        notes.append(
            "On every channel the station breaks a limit that protects another station, so the "
            "first channel is only the least bad. An impact study gives the power and the pattern "
            "that are permitted on it."
        )
    if UNCHECKED in verdicts:
        notes.append(
            information_note(
                "The channels were checked against the limits in the order of their scores, until "
                f"one passed. To check others, give up to {MAX_CHANNELS_CHECKED_IN_FULL} as "
                "channels_khz."
            )
        )
    return notes


def _open_limit_studies(study: Study, station: Transmitter) -> tuple[list[Study], list[str]]:
    """Return a study for each time at which a channel must meet the limits, and notes."""
    scenario, notes = study.scenario.for_limits_at(station)
    scenarios = [scenario]
    if scenario.rules.allocation and station.period == "all":
        if scenario.time == "night":
            scenarios.insert(0, scenario.at_time("day"))
        else:
            notes.append(
                "The channels were checked against the limits by day only. For a station that is "
                "also on the air by night, rank them with the time night."
            )
    return [Study.open(scenario, study.workers.without_progress) for scenario in scenarios], notes
