from dataclasses import astuple, replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gaitbench.algorithms.fog_app.fog_monitor import FogMonitor
from gaitbench.algorithms.moore_bachlin import FreezeIndex
from gaitbench.algorithms.streaming import Events
from gaitbench.model import Recording, Stream
from gaitbench.simulate import Route, Sensors, Walker, simulate_trial

LOGGERS = [{"rate_hz": 64}, {"rate_hz": 100, "jitter_ms": 3, "gaps": 1, "gap_s": 1}]


@cache
def frozen_walk(site, logger):
    script = [
        {"do": "walk", "duration_s": 6},
        {"do": "freeze", "form": "trembling", "duration_s": 9},
    ]
    route = Route(script=script, repeat=True, duration_s=40)
    sensors = Sensors(sites=[site], **LOGGERS[logger])
    return simulate_trial(Walker(preset="freezing"), route, sensors).recording


def rows(episodes):
    return np.array([(e.start_s, e.end_s, e.announced_s) for e in episodes])


@pytest.mark.parametrize(
    ("kind", "site"), [(FreezeIndex, "ankle_left"), (FogMonitor, "thigh_left")]
)
@settings(max_examples=6)
@given(logger=st.integers(0, 1), shares=st.lists(st.floats(0, 1), max_size=20))
def test_any_chunks_give_the_episodes_of_estimate(kind, site, logger, shares):
    recording, algorithm = frozen_walk(site, logger), kind()
    stream, listener = recording.stream, algorithm.listen(recording)
    cuts = sorted(int(share * len(stream)) for share in shares)
    chunks = map(stream.take, np.split(np.arange(len(stream)), cuts))
    events = Events.join([*map(listener.push, chunks), listener.finish()])
    whole = algorithm.estimate(recording)
    assert whole.episodes
    assert rows(events.episodes) == pytest.approx(rows(whole.episodes))
    assert [(o.start_s, o.announced_s) for o in events.onsets] == [
        (e.start_s, e.announced_s) for e in events.episodes
    ]
    assert [each.score for each in events.fog_scores] == pytest.approx(whole.fog_score.value)


def trembling(time_s):
    return Stream(time_s=time_s, acc_mps2=np.outer(2 * np.sin(10 * np.pi * time_s), [0, 0, 1]))


def test_an_onset_comes_with_the_window_that_shows_it_and_a_gap_ends_the_episode():
    stream, listener = trembling(np.arange(640) / 64), FreezeIndex().listen()
    assert not listener.push(stream.take(slice(255)))
    [onset] = listener.push(stream.take(slice(255, 256))).onsets
    assert onset.announced_s == 255 / 64
    assert not listener.push(stream.take(slice(256, None))).episodes
    [episode] = listener.push(trembling(np.array([20.0]))).episodes
    assert astuple(episode) == (onset.start_s, pytest.approx(8.25, abs=0.01), "fog")


def test_of_two_legs_the_slower_sensor_sets_the_announcement():
    left = Recording(streams={"ankle_left": trembling(np.arange(640) / 64)})
    both = replace(left, streams={**left.streams, "ankle_right": trembling(np.arange(1280) / 128)})
    [alone], [together] = (FreezeIndex().estimate(r).episodes for r in (left, both))
    assert together.announced_s - alone.announced_s == pytest.approx(8 / 64)
