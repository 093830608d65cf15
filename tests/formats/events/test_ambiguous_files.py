"""What can be read in two ways is refused, with the option that settles it."""

import struct

import ezc3d
import numpy as np
import openpyxl
import pytest

from gaitbench.formats.events.event_files import read_events
from gaitbench.formats.events.reading import event_options
from gaitbench.model import Episode, InputError

FREEZE = (Episode(4.5, 9.5, "fog"),)
STRIKES_S = [1.5, 2.0, 2.5, 3.0]


@pytest.fixture
def read(save):
    return lambda text, name="events.csv", **given: read_events(
        [save(text, name)], event_options(None, **given)
    )


def by(column, first, second, apart_s=0.25):
    """The steps of two people, raters or walks."""
    rows = (f"{first},{s}\n{second},{s + apart_s}\n" for s in STRIKES_S)
    return f"{column},IC (s)\n" + "".join(rows)


SETTLED = {
    "two columns of labels": (
        "Start,End,Type,Activity\n4.5,9.5,trembling,walking\n",
        "'type', 'activity' could each hold the label.*--events-columns",
        {"columns": {"label": "Type"}},
    ),
    "no labels": (
        "Start,End,Kind\n4.5,9.5,A\n",
        "no known label.*--events-labels",
        {"labels": {"fog": "*"}},
    ),
    "labels of its own": (
        "Start,End,Label\n4.5,9.5,Block\n",
        "unread labels: 'Block'.*--events-labels",
        {"labels": {"fog": "block"}},
    ),
    "headers of its own": (
        "Protokoll\nVon;Bis;Art\n4,5;9,5;FOG\n",
        "no column of heel strikes.*--events-columns",
        {"columns": {"start": "Von", "end": "Bis", "label": "Art"}},
    ),
    "no header": (
        "4500,9500,1,FOG,3\n",
        "--events-columns",
        {"columns": {"start_ms": "1", "end_ms": "2", "label": "4"}},
    ),
    "milliseconds": (
        "Start,End,Label\n4500,9500,FOG\n",
        "would last about 5000 s.*milliseconds, give --events-rate 1000",
        {"rate_hz": 1000},
    ),
    "mm:ss:ff": ("Start,End,Label\n00:04:15,00:09:15,FOG\n", "mm:ss:ff", {"rate_hz": 30}),
    "hundredths": (
        "Start,End,Label\n00:04:50,00:09:50,FOG\n",
        "100 for hundredths",
        {"rate_hz": 100},
    ),
    "a time code": ("Start,End,Label\n00:00:04:15,00:00:09:15,FOG\n", "frame", {"rate_hz": 30}),
    "two raters": (
        "Rater,Start,End,Label\nA,4.5,9.5,FOG\nB,4.7,9.9,FOG\n",
        "more than one rater: 'A', 'B'.*--events-of",
        {"of": "a"},
    ),
    "two observations": (
        "Observation id,Behavior,Start (s),Stop (s)\nmon,FOG,4.5,9.5\ntue,FOG,14.5,19.5\n",
        "more than one observation",
        {"of": "mon"},
    ),
}


@pytest.mark.parametrize("case", SETTLED)
def test_the_named_option_settles_it(read, case):
    text, complaint, option = SETTLED[case]
    with pytest.raises(InputError, match=f"events.csv.*{complaint}"):
        read(text)
    assert read(text, **option).episodes == FREEZE


@pytest.mark.parametrize("column", ["Subject", "Trial", "Pass #"])
def test_two_peoples_or_walks_steps_are_not_joined(read, column):
    with pytest.raises(InputError, match=r"'007', 'Max'.*--events-of"):
        read(by(column, "007", "Max"))
    assert list(read(by(column, "007", "Max"), of="007").steps.heel_strike_s) == STRIKES_S


def test_passes_on_one_clock_are_joined(read):
    assert len(read(by("Pass", 1, 2, apart_s=10)).steps) == 8


def test_two_columns_of_heel_strikes(read):
    text = "HS,IC\n" + "".join(f"{s + 0.02},{s}\n" for s in STRIKES_S)
    with pytest.raises(InputError, match="'hs', 'ic' could each hold the heel strike"):
        read(text)
    assert list(read(text, columns={"heel_strike": "IC"}).steps.heel_strike_s) == STRIKES_S
    with pytest.raises(InputError, match="has no column 'TC', only 'hs', 'ic'"):
        read(text, columns={"toe_off": "TC"})


