"""Trains the models that ship with the published learned methods, on simulated people alone.

Run it again whenever the generator or the features change: python scripts/train_models.py
"""

from dataclasses import replace

from gaitbench.algorithms.learning.model_file import SHIPPED
from gaitbench.formats.atomic import write_text
from gaitbench.model import Trial
from gaitbench.studies.training.study import train
from training_cohort import activity_trials, freezing_trials


def ship(trials: list[Trial], algorithm: str, **params: int) -> None:
    model = train(*trials, algorithm=algorithm, params=params, split="none").model
    path = SHIPPED / f"{model.features}.json"
    # No scenario can draw these people, so the model need not list them.
    model = replace(model, trained_on=f"{len(trials)} simulated people", people=())
    write_text(path, model.to_json())
    print(f"{path.name}: {path.stat().st_size / 1000:.0f} kB")


def main() -> None:
    ship(list(freezing_trials(120)), "fog-adaboost", balanced=True)
    movers = list(activity_trials(240))
    for window in (15, 50, 100):
        ship(movers, "activity-xgboost", window=window)


if __name__ == "__main__":
    main()
