"""The simulator, each algorithm and the matching by themselves, on an hour of signal."""

import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import gaitbench as gb
from gaitbench.algorithms.apply import apply
from gaitbench.algorithms.names import BUILT_IN
from gaitbench.bench.algorithm_spec import AlgorithmSpec
from gaitbench.bench.external.firmware import write_sources
from gaitbench.score.matching import match_events
from gaitbench.signals.checks import checked_trial
from speed_parts.timing import Row, against_floor, against_mobgap, best_s, row

HOUR = gb.Route(duration_s=3600)
FIVE_SITES = ("waist", "shank_left", "shank_right", "thigh_left", "foot_left")
LEARNED = ("fog-adaboost", "fog-adaptive", "fog-monitor", "activity-xgboost")
SHANK_C = Path(__file__).resolve().parents[2] / "examples" / "firmware" / "shank.c"


def kernels() -> Iterator[Row]:
    """At 100 Hz, on one core."""
    simulate = partial(gb.simulate_trial, route=HOUR, sensors=gb.Sensors(sites=FIVE_SITES))
    yield against_floor("simulate five sensors", simulate, hours=len(FIVE_SITES), most=8)

    sites = (
        "waist",
        "shank_left",
        "shank_right",
        "ankle_left",
        "thigh_left",
        "pocket_left",
        "pocket_right",
        "foot_left",
        "wrist_left",
    )
    trial = gb.simulate_trial(route=HOUR, sensors=gb.Sensors(sites=sites), calibration=True)
    recording = checked_trial(trial).recording
    for name in BUILT_IN:
        work = partial(apply, gb.make_algorithm(name), recording)
        hours = len(work().sites)
        if name in LEARNED:
            taken_s = best_s(work, 3)
            yield row(name, f"{taken_s:.3g} s", taken_s / hours, "s a sensor", most=2)
        elif name == "waist-adaptive" and find_spec("mobgap"):
            mobgap = partial(apply, gb.make_algorithm("mobgap"), recording)
            yield against_mobgap(name, work, mobgap, least=20)
        else:
            yield against_floor(name, work, hours=hours, most=20, tries=3)
    yield matching()


def matching() -> Row:
    rng = np.random.default_rng(0)
    true_s = np.cumsum(rng.normal(0.55, 0.03, 100_000))
    detected_s = np.sort(
        np.append(true_s + rng.normal(0, 0.04, len(true_s)), rng.uniform(0, true_s[-1], 3000))
    )
    detected_s = detected_s[rng.random(len(detected_s)) > 0.03]
    title, work = "match 100,000 events", partial(match_events, true_s, detected_s)
    if not find_spec("mobgap"):
        return title, f"{best_s(work):.3g} s", "needs mobgap", "", ""
    import pandas as pd
    from mobgap.initial_contacts.evaluation import categorize_ic_list

    reference, detected = (
        pd.DataFrame({"ic": np.unique(np.rint(100 * times_s).astype(int))}).rename_axis("step_id")
        for times_s in (true_s, detected_s)
    )
    mobgap = partial(
        categorize_ic_list,
        ic_list_detected=detected,
        ic_list_reference=reference,
        tolerance_samples=25,
    )
    return against_mobgap(title, work, mobgap, least=40)


def firmware() -> Iterator[Row]:
    """The example detector, which flushes each answer, from its start to the estimate."""
    trial = gb.simulate_trial(route=HOUR, sensors=gb.Sensors(sites=("shank_left",)))
    recording = checked_trial(trial).recording
    stream = {"rate_hz": 100, "acc_counts_per_g": 2048, "gyr_counts_per_dps": 16.4}
    with tempfile.TemporaryDirectory() as folder:
        write_sources(Path(folder))
        build = ["cc", "-O2", "-I.", "-o", "shank", SHANK_C, "gaitbench_main.c"]
        subprocess.run(build, cwd=folder, check=True)
        program = AlgorithmSpec(command=["./shank"], stream=stream, folder=folder).build("shank")
        yield against_floor("the stream protocol", partial(apply, program, recording), most=100)
