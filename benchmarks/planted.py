"""Ten good detectors, each with one weakness planted in it."""

import numpy as np

from gaitbench import Episode, Estimate, Steps, make_algorithm

WAIST = ["waist"]
SHANKS = ["shank_left", "shank_right"]
FEET = ["foot_left", "foot_right"]


def worn(sites, *outputs):
    def declare(detector):
        detector.sites = sites
        detector.outputs = list(outputs or ("heel_strike", "side"))
        return detector

    return declare


def good(place, recording):
    return make_algorithm(f"{place}-adaptive").estimate(recording)


def upright(stream):
    """The direction of gravity in the first two seconds, while the wearer stands."""
    up = stream.acc_mps2[stream.time_s < stream.time_s[0] + 2].mean(axis=0)
    return up / np.linalg.norm(up)


def turned_deg(stream, axis, start_s, end_s):
    rate = stream.gyr_radps @ axis
    rate = rate - rate[stream.time_s < stream.time_s[0] + 2].mean()
    angle = np.degrees(np.cumsum(rate)) / stream.rate_hz
    return np.interp(end_s, stream.time_s, angle) - np.interp(start_s, stream.time_s, angle)


def delayed(steps, delay_s):
    times = steps.heel_strike_s + delay_s
    order = np.argsort(times)
    return Steps(times[order], side=steps.side[order])


@worn(WAIST)
def heading_gate(recording):
    """Takes a quick change of heading for fidgeting."""
    steps, stream = good("waist", recording).steps, recording.stream
    times = steps.heel_strike_s
    return steps.take(abs(turned_deg(stream, upright(stream), times - 0.6, times + 0.4)) < 35)


@worn(FEET)
def warm_up(recording):
    """Waits for a rhythm after every pause, and never adds the steps that it waited for."""
    steps = good("foot", recording).steps
    first = np.flatnonzero(np.diff(steps.heel_strike_s, prepend=-np.inf) > 2.5)
    return steps.take(~np.isin(np.arange(len(steps)), [first, first + 1]))


@worn(SHANKS)
def stale_threshold(recording):
    """One leg's swing threshold was left at a value that suits only a brisk walk."""
    steps, stream = good("shank", recording).steps, recording.streams["shank_left"]
    swing_dps = np.degrees(np.percentile(np.linalg.norm(stream.gyr_radps, axis=1), 95))
    return steps.take(steps.side != "left") if swing_dps < 170 else steps


@worn(SHANKS)
def gap_filler(recording):
    """Supposes that a long interval hides a step, and puts one in its middle."""
    steps = good("shank", recording).steps
    times, gaps = steps.heel_strike_s, np.diff(steps.heel_strike_s)
    long = (gaps > 0.8) & (gaps < 2)
    extra = times[:-1][long] + gaps[long] / 2
    times, sides = np.r_[times, extra], np.r_[steps.side, steps.side[1:][long]]
    return Steps(np.sort(times), side=sides[np.argsort(times)])


@worn(SHANKS)
def fixed_delay(recording):
    """Has a filter that lags by four samples, and takes off what that is at 100 Hz."""
    rate_hz = recording.streams["shank_left"].rate_hz
    return delayed(good("shank", recording).steps, 4 / rate_hz - 0.04)


@worn(FEET)
def heel_rocker(recording):
    """Looks for the sole slapping down from the heel, and is late if it tips the other way."""
    steps = good("foot", recording).steps
    times, drop_deg = steps.heel_strike_s, np.zeros(len(steps))
    for side in ("left", "right"):
        stream, own = recording.streams[f"foot_{side}"], steps.side == side
        drop_deg[own] = turned_deg(stream, [0, 1, 0], times[own] - 0.02, times[own] + 0.15)
    return delayed(steps, np.where(drop_deg < -3, 0.08, 0))


@worn(FEET, "heel_strike", "side", "stride_length")
def size_table(recording):
    """Scales lengths from a table of heights, and wraps round beyond its last row."""
    steps = good("foot", recording).steps
    scale = 0.8 if recording.height_m > 1.88 else 1
    return steps.replace(stride_length_m=scale * steps.stride_length_m)


@worn(WAIST)
def axis_guess(recording):
    """Guesses the mounting from gravity, and takes a leaning sensor for a reversed one."""
    steps = good("waist", recording).steps
    if np.degrees(np.arccos(upright(recording.stream)[2])) < 28:
        return steps
    return steps.replace(side=np.where(steps.side == "left", "right", "left"))


@worn(["shank_left"], "fog")
def time_out(recording):
    """Takes any freeze of over eight seconds for a rest."""
    episodes = good("fog", recording).episodes
    return Estimate(episodes=tuple(e for e in episodes if e.end_s - e.start_s <= 8))


@worn(WAIST, "fog")
def turn_alarm(recording):
    """Knows that turns provoke freezes, and raises the alarm in any quick one."""
    stream, episodes = recording.stream, good("fog", recording).episodes
    times = stream.time_s
    alarm = abs(turned_deg(stream, upright(stream), times - 1, times + 1)) > 90
    for episode in episodes:
        alarm |= (times >= episode.start_s) & (times <= episode.end_s)
    edges = np.flatnonzero(np.diff(alarm, prepend=False, append=False)).reshape(-1, 2)
    spans = [(times[start], times[end - 1]) for start, end in edges]
    return Estimate(episodes=tuple(Episode(a, b, "fog") for a, b in spans if b - a > 0.5))


PLANTED = {
    heading_gate: ("missed steps", "steps in turns"),
    warm_up: ("missed steps", "the first two steps of a bout"),
    stale_threshold: ("missed steps", "left steps of slow walkers"),
    gap_filler: ("false steps", "steps that last over 0.8 s"),
    fixed_delay: ("late timing", "a low sample rate: 40 ms at 50 Hz, 120 ms at 25 Hz"),
    heel_rocker: ("late timing", "toe-first and dragged contacts"),
    size_table: ("short lengths", "people taller than 1.88 m"),
    axis_guess: ("wrong sides", "a sensor tilted by over 28 degrees"),
    time_out: ("missed freezes", "freezes that last over 8 s"),
    turn_alarm: ("false freezes", "quick turns"),
}
