"""More kinds of gait and of rest than the recordings hold: altered copies, and simulated people."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
import scipy

from gaitbench import Route, Sensors, Walker, simulate_trial
from gaitbench.model import GRAVITY_MPS2, Episode, Floats, Steps, Stream, Subject, Trial, Truth
from gaitbench.signals.series import slope, smooth
from gaitbench.simulate.population import population_of
from training_cohort import FIRST_PERSON

PRESETS = (
    *("healthy", "elderly", "parkinson", "shuffling"),
    *("freezing", "hemiparetic", "limping", "shuffling"),
)
HANDS = ("eating", "typing", "brushing-teeth", "clapping", "folding", "reaching")
STEP_TIMES_S = (0.25, 1.8)


def altered(trial: Trial, rng: np.random.Generator, *, slowest: float) -> Iterator[Trial]:
    """Copies of a one-sensor trial, quicker and slower, some with the sensor tilting about."""
    stepless, times_s = trial.truth.step_count == 0, (trial.truth.steps or Steps()).heel_strike_s
    step_s = np.median(np.diff(times_s)) if len(times_s) > 1 else 0.55
    for low, high in ((0.7, 1), (1, 1.4)) if stepless else ((0.6, 0.9), (0.9, 1.3), (1.3, slowest)):
        if STEP_TIMES_S[0] < (factor := rng.uniform(low, high)) * step_s < STEP_TIMES_S[1]:
            copy = slowed(trial, factor, rng)
            yield tilting(copy, rng) if rng.random() < (0.2 if stepless else 0.5) else copy


def slowed(trial: Trial, factor: float, rng: np.random.Generator) -> Trial:
    """A slower, gentler copy. Half lose their gyroscope, and some get a lower sample rate."""
    ((site, stream),), truth = trial.streams.items(), trial.truth
    gravity = smooth(stream.acc_mps2.T, 0.5 * stream.rate_hz).T
    gain = factor**-1.2 * rng.lognormal(0, 0.25)
    stream = Stream(
        time_s=stream.time_s * factor,
        acc_mps2=gravity + gain * (stream.acc_mps2 - gravity),
        gyr_radps=stream.gyr_radps / factor if stream.has("gyr") and rng.random() < 0.5 else None,
    )
    if rng.random() < 0.3:
        lowest_hz = 22 if site == "waist" else 10
        stream = stream.take(slice(None, None, max(int(stream.rate_hz / lowest_hz), 1)))
    truth = Truth(
        steps=truth.steps and Steps(truth.steps.heel_strike_s * factor),
        episodes=tuple(
            Episode(e.start_s * factor, e.end_s * factor, e.label) for e in truth.episodes
        ),
        step_count=truth.step_count,
    )
    return replace(trial, streams={site: stream}, truth=truth)


def tilting(trial: Trial, rng: np.random.Generator) -> Trial:
    """A copy with random tilt and amplitude, as when someone leans and reaches while walking."""
    ((site, stream),) = trial.streams.items()
    rate_hz, acc = stream.rate_hz, stream.acc_mps2
    angles_rad = smooth(rng.standard_normal((3, len(stream))), rng.uniform(0.25, 0.7) * rate_hz)
    angles_rad *= rng.uniform(0.05, 0.25) / angles_rad.std()
    log_gain = smooth(rng.standard_normal(len(stream)), 0.4 * rate_hz)
    gravity = smooth(acc.T, 0.5 * rate_hz).T
    acc = gravity + (acc - gravity) * np.exp(0.4 * log_gain / log_gain.std())[:, None]
    lever_m = 0.1
    acc += lever_m * rate_hz**2 * slope(slope(angles_rad)).T[:, rng.permutation(3)]
    turn = scipy.spatial.transform.Rotation.from_rotvec(-angles_rad.T)
    gyr = None
    if stream.has("gyr"):
        gyr = turn.apply(stream.gyr_radps.copy()) + slope(angles_rad).T * rate_hz
    stream = Stream(time_s=stream.time_s, acc_mps2=turn.apply(acc), gyr_radps=gyr)
    return replace(trial, streams={site: stream})


def vibrations(site: str, count: int) -> Iterator[Trial]:
    """Random shaking in bands of any width. Half have a car's bounce, and some a tremor."""
    for index in range(count):
        rng = np.random.default_rng(index)
        low_hz = rng.uniform(0.5, 3)
        shaking = _shaking(low_hz, min(low_hz * rng.uniform(2, 10), 20), rng)
        shaking *= rng.uniform(0.4, 1, (3, 1)) * np.exp(rng.uniform(-2.3, 0))
        if index % 2:
            low_hz = rng.uniform(0.9, 1.8)
            shaking *= 0.3
            shaking[2] += rng.uniform(0.15, 0.7) * _shaking(low_hz, 1.5 * low_hz, rng)[0]
        elif index % 4:
            phase = np.cumsum(rng.uniform(3.8, 7) * (1 + 0.02 * _shaking(0.1, 0.5, rng)[0])) / 50
            shaking *= rng.uniform(0, 0.3)
            shaking += rng.normal(0, 1, (3, 1)) * rng.uniform(0.2, 3) * np.sin(2 * np.pi * phase)
        shaking[2] += GRAVITY_MPS2
        stream = Stream(time_s=np.arange(shaking.shape[1]) / 50, acc_mps2=shaking.T)
        subject, truth = Subject(id=f"vibration {index}"), Truth(step_count=0)
        trial = Trial(name=subject.id, subject=subject, streams={site: stream}, truth=truth)
        yield tilting(trial, rng) if site != "waist" and rng.random() < 0.4 else trial


