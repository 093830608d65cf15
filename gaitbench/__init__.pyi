from .algorithms.base import Algorithm, Placement
from .algorithms.parkingait.magnitude_calibrated import calibrate_gait
from .algorithms.registry import list_algorithms
from .bench.algorithm_spec import make_algorithm
from .bench.results import Results
from .bench.runner import run
from .bench.scenario import Scenario, load_scenario
from .formats.devices.apple_health import read_apple_health
from .formats.stored.flat_csv import write_flat_csv
from .formats.stored.gait_calibration import update_calibration
from .formats.stored.trial_folder import read_trial, write_trial
from .formats.tables.layout import Layout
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
from .report.save import save_results
from .report.trial_plot import plot_trial
from .score.metrics import score_estimate
from .simulate import Route, Sensors, Walker, simulate_trial
from .studies.analysis.study import analyze
from .studies.comparison.study import compare_algorithms
from .studies.conformance.study import check_algorithm
from .studies.conversion.device_files import convert, read_trials
from .studies.conversion.scenarios import simulate_scenario
from .studies.conversion.table import convert_table
from .studies.cueing.report import save_cue_results
from .studies.cueing.study import run_cues
from .studies.explain.study import explain
from .studies.fitting.study import fit_population
from .studies.gate.check import check_accuracy
from .studies.limits.study import find_limit
from .studies.public_data.study import get_data
from .studies.realism.report import save_realism
from .studies.realism.study import realism
from .studies.reproduce.study import reproduce
from .studies.training.asking import spans_to_label
from .studies.training.study import train
from .studies.trend.study import score_trend, trend
from .studies.tuning.study import tune
from .studies.validation.report import save_validation
from .studies.validation.study import Validation, validate

__version__: str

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
    "Validation",
    "Walker",
    "analyze",
    "calibrate_gait",
    "check_accuracy",
    "check_algorithm",
    "compare_algorithms",
    "convert",
    "convert_table",
    "explain",
    "find_limit",
    "fit_population",
    "get_data",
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
    "save_validation",
    "score_estimate",
    "score_trend",
    "simulate_scenario",
    "simulate_trial",
    "spans_to_label",
    "train",
    "trend",
    "tune",
    "update_calibration",
    "validate",
    "write_flat_csv",
    "write_trial",
]
