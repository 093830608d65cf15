"""Does `explain` name the right cause, and only that? python benchmarks/explain.py [PART...]

The parts are planted, random and speed. Run the last on an otherwise idle machine.
"""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np

import gaitbench as gb
import planted
from gaitbench.bench.dispatch import Workers
from gaitbench.bench.planning import make_plan
from gaitbench.studies.explain.evidence import Evidence, gather_evidence
from gaitbench.studies.explain.findings import find_all

SLOW = ("stride_speed_mps <=", "walker.speed_mps <=", "walker.cadence_spm <=", "step_time_s >")
# The kind of mistake, and the conditions of which the first finding must have one.
RIGHT = {
    "heading_gate": ("missed steps", ["turning is 1"]),
    "warm_up": ("missed steps", ["step_in_bout <="]),
    "stale_threshold": ("missed steps", ["side is left", *SLOW]),
    "gap_filler": ("false steps", SLOW),
    "fixed_delay": ("timing errors", ["sensors.rate_hz <="]),
    "heel_rocker": ("timing errors", ["contact is"]),
    "size_table": ("length errors", ["walker.height_m >"]),
    "axis_guess": ("wrong sides", ["sensors.tilt_deg >"]),
    "time_out": ("missed freezes", ["freeze_s >"]),
    "turn_alarm": ("false freezes", ["turning is 1"]),
}
RUNS = 200


def planted_weaknesses():
    named = 0
    for function, (mistake, cause) in planted.PLANTED.items():
        kind, conditions = RIGHT[function.__name__]
        first = gb.explain(f"{planted.__file__}:{function.__name__}").findings.iloc[0]
        is_right = first["mistake"] == kind and any(own in first["where"] for own in conditions)
        named += is_right
        print(f"{'named ' if is_right else 'MISSED'} {mistake}: {cause}\n       {first['text']}")
    print(f"{named} of {len(RIGHT)} were named first.")


def random_misses():
    """A perfect detector that drops steps at random, at one rate or at each person's own."""
    tasks = list(make_plan(["stress"], ["foot-adaptive"], calibrate=True).tasks())
    seen, rng = gather_evidence(tasks, Workers()).observations, np.random.default_rng(1)
    for people, spread in ((200, 0), (200, 1), (20, 0), (20, 1)):
        false = 0
        for _ in range(RUNS):
            chosen, rate = rng.permutation(len(seen))[:people], rng.choice([0.01, 0.05, 0.2])
            spoilt = [_dropping(seen[n], rate * rng.lognormal(0, spread), rng) for n in chosen]
            false += any(own.rule for own in find_all(Evidence([tasks[n] for n in chosen], spoilt)))
        rates = "rates that differ by person" if spread else "one rate"
        print(f"{people} people, {rates}: a false finding in {false} of {RUNS} runs")


def _dropping(observation, rate, rng):
    is_true = observation["steps"]["match"] != "false"
    steps = {name: column[is_true] for name, column in observation["steps"].items()}
    steps["match"] = np.where(rng.random(is_true.sum()) < rate, "missed", "found")
    for name in (name for name in steps if "_error_" in name or name == "wrong_side"):
        steps[name] = np.zeros(is_true.sum())
    return {**observation, "steps": steps, "ticks": {}}


def speed():
    for name in ("weinberg", "waist-adaptive", "foot-adaptive", "shank-adaptive"):
        with tempfile.TemporaryDirectory() as folder:
            taken_s = []
            for _ in range(2):
                started_s = time.perf_counter()
                subprocess.run(
                    [sys.executable, "-m", "gaitbench", "explain", "-a", name, "--out", folder],
                    env={**os.environ, "GAITBENCH_CACHE": f"{folder}/cache"},
                    capture_output=True,
                    check=True,
                )
                taken_s.append(time.perf_counter() - started_s)
        print(f"{name}: {taken_s[0]:.1f} s, and {taken_s[1]:.1f} s when cached")


if __name__ == "__main__":
    parts = {"planted": planted_weaknesses, "random": random_misses, "speed": speed}
    for part in sys.argv[1:] or parts:
        parts[part]()
