"""The adapter beside mobgap's own pipelines, event by event."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gaitbench import Stream, make_algorithm, read_trials
from gaitbench.algorithms.apply import apply

pytest.importorskip("mobgap", reason="needs the mobgap extra; 'tox -e peers' installs it")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")
RTOL = 3e-4  # its reader takes g to be 9.81 m/s², and ours 9.80665
PIPELINES = {"ionescu": "MobilisedPipelineImpaired", "iluz": "MobilisedPipelineHealthy"}

# What mobgap's regression test of GsdIonescu expects of HA/001, Test11, in samples.
PUBLISHED_WALKS = [
    *((472, 1072), (3820, 5325), (7587, 8715)),
    *((9497, 10030), (11037, 11467), (11880, 13660)),
]


def estimate(recording, **params):
    return apply(make_algorithm("mobgap", **params), recording).estimate


def worn(recording, **channels):
    stream = Stream(time_s=recording.streams["waist"].time_s, **channels)
    return replace(recording, streams={"waist": stream})


def in_its_axes(walk):
    waist, data = walk.streams["waist"], pd.DataFrame()
    for name, values in {"acc": waist.acc_mps2, "gyr": np.degrees(waist.gyr_radps)}.items():
        forward, left, up = values.T
        data[f"{name}_x"], data[f"{name}_y"], data[f"{name}_z"] = up, -left, forward
    return data


def assert_as_its_pipeline(found, walks, dataset):
    import mobgap.pipeline

    direct = getattr(mobgap.pipeline, PIPELINES[walks])().run(dataset)
    contacts, strides = direct.raw_ic_list_, direct.per_stride_parameters_
    assert len(strides) > 20
    np.testing.assert_allclose(100 * found.steps.heel_strike_s, contacts["ic"])
    assert list(found.steps.side) == list(contacts["lr_label"])
    lengths_m = pd.Series(found.steps.stride_length_m, index=contacts["ic"])
    np.testing.assert_allclose(lengths_m[strides["end"]], strides["stride_length_m"], rtol=RTOL)
    assert found.cadence_spm == pytest.approx(strides["cadence_spm"].mean())
    assert found.measures["speed_mps"] == pytest.approx(strides["walking_speed_mps"].mean(), RTOL)


@pytest.mark.parametrize("walks", PIPELINES)
def test_a_simulated_walk_gives_the_results_of_its_pipeline(walks, walk):
    from mobgap.data import GaitDatasetFromData

    data = in_its_axes(walk)
    wearer = {"height_m": walk.height_m, "sensor_height_m": 0.6 * walk.height_m, "cohort": "HA"}
    setting = {"measurement_condition": "laboratory"}
    dataset = GaitDatasetFromData({0: {"LowerBack": data}}, 100, {0: wearer}, {0: setting})
    assert_as_its_pipeline(estimate(walk, walks=walks), walks, dataset)


@pytest.fixture
def daily_activity(example_file):
    """Its example, read by our reader and by its own."""
    from mobgap.data import GenericMobilisedDataset

    path = example_file("mobilise-d/mobgap", "data/lab/HA/001/data.mat")
    [trial] = [trial for trial in read_trials(path) if "Test11" in trial.name]
    levels = ("time_measure", "test", "trial")
    dataset = GenericMobilisedDataset(
        [path], levels, ("cohort", "participant_id"), measurement_condition="laboratory"
    )
    return trial.recording, dataset.get_subset(test="Test11")


@pytest.mark.parametrize("walks", PIPELINES)
def test_its_example_gives_the_results_of_its_pipeline(walks, daily_activity):
    recording, dataset = daily_activity
    share = dataset.participant_metadata["sensor_height_m"] / recording.height_m
    found = estimate(recording, walks=walks, sensor_height_share=share)
    assert_as_its_pipeline(found, walks, dataset)


def test_steps_fill_the_walks_that_it_publishes_for_its_example(daily_activity):
    rows = 100 * estimate(daily_activity[0]).steps.heel_strike_s
    counts = [np.count_nonzero((start <= rows) & (rows <= end)) for start, end in PUBLISHED_WALKS]
    assert min(counts) >= 4
    assert sum(counts) == len(rows)


def test_raw_lengths_come_from_data_cut_to_the_first_and_last_contact(walk):
    from mobgap.initial_contacts import IcdShinImproved, refine_gs
    from mobgap.stride_length import SlZijlstra
    from mobgap.utils.conversions import to_body_frame

    data = to_body_frame(in_its_axes(walk))
    cut, contacts = refine_gs(IcdShinImproved().detect(data, sampling_rate_hz=100).ic_list_)
    direct = SlZijlstra().calculate(
        data.iloc[slice(*cut.iloc[0])],
        contacts,
        sampling_rate_hz=100,
        sensor_height_m=0.6 * walk.height_m,
    )
    found_m = estimate(walk, walks="all", contacts="shin", lengths="raw").steps.step_length_m[1:]
    known, direct_m = np.isfinite(found_m), direct.raw_step_length_per_step_["step_length_m"]
    assert known.sum() > 30
    np.testing.assert_allclose(found_m[known], direct_m[known])


def test_it_tells_sides_without_a_gyroscope(walk):
    found = estimate(worn(walk, acc_mps2=walk.streams["waist"].acc_mps2))
    assert np.mean(found.steps.side == estimate(walk).steps.side) > 0.9


def test_a_sensor_worn_upside_down_is_turned_for_it(walk):
    waist, roll = walk.streams["waist"], [1, -1, -1]
    found = estimate(worn(walk, acc_mps2=waist.acc_mps2 * roll, gyr_radps=waist.gyr_radps * roll))
    upright = estimate(walk)
    np.testing.assert_allclose(found.steps.heel_strike_s, upright.steps.heel_strike_s, atol=0.05)
    assert "levelled" in found.warnings[-1]
    assert not upright.warnings
