from .algorithms.base import Algorithm, Placement
from .algorithms.length.magnitude_calibrated import calibrate_gait
from .algorithms.listing import list_algorithms
from .bench.analysis import analyze
from .bench.comparison import compare_algorithms
from .bench.conformance import check_algorithm
from .bench.conversion import convert, read_trials
from .bench.cueing.study import run_cues
from .bench.entrants import make_algorithm
from .bench.export import simulate_scenario
from .bench.gate.check import check_accuracy
from .bench.limits import find_limit
from .bench.realism.study import realism
from .bench.reproduce import reproduce
from .bench.results import Results
from .bench.runner import run
from .bench.scenario import Scenario, load_scenario
from .bench.training import train
from .bench.trend import score_trend, trend
from .formats.apple_health import read_apple_health
from .formats.flat_csv import write_flat_csv
from .formats.gait_calibration import update_calibration
from .formats.layout import Layout
from .formats.trial_folder import read_trial, write_trial
from .model import (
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
from .model.estimate import Trace
from .report.cueing import save_cue_results
from .report.realism import save_realism
from .report.save import save_results
from .report.trial_plot import plot_trial
from .score.metrics import score_estimate
from .simulate import Route, Sensors, Walker, simulate_trial

__all__ = [
    "Algorithm",
    "Episode",
    "Estimate",
    "InputError",
    "Layout",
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
    "Trace",
    "Trial",
    "Truth",
    "Walker",
    "analyze",
    "calibrate_gait",
    "check_accuracy",
    "check_algorithm",
    "compare_algorithms",
    "convert",
    "find_limit",
    "list_algorithms",
    "load_scenario",
    "make_algorithm",
    "plot_trial",
    "read_apple_health",
    "read_trial",
    "read_trials",
    "realism",
    "reproduce",
    "run",
    "run_cues",
    "save_cue_results",
    "save_realism",
    "save_results",
    "score_estimate",
    "score_trend",
    "simulate_scenario",
    "simulate_trial",
    "train",
    "trend",
    "update_calibration",
    "write_flat_csv",
    "write_trial",
]
