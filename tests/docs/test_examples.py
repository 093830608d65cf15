import shutil
import subprocess
from pathlib import Path

import pytest

from gaitbench import check_algorithm, compare_algorithms, run

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler called cc")
    folder = shutil.copytree(EXAMPLES, tmp_path_factory.mktemp("a user") / "examples")
    flags = ["-O2", "-std=c99", "-Wall", "-Wextra", "-Werror"]
    subprocess.run(["cc", *flags, "-o", "detector", "detector.c"], cwd=folder, check=True)
    path = folder / "shank.toml"
    path.write_text(path.read_text().replace("repeats = 8", "repeats = 2"))
    return path


def test_the_c_port_finds_the_very_steps_of_its_prototype(scenario):
    found = compare_algorithms("python", "c", scenario, tolerance_s=1e-6, jobs=1)
    assert [each.differences for each in found] == [[]] * 4
    assert min(each.matched_steps for each in found) > 10


def test_the_c_detector_finds_the_true_steps_of_both_legs(scenario):
    scores = run(scenario, algorithms=["c"], jobs=1).scores
    assert scores[scores["metric"] == "f1"]["value"].mean() > 0.9
    assert set(scores["sites"]) == {"shank_left shank_right"}


@pytest.mark.parametrize("name", ["python", "c"])
def test_the_examples_conform(scenario, name):
    assert check_algorithm(name, scenario=scenario) == {}
