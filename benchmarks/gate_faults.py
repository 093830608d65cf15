"""Seeds faults into built-in algorithms, and counts what the gate makes of them.

    python benchmarks/gate_faults.py [--random-runs 100]

It uses the built-in scenario, and the manual's: a default walk by healthy, slow and lopsided
walkers. Exits with 1 if a fault that worsens accuracy passes, if a harmless change or a true gain
fails, or if more than 5 in 100 reruns of a randomised algorithm fail.
"""

import argparse
import sys
import tempfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np
from tabulate import tabulate

from gaitbench import (
    Estimate,
    NotApplicable,
    Recording,
    Scenario,
    Steps,
    check_accuracy,
    load_scenario,
)
from gaitbench.algorithms.names import BUILT_IN
from gaitbench.algorithms.registry import find_algorithm
from gaitbench.bench.conditions import Conditions
from gaitbench.model import Floats
from gaitbench.studies.gate.verdict import Finding, Verdict

Run = Callable[[Recording], Estimate]
Change = Callable[[Run, Recording], Estimate]  # takes the place of an algorithm's estimate()

WAIST, SHANK, POCKET = "waist-adaptive", "shank-adaptive", "pocket-adaptive"
MOST_FALSE_ALARMS = 0.05
_rng = np.random.default_rng(1)


def on_steps(change: Callable[[Steps], Steps]) -> Change:
    def changed(run: Run, recording: Recording) -> Estimate:
        found = run(recording)
        return replace(found, steps=change(found.steps or Steps()), step_count=None)

    return changed


def on_signal(channel: str, change: Callable[[Floats], Floats]) -> Change:
    def changed(run: Run, recording: Recording) -> Estimate:
        streams = {
            site: stream.with_channels({channel: change(stream.channels[channel])})
            for site, stream in recording.streams.items()
        }
        return run(replace(recording, streams=streams))

    return changed


def scaled(name: str, factor: float) -> Change:
    def changed(run: Run, recording: Recording) -> Estimate:
        found = run(recording)
        value = getattr(found, name)
        return replace(found, **{name: value and value * factor})

    return changed


def longer(factor: float) -> Change:
    def stretch(steps: Steps) -> Steps:
        return steps.replace(
            step_length_m=steps.step_length_m * factor,
            stride_length_m=steps.stride_length_m * factor,
        )

    return both(on_steps(stretch), scaled("distance_m", factor))


def retimed(change: Callable[[Floats], Floats], column: str = "heel_strike_s") -> Change:
    return on_steps(lambda steps: steps.replace(**{column: change(steps.columns[column])}))


def dropped(share: float) -> Change:
    return on_steps(lambda steps: steps.take(_rng.random(len(steps)) >= share))


def jittered(sd_s: float) -> Change:
    return retimed(lambda times_s: times_s + _rng.normal(0, sd_s, len(times_s)))


def both(first: Change, second: Change) -> Change:
    return lambda run, recording: second(lambda given: first(run, given), recording)


def only_if(holds: Callable[[Estimate, Recording], bool], change: Change) -> Change:
    def changed(run: Run, recording: Recording) -> Estimate:
        return change(run, recording) if holds(run(recording), recording) else run(recording)

    return changed


def slow(found: Estimate, recording: Recording) -> bool:
    return (found.distance_m or 0) / np.ptp(next(iter(recording.streams.values())).time_s) < 0.5


def tall(found: Estimate, recording: Recording) -> bool:
    return (recording.height_m or 0) > 1.75


def tallest(found: Estimate, recording: Recording) -> bool:
    return recording.height_m == max(_heights_m())


@cache
def _heights_m() -> list[float]:
    return [Conditions().simulate(person).subject.height_m or 0 for person in range(10)]


def short(found: Estimate, recording: Recording) -> bool:
    return (recording.height_m or 0) <= sorted(_heights_m())[5]


def every_other(steps: Steps) -> Steps:
    return steps.take(slice(None, None, 2))


def easy_steps(run: Run, recording: Recording) -> Estimate:
    """Only the half of the steps whose rhythm is most regular, which are also the best timed."""
    steps = run(recording).steps or Steps()
    if not len(steps):
        return Estimate(steps=steps)
    intervals_s = np.diff(steps.heel_strike_s, prepend=0)
    irregularity_s = np.abs(intervals_s - np.median(intervals_s))
    return Estimate(steps=steps.take(irregularity_s <= np.median(irregularity_s)))


def raising(error: Exception) -> Change:
    def changed(run: Run, recording: Recording) -> Estimate:
        raise error

    return changed


