"""Removes impossible values from a real trial's reference, with a warning for each."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from gaitbench.model import Trial, span_of
from gaitbench.model.possible_truth import possible_subject, possible_truth
from gaitbench.model.trial import REFERENCE_WARNING


def without_impossible(trial: Trial, path: Path | None = None) -> tuple[Trial, list[str]]:
    """Returns the cleaned trial and the warnings. These name rows if `path` is a trial folder."""
    span_s = span_of(trial.streams.values())
    truth, faults = possible_truth(trial.truth, span_s)
    if faults and path is not None:
        from gaitbench.formats.stored.trial_folder import step_row_names

        truth, faults = possible_truth(trial.truth, span_s, step_row_names(path))
    subject, of_subject = possible_subject(trial.subject)
    walk, of_walk = without_impossible(trial.calibration) if trial.calibration else (None, [])
    faults += [*of_subject, *(f"calibration walk: {t}" for t in of_walk if t not in of_subject)]
    return replace(trial, truth=truth, subject=subject, calibration=walk), faults


def with_warnings(trial: Trial, warnings: Iterable[str], *, named: bool = True) -> Trial:
    """Adds reference warnings to the trial, and to each sensor so that results report them."""
    prefix = REFERENCE_WARNING + f"{trial.name}: " if named else REFERENCE_WARNING
    if not (texts := [prefix + text for text in warnings]):
        return trial
    streams = {at: stream.warn(*texts) for at, stream in trial.streams.items()}
    return replace(trial, streams=streams, doubts=(*trial.doubts, *texts))
