"""Error against sample rate and against noise, on real trials and on simulated people.

    python benchmarks/cheaper_sensors.py RECORDINGS

It prints the table of docs/evidence.md.
"""

import sys
from pathlib import Path

import pandas as pd

import gaitbench as gb

# The data set, the preset that stands for its people, the sensors, and an algorithm.
CASES = (
    ("ipol", "healthy", ["waist"], "weinberg"),
    ("movingreality_waist", "hemiparetic", ["waist"], "weinberg"),
    ("pipino", "healthy", ["shank_left", "shank_right"], "shank-adaptive"),
    ("movingreality", "hemiparetic", ["shank_left", "shank_right"], "shank-adaptive"),
)
AXES = {"sensors.rate_hz": [50, 25, 12.5], "sensors.acc_noise_ug_rthz": [0, 5_000, 20_000]}


def errors(entries: dict, algorithm: str) -> dict[str, str]:
    found = {}
    for axis, values in AXES.items():
        scenario = entries | {"grid": {axis: values}}
        summary = gb.run(scenario, algorithms=algorithm, every_placement=False).summary
        means = summary.pivot_table("mean", axis, "metric")
        for value in values:
            f1, timing_ms = means.loc[value, ["f1", "heel_strike_mae_ms"]]
            found[f"{axis.removeprefix('sensors.')} {value:g}"] = f"{f1:.2f}, {timing_ms:.0f} ms"
    return found


def main(recordings: Path) -> None:
    rows = {}
    for name, preset, sites, algorithm in CASES:
        simulated = {
            "repeats": 24,
            "walker": {"preset": preset},
            "route": {"preset": "out-and-back"},
            "sensors": {"sites": sites, "device": "research"},
        }
        rows[algorithm, name] = errors({"recordings": [recordings / name]}, algorithm)
        rows[algorithm, f"simulated {preset}"] = errors(simulated, algorithm)
    print(pd.DataFrame(rows).T.to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
