"""How often a reference's clock is fitted wrongly, and how often one a stride out is noticed.

Usage: python benchmarks/alignment.py FOLDER

FOLDER holds real trials whose true steps are on their sensors' clock. Each gives its whole
reference, and three random runs of each length, as a walkway would see them.
"""

import sys
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from tabulate import tabulate

import gaitbench as gb
from gaitbench.bench.real_trials.reference import check_reference, estimate_shift_s
from gaitbench.bench.sources import recorded_sources

COUNTS = (4, 6, 10, 16, 30)
WRONG_S = 0.3
OUTCOMES = [
    "auto is wrong",
    "and says nothing",
    "called ambiguous",
    "false doubt",
    "stride noticed",
]


def doubted(trial: gb.Trial, steps: gb.Steps) -> bool:
    _, doubts = check_reference(replace(trial, truth=replace(trial.truth, steps=steps)))
    return any("shifted" in doubt or "ambiguous" in doubt for doubt in doubts)


def outcomes(trial: gb.Trial, steps: gb.Steps, stride_s: float) -> list[bool]:
    shift_s, rivals_s = estimate_shift_s(trial, steps)
    late = steps.replace(heel_strike_s=steps.heel_strike_s + stride_s)
    is_wrong = abs(shift_s) > WRONG_S
    fitted = [is_wrong, is_wrong and not rivals_s, bool(rivals_s)]
    return [*fitted, doubted(trial, steps), doubted(trial, late)]


def main(folder: Path) -> None:
    rng, by_count, by_study = np.random.default_rng(1), defaultdict(list), defaultdict(list)
    for source in recorded_sources(sorted({path.parent for path in folder.rglob("steps.csv*")})):
        trial = source.load(calibration=False)
        if len(steps := trial.truth.steps or gb.Steps()) < min(COUNTS):
            continue
        times_s = steps.heel_strike_s[steps.side == steps.side[0]]
        stride_s = float(np.median(np.diff(times_s))) * (1 if steps.side[0] else 2)
        runs = [("all", steps)] + [
            (count, steps.take(slice(first, first + count)))
            for count in COUNTS
            if count <= len(steps)
            for first in rng.integers(len(steps) - count + 1, size=3)
        ]
        for count, run in runs:
            try:
                by_count[count].append(found := outcomes(trial, run, stride_s))
            except gb.InputError:  # too few steps are seen
                continue
            by_study[source.group].append(found)
    for name, groups in (("steps", by_count), ("study", by_study)):
        rows = [[key, len(own), *100 * np.mean(own, axis=0)] for key, own in groups.items()]
        print(tabulate(rows, [name, "cases", *(f"{o} %" for o in OUTCOMES)], floatfmt=".1f"), "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
