"""Takes the impossible values out of a real trial's reference, and warns of each."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from gaitbench.model import Trial, span_of
from gaitbench.model.possible_truth import possible_subject, possible_truth
from gaitbench.model.trial import DOUBT


def without_impossible(trial: Trial, path: Path | None = None) -> tuple[Trial, list[str]]:
    """If the trial's steps were read from a trial folder at `path`, its rows are named."""
    span_s = span_of(trial.streams.values())
    truth, faults = possible_truth(trial.truth, span_s)
    if faults and path is not None:
        from gaitbench.formats.stored.trial_folder import step_row_names

        truth, faults = possible_truth(trial.truth, span_s, step_row_names(path))
    subject, of_subject = possible_subject(trial.subject)
    walk, of_walk = without_impossible(trial.calibration) if trial.calibration else (None, [])
    faults += [*of_subject, *(f"calibration walk: {t}" for t in of_walk if t not in of_subject)]
    return replace(trial, truth=truth, subject=subject, calibration=walk), faults


def warned(trial: Trial, doubts: Iterable[str], *, named: bool = True) -> Trial:
    """Each sensor gets them too, since an algorithm's warnings are those of its sensors."""
    if not (texts := [DOUBT + f"{trial.name}: " * named + text for text in doubts]):
        return trial
    streams = {at: stream.warn(*texts) for at, stream in trial.streams.items()}
    return replace(trial, streams=streams, doubts=(*trial.doubts, *texts))
