"""The freezing detectors on each real study, and on the `freezing` preset.

    python benchmarks/held_out_freezing.py RECORDINGS

The presets were fitted to these patients. So for each study `fog-adaboost` is trained anew,
as the shipped one is, on simulated people who take after nobody in it. `fog-adaptive` has seen the
real people themselves; scripts/fit_adaptive.py holds them out.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

import gaitbench as gb
from gaitbench.model.trial import person_key

sys.path.append(str(Path(__file__).resolve().parents[1] / "scripts"))
from training_cohort import freezing_trials

STUDIES = {
    "Daphnet": ["daphnet"],
    "O'Day et al.": ["stanford_fog", "stanford_more"],
    "tDCS FOG": ["tdcsfog"],
}
ALGORITHMS = {
    **{f"fog-adaptive, {at}": ("fog-adaptive", at) for at in ("ankle", "thigh", "waist")},
    **{f"freeze-index, {at}": ("freeze-index", at) for at in ("ankle", "thigh", "waist")},
    **{f"{name}, thigh": (name, "thigh") for name in ("fog-adaboost", "fog-monitor")},
}
METRICS = ["fog_sensitivity", "fog_specificity", "fog_auroc"]
FREEZERS = {
    "repeats": 40,
    "walker": {"preset": "freezing"},
    "route": {"preset": "out-and-back", "repeat": True, "duration_s": 120},
    "sensors": {"sites": ["waist", "thigh_left", "ankle_left", "ankle_right"]},
}


def figures(folders: list[Path], params: dict[str, dict[str, str]]) -> pd.DataFrame:
    """Means over people; without folders, of the simulated freezers."""
    tables = {
        name: {"use": use, "site": place, "params": params.get(use, {})}
        for name, (use, place) in ALGORITHMS.items()
        if not (folders and use == "fog-adaptive")
    }
    entries = FREEZERS | {"algorithms": tables} | ({"repeats": 1} if folders else {})
    scores = gb.run(gb.Scenario.from_dict(entries, name="simulated"), *folders).scores
    scores = scores[
        scores["metric"].isin(METRICS) & ((scores["group"] == "simulated") != bool(folders))
    ]
    people = scores.groupby(["algorithm", "metric", "subject"])["value"].mean()
    means = people.groupby(level=[0, 1]).mean().unstack()[METRICS]
    return means.assign(balanced_accuracy=means[METRICS[:2]].mean(axis=1)).dropna()


def held_out(folders: list[Path], scratch: Path) -> pd.DataFrame:
    real = [trial for folder in folders for trial in gb.read_trials(folder)]
    if not any("thigh_left" in trial.streams for trial in real):
        return figures(folders, {})
    freezers = freezing_trials(120, {person_key(trial.subject.id) for trial in real})
    trained = gb.train(*freezers, algorithm="fog-adaboost", params={"balanced": True}, split="none")
    path = scratch / "fog-adaboost.json"
    path.write_text(trained.model.to_json())
    models = {"fog-adaboost": {"model": str(path)}, "fog-monitor": {"fog_model": str(path)}}
    return figures(folders, models)


def main(recordings: Path) -> None:
    found = {"simulated": figures([], {})}
    for study, names in STUDIES.items():
        with TemporaryDirectory() as scratch:
            found[study] = held_out([recordings / name for name in names], Path(scratch))
    print(pd.concat(found).round(2).to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