def doubled(steps: Steps) -> Steps:
    twice = steps.take(_rng.random(len(steps)) < 0.03)
    return Steps.join([steps, twice.replace(heel_strike_s=twice.heel_strike_s + 0.12)])


def swapped(steps: Steps) -> Steps:
    return steps.replace(side=np.where(steps.side == "left", "right", "left"))


def unsized(run: Run, recording: Recording) -> Estimate:
    return run(replace(recording, height_m=None, leg_length_m=None))


def uncalibrated(run: Run, recording: Recording) -> Estimate:
    return run(replace(recording, calibration=None))


def late(times_s: Floats) -> Floats:
    return times_s + 0.02


FAULTS: Sequence[tuple[str, str, Change]] = (
    ("degrees taken for radians", SHANK, on_signal("gyr", np.radians)),
    ("acceleration in g", "waist-shm", on_signal("acc", lambda acc: acc / 9.81)),
    ("lengths in feet", WAIST, longer(3.281)),
    ("times in milliseconds", POCKET, retimed(lambda times_s: times_s * 1000)),
    ("20 ms lag", WAIST, retimed(late)),
    ("20 ms lag", SHANK, retimed(late)),
    ("20 ms lag", "shank-gyro", retimed(late)),
    ("20 ms lag in toe-off", SHANK, retimed(late, "toe_off_s")),
    ("clock 0.1% fast", SHANK, retimed(lambda times_s: times_s * 1.001)),
    ("times cut to 50 ms", SHANK, retimed(lambda times_s: times_s // 0.05 * 0.05)),
    ("15 ms of jitter", SHANK, jittered(0.015)),
    ("3% of steps dropped", WAIST, dropped(0.03)),
    ("3% of steps dropped", POCKET, dropped(0.03)),
    ("3% of steps dropped", "shank-gyro", dropped(0.03)),
    ("3% of steps counted twice", SHANK, on_steps(doubled)),
    ("last step lost", SHANK, on_steps(lambda steps: steps.take(slice(-1)))),
    ("3% longer steps", WAIST, longer(1.03)),
    ("3% longer steps", "weinberg", longer(1.03)),
    ("3% longer strides", SHANK, longer(1.03)),
    ("3% shorter steps", "waist-shm", longer(0.97)),
    (
        "lengths one step late",
        WAIST,
        on_steps(lambda s: s.replace(step_length_m=np.roll(s.step_length_m, 1))),
    ),
    ("swapped sides", WAIST, on_steps(swapped)),
    ("swapped sides", "swing-stance-symmetry", on_steps(swapped)),
    ("gyroscope axes swapped", SHANK, on_signal("gyr", lambda gyr: gyr[:, [0, 2, 1]])),
    ("gyroscope clipped at 250 °/s", SHANK, on_signal("gyr", lambda gyr: gyr.clip(-4.36, 4.36))),
    ("cadence 2% high", POCKET, scaled("cadence_spm", 1.02)),
    ("asymmetry halved", SHANK, scaled("asymmetry_pct", 0.5)),
    ("height ignored", "height-frequency", unsized),
    ("calibration ignored", "pedometer", uncalibrated),
    ("toe-off no longer reported", SHANK, retimed(lambda times_s: times_s * np.nan, "toe_off_s")),
    ("5% dropped in slow walking", WAIST, only_if(slow, dropped(0.05))),
    ("20 ms lag in slow walking", SHANK, only_if(slow, retimed(late))),
    ("declines slow walking", WAIST, only_if(slow, raising(NotApplicable("too slow")))),
    ("10% longer for tall people", SHANK, only_if(tall, longer(1.1))),
    ("centimetres for the tallest", WAIST, only_if(tallest, longer(100))),
    ("half the steps for short people", POCKET, only_if(short, on_steps(every_other))),
    ("crashes for tall people", POCKET, only_if(tall, raising(IndexError("out of range")))),
)
HARMLESS: Sequence[tuple[str, Change]] = (
    ("unchanged", lambda run, recording: run(recording)),
    ("times and lengths off by 1e-7", both(retimed(lambda t: t * (1 + 1e-7)), longer(1 + 1e-7))),
    (
        "signals in 32-bit floats",
        both(
            *(on_signal(name, lambda values: values.astype(np.float32)) for name in ("acc", "gyr"))
        ),
    ),
)
# Each is taken out again, and the gate must pass.
REPAIRED: Sequence[tuple[str, str, Change]] = (
    ("finds only the easy steps", WAIST, easy_steps),
    ("finds only the easy steps", "shank-gyro", easy_steps),
    ("finds only the easy steps", "foot-adaptive", easy_steps),
    ("finds every other step", POCKET, on_steps(every_other)),
    ("60 ms lag", SHANK, retimed(lambda times_s: times_s + 0.06)),
    ("lengths in feet", WAIST, longer(3.281)),
)
# Noisy enough that its means often move by more than the tolerances.
RANDOMISED = both(
    both(jittered(0.03), dropped(0.05)),
    lambda run, recording: longer(_rng.normal(1, 0.05))(run, recording),
)
_estimates: dict[tuple[object, ...], Estimate] = {}


@contextmanager
def seeded(name: str, change: Change) -> Iterator[None]:
    """Puts a change into a built-in. Its own work on the same input is done only once."""
    algorithm = find_algorithm(name)
    sound = algorithm.estimate

    def estimate(self: object, recording: Recording) -> Estimate:
        def run(given: Recording) -> Estimate:
            signals = (v for stream in given.streams.values() for v in stream.channels.values())
            digests = (zlib.crc32(values.tobytes()) for values in signals)
            key = (name, given.height_m, given.calibration is None, *digests)
            if key not in _estimates:
                _estimates[key] = sound(self, given)
            return _estimates[key]

        return change(run, recording) if type(self) is algorithm else sound(self, recording)

    with patch.object(algorithm, "estimate", estimate):
        yield


def outcome(verdict: Verdict) -> str:
    if verdict.failures:
        return f"caught ({max(verdict.failures, key=lambda f: f.severity).kind})"
    kinds = {finding.kind for finding in verdict.findings}
    if not kinds:
        return "no effect"
    return "MISSED" if kinds & {"undecided", "traded"} else "a gain"


def judge(scenario: Scenario, baseline: Path, random_runs: int) -> bool:
    def gate(names: Sequence[str], change: Change, **options: bool) -> Verdict:
        """Unchanged algorithms add nothing to the test, so leaving them out changes no verdict."""
        with ExitStack() as changes:
            for name in names:
                changes.enter_context(seeded(name, change))
            return check_accuracy(scenario, baseline=baseline, algorithms=names, jobs=1, **options)

    everyone, unchanged = list(BUILT_IN), HARMLESS[0][1]
    gate(everyone, unchanged, update=True)
    rows = []
    for title, name, change in FAULTS:
        rows.append([title, name, outcome(gate([name], change))])
        if not rows[-1][2].startswith("caught"):
            rows[-1].append(outcome(gate([name], change, strict=True)))
    print(
        f"\n== {scenario.name} ==",
        tabulate(rows, ["fault", "in", "outcome", "with --strict"]),
        sep="\n",
    )
    outcomes = Counter(row[2].partition(" (")[0] for row in rows)
    print(f"\nOf {len(rows)} faults: {dict(outcomes)}.")
    sound = "MISSED" not in outcomes

    for title, change in HARMLESS:
        alarms = gate(everyone, change).failures
        print(f"All built-ins, {title}: {len(alarms)} alarms.", *map(describe, alarms))
        sound &= not alarms
    for title, name, change in REPAIRED:
        gate([name], change, update=True)
        alarms = gate([name], unchanged).failures
        print(f"{name}, no longer '{title}': {len(alarms)} alarms.", *map(describe, alarms))
        sound &= not alarms

    # Each run is judged by the one before, so that no single lucky baseline decides the rate.
    gate([WAIST], RANDOMISED, update=True)
    verdicts = [gate([WAIST], RANDOMISED, update=True) for _ in range(random_runs)]
    alarmed, doubted = (
        sum(any(test(finding) for finding in verdict.findings) for verdict in verdicts)
        for test in (lambda f: f.fails, lambda f: f.kind == "undecided")
    )
    print(f"Randomised: {alarmed} alarms in {random_runs} runs; {doubted} went beyond a tolerance.")
    return sound and alarmed <= MOST_FALSE_ALARMS * random_runs


def describe(finding: Finding) -> str:
    return f"\n  {finding.algorithm}, {finding.cell}: {finding.message}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--random-runs", type=int, default=100)
    runs = parser.parse_args().random_runs
    built_in = load_scenario("gate")
    grid = {"walker.preset": ["healthy", "shuffling", "hemiparetic"]}
    entries = {"sensors": built_in.entries["sensors"], "grid": grid}
    default = Scenario.from_dict(entries, name="default")
    with tempfile.TemporaryDirectory() as scratch:
        sound = [judge(s, Path(scratch, "baseline.json"), runs) for s in (built_in, default)]
    sys.exit(not all(sound))
