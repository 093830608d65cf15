from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gaitbench as gb
from gaitbench.cli import main

EVENTS = "Side,IC (s)\n" + "".join(f"{'LR'[at % 2]},{1 + at / 2}\n" for at in range(8))


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "abc":
        Path(f"{name}.csv").write_text(EVENTS)


def convert(text, **options):
    Path("t.csv").write_text(text)
    return gb.convert_table("t.csv", out="out", **options)


def sensor(name):
    noise = np.random.default_rng(len(name)).normal(0, 0.3, (3, 600))
    axes = dict(zip(("acc_x", "acc_y", "acc_z"), noise + np.c_[[0, 0, 9.81]], strict=True))
    pd.DataFrame({"time_s": np.arange(600) / 100, **axes}).to_csv(name, index=False)


def test_cells_stay_as_they_are_written():
    done = convert(
        "My study\nTrial;Participant;Group;Height;Reference;Site;Foot;Speed;Offset (s)\n"
        "01;007;None;172;a.csv;Kiel;left;NA;0,5\n"
    )
    trial = gb.read_trial("out/01")
    assert trial.subject == gb.Subject(id="007", cohort="None", height_m=1.72)
    assert trial.attributes == {"site": "Kiel", "foot": "left", "speed": "NA"}
    assert (trial.truth.steps.heel_strike_s[0], trial.streams) == (1.5, {})
    assert done.warnings == (("01", "took its height to be in cm"),)


@pytest.mark.parametrize(
    "table",
    [
        "subject,reference,files,site\np,a.csv,x.csv; y2.csv,shank_left;shank_right\n",
        "subject,reference,Shank left,Shank right\np,a.csv,x.csv,y2.csv\n",
    ],
)
def test_sensors_that_were_worn_together_make_one_trial(table):
    sensor("x.csv")
    sensor("y2.csv")
    convert(table)
    gb.convert("x.csv", "y2.csv", site=["shank_left", "shank_right"], events="a.csv", out="one")
    for name in ("shank_left.csv", "shank_right.csv", "steps.csv", "episodes.csv"):
        assert Path("out/p", name).read_bytes() == Path("one", name).read_bytes()


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("b,s,,gone.csv", "gone.csv: no such file"),
        ("b,,,b.csv", "names no subject"),
        ("b,s,tall,b.csv", "height is 'tall'"),
        ("b,s,17,b.csv", "height of 17 m is impossible"),
        ("b,s,,", "names no file"),
        ("A,s,,b.csv", "Line 2 has the same name"),
        ("../b,s,,b.csv", "not valid for a folder"),
        (",s,,b.csv", "names no trial"),
    ],
)
def test_a_bad_row_is_named_and_the_others_are_converted(row, message, capsys):
    Path("t.csv").write_text(f"trial,subject,height,reference\na,s,,a.csv\n{row}\nc,s,,c.csv\n")
    with pytest.raises(SystemExit) as ending:
        main(["convert", "--table", "t.csv", "--out", "out"])
    printed = capsys.readouterr()
    assert (ending.value.code, printed.out) == (
        2,
        "out: 2 converted, 0 unchanged, 1 not converted\n",
    )
    assert "t.csv, line 3: " in printed.err
    assert message in printed.err
    assert sorted(path.parent.name for path in Path().rglob("trial.json")) == ["a", "c"]


def test_a_second_run_redoes_only_what_changed():
    table = "subject,group,reference\na,x,a.csv\nb,x,b.csv\nc,x,c.csv\n"
    assert convert(table).converted == ("a", "b", "c")
    written_ns = Path("out/a/steps.csv").stat().st_mtime_ns
    Path("c.csv").write_text(EVENTS + "L,5\n")
    done = convert(table.replace("b,x", "b,y"))
    assert (done.converted, done.unchanged) == (("b", "c"), ("a",))
    assert Path("out/a/steps.csv").stat().st_mtime_ns == written_ns
    assert (gb.read_trial("out/b").subject.cohort, len(gb.read_trial("out/c").truth.steps)) == (
        "y",
        9,
    )
    assert len(convert(table, offset_s=1).converted) == 3


def test_an_edited_trial_and_one_whose_row_is_gone_are_kept():
    convert("subject,group,reference\na,x,a.csv\nb,x,b.csv\n")
    Path("out/a/steps.csv").write_text("heel_strike_s\n1\n2\n")
    done = convert(changed := "subject,group,reference\na,y,a.csv\n")
    assert "has been edited" in done.bad_rows[0]
    assert [name for name, text in done.warnings if "no longer in t.csv" in text] == ["b"]
    assert [len(gb.read_trial(f"out/{name}").truth.steps) for name in "ab"] == [2, 8]
    assert convert(changed, overwrite=True).converted == ("a",)


