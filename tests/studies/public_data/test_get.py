import errno
import json
import shutil
import socket
from collections import Counter
from dataclasses import replace

import pytest

import gaitbench as gb
from gaitbench.formats.public import catalogue
from gaitbench.studies.public_data import download, study

EVERYBODY = ["neurological_001", "neurological_002", "neurological_003"]


def trials_in(folder):
    return sorted(header.parent.name for header in folder.glob("truong/*/trial.json"))


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_a_set_is_fetched_once_with_its_licence(server, data, command):
    assert "absent" in next(own for own in command("data").out.splitlines() if "truong" in own)
    first = command("data", "get", "truong")
    assert (first.status, first.err) == (0, "")
    assert "CC BY-NC-SA" in first.out
    assert "doi:10.5201/ipol.2019.265" in first.out
    assert trials_in(data) == EVERYBODY
    shutil.rmtree(data / "truong" / EVERYBODY[1])
    assert "incomplete" in command("data").out
    assert command("data", "get", "data:truong").status == 0
    assert trials_in(data) == EVERYBODY
    shutil.rmtree(data / ".downloads")
    assert gb.get_data("truong") == data / "truong"
    assert list(server.asked.values()) == [1] * 6
    assert "present" in command("data").out


@pytest.mark.parametrize(
    ("fault", "tries", "cause"),
    [
        (404, 1, "not found, HTTP 404"),
        (503, 3, "HTTP 503"),
        ("wrong", 3, "wrong checksum"),
        ("cut", 3, "stalled or broken off"),
    ],
)
def test_a_bad_file_costs_one_person_until_the_next_get(server, data, command, fault, tries, cause):
    server.faults["2-1.csv"] = [fault] * tries
    first = command("data", "get", "truong")
    [line] = first.err.splitlines()
    assert first.status == 2
    assert f"Could not fetch 2-1.csv from 127.0.0.1:{server.server_port} ({cause})" in line
    assert server.asked["2-1.csv"] == tries
    assert trials_in(data) == EVERYBODY[::2]
    assert json.loads((data / "truong/dataset.json").read_text())["missing"] == {
        "GaitData/2-1.csv": cause
    }

    server.asked.clear()
    (data / "truong" / "notes.txt").write_text("mine")
    assert command("data", "get", "truong").status == 0
    assert "2-1.csv" in server.asked
    assert server.asked <= Counter(["2-1.csv", "2-1.json"])
    assert trials_in(data) == EVERYBODY
    assert (data / "truong" / "notes.txt").read_text() == "mine"
    assert json.loads((data / "truong/dataset.json").read_text())["complete"]


def test_a_failing_server_is_left_alone_after_three_people(server, data, command, monkeypatch):
    server.faults |= {f"{person}-1.csv": [503] * 3 for person in (1, 2)}
    monkeypatch.setattr(download, "_MOST_FAILING_PEOPLE", 2)
    assert "not tried, since the server kept failing" in command("data", "get", "truong").err
    assert server.asked == {"1-1.csv": 3, "2-1.csv": 3}


def test_a_stalled_file_costs_only_its_own_person(server, data, monkeypatch):
    server.faults["1-1.csv"] = ["stall"] * 3
    monkeypatch.setattr(download, "_TIMEOUTS_S", (10, 0.5))
    with pytest.raises(gb.InputError, match=r"1-1.csv from \S+ \(stalled or broken off\)"):
        gb.get_data("truong")
    assert trials_in(data) == EVERYBODY[1:]


@pytest.mark.parametrize("damaged", ["dataset.json", "neurological_002/steps.csv"])
def test_a_damaged_set_is_incomplete_until_it_is_restored(data, command, damaged):
    sound = contents(folder := gb.get_data("truong"))
    (folder / damaged).write_text("") if damaged == "dataset.json" else (folder / damaged).unlink()
    assert "incomplete" in command("data").out
    leftovers = [data / ".draft-0123abcd-truong", data / ".draft-0123abcd-truong.old"]
    for left_by_a_kill in leftovers:
        left_by_a_kill.mkdir()
    gb.get_data("truong")
    assert json.loads((folder / "dataset.json").read_text())["complete"]
    assert contents(folder).keys() == sound.keys()
    assert not any(path.exists() for path in leftovers)


def test_a_passing_fault_is_retried(server, data):
    server.faults |= {"1-1.csv": [500, "cut"], "3-1.json": [429]}
    gb.get_data("truong")
    assert trials_in(data) == EVERYBODY


