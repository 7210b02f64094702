"""Measure the speed of survey analysis, and how often fitted intervals contain the truth."""

import numpy as np

import coverage_engine as ce
from benchmarks.timing import measure
from tests import surveys


def main(folder):
    surveys.drive(333_334).to_csv(folder / "drive.csv", index=False)
    measure(
        "A million readings, read and analysed",
        lambda n: ce.analyse_survey(surveys.STATION, folder / "drive.csv"),
        repeats=3,
    )
    for sections, readings in (
        ([(100, 3)], 30),
        ([(100, 10)], 200),
        ([(30, 10), (70, 1)], 200),
        ([(25, 1), (75, 8)], 60),
        ([(15, 10), (35, 1.5), (50, 12)], 300),
    ):
        right, held = surveys.coverage(sections, readings, 200)
        print(
            f"{sections}, {readings} readings: {right:.0%} with the right count of sections; "
            f"90 % intervals hold {np.round(held, 2)}"
        )
