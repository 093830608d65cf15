"""What the gate found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

CHANGED_TRIALS = "the trials that moved"  # the name of a pool of trials, used in place of a cell
_Failing = Literal[
    "scenario changed",
    "recordings changed",
    "generator changed",
    "scorer changed",
    "crash",
    "missing",
    "limit broken",
    "worse",
    "gross loss",
    "worse trial",
]
Kind = Literal[
    _Failing, "undecided", "traded", "few repeats", "warning", "still failing", "better", "new"
]


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One thing that the gate noticed. docs/how-to/gate.md explains each kind.

    Attributes:
        baseline: The mean in the baseline. For a loss on single trials, the worst trial's score.
        now: The same figure in this run.
        p_value: The result of the permutation test, which only randomised code gets.
        severity: Orders findings of one kind. For a change, it is the size in tolerances.
        trial: The worst trial.
        trials: All affected trials, worst first.
        of_trials: The number of trials that were compared.
        replay: A command that plots the worst trial.
    """

    kind: Kind
    scenario: str
    message: str
    algorithm: str = ""
    metric: str = ""
    cell: str = ""
    baseline: float | None = None
    now: float | None = None
    p_value: float | None = None
    severity: float = 0.0
    trial: str = ""
    trials: tuple[str, ...] = ()
    of_trials: int = 0
    replay: str = ""

    @property
    def fails(self) -> bool:
        return self.kind in get_args(_Failing)


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """The result of `check_accuracy`.

    Attributes:
        findings: Everything that the gate noticed. After an update, these are the changes that
            were accepted, and only a broken limit is a failure.
        algorithms: The algorithms that were checked, by scenario.
        trials: The number of trials.
        baseline: The baseline file.
        updated: Whether the baseline was written.
        simulated: Whether all trials were simulated.
    """

    findings: Sequence[Finding]
    algorithms: Mapping[str, Sequence[str]]
    trials: int
    baseline: Path
    updated: bool
    simulated: bool = True

    @property
    def failures(self) -> list[Finding]:
        failing = [finding for finding in self.findings if finding.fails]
        return [f for f in failing if f.kind == "limit broken"] if self.updated else failing

    @property
    def passed(self) -> bool:
        return not self.failures