def tremors(site: str, count: int) -> Iterator[Trial]:
    """Standing people with a tremor of varying amplitude. Some have a gyroscope."""
    for index in range(count):
        rng = np.random.default_rng([1, index])
        pace, size, _ = _shaking(0.05, 0.4, rng)
        phase = 2 * np.pi * np.cumsum(rng.uniform(3.7, 7) * (1 + rng.uniform(0, 0.03) * pace)) / 50
        waves = np.sin(phase + rng.uniform(0, 1) * rng.normal(0, 1.5, (6, 1)))
        motion = rng.normal(0, 1, (6, 1)) * np.exp(rng.uniform(-1.5, 1.2) + 0.3 * size) * waves
        motion[:2] += rng.uniform(0, 0.15) * _shaking(0.1, 0.5, rng)[:2]
        motion += rng.normal(0, 0.02, motion.shape)
        stream = Stream(
            time_s=np.arange(len(phase)) / 50,
            acc_mps2=motion[:3].T + np.array([0, 0, GRAVITY_MPS2]),
            gyr_radps=0.3 * motion[3:].T if index % 2 else None,
        )
        stream = stream.take(slice(None, 1000, 1 + (index % 3 == 0)))
        if site != "waist" and index % 3 == 1:
            # From a watch's 20 Hz, resampling leaves a trace of a 6 Hz tremor at 1 Hz.
            acc_mps2 = scipy.signal.resample_poly(stream.acc_mps2, 2, 5, padtype="mean")
            stream = Stream(time_s=np.arange(len(acc_mps2)) / 20, acc_mps2=acc_mps2)
        subject, truth = Subject(id=f"tremor {index}"), Truth(step_count=0)
        yield Trial(name=subject.id, subject=subject, streams={site: stream}, truth=truth)


def _shaking(low_hz: float, high_hz: float, rng: np.random.Generator) -> Floats:
    sections = scipy.signal.butter(
        1 + rng.integers(2), [low_hz, high_hz], "band", fs=50, output="sos"
    )
    shaking = scipy.signal.sosfilt(sections, rng.standard_normal((3, 2000)))
    return shaking / shaking.std()


def simulated(site: str, count: int, unseen: Collection[str]) -> Iterator[Trial]:
    """Simulated people who use none of the `unseen` as a template."""
    for index in range(count):
        rng = np.random.default_rng(index)
        preset, kind = PRESETS[index % len(PRESETS)], index // len(PRESETS) % 6
        arms = rng.choice(["swinging", "carrying", "in-pocket", "on-aid"], p=[0.6, 0.2, 0.1, 0.1])
        walker = Walker(preset=preset, arms=str(arms))
        rates_hz = [25, 50, 100, 100] if site == "waist" else [12.5, 20, 25, 50]
        sensors = Sensors(
            sites=(site,),
            device="watch" if site != "waist" and rng.random() < 0.7 else "phone",
            rate_hz=rng.choice(rates_hz),
            gyroscope=bool(rng.random() < 0.6),
        )
        trial = simulate_trial(
            *(walker, _route(kind, preset, site, rng), sensors),
            person=FIRST_PERSON + index,
            waveforms=population_of(walker, unseen),
        )
        yield tilting(trial, rng) if rng.random() < (0.3, 0.3, 0.1, 0.8, 0.1, 0.1)[kind] else trial


def _route(kind: int, preset: str, site: str, rng: np.random.Generator) -> Route:
    if kind == 0:
        return Route(preset="at-home", duration_s=120)
    if kind == 1:
        return Route(preset="out-and-back", repeat=True, duration_s=40)
    if kind == 2:
        script = [
            {"do": "jog" if preset in ("healthy", "elderly") else "march", "duration_s": 8},
            {"do": "walk", "duration_s": 14, "speed_mps": rng.uniform(0.2, 0.7)},
            {"do": "ride", "duration_s": 25},
        ]
        if site != "waist":
            script += [{"do": "stand", "duration_s": 10, "hands": hands} for hands in HANDS]
        return Route(script=script)
    if kind == 3:
        return Route(script=list(_small_moves(rng)))
    if kind == 4:
        slow = {"do": "walk", "duration_s": 25, "speed_mps": rng.uniform(0.2, 0.5)}
        rising = {"do": "sit", "duration_s": 4}, {"do": "walk", "distance_m": 3}
        turn = {"do": "turn", "angle_deg": 180}
        return Route(script=[*rising, turn, *reversed(rising), slow])
    bike = str(rng.choice(["upright", "reclined"]))
    script = [{"do": "cycle", "duration_s": 20, "bike": own} for own in ("road", "road", bike)]
    script += [{"do": "stand", "duration_s": 10, "hands": hands} for hands in ("wiping", "waving")]
    return Route(script=[*script, {"do": "row", "duration_s": 12}])


def _small_moves(rng: np.random.Generator) -> Iterator[dict[str, object]]:
    for _ in range(12):
        yield (
            {"do": "walk", "distance_m": rng.uniform(0.3, 1.5), "speed_mps": rng.uniform(0.2, 0.6)},
            {"do": "sidestep"},
            {"do": "backstep"},
            {"do": "turn", "angle_deg": rng.uniform(-180, 180)},
        )[rng.integers(4)]
        if rng.random() < 0.5:
            yield {"do": "stand", "duration_s": rng.uniform(0.6, 1.5)}