def test_without_a_network_there_is_one_line_and_no_set(server, data, command, monkeypatch):
    with socket.socket() as closed:  # bound, so that nobody else has the port, but not listening
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv(
            "GAITBENCH_MIRROR", f"http://me:secret@127.0.0.1:{closed.getsockname()[1]}"
        )
        ended = command("data", "get", "truong")
    [line] = ended.err.splitlines()
    assert ended.status == 2
    assert "truong was not fetched" in line
    assert "no connection" in line
    assert "secret" not in line + ended.out
    assert not (data / "truong").exists()


@pytest.mark.parametrize("stage", ["download", "conversion"])
@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), 2, "No space left"),
        (KeyboardInterrupt(), 130, "Stopped"),
    ],
)
def test_a_full_disk_or_an_interrupt_leaves_the_set_as_it_was(
    data, command, monkeypatch, stage, error, status, words
):
    gb.get_data("truong")
    shutil.rmtree(data / ".downloads")
    for name in EVERYBODY[1:]:
        shutil.rmtree(data / "truong" / name)
    before = contents(data / "truong")
    module, name = (shutil, "copyfile") if stage == "download" else (study, "fill_trial_folder")
    sound, calls = getattr(module, name), []

    def failing_the_second_time(*arguments, **options):
        calls.append(sound(*arguments, **options))
        if len(calls) == 2:
            raise error

    with monkeypatch.context() as patch:
        patch.setattr(module, name, failing_the_second_time)
        ended = command("data", "get", "truong")
    [line] = ended.err.splitlines()
    assert (ended.status, words in line) == (status, True)
    assert contents(data / "truong") == before
    assert sorted(path.name for path in data.iterdir()) == [".downloads", "truong"]
    assert command("data", "get", "truong").status == 0


def test_a_recording_that_cannot_be_converted_costs_no_other(data, monkeypatch):
    from gaitbench.studies.public_data.converters import truong

    sound = truong.convert
    monkeypatch.setattr(truong, "convert", lambda own: {}["x"] if own.name == "1-1" else sound(own))
    with pytest.raises(gb.InputError, match=r"2 of 3 recordings. Could not convert 1-1 \(KeyError"):
        gb.get_data("truong")
    assert trials_in(data) == EVERYBODY[1:]


def test_a_newer_converter_renews_the_set_without_a_download(server, data, command, monkeypatch):
    gb.get_data("truong")
    newer = replace(catalogue.STUDIES["truong"], version=99, cannot_judge=("length",))
    monkeypatch.setitem(catalogue.STUDIES, "truong", newer)
    assert "outdated" in command("data").out
    gb.get_data("truong")
    assert {t.truth.cannot_judge for t in gb.read_trials("data:truong")} == {("length",)}
    assert set(server.asked.values()) == {1}

    monkeypatch.setitem(catalogue.STUDIES, "truong", replace(newer, version=100))
    (data / ".downloads/truong/GaitData/1-1.csv").unlink()
    server.faults["1-1.csv"] = [404]
    assert command("data", "get", "truong").status == 2
    assert trials_in(data) == EVERYBODY[1:]  # old and new trials are not mixed


def test_a_folder_of_the_users_is_not_touched(data):
    (data / "truong").mkdir(parents=True)
    (data / "truong" / "thesis.txt").write_text("mine")
    with pytest.raises(gb.InputError, match="may be your own"):
        gb.get_data("truong")
    assert [path.name for path in (data / "truong").iterdir()] == ["thesis.txt"]


def test_nothing_is_fetched_unasked_or_for_a_wrong_name(server, command):
    assert "Did you mean 'truong'?" in command("data", "get", "truong", "trung").err
    assert "Did you mean 'truong'?" in command("run", "data:Truong").err
    absent = command("run", "data:truong")
    assert (absent.status, "'gaitbench data get truong'" in absent.err) == (2, True)
    assert not server.asked


def test_a_mirror_that_is_no_folder_is_named_if_it_is_needed(data, monkeypatch):
    gb.get_data("truong")
    monkeypatch.setenv("GAITBENCH_MIRROR", "nowhere")
    shutil.rmtree(gb.get_data("truong"))
    with pytest.raises(gb.InputError, match="GAITBENCH_MIRROR is 'nowhere'"):
        gb.get_data("truong")


def test_a_record_from_a_later_release_is_refused(data):
    path = gb.get_data("truong") / "dataset.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 2}))
    with pytest.raises(gb.InputError, match="Upgrade gaitbench"):
        gb.read_trials("data:truong")
