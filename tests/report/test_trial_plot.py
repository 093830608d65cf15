from dataclasses import replace

import numpy as np
import pytest

from gaitbench import (
    Estimate,
    InputError,
    Route,
    Sensors,
    Steps,
    Truth,
    plot_trial,
    simulate_trial,
    write_trial,
)
from gaitbench.algorithms.apply import Outcome
from gaitbench.bench.attempt import Attempt, Status
from gaitbench.bench.replay import Replay
from gaitbench.report.figures import save_figure
from gaitbench.report.trial_plot import draw_replay


def replay_of(trial, attempts):
    return Replay(trial=trial, attempts=attempts, tolerance_s=0.25)


@pytest.fixture(scope="module")
def trial():
    return simulate_trial(route=Route(duration_s=14), sensors=Sensors(sites=("shank_left",)))


def drawn(figure, label):
    [line] = [line for panel in figure.axes for line in panel.lines if line.get_label() == label]
    return line.get_xydata()


def test_mistakes_are_marked_for_the_leg_answered_for(trial, tmp_path):
    left_s = trial.truth.steps.heel_strike_s[trial.truth.steps.side == "left"]
    estimate = Estimate(steps=Steps([0.5, *(left_s[1:] + 0.03)], side="left"))
    outcome = Outcome(estimate=estimate, sites=("shank_left",))
    attempts = {
        r"$\mine$": Attempt(Status.DONE, outcome),
        "other": Attempt(Status.FAILED, reason=r"costs $\5$"),
    }
    figure = draw_replay(replay_of(trial, attempts))
    assert drawn(figure, "missed")[:, 0].tolist() == [left_s[0]]
    assert drawn(figure, "false")[:, 0].tolist() == [0.5]
    assert drawn(figure, r"$\mine$")[:, 1] == pytest.approx(30)
    save_figure(figure, tmp_path / "trial.svg")
    assert r"failed: costs $\5$" in (tmp_path / "trial.svg").read_text()


def test_a_long_signal_is_thinned_without_losing_a_spike(trial):
    gyr_radps = np.zeros((500_000, 3))
    gyr_radps[123_457, 1] = 9
    stream = replace(
        trial.streams["shank_left"],
        time_s=np.arange(500_000) / 100,
        acc_mps2=None,
        gyr_radps=gyr_radps,
    )
    long = replace(trial, streams={"shank_left": stream})
    [line] = draw_replay(replay_of(long, {})).axes[0].lines
    assert (len(line.get_ydata()), max(line.get_ydata())) == (20_000, 9)


def test_a_recording_without_truth_is_drawn_within_the_span_asked_for(trial, tmp_path):
    write_trial(replace(trial, truth=Truth()), tmp_path / "walk")
    figure = plot_trial(tmp_path / "walk", algorithms=["shank-gyro"], start_s=4, end_s=9)
    assert [panel.get_xlim() for panel in figure.axes] == [(4, 9)] * 2
    with pytest.raises(InputError, match="runs from 0 s to"):
        plot_trial(tmp_path / "walk", start_s=99)
    with pytest.raises(InputError, match=r"End it in \.png"):
        save_figure(figure, tmp_path / "notes.txt")


def test_an_unknown_trial_gets_a_hint():
    with pytest.raises(InputError, match="Did you mean 'gate_healthy_p003'"):
        plot_trial("gate", trial="gate_healthy_p0003")
