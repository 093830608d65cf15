import re
from dataclasses import replace
from pathlib import Path

import pytest

from gaitbench.model import InputError, Steps
from gaitbench.simulate import Walker
from gaitbench.studies.reproduce import fog_app, shank_device, two_phones
from gaitbench.studies.reproduce.study import reproduce
from gaitbench.studies.reproduce.trials import Cohort


@pytest.fixture(scope="module")
def claims():
    return {claim.claim: claim for claim in reproduce(people=3)}


def test_the_claims_tried_are_those_of_the_published_results(claims):
    """Real people take the place of the realistic waist there."""
    page = (Path(__file__).parents[3] / "results/reproduce.md").read_text("utf-8")
    published = {
        (section.partition("\n")[0], claim.replace("(real people)", "(realistic waist)"))
        for section in page.split("### ")[1:]
        for claim in re.findall(r"^\| (.+?) +\|", section, re.MULTILINE)[1:]
        if not claim.endswith("on real people")
    }
    assert {(claim.source, claim.claim) for claim in claims.values()} == published


def test_the_waist_method_holds_only_under_its_own_model(claims):
    shm, realistic = (
        claims[f"distance accuracy, low-pass and ZUPT ({model} waist)"]
        for model in ("shm", "realistic")
    )
    assert shm.published == "98.25 ± 1.29%"
    assert (shm.verdict, realistic.verdict) == ("reproduced", "not reproduced")


def test_shuffling_is_missed(claims):
    assert claims["magnitude misses shuffling steps"].verdict == "reproduced"


def test_claims_that_need_recordings_are_not_run_without_them(claims):
    for claim in claims.values():
        if claim.source in ("Dee and Dang 2022", "Gyawali et al. 2022"):
            assert (claim.verdict, claim.ours) == ("not run", ""), claim
            assert "needs" in claim.conditions, claim
        else:
            assert claim.verdict != "not run", claim
            assert re.search(r"\d", claim.ours), claim
            assert not re.search(r"\b(nan|inf)\b", claim.ours), claim
    assert "record01_left.csv" in claims["walking asymmetry, record 1"].conditions


@pytest.mark.parametrize("shift_s", [0.1, 1000])
def test_late_or_lost_heel_strikes_fail_the_timing_claim(shift_s):
    [trial] = Cohort(people=1, seed=1).walks(Walker(), "shank_left", "shank_right", duration_s=20)
    steps = Steps(trial.truth.steps.heel_strike_s - shift_s)
    shifted = replace(trial, truth=replace(trial.truth, steps=steps))
    assert shank_device.timing_claim([shifted], "", "").verdict == "not reproduced"


def test_the_device_holds_on_real_people(real_trials):
    claim = shank_device.timing_claim(real_trials("pipino"), "", "")
    assert claim.verdict == "better than published"


def test_the_asymmetry_tables_hold_but_for_two_swapped_records(shared):
    found = list(two_phones.claims(shared / "recordings" / "two_phones"))
    others = {n: c.verdict for n, c in enumerate(found, start=1) if c.verdict != "reproduced"}
    assert others == dict.fromkeys((4, 7), "not reproduced") | dict.fromkeys(
        (8, 9), "not comparable"
    )
    assert "left phone is at rest" in found[11].conditions


def test_an_svm_tells_a_changed_gait(claims):
    assert claims["an SVM tells changed gait from earlier"].verdict == "reproduced"


def test_the_freezing_accuracy_holds_within_the_one_run(shared, tmp_path):
    (tmp_path / "daphnet").mkdir()
    (tmp_path / "daphnet/S05R01.txt.gz").symlink_to(shared / "recordings/daphnet/S05R01.txt.gz")
    within = next(fog_app.claims(tmp_path))
    windows = int(re.search(r"(\d+) windows", within.conditions)[1])
    assert windows == pytest.approx(1356, rel=0.01)  # as in the report
    assert within.verdict == "reproduced"


def test_bad_arguments_are_refused(tmp_path):
    with pytest.raises(InputError, match="none of two_phones, pipino"):
        reproduce(tmp_path)
    with pytest.raises(InputError, match="at least 2"):
        reproduce(people=1)
