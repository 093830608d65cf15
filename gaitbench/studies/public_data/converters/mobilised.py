"""The example data of mobgap: straight walks (Test5) and daily activities (Test11)."""

from dataclasses import replace

import numpy as np

from gaitbench.formats.devices.mobilised import read_mobilised
from gaitbench.formats.tables.files import File
from gaitbench.model import LONGEST_STEP_S, Trial, Truth, inside
from gaitbench.studies.public_data.converters import common
from gaitbench.studies.public_data.converters.common import Published

_COHORTS = {"HA": "healthy", "MS": "multiple_sclerosis"}
_RATE_HZ = 100
_OPTICAL_STEPS_NEEDED = 0.5  # share of INDIP's steps; the cameras cover only part of the room


def convert(recording: Published) -> list[Trial]:
    found = read_mobilised(File(recording.file("data.mat")), least_share=_OPTICAL_STEPS_NEEDED)
    # The sensor stays in place throughout, and a straight walk begins with standing.
    straight = next((trial for trial in found if trial.name.startswith("Test5")), found[0])
    axes = common.levelled(
        np.eye(3), straight.streams["waist"].channels["acc"][:_RATE_HZ].mean(axis=0)
    )
    person, trials = recording.name, []
    for trial in found:
        if truth := _scored_where_feet_alternate(trial.truth):
            values = np.hstack([trial.streams["waist"].channels[name] for name in ("acc", "gyr")])
            subject = replace(trial.subject, id=f"mobilised-{person}", cohort=_COHORTS[person[:2]])
            streams = {"waist": common.stream_in(axes, values, _RATE_HZ)}
            name = f"{person}_{trial.name}"
            trials.append(replace(trial, name=name, subject=subject, streams=streams, truth=truth))
    return trials


def _scored_where_feet_alternate(truth: Truth) -> Truth | None:
    if not (steps := truth.steps):
        return None
    scored = [
        span
        for run in truth.labelled("scored")
        for span in common.scored_spans(steps.take(inside(steps.heel_strike_s, [run])), fewest=3)
    ]
    # A foot that lands beside or behind the other has no step length, and one that then stays
    # on the ground has no toe-off.
    lengths_m, stances_s = steps.step_length_m, steps.toe_off_s - steps.heel_strike_s
    steps = steps.replace(
        step_length_m=np.where(lengths_m > 0, lengths_m, np.nan),
        toe_off_s=np.where(stances_s <= LONGEST_STEP_S, steps.toe_off_s, np.nan),
    )
    episodes = (*truth.labelled("walking", "turning"), *scored)
    return Truth(steps=steps, episodes=episodes) if scored else None
