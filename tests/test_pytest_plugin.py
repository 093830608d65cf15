import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from gaitbench import check_accuracy

pytest_plugins = ["pytester"]

ROOT = Path(__file__).parents[1]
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
    pytester.runpytest().stdout.fnmatch_lines(["*Create it with --gaitbench-update*", "*1 failed*"])
    pytester.runpytest("--gaitbench-update").assert_outcomes(passed=1)
    pytester.runpytest().assert_outcomes(passed=1)
    scenario.write_text(SCENARIO % 2.5)
    pytester.runpytest().stdout.fnmatch_lines(["Worse than the baseline", "*1 failed*"])


@pytest.mark.parametrize(
    "before",
    [
        pytest.param("del pytest.Parser, pytest.FixtureRequest", id="pytest 6.0's names"),
        pytest.param("sys.modules.update(numpy=None, lazy_loader=None)", id="broken dependencies"),
        pytest.param("open('gaitbench.py', 'w').close()", id="a module of the same name"),
        pytest.param("import gaitbench", id="already imported"),
    ],
)
def test_installing_gaitbench_leaves_other_peoples_tests_alone(pytester, before):
    """With the entry point and the files that the wheel has, however gaitbench is installed."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    [(name, module)] = project["entry-points"]["pytest11"].items()
    installed = pytester.mkdir("gaitbench-0.dist-info")
    (installed / "METADATA").write_text("Name: gaitbench\n")
    (installed / "entry_points.txt").write_text(f"[pytest11]\n{name} = {module}\n")
    (installed / "RECORD").write_text("gaitbench/__init__.py,,\n")
    pytester.makepyfile("def test_theirs(gait_gate): assert callable(gait_gate)")
    code = f"""
import importlib.metadata as metadata, sys, pytest
sys.path.insert(1, {str(ROOT)!r})
metadata.distributions = lambda: [metadata.Distribution.at({installed.name!r})]
pytest.Parser = pytest.FixtureRequest = None
{before}
sys.exit(pytest.main(["-W", "error::pytest.PytestWarning"]))
"""
    pytester.run(sys.executable, "-c", code).assert_outcomes(passed=1)


@pytest.mark.parametrize(
    ("module", "heavy"),
    [("pytest_plugin", "numpy pydantic typer"), ("cli", "pandas matplotlib scipy.signal")],
)
def test_what_loads_at_every_start_stays_light(module, heavy):
    code = f"import sys, gaitbench.{module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert set(heavy.split()) & set(loaded) == set()
