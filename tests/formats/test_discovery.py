import pickle

import pytest

from gaitbench.formats.discovery import find_trials
from gaitbench.model import InputError


@pytest.fixture
def phone(save, table):
    def phone(name, start_s=1.7e9):
        return save(
            table("time,ax,ay,az,atotal", [start_s + i / 4 for i in range(9)], 1, 0, 0, 1), name
        )

    return phone


def test_a_site_for_each_file_makes_one_trial_on_one_clock(phone, load):
    paths = phone("a.csv", 1.7e9 + 0.25), phone("b.csv", 1.7e9 + 1.5)
    trial = load(*paths, sites=["pocket_left", "waist"])
    assert {site: s.time_s[0] for site, s in trial.streams.items()} == {
        "pocket_left": 0.25,
        "waist": 1.5,
    }
    assert trial.warnings == ()
    assert "time 0 is 2023-11-14 22:13:20" in trial.source


def test_clocks_that_cannot_be_joined(phone, load):
    sites = ["pocket_left", "pocket_right"]
    assert "no common clock" in load(phone("a.csv", 0), phone("b.csv", 0), sites=sites).warnings[0]
    with pytest.raises(InputError, match="do not overlap"):
        load(phone("a.csv", 0), phone("b.csv"), sites=sites)
    with pytest.raises(InputError, match="2 sites were given for 1"):
        load(phone("a.csv"), sites=sites)


def test_a_folder_is_searched_and_names_give_sites(phone, save, tmp_path):
    for name in ("one_left.csv", "one_right.csv", "two.csv", "two.tsv", "z/left shin.csv"):
        phone(name)
    save("walking = A\n", "key.txt")
    found = pickle.loads(pickle.dumps(find_trials([tmp_path])))
    trials = [stored.read() for stored in found]
    assert [(t.name, *t.streams, len(t.warnings)) for t in trials] == [
        ("one", "pocket_left", "pocket_right", 2),
        ("two", "pocket_right", 1),
        ("two_2", "pocket_right", 1),
        ("left shin", "shank_left", 0),
    ]
    assert "unknown site: taken to be pocket_right; give --site" in trials[1].warnings[0]


def test_an_export_s_files_named_one_by_one_are_one_recording(save, table, load):
    text = table("time,seconds_elapsed,z,y,x", [0, 0.1, 0.2], 0, 1, 2, 3)
    paths = save(text, "Accelerometer.csv"), save(text, "Gyroscope.csv")
    trial = load(*paths, save("platform\nios", "Metadata.csv"), save("", "Annotation.csv"))
    assert (list(trial.streams["waist"].channels), trial.warnings) == (["gyr", "lin"], ())


def test_a_folder_that_links_to_itself_is_searched_once(phone, tmp_path):
    phone("walk.csv")
    (tmp_path / "again").symlink_to(tmp_path)
    assert len(find_trials([tmp_path])) == 1


@pytest.mark.parametrize(("name", "content"), [("csv", b""), ("csv.gz", b"\x1f\x8b\x08broken")])
def test_one_sensors_unreadable_file_does_not_cost_the_others(save, load, caplog, name, content):
    rows = "".join(f"{n / 50},0.1,0.2,9.8\n" for n in range(50))
    folder = save(f"time,x,y,z\n{rows}", "walk/walk_acc.csv").parent
    save(content, f"walk/walk_gyro.{name}")
    assert list(load(folder).streams["waist"].channels) == ["acc"]
    assert f"left out {folder / 'walk_gyro'}" in caplog.text
