import subprocess
import sys

import pytest

from gaitbench import check_accuracy

pytest_plugins = ["pytester"]

SCENARIO = """
repeats = 8
[route]
duration_s = 10
[sensors]
sites = ["waist"]
[algorithms.mine]
use = "pedometer"
params = { step_length_m = %s }
"""


def test_the_fixture_asks_for_a_baseline_writes_it_and_then_guards_it(pytester):
    pytester.makepyfile("def test_accuracy(gait_gate): gait_gate('walks.toml', jobs=1)")
    (scenario := pytester.path / "walks.toml").write_text(SCENARIO % 0.7)
    # Beforehand, since pytester unloads whatever its runs import.
    check_accuracy(scenario, baseline="other.json", update=True, jobs=1)
    pytester.runpytest().stdout.fnmatch_lines(["*Write it with --gaitbench-update*", "*1 failed*"])
    pytester.runpytest("--gaitbench-update").assert_outcomes(passed=1)
    pytester.runpytest().assert_outcomes(passed=1)
    scenario.write_text(SCENARIO % 2.5)
    pytester.runpytest().stdout.fnmatch_lines(["Worse than the baseline", "*1 failed*"])


@pytest.mark.parametrize(
    ("module", "heavy"),
    [("pytest_plugin", "numpy pydantic typer"), ("cli", "pandas matplotlib scipy.signal")],
)
def test_what_loads_at_every_start_stays_light(module, heavy):
    code = f"import sys, gaitbench.{module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert set(heavy.split()) & set(loaded) == set()
