"""Measures the everyday movements that simulated people copy.

    python scripts/fit_habits.py RECORDINGS

RECORDINGS holds the data sets of docs/validation.md, as trial folders named PERSON_TASK.
"""

import sys
from collections import defaultdict
from pathlib import Path

from gaitbench.formats.atomic import write_text
from gaitbench.formats.stored.trial_folder import find_trial_folders, read_trial
from gaitbench.model import place_of
from gaitbench.model.trial import person_key
from gaitbench.simulate.habits import SHIPPED, to_json
from habit_measures import (
    forearm_axes,
    measure_forearm,
    measure_posture_change,
    measure_ride,
)

CREDIT = (
    "Measured from SisFall (Sucerquia et al. 2017), UMAFall (Casilari et al. 2017), WISDM (Weiss "
    "et al. 2019), Mattfeld et al. (2017) and github.com/gfwilliams/step-count"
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


def main():
    performances = defaultdict(list)
    for movement, trial, traits in measured(Path(sys.argv[1])):
        performances[movement].append((person_key(trial.subject.id), traits))
    write_text(SHIPPED, to_json(dict(sorted(performances.items())), CREDIT))
    print(", ".join(f"{movement}: {len(own)}" for movement, own in performances.items()))


if __name__ == "__main__":
    main()
