import csv
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gaitbench as gb
from gaitbench.algorithms.names import BUILT_IN, FITTED_TO
from gaitbench.formats.public.catalogue import STUDIES
from gaitbench.model.trial import person_key
from gaitbench.studies.public_data.converters import common, oday

REFERENCES = {name: [name] for name in STUDIES} | {
    "movingreality": ["movingreality", "movingreality_waist"],
    "oday": ["stanford_fog"],
}


def spans(trial, label):
    return np.array([(own.start_s, own.end_s) for own in trial.truth.labelled(label)])


@pytest.mark.parametrize("name", STUDIES)
def test_the_trials_agree_with_an_independent_conversion(name, mirrored, shared):
    trials = gb.read_trials(gb.get_data(name, jobs=1))
    # A recording is one trial, except that each of Mobilise-D's holds all of a person's.
    theirs = list((shared / "recordings" / "mobilised").iterdir())
    assert len(trials) == len(theirs if name == "mobilised" else STUDIES[name].recordings)
    for trial in trials:
        assert (trial.study, trial.truth.cannot_judge) == (name, STUDIES[name].cannot_judge)
        assert not [text for text in trial.warnings if "reference" in text]
        for folder in REFERENCES[name]:
            other = gb.read_trial(shared / "recordings" / folder / trial.name)
            assert trial.subject == other.subject
            for site, stream in other.streams.items():
                ours = trial.streams[site].to_frame()
                np.testing.assert_allclose(
                    ours, stream.to_frame(), atol=0.2 if name == "oday" else 0.02
                )
            for label in ("fog", "scored", "walking", "turning"):
                np.testing.assert_allclose(spans(trial, label), spans(other, label), atol=0.006)
            if other.truth.steps is None:
                assert trial.truth.steps is None
                continue
            ours, theirs = (own.truth.steps.to_frame() for own in (trial, other))
            assert (ours.pop("side") == theirs.pop("side")).all()
            assert (ours - theirs).abs().max().max() <= 0.006
            assert (ours.isna() != theirs.isna()).sum().sum() <= 2  # toe-offs at a bout's end


def test_the_catalogue_has_the_published_files(shared):
    with (shared / "public" / "files.tsv").open() as table:
        listed = sorted(map(tuple, list(csv.reader(table, delimiter="\t"))[1:]))
    host = "https://raw.githubusercontent.com"
    assert listed == sorted(
        (own.name, f"{host}/{own.repository}/{own.commit}/{f.path}", str(f.size_bytes), f.sha256)
        for own in STUDIES.values()
        for f in own.files
    )


def test_a_turned_sensor_and_its_steps_are_recovered(data, published):
    for trial, walk in zip(
        gb.read_trials(gb.get_data("truong")), published.walks.values(), strict=True
    ):
        assert trial.subject.height_m == (None if trial.subject.id == "truong-2" else 1.7)
        assert trial.subject.cohort == "neurological"
        for site, stream in walk.streams.items():
            assert (
                np.corrcoef(trial.streams[site].gyr_radps[:, 1], stream.gyr_radps[:, 1])[0, 1]
                > 0.97
            )
            np.testing.assert_allclose(
                trial.streams[site].acc_mps2[:, 2], stream.acc_mps2[:, 2], atol=0.05
            )
        assert list(trial.truth.steps.side) == list(walk.truth.steps.side)
        errors_s = trial.truth.steps.heel_strike_s - walk.truth.steps.heel_strike_s
        assert np.median(np.abs(errors_s)) < 0.05


def test_lost_packets_keep_their_time(tmp_path):
    packets = np.delete(np.arange(200), [10, 11, *range(60, 140)])
    table = pd.DataFrame({f"{kind}_{a}": packets * 1.0 for kind in ("Acc", "Gyr") for a in "XYZ"})
    table.insert(0, "PacketCounter", (packets + 65500) % 2**16)
    path = tmp_path / "sensor.txt"
    path.write_text(
        "// a title\n" + pd.concat([table[:5], table[4:]]).to_csv(sep="\t", index=False)
    )
    values = common.on_every_packet(common.read_xsens(path), 65500, 65700)[:, 0]
    expected = np.arange(200.0)
    expected[60:140] = np.nan
    np.testing.assert_allclose(values, expected)


def test_a_workbook_needs_its_labels_and_its_waist_but_not_its_feet(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "pt9_visit_1.xlsx"
    sensors = ("lumbar", "ankle_l", "ankle_r", "foot_r")
    names = [f"imu_{at}_{kind}{axis}" for at in sensors for kind in "ag" for axis in "xyz"]
    table = pd.DataFrame(rng.normal(size=(40, 24)), columns=names)
    table[[f"imu_foot_r_a{axis}" for axis in "xyz"]] = 0.0
    table["freeze_label"] = ["0"] * 8 + ["1"] * 16 + ["0"] * 16

    def converted(own):
        own.to_excel(path, index=False)
        return oday.convert(common.Published(path.stem, [path]))[0]

    trial = converted(table)
    assert set(trial.streams) == {"waist", "ankle_left", "ankle_right"}
    assert trial.truth.episodes == (gb.Episode(8 / 128, 24 / 128, "fog"),)
    assert [own.label for own in converted(table.assign(freeze_label=0)).truth.episodes] == [
        "scored"
    ]
    for column, words in (("freeze_label", "no freeze labels"), ("imu_lumbar_gy", "lumbar sensor")):
        with pytest.raises(gb.InputError, match=words):
            converted(table.drop(columns=column))


def test_no_span_is_scored_across_a_lost_step():
    steps = gb.Steps(np.arange(9.0), side=[{"l": "left", "r": "right"}[own] for own in "lrllrlrrl"])
    scored = common.scored_spans(steps, fewest=3)
    assert [(own.start_s, own.end_s) for own in scored] == [(-0.25, 2.25), (2.75, 6.25)]


def test_every_model_that_has_seen_a_study_is_known_to():
    someone_of = {
        **{"ipol": "ipol-01", "mobilised": "mobilised-HA001", "gaitmap": "gaitmap_1"},
        **{"truong": "truong-8", "semiogram": "semiogram-ms", "oday": "stanford-pt3"},
        "movingreality": "movingreality_01",
    }
    checked = 0
    for name in BUILT_IN:
        for model in getattr(gb.make_algorithm(name), "trained_models", list)():
            seen = {study for study, own in someone_of.items() if person_key(own) in model.people}
            assert seen == set(FITTED_TO.get(name, ())), name
            checked += bool(seen)
    assert checked == 2


def test_the_example_lists_the_people_whom_we_have(shared):
    example = Path(__file__).parents[3] / "examples" / "known_people.toml"
    assert set(tomllib.loads(example.read_text())["recordings"]) == {
        f"data:{name}/{header.parent.name}"
        for name, folders in REFERENCES.items()
        for header in (shared / "recordings" / folders[0]).glob("*/trial.json")
    }
