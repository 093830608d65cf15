"""Measures the everyday movements that simulated people copy.

    python scripts/fit_habits.py RECORDINGS

RECORDINGS holds the data sets of docs/project/data.md, as trial folders named PERSON_TASK.
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from gaitbench.formats.atomic import write_text
from gaitbench.formats.stored.trial_folder import find_trial_folders, read_trial
from gaitbench.model import place_of
from gaitbench.model.trial import person_key
from gaitbench.simulate.habits import SHIPPED, to_json
from gaitbench.simulate.traits import CHANNEL_DERIVATIVES
from habit_measures import (
    forearm_axes,
    measure_exercise,
    measure_forearm,
    measure_jogging,
    measure_posture_change,
    measure_ride,
)

CREDIT = (
    "Measured from SisFall (Sucerquia et al. 2017), UMAFall (Casilari et al. 2017), WISDM (Weiss "
    "et al. 2019), Mattfeld et al. (2017), DSADS (Altun et al. 2010), WEDA-FALL (Marques and "
    "Moreno 2023) and github.com/gfwilliams/step-count. Wiping and waving are assumed"
)
OF_THE_TRUNK = {
    **{"bend": "bend", "squat": "squat", "lie_down": "lie", "roll_in_bed": "roll"},
    **dict.fromkeys(("chair_slow", "chair_fast", "low_chair_fast"), "sit"),
}
OF_THE_ARM = {
    **{"walk": "swinging", "wrist": "swinging", "stand": "resting", "soup": "eating"},
    **{"drink": "drinking", "type": "typing", "write": "writing", "teeth": "brushing-teeth"},
    **{"clap": "clapping", "fold": "folding", "call": "reaching", "hands_up": "reaching"},
}
EXERCISES = {"cycle_upright": "cycling", "cycle_reclined": "cycling-reclined", "row": "rowing"}
# The first is a copy of person 4's recording. In the second the hand does not bounce with the body.
UNUSABLE = {("dsads_8", "row"), ("dsads_6", "run")}
# Nobody was measured at these. For each: where up is for the forearm; and at 1 Hz, the amplitudes
# of its travel in metres and of its turning in radians. Imaginary ones are a quarter cycle ahead.
ASSUMED = {
    "wiping": ((0.2, -0.9, 0.4), (0.12, 0.015, 0.07j, 0.03, 0.2, 0.1j)),
    "waving": ((0.2, 0.2, -0.95), (0.12, 0.02j, 0.01, 0.05j, -0.45, 0.2j)),
}
ASSUMED_HZ = (0.7, 3.0)  # from slow strides to quick steps


def tasks(folder):
    for trial in map(read_trial, find_trial_folders(folder)):
        yield trial.name.rpartition("/")[2].partition("_")[2].rstrip("_0123456789"), trial


def wrist(trial):
    """Only where the walk is, if it is marked."""
    stream = next((s for site, s in trial.streams.items() if place_of(site) == "wrist"), None)
    spans = trial.truth.labelled("scored")
    return stream.between(spans[0].start_s, spans[0].end_s) if stream and spans else stream


def has_steady_swing(traits):
    """Some walks of a few seconds hold too few swings to tell."""
    return traits["period_s"] < 1.7 and traits["period_log_sd"] < 0.06


def measured(recordings):
    for task, trial in tasks(recordings / "sisfall"):
        if task in OF_THE_TRUNK:
            yield OF_THE_TRUNK[task], trial, measure_posture_change(trial.streams["waist"])
    for task, trial in tasks(recordings / "bangle"):
        if task in ("drive", "train"):
            yield "ride", trial, measure_ride(wrist(trial))
    for name in ("wisdm_watch", "umafall", "clemson"):
        own = [(task, trial) for task, trial in tasks(recordings / name) if task in OF_THE_ARM]
        walks = {t.subject.id: t for task, t in own if OF_THE_ARM[task] == "swinging"}
        for task, trial in own:
            walk, movement = walks.get(trial.subject.id), OF_THE_ARM[task]
            if movement == "clapping" and name == "umafall":  # only a few seconds of the trial
                continue
            if walk is not None and (movement != "swinging" or trial is walk):
                axes = forearm_axes(wrist(walk))
                traits = measure_forearm(wrist(trial), axes, walking=trial is walk)
                if trial is not walk or has_steady_swing(traits):
                    yield movement, trial, traits
    yield from exercises(recordings)


def exercises(recordings):
    for name, hanging in (("dsads", "stand"), ("weda", "walk")):
        trials = {(trial.subject.id, task): trial for task, trial in tasks(recordings / name)}
        for (person, task), trial in trials.items():
            if task not in (*EXERCISES, "run", "jog") or (person, task) in UNUSABLE:
                continue
            upright = trials[person, hanging]
            axes = forearm_axes(wrist(upright))
            if task in EXERCISES:
                thighs = trial.streams["thigh_right"], upright.streams["thigh_right"]
                traits = measure_exercise(wrist(trial), axes, *thighs, cycling=task != "row")
                yield EXERCISES[task], trial, traits
            else:
                [span] = trial.truth.labelled("jogging")
                steady = wrist(trial).between(span.start_s + 1, span.end_s - 1)
                yield "jogging", trial, measure_jogging(steady, axes)


def assumed(movement, brushing):
    """One rate for each person who brushed their teeth, with that person's unsteadiness."""
    up, amplitudes = ASSUMED[movement]
    for (key, traits), hz in zip(brushing, np.geomspace(*ASSUMED_HZ, len(brushing)), strict=True):
        rates = (2j * np.pi * hz) ** np.array(CHANNEL_DERIVATIVES)
        first = np.array(amplitudes) / hz * rates / 2  # quicker strokes are shorter
        own = {"up": np.array(up), "cycle": first[:, None].view(float), "period_s": 1 / hz}
        yield key, traits | own | {"period_log_sd": 0.06}


def main():
    performances = defaultdict(list)
    for movement, trial, traits in measured(Path(sys.argv[1])):
        performances[movement].append((person_key(trial.subject.id), traits))
    for movement in ASSUMED:
        performances[movement] = list(assumed(movement, performances["brushing-teeth"]))
    write_text(SHIPPED, to_json(dict(sorted(performances.items())), CREDIT))
    print(", ".join(f"{movement}: {len(own)}" for movement, own in performances.items()))


if __name__ == "__main__":
    main()
