"""The short cuts of scoring, against the long way round."""

from dataclasses import replace

import numpy as np
import pytest

import gaitbench as gb
from gaitbench.model import SIDES
from gaitbench.model.estimate import Trace
from gaitbench.score.catalogue import METRICS, OUTPUTS, metrics_of
from gaitbench.score.matched import match
from gaitbench.score.metrics import score, score_estimate
from gaitbench.score.scorable import scorable_metrics

SPAN_S = (0.0, 40.0)
FREEZER = gb.Walker(preset="freezing", freeze_proneness=1)
WALK, FREEZES = (
    gb.simulate_trial(
        walker, gb.Route(duration_s=40, standing_s=6), gb.Sensors(sites=("waist",))
    ).truth
    for walker in (gb.Walker(), FREEZER)
)
TRUTHS = {
    "a walk": WALK,
    "freezes": FREEZES,
    "heel strikes alone": gb.Truth(steps=gb.Steps(WALK.steps.heel_strike_s)),
    "a count alone": gb.Truth(step_count=50),
    "freezes alone": gb.Truth(episodes=tuple(FREEZES.labelled("fog"))),
    "one leg": gb.Truth(steps=WALK.steps.take(WALK.steps.side == "left")),
    "two steps": gb.Truth(steps=WALK.steps.take(slice(2))),
}


def perfect(truth):
    steps = truth.steps and truth.steps.replace(announced_s=truth.steps.heel_strike_s)
    episodes = [
        gb.Episode(e.start_s, e.end_s, e.label, announced_s=e.start_s) for e in truth.episodes
    ]
    return gb.Estimate(
        steps=steps,
        step_count=truth.step_count,
        distance_m=truth.distance_m,
        cadence_spm=100,
        asymmetry_pct=1,
        episodes=tuple(episodes),
        fog_score=Trace(np.zeros(1), np.full(1, 40.0), np.ones(1)),
    )


@pytest.mark.parametrize("name", TRUTHS)
def test_a_truth_can_judge_the_metrics_on_which_a_perfect_answer_has_a_value(name):
    truth, options = TRUTHS[name], {"asymmetry_kind": "step_time", "span_s": SPAN_S}
    scores = score_estimate(perfect(truth), truth, **options)
    answered = {metric for metric, found in scores.items() if found.is_answered}
    answered -= {"chance_f1"}  # no algorithm owes it
    assert answered
    assert scorable_metrics(truth, OUTPUTS, sides=SIDES, **options) == answered


@pytest.mark.parametrize("output", sorted(OUTPUTS))
def test_scoring_one_output_gives_its_part_of_all_scores(output):
    estimate = perfect(FREEZES)
    estimate = replace(estimate, steps=estimate.steps.take(slice(3, None)))
    every = score_estimate(estimate, FREEZES, span_s=SPAN_S)
    assert set(every) <= set(METRICS)
    found = score(match(estimate, FREEZES, span_s=SPAN_S), [output])
    assert found == [every[metric] for metric in metrics_of([output])]
