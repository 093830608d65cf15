"""The real data sets with a reference for steps, by the place of the sensor."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from gaitbench.algorithms.adaptive.shank import ShankAdaptive
from gaitbench.algorithms.apply import apply
from gaitbench.model import Episode, Trial, Truth, place_of, side_of, span_of

Read = Callable[[str], list[Trial]]
Sets = dict[str, list[Trial]]

FOLDERS = {
    "waist": (
        *("ipol", "mobilised", "tripod_feet", "evans", "movingreality_waist", "semiogram"),
        *("stanford_more", "umafall", "sisfall", "hapt"),
    ),
    "wrist": ("wisdm_watch", "selfback", "dsads", "weda", "umafall", "clemson", "bangle"),
    "pocket": ("weallwalk", "oxford", "umafall"),
    "foot": ("gaitmap", "tripod_feet", "ipol", "evans", "lin", "truong", "agora"),
    "shank": ("pipino", "movingreality", "tripod", "evans", "lin"),
}
# Their references are `shank-adaptive`'s steps and lengths, from sensors on the same people's legs.
MODEL_LABELLED = ("movingreality_legs", "stanford_legs")


def study_of(name: str) -> str:
    """Data sets whose names begin alike hold the same people."""
    return name.partition("_")[0]


def sets_at(place: str, read: Read) -> Sets:
    """Each trial keeps its sensors at that place alone."""
    sets = {name: read(name) for name in FOLDERS[place]}
    if place == "waist":
        waists = {trial.name: trial.streams for trial in read("movingreality_waist")}
        sets["movingreality_legs"] = [
            replace(trial, streams=waists[trial.name], truth=_from_the_legs(trial))
            for trial in read("movingreality")
        ]
        sets["stanford_legs"] = [
            replace(trial, truth=_from_the_legs(trial))
            for trial in read("stanford_fog") + read("stanford_more")
            if trial.truth.labelled("fog") and "ankle_left" in trial.streams
        ]
    if place == "pocket":  # no pocket data has cycling or rowing, so use a sensor at the knee
        sets["dsads_knee"] = [
            replace(trial, streams={f"pocket_{side_of(site)}": stream})
            for trial in read("dsads")
            for site, stream in trial.streams.items()
            if place_of(site) == "thigh"
        ]
    return {name: list(_with_a_reference(own, place)) for name, own in sets.items()}


def _with_a_reference(trials: Iterable[Trial], place: str) -> Iterator[Trial]:
    for trial in trials:
        streams = {site: own for site, own in trial.streams.items() if place_of(site) == place}
        if streams and (trial.truth.steps is not None or trial.truth.step_count is not None):
            yield replace(trial, streams=streams)


def _from_the_legs(trial: Trial) -> Truth:
    """`shank-adaptive`'s steps, scored outside freezes, or else in the data set's own spans."""
    steps = apply(ShankAdaptive(), trial.recording).estimate.steps
    if not (freezes := trial.truth.labelled("fog")):
        return Truth(steps=steps, episodes=trial.truth.episodes)
    first_s, last_s = span_of(trial.streams.values())
    edges_s = [time_s for e in freezes for time_s in (e.start_s, e.end_s)]
    spans_s = np.reshape([first_s, *edges_s, last_s], (-1, 2))
    scored = (Episode(start, end, "scored") for start, end in spans_s if end > start)
    return Truth(steps=steps, episodes=tuple(scored))


def group_of(name: str, trial: Trial) -> str:
    """A data set is reported in parts where its people or their tasks differ in kind."""
    if trial.truth.step_count == 0:
        return f"{name}, cycling" if "cycle" in trial.name else f"{name}, no steps"
    if name in ("truong", "agora"):
        return f"{name}, {'healthy' if trial.subject.cohort == 'healthy' else 'patients'}"
    if name == "weallwalk":
        return f"{name}, {'sighted' if trial.subject.cohort == 'sighted' else 'cane or dog'}"
    return name
