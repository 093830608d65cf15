"""A small study in Truong et al.'s layout, made of simulated people, and a server for it."""

import hashlib
import json
import threading
from collections import Counter
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import gaitbench as gb
from gaitbench.cli import main
from gaitbench.formats.public import catalogue

STUDY = catalogue.STUDIES["truong"]


def publish(walk, person, folder):
    """The sensors are turned and tilted, as on a shoe."""
    from scipy.spatial.transform import Rotation

    turn, columns, steps = Rotation.from_euler("zy", [160, 25], degrees=True), {}, walk.truth.steps
    about = {"Subject": person, "Height": "NC" if person == 2 else 1.7}
    about["PathologyGroup"] = "Neurological"
    for side in ("left", "right"):
        foot, letter = walk.streams[f"foot_{side}"], side[0].upper()
        acc_g, gyr_dps = foot.acc_mps2 / 9.80665 - [0, 0, 1], np.degrees(foot.gyr_radps)
        for kind, values in (("A", acc_g), ("R", gyr_dps)):
            columns[f"{letter}{kind}V"] = values[:, 2]
            columns |= {letter + kind + a: turn.apply(values)[:, i] for i, a in enumerate("XYZ")}
        strikes = np.round(100 * steps.heel_strike_s[steps.side == side]).astype(int).tolist()
        about[f"{side.title()}FootActivity"] = [[at - 65, at + 15] for at in strikes]
    pd.DataFrame(columns).to_csv(folder / f"{person}-1.csv", index=False, float_format="%.5f")
    (folder / f"{person}-1.json").write_text(json.dumps(about))


@pytest.fixture(scope="session")
def published(tmp_path_factory):
    mirror = tmp_path_factory.mktemp("published")
    (folder := mirror / STUDY.repository / STUDY.commit / "GaitData").mkdir(parents=True)
    sensors = gb.Sensors(sites=["foot_left", "foot_right"], device="ideal", rate_hz=100)
    walks = {
        n: gb.simulate_trial(route=gb.Route(duration_s=12), sensors=sensors, person=n)
        for n in (1, 2, 3)
    }
    for person, walk in walks.items():
        publish(walk, person, folder)
    files = [
        catalogue.PublishedFile(
            *("truong", path.stem[0], path.stem, f"GaitData/{path.name}", path.stat().st_size),
            hashlib.sha256(path.read_bytes()).hexdigest(),
        )
        for path in sorted(folder.iterdir())
    ]
    return SimpleNamespace(mirror=mirror, files=files, walks=walks)


@pytest.fixture
def data(published, tmp_path, monkeypatch):
    """The folder of the sets, empty. `truong` is the small study, and its mirror a folder."""
    monkeypatch.setattr(catalogue, "_files", lambda: published.files)
    monkeypatch.setenv("GAITBENCH_MIRROR", str(published.mirror))
    monkeypatch.setenv("GAITBENCH_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    monkeypatch.chdir(tmp_path)
    return tmp_path / "data"


class Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        name = self.path.rpartition("/")[2]
        self.server.asked[name] += 1
        faults = self.server.faults.get(name)
        fault = faults.pop(0) if faults else None
        if fault is None:
            super().do_GET()
        elif isinstance(fault, int):
            self.send_error(fault)
        else:
            self.send_response(200)
            self.send_header("Content-Length", "5" if fault == "wrong" else "1000")
            self.end_headers()
            self.wfile.write(b"wrong")
            if fault == "stall":
                self.rfile.read(1)  # until the client hangs up

    def log_message(self, *_):
        pass


@pytest.fixture
def server(data, published, monkeypatch):
    """`faults` has, for a file's name, what goes wrong on each try; `asked` counts the tries."""
    handler = partial(Handler, directory=str(published.mirror))
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as own:
        own.faults, own.asked = {}, Counter()
        thread = threading.Thread(target=own.serve_forever, args=(0.01,))
        thread.start()
        monkeypatch.setenv("GAITBENCH_MIRROR", f"http://127.0.0.1:{own.server_port}/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr("pooch.core.time", SimpleNamespace(sleep=lambda _: None))
        yield own
        own.shutdown()
        thread.join()


@pytest.fixture
def command(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main(list(arguments))
        out, err = capsys.readouterr()
        return SimpleNamespace(status=ending.value.code or 0, out=out, err=err)

    return run
