"""A study whose every value is known in closed form: each trial is a metronome's walk."""

import numpy as np
import pandas as pd
import pytest

import gaitbench as gb

STEPS = 24


def walk(step_s, stride_m, stance_s, start_s=2.0):
    times_s = start_s + step_s * np.arange(STEPS)
    columns = {"Side": ["L", "R"] * (STEPS // 2), "IC (s)": times_s, "TO (s)": times_s + stance_s}
    return pd.DataFrame(columns | {"Stride length (cm)": 100 * stride_m})


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """Its folder, and the values of its trials. Seven people of one group and four of another."""
    folder, rng = tmp_path_factory.mktemp("study"), np.random.default_rng(5)
    person = np.repeat(np.arange(11), 2)
    values = pd.DataFrame({"subject": [f"{p:03}" for p in person], "visit": [2, 10] * 11})
    values["trial"] = values["subject"] + "_" + values["visit"].astype(str)
    values["group"] = np.where(person < 7, "control", "stroke")
    for name, mean, sd, error in (
        ("step_s", 0.55, 0.05, 0.002),
        ("stride_m", 1.2, 0.2, 0.04),
        ("stance_s", 0.7, 0.03, 0.01),
    ):
        values[f"true_{name}"] = rng.normal(mean, sd, 11)[person] + rng.normal(0, sd / 5, 22)
        values[name] = values[f"true_{name}"] + rng.normal(error / 2, error, 22)
    for name in ("mat", "vendor"):
        (folder / name).mkdir()
    for own in values.itertuples():
        true = walk(own.true_step_s, own.true_stride_m, own.true_stance_s)
        true.to_csv(folder / "mat" / f"{own.trial}.csv", index=False)
        found = walk(own.step_s, own.stride_m, own.stance_s, start_s=2.03)
        found.to_csv(folder / "vendor" / f"{own.trial}.csv", index=False)
    table = values[["trial", "subject", "group", "visit"]]
    table.assign(reference="mat/" + table["trial"] + ".csv").to_csv(folder / "t.csv", index=False)
    gb.convert_table(folder / "t.csv", out=folder / "trials")
    return folder, values


@pytest.fixture(scope="session")
def validated(study):
    return gb.validate(study[0] / "trials", estimates=study[0] / "vendor", jobs=1)
