"""Each release has a version of its own."""

import json
import shutil
from pathlib import Path

import pytest

import gaitbench as gb
from gaitbench.bench.record import versions
from gaitbench.cli import main
from record_release import check_version_is_new

RELEASES = Path(__file__).with_name("releases")


def test_the_command_the_manifest_and_the_manual_give_one_version(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"gaitbench {gb.__version__}\n"
    assert versions()["gaitbench"] == gb.__version__
    manual = Path(__file__).parents[2] / "docs/start/install.md"
    assert f"gaitbench {gb.__version__}\n" in manual.read_text("utf-8")


def test_only_the_first_two_releases_share_a_version():
    manifests = (json.loads(path.read_text()) for path in RELEASES.glob("*/manifest.json"))
    taken = [manifest["versions"]["gaitbench"] for manifest in manifests]
    assert len(set(taken)) == len(taken) - 1
    assert gb.__version__ != "0.1.0"


def test_a_version_cannot_be_released_twice(tmp_path, monkeypatch):
    shutil.copytree(RELEASES / "a896119", tmp_path / "a896119")
    check_version_is_new(tmp_path)
    monkeypatch.setattr(gb, "__version__", "0.1.0")
    with pytest.raises(SystemExit, match="Raise __version__"):
        check_version_is_new(tmp_path)
