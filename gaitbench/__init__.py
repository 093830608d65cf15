"""A test bench for wearable-sensor gait algorithms. A research tool, not a medical device.

The names in `__all__` are the public interface; the modules behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gaitbench.algorithms.base import Algorithm, Placement
    from gaitbench.algorithms.listing import list_algorithms
    from gaitbench.bench.analysis import analyze
    from gaitbench.bench.comparison import compare_algorithms
    from gaitbench.bench.conformance import check_algorithm
    from gaitbench.bench.export import simulate_scenario
    from gaitbench.bench.gate.check import check_accuracy
    from gaitbench.bench.limits import find_limit
    from gaitbench.bench.results import Results
    from gaitbench.bench.runner import run
    from gaitbench.bench.scenario import Scenario, load_scenario
    from gaitbench.formats.trial_folder import read_trial, write_trial
    from gaitbench.model import (
        Episode,
        Estimate,
        InputError,
        NotApplicable,
        Recording,
        Steps,
        Stream,
        Subject,
        Trial,
        Truth,
    )
    from gaitbench.report.save import save_results
    from gaitbench.report.trial_plot import plot_trial
    from gaitbench.score.metrics import score_estimate
    from gaitbench.simulate import Route, Sensors, Walker, simulate_trial

__all__ = [
    "Algorithm",
    "Episode",
    "Estimate",
    "InputError",
    "NotApplicable",
    "Placement",
    "Recording",
    "Results",
    "Route",
    "Scenario",
    "Sensors",
    "Steps",
    "Stream",
    "Subject",
    "Trial",
    "Truth",
    "Walker",
    "analyze",
    "check_accuracy",
    "check_algorithm",
    "compare_algorithms",
    "find_limit",
    "list_algorithms",
    "load_scenario",
    "plot_trial",
    "read_trial",
    "run",
    "save_results",
    "score_estimate",
    "simulate_scenario",
    "simulate_trial",
    "write_trial",
]

# Searched in this order on first use, lightest first, so that importing gaitbench costs nothing.
_HOMES = (
    "model",
    "algorithms.base",
    "algorithms.listing",
    "score.metrics",
    "simulate",
    "formats.trial_folder",
    "bench.scenario",
    "bench.runner",
    "bench.analysis",
    "bench.export",
    "bench.comparison",
    "bench.conformance",
    "bench.gate.check",
    "bench.limits",
    "report.save",
    "report.trial_plot",
)


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(f"gaitbench.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'gaitbench' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
