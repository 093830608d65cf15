"""Keeps what a release promises: its public surface, and a small file of each stored format.

    python scripts/record_release.py tests/compatibility/releases/COMMIT

Run it once, with that release installed. The files are never edited afterwards.
"""

import json
import os
import sys
from contextlib import suppress
from pathlib import Path

from typer.testing import CliRunner

import gaitbench as gb
from gaitbench.cli import app
from public_surface import surface

SCENARIO = """\
format = 1
description = "A key of every table"
seed = 7
repeats = 2
tolerance_s = 0.2

[walker]
preset = "parkinson"
height_m = 1.8

[route]
script = [{ do = "walk", distance_m = 6 }, { do = "turn", angle_deg = -90 }]

[sensors]
sites = ["waist", "shank_left"]
device = "research"
rate_hz = 50

[grid]
"walker.speed_mps" = [0.8, 1.1]

[algorithms.shank-gyro]
limits = ["f1 >= 0.5"]

[algorithms.no-zupt]
use = "waist-shm"
params = { zupt = false }
site = "waist"

[gate]
limits = ["recall >= 0.5"]
tolerances = { heel_strike_mae_ms = 5 }
"""
CUE_SCENARIO = """\
repeats = 1

[route]
duration_s = 15

[cue]
kind = "two-motors"
off_pct = 55

[link]
latency_ms = 40

[response]
heed_share = 0.5
"""
FAILING_SCENARIO = """\
repeats = 2
route.duration_s = 10
sensors.sites = ["waist"]

[algorithms.weinberg]
limits = ["heel_strike_mae_ms <= 0"]
"""


def write_files() -> None:
    Path("scenario.toml").write_text(SCENARIO)
    Path("cue.toml").write_text(CUE_SCENARIO)
    script = [{"do": "walk", "duration_s": 6}, {"do": "freeze", "duration_s": 3}]
    trial = gb.simulate_trial(
        gb.Walker(preset="parkinson"),
        gb.Route.model_validate({"script": script, "standing_s": 1}),
        gb.Sensors(sites=("ankle_left",), rate_hz=25),
        calibration=True,
    )
    gb.write_trial(trial, "trial")
    gb.check_accuracy("scenario.toml", baseline="baseline.json", update=True, jobs=1)
    manifest = gb.run("scenario.toml", jobs=1).manifest
    Path("manifest.json").write_text(json.dumps(manifest, indent=1) + "\n")
    with suppress(KeyboardInterrupt):
        gb.run("scenario.toml", jobs=1, journal_in=".", progress=interrupt)
    freezers = {"repeats": 3, "walker": {"preset": "freezing", "freeze_proneness": 1}}
    freezers |= {"sensors": {"sites": ["ankle_left"]}}
    training = gb.train(gb.Scenario.from_dict(freezers), algorithm="fog-adaptive", split="none")
    training.save("model.json")
    walk = trial.recording.calibration
    calibration = gb.calibrate_gait(walk.recording.stream, distance_m=walk.distance_m)
    gb.update_calibration(calibration, "calibration.json")
    waist = gb.Sensors(sites=("waist",))
    walks = [gb.simulate_trial(sensors=waist, person=person) for person in range(2)]
    gb.fit_population(walks, jobs=1).save("population.json")


def write_results() -> None:
    """What other programs read: the result of a gate that fails, and that of a cued walk."""
    Path("failing.toml").write_text(FAILING_SCENARIO)
    command = "check failing.toml --baseline scratch.json --update --json --jobs 1"
    Path("gate.json").write_text(CliRunner().invoke(app, command.split()).stdout)
    Path("scratch.json").unlink()
    gb.save_cue_results(gb.run_cues("cue.toml", jobs=1), ".").unlink()


def check_version_is_new(releases: Path) -> None:
    for manifest in releases.glob("*/manifest.json"):
        if json.loads(manifest.read_text())["versions"]["gaitbench"] == gb.__version__:
            sys.exit(
                f"{manifest.parent} is already version {gb.__version__}. "
                "Raise __version__ in gaitbench/__init__.py."
            )


def interrupt(done: int, total: int) -> None:
    raise KeyboardInterrupt


def readings() -> dict[str, object]:
    """What the release itself makes of the model and the calibration."""

    def estimate(algorithm: str, **params: str) -> gb.Estimate:
        return gb.analyze("trial", algorithm=algorithm, params=params)[0].estimate

    return {
        "fog_score": estimate("fog-adaptive", model="model.json").fog_score.value.tolist(),
        "distance_m": estimate("magnitude-calibrated", saved="calibration.json").distance_m,
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    check_version_is_new(folder.parent)
    folder.mkdir(parents=True)
    os.chdir(folder)  # so that no file holds a path of this computer
    write_files()
    write_results()
    Path("readings.json").write_text(json.dumps(readings()) + "\n")
    Path("surface.txt").write_text("\n".join(surface()) + "\n")