@pytest.mark.parametrize(
    "text",
    [
        "Start,End,Description,Label\n4.5,9.5,,FOG\n12.5,14.5,no freezing here,turn back\n",
        "Start,End,Description,Behaviour\n4.5,9.5,x,FOG\n12.5,14.5,freezing,coffee\n",
        "Start,End,Label\n4.5,9.5,FOG\n12.5,14.5,doorway task to provoke freezing\n",
        "Start,End,Label\n4.5,9.5,FOG\n12.5,14.5,possible freeze\n15.5,16.5,FOG?\n",
        "Start,End,FOG,gait\n4.5,9.5,2,\n12.5,14.5,0,stop_walking\n15.5,16.5,n/a,\n",
        "Start,End,Label,FOG\n4.5,9.5,door,yes\n12.5,14.5,door,no\n",
        "Start,End,Tier,Annotation\n4.5,9.5,FOG_agreed,x\n12.5,14.5,FOG_disagreed,Trembling\n",
        "Start,End,Tier,Annotation\n4.5,9.5,FOG,x\n12.5,14.5,Notes,freezing\n",
        "Start,End,Tier,Annotation\n4.5,9.5,FOG_Trigger,turn\n4.5,9.5,FOG_Type,akinesia\n",
        "Start,End,Label\n4.5,9.5,FOG\n0.5,20.5,OFF\n",
        "Start,End,Label\n00:04:500,00:09:500,FOG\n",
    ],
)
def test_only_what_is_marked_as_a_freeze_is_one(read, text):
    events = read(text, "p1_fog.csv")
    assert (events.episodes, events.steps) == (FREEZE, None)


def test_a_files_name_counts_only_where_nothing_else_could(read):
    events = read("Start,End\n4.5,9.5\n", "p1_fog.csv")
    assert (events.episodes, "file's name" in events.warnings[0]) == (FREEZE, True)
    assert read("Start,End,FOG\n4.5,9.5,0\n", "p1_fog.csv").episodes == ()
    for text, name in (
        ("Start,End,OK\n4.5,9.5,0\n", "fog.csv"),
        ("Start,End\n1,2\n", "fog_walks.csv"),
        ("Start,End,FOG duration (s)\n1.5,2.5,0\n", "fog.csv"),
        ("Start,End,Trigger\n1.5,2.5,turning\n", "fog.csv"),
    ):
        with pytest.raises(InputError, match="no known label"):
            read(text, name)


def test_tiers_that_disagree_are_named(read):
    text = "Start,End,FOG rater 1,FOG rater 2\n4.5,9.5,x,\n5.5,10.5,,x\n"
    events = read(text)
    assert (events.episodes, "--events-of" in events.warnings[0]) == (
        (Episode(4.5, 10.5, "fog"),),
        True,
    )
    assert read(text, of="FOG rater 1").episodes == FREEZE


def test_a_boris_freeze_that_never_stops_is_refused(read):
    with pytest.raises(InputError, match="line 2: a span needs"):
        read("Time,Behavior,Behavior type\n4.5,FOG,START\n")


@pytest.mark.parametrize("again", ["Left,LON,2.53", "General,Foot Strike,2.48", "Left,IC,2.5"])
def test_a_strike_marked_twice_counts_once(read, again):
    rows = (f"{('Left', 'Right')[n % 2]},Foot Strike,{s}\n" for n, s in enumerate(STRIKES_S))
    steps = read(f"Context,Event,Time (s)\n{''.join(rows)}{again}\nLeft,Foot Off,3.1\n").steps
    assert (list(steps.heel_strike_s), list(steps.side)) == (STRIKES_S, ["left", "right"] * 2)
    assert steps.toe_off_s[2] == 3.1


def test_both_feet_at_the_same_times_are_refused(read):
    with pytest.raises(InputError, match="same times"):
        read("LHS,RHS\n" + "".join(f"{2 * s + 0.1},{2 * s + 0.1}\n" for s in STRIKES_S))


@pytest.fixture
def c3d_bytes(tmp_path):
    file = ezc3d.c3d()
    file["parameters"]["POINT"]["RATE"]["value"] = [100]
    file["parameters"]["POINT"]["LABELS"]["value"] = ["heel"]
    file["data"]["points"] = np.ones((4, 1, 10))
    file.add_parameter("LAB", "NOTE1", ["a"])
    file.add_parameter("LAB", "NOTE2", ["b"])
    for time_s in STRIKES_S:
        file.add_event([0, time_s], "General", "Foot Strike", subject="Patient")
        file.add_event([0, time_s + 0.25], "General", "Foot Strike", subject="Helper")
    file.write(str(path := tmp_path / "made.c3d"))
    return path.read_bytes()