def test_rows_can_share_one_table_of_references_which_may_hold_totals():
    Path("watch.csv").write_text("Trial,Steps,Speed (m/s)\na,20,1.1\nb,31,0.7\n")
    done = convert("trial,subject,reference\na,s,watch.csv\nb,s,watch.csv\nc,s,watch.csv\n")
    truth = gb.read_trial("out/b").truth
    assert (truth.step_count, truth.measures) == (31, {"speed_mps": 0.7})
    assert "no row's trial is 'c'" in done.bad_rows[0]


def test_a_trial_column_that_only_counts_does_not_name_the_trials():
    done = convert("subject,trial,reference\np,1,a.csv\np,2,b.csv\nq,1,c.csv\nq,2,d.csv\n")
    assert done.converted == ("a", "b", "c")
    assert gb.read_trial("out/b").attributes == {"trial": "2"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("subject,age\na,3\n", "has no column of files"),
        ("subject,reference\n", "has no rows"),
        ("participant,patient,reference\na,b,a.csv\n", "may be the subject"),
    ],
)
def test_a_table_that_cannot_be_used_is_refused(text, message):
    with pytest.raises(gb.InputError, match=message):
        convert(text)
    assert not Path("out").exists()


def test_names_that_differ_only_in_case_get_a_warning():
    done = convert("trial,Subject No,group,reference\na,P1,PD,a.csv\nb,p1,PD,b.csv\nc,q,pd,c.csv\n")
    told = [text.partition(";")[0] for _, text in done.warnings]
    assert told == ["'P1' and 'p1' count as two people", "'PD' and 'pd' count as two groups"]


def test_a_table_of_spans_without_rows_says_that_nobody_froze():
    Path("a.csv").write_text("Start (s),End (s),Label\n")
    Path("b.csv").write_text("Start (s),End (s),Label\n")
    done = convert("subject,reference,duration (s)\na,a.csv,40\nb,b.csv,\n")
    assert gb.read_trial("out/a").truth.episodes == (gb.Episode(0, 40, "scored"),)
    assert "taken not to have frozen" in done.warnings[0][1]
    assert "a column 'duration (s)'" in done.bad_rows[0]


def test_each_row_gets_its_own_sheet_of_a_shared_workbook():
    with pd.ExcelWriter("all.xlsx") as book:
        for name, count in (("a", 8), ("B", 6)):
            pd.read_csv("a.csv")[:count].to_excel(book, sheet_name=name, index=False)
    done = convert("subject,reference\na,all.xlsx\nb,all.xlsx\nc,all.xlsx\n")
    assert [len(gb.read_trial(f"out/{name}").truth.steps) for name in done.converted] == [8, 6]
    assert "no sheet is called 'c'" in done.bad_rows[0]


def test_a_shared_table_is_split_beside_a_file_of_each_rows_own():
    steps = pd.read_csv("a.csv")
    pd.concat([steps.assign(trial="a"), steps[:6].assign(trial="b")]).to_csv("all.csv", index=False)
    for name in "ab":
        Path(f"{name}.csv").write_text("Start (s),End (s),Label\n2,3,freeze\n")
    convert("subject,reference\na,all.csv;a.csv\nb,all.csv;b.csv\n")
    assert [len(gb.read_trial(f"out/{name}").truth.steps) for name in "ab"] == [8, 6]


def test_a_row_that_is_mended_in_a_renamed_table_is_no_longer_a_problem():
    convert("subject,reference\na,a.csv\nb,gone.csv\n")
    Path("mended.csv").write_text("subject,reference\na,a.csv\nb,b.csv\n")
    gb.convert_table("mended.csv", out="out")
    assert not Path("out/not_converted.json").exists()


def test_a_sheet_of_events_goes_before_one_of_totals():
    with pd.ExcelWriter("mat.xlsx") as book:
        pd.DataFrame({"Speed": [1.2]}).to_excel(book, sheet_name="Summary", index=False)
        pd.DataFrame(columns=["Start", "End", "Label"]).to_excel(book, sheet_name="F", index=False)
        pd.read_csv("a.csv").to_excel(book, sheet_name="Footfalls", index=False)
    gb.convert(events="mat.xlsx", out="one")
    assert len(gb.read_trial("one").truth.steps) == 8


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("x.csv", "Start,End,Leg,Behaviour\n5,7,L,freeze\n10,12,R,freeze\n"),
        ("x.csv", "Start (s),End (s),Context,FOG\n5.0,7.0,doorway,yes\n10.0,12.0,turning,yes\n"),
        ("fog.csv", "Start,End,Side\n5,7,L\n10,12,R\n"),
    ],
)
def test_freezes_with_a_side_are_not_strides(name, content):
    Path(name).write_text(content)
    gb.convert(events=name, out="one")
    truth = gb.read_trial("one").truth
    assert (truth.steps, [span.start_s for span in truth.labelled("fog")]) == (None, [5, 10])
