import numpy as np
import pytest

from gaitbench import Episode, Estimate, InputError, Recording, Steps, Stream
from gaitbench.model import inside

TIME_S = np.arange(5) / 100


def test_an_algorithm_cannot_change_its_input():
    stream = Stream(time_s=TIME_S, acc_mps2=np.zeros((5, 3)))
    with pytest.raises(ValueError, match="read-only"):
        stream.acc_mps2[0] = 1


def test_a_stream_knows_which_axes_it_has():
    stream = Stream(time_s=TIME_S, gyr_radps=np.tile([np.nan, 1, np.nan], (5, 1)))
    assert [stream.has(channel) for channel in ("gyr_y", "gyr", "acc")] == [True, False, False]


def test_the_rate_survives_rounded_stamps_and_gaps():
    time_s = np.round(np.arange(800) / 80, 3)
    assert Stream(time_s=np.append(time_s, time_s + 3600)).rate_hz == pytest.approx(80, abs=0.02)


def test_steps_are_sorted_with_their_columns():
    steps = Steps([2, 1], side=["left", "right"], step_length_m=[0.2, 0.1])
    assert (steps.side.tolist(), steps.step_length_m.tolist()) == (["right", "left"], [0.1, 0.2])


def test_a_stride_is_two_steps_of_one_bout():
    steps = Steps(
        [1, 1.5, 9, 9.5, 10], side=["left", "right", "left", "right", "right"], step_length_m=0.6
    )
    assert np.isfinite(steps.with_strides().stride_length_m).tolist() == [0, 1, 0, 1, 0]


def test_inside_includes_ends_and_overlaps():
    episodes = [Episode(1, 4, "scored"), Episode(2, 3, "scored")]
    assert inside(np.array([0.9, 1, 3.5, 4, 4.1]), episodes).tolist() == [0, 1, 1, 1, 0]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Stream(time_s=TIME_S, acc_mps2=np.zeros((3, 5))), r"not \(5, 3\)"),
        (lambda: Recording(streams={"wasit": Stream(time_s=TIME_S)}), "Did you mean 'waist'"),
        (lambda: Steps([1, np.nan]), "finite"),
        (lambda: Steps([1, 2], toe_off_s=[1, 2, 3]), "3 values for 2 steps"),
        (lambda: Steps([1], side="L"), "not a side"),
        (lambda: Episode(2, 1, "fog"), "later end"),
        (lambda: Estimate(distance_m=np.nan), "use None"),
        (lambda: Estimate(steps=[1.0, 2.0]), "Steps table"),
    ],
)
def test_bad_data_is_refused_with_its_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()