@pytest.mark.parametrize(
    "damaged",
    [
        lambda c3d: c3d,
        lambda c3d: c3d.replace(b"NOTE2", b"NOTE1"),
        lambda c3d: c3d[:4] + struct.pack("<H", 77) + c3d[6:],  # the count of analog samples
        lambda c3d: c3d[:20] + struct.pack("<f", 60) + c3d[24:],  # the frame rate
    ],
)
def test_a_c3d_files_events_need_no_other_parameter(read, c3d_bytes, damaged):
    with pytest.raises(InputError, match=r"walk.c3d.*'Patient', 'Helper'.*--events-of"):
        read(damaged(c3d_bytes), "walk.c3d")
    events = read(damaged(c3d_bytes), "walk.c3d", of="Patient")
    assert list(events.steps.heel_strike_s) == STRIKES_S


@pytest.mark.parametrize(
    "text",
    [
        "Start,End,Activity,Number of freezes,Freezer\n4.5,9.5,FOG,1,yes\n12.5,14.5,tea,2,yes\n",
        "Start,End,FOG (yes/no)\n4.5,9.5,yes\n12.5,14.5,no\n",
        "Start,End,FOG\n4.5,9.5,T\n12.5,14.5,F\n15.5,16.5,–\n17.5,18.5,kein\n",
        "FOG start,FOG end,Comment\n4.5,9.5,turning\n",
        "Start,End,Description,Code\n4.5,9.5,Freezing protocol,FOG\n",
        "Severity,Start,End,Label\nmax,4.5,9.5,FOG\n2,12.5,14.5,tea\nExported by the lab\n",
        'Start,End,Label,Note\n4.5,9.5,FOG,"at the\ndoor frame"\n',
        "Start,End,Label\n1.5,2.5,FOG_0\n4.5,9.5,Freezing of gait while turning left\n",
        "FOG\t\t1.0\t4.0\t3.0\t0\nFOG\t\t4.5\t9.5\t5.0\t1\n",
        "Start,Duration (ms),Label\n4.5,5000,FOG\n",
        "Start,End,Label,Type\nn/a,n/a,walking,\n4.5,9.5,FOG,trembling\n",
        "Export of the lab\nFOG\t01\t4500\t9500\t5000\tshuffling\n",
        "Walk, second day\nFOG;;4.5;9.5;5.0;shuffling\n",
        "Observation id,Behavior,Start (s),Duration (s)\no1,FOG,4.5,5\n",
    ],
)
def test_other_columns_and_rows_do_not_change_a_freeze(read, text):
    assert read(text).episodes == FREEZE


def test_every_span_is_a_freeze_if_the_user_says_so(read):
    text = "No,Start,End,Side,Comment\n1,1.5,2.5,L,door\n2,4.5,5.5,R,\n"
    assert [e.label for e in read(text, labels={"fog": "*"}).episodes] == ["fog", "fog"]


def test_the_chosen_rater_or_walk_is_never_replaced_by_another(read):
    raters = "Start,End,FOG A,FOG B\n4.5,9.5,0,1\n"
    assert (read(raters, of="FOG A").episodes, read(raters, of="FOG B").episodes) == ((), FREEZE)
    with pytest.raises(InputError, match="no events of 'FOG C', only of 'FOG A', 'FOG B'"):
        read(raters, of="FOG C")
    with pytest.raises(InputError, match="unread labels: 'block'"):
        read("Observation id,Behavior,Start (s),Stop (s)\na,block,1,2\nb,FOG,3,4\n", of="a")


def test_totals_do_not_stand_in_for_a_refused_sheet(tmp_path):
    book = openpyxl.Workbook()
    totals = book.create_sheet("Totals")
    for sheet, text in ((book.active, by("Subject", "A", "B")), (totals, "Steps,Cadence\n16,109")):
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(path := tmp_path / "walk.xlsx")
    with pytest.raises(InputError, match="more than one subject"):
        read_events([path])


def test_a_missing_start_is_named(read):
    with pytest.raises(InputError, match="no column of start times"):
        read("Von,Bis,Art\n4.5,9.5,FOG\n", columns={"label": "Art"})
