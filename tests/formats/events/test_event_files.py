import numpy as np
import pytest

from gaitbench.formats.events.event_files import read_events
from gaitbench.formats.events.reading import EventOptions
from gaitbench.model import Episode, InputError

STRIKES_S, SIDES = [1.5, 2.05, 2.6, 3.15], ["left", "right", "left", "right"]
LIFTS_S = [2.2, 2.75, 3.3, 3.85]


def read(tmp_path, text, name="events.csv", **options):
    (path := tmp_path / name).write_text(text)
    return read_events([path], EventOptions(**options))


def rows(header, row, separator=","):
    lines = [row(*own) for own in zip(STRIKES_S, SIDES, LIFTS_S, strict=True)]
    return "\n".join([header, *(separator.join(map(str, line)) for line in lines)]) + "\n"


STEP_TABLES = {
    "plain": rows("Heel strike (s),Foot,Toe off (s)", lambda t, s, o: (t, s[0].upper(), o)),
    "final contact": rows("IC,FC,Foot", lambda t, s, o: (t, o, s)),
    "ours": rows("heel_strike_s,side,toe_off_s", lambda t, s, o: (t, s, o)),
    "titled": rows("Walkway 3\n\nStep,L/R,IC,TC", lambda t, s, o: (1, s.title(), t, o)),
    "German": rows("IC;Side;TO", lambda t, s, o: (t, s[0], o), ";").replace(".", ","),
    "ms": rows("HS [ms],leg,TO [ms]", lambda t, s, o: (round(t * 1000), s, round(o * 1000))),
    "units below": rows("IC,Foot,TO\nms,,ms", lambda t, s, o: (t * 1000, s, o * 1000)),
    "stopwatch": rows("Heel contact,Foot,Foot off", lambda t, s, o: (f"00:0{t}", s, f"0:00:0{o}")),
    "GAITRite": rows(
        "Left/Right Foot\tFirst Contact Time\tLast Contact Time",
        lambda t, s, o: (int(s == "right"), t, o),
        "\t",
    ),
    "both units": rows("IC frame,IC time,Foot,TO time", lambda t, s, o: (7, t, s, o)),
    "a column a foot": "LHS,RHS,Left toe off,Right toe off\n"
    "1.5,2.05,1.1,2.75\n2.6,3.15,2.2,3.85\n,,3.3,\n",
    "a row an event": "Subject,Context,Name,Time (s)\n"
    + "".join(
        f"p1,{side.title()},Foot Strike,{t}\np1,{side.title()},Foot Off,{o}\n"
        for t, side, o in zip(STRIKES_S, SIDES, LIFTS_S, strict=True)
    ),
}


@pytest.mark.parametrize("layout", STEP_TABLES)
def test_steps_as_people_save_them(tmp_path, layout):
    events = read(tmp_path, STEP_TABLES[layout])
    assert events.steps.heel_strike_s == pytest.approx(STRIKES_S)
    assert events.steps.toe_off_s == pytest.approx(LIFTS_S)
    assert (list(events.steps.side), events.warnings) == (SIDES, ())


def test_without_a_header_or_sides(tmp_path):
    assert list(read(tmp_path, "1.5 \n2.05\n2.6\n3.15\n").steps.heel_strike_s) == STRIKES_S
    assert len(read(tmp_path, "Heel strike (s)\n1.5\n2.05\n").steps) == 2
    assert list(read(tmp_path, "1.5,L\n2.05,R\n").steps.side) == SIDES[:2]
    unsided = read(tmp_path, rows("IC,TO", lambda t, _, o: (t, o))).steps
    assert unsided.toe_off_s == pytest.approx(LIFTS_S)


def test_frames_need_their_rate(tmp_path):
    for header in ("IC (frames)", "IC"):
        text = rows(header, lambda t, *_: [round(t * 100)])
        assert read(tmp_path, text, rate_hz=100).steps.heel_strike_s == pytest.approx(STRIKES_S)
        with pytest.raises(InputError, match="--events-rate"):
            read(tmp_path, text)


def test_a_guessed_unit_is_told(tmp_path):
    events = read(tmp_path, rows("IC,Step length", lambda t, *_: (round(t * 1000), 65.5)))
    assert events.steps.heel_strike_s == pytest.approx(STRIKES_S)
    assert events.steps.step_length_m == pytest.approx([0.655] * 4)
    assert ["ms" in events.warnings[0], "cm" in events.warnings[1]] == [True, True]


def test_dated_clock_times(tmp_path):
    events = read(tmp_path, rows("IC", lambda t, *_: [f"1970-01-02 00:00:0{t}"]))
    assert events.steps.heel_strike_s == pytest.approx(np.add(STRIKES_S, 86_400))


EAF = """<?xml version="1.0" encoding="UTF-8"?>
<ANNOTATION_DOCUMENT><TIME_ORDER>
<TIME_SLOT TIME_SLOT_ID="a" TIME_VALUE="4200"/><TIME_SLOT TIME_SLOT_ID="b" TIME_VALUE="9000"/>
</TIME_ORDER><TIER TIER_ID="FOG rater"><ANNOTATION>
<ALIGNABLE_ANNOTATION TIME_SLOT_REF1="a" TIME_SLOT_REF2="b">
<ANNOTATION_VALUE>shuffling</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION>
</ANNOTATION></TIER></ANNOTATION_DOCUMENT>"""
SPAN_TABLES = {
    "plain": "Start (s),End (s),Label\n4.2,9.0,Freeze\n9.0,12.0,no freeze\n",
    "durations": "onset\tduration\tevent\n4.2\t4.8\tFoG\n",
    "by its headers": "FOG start,FOG end\n4.2,9.0\n",
    "Audacity": "4.200000\t9.000000\tfreezing\n",
    "ELAN": "FOG\t\t00:00:04.200\t4.2\t00:00:09.000\t9.0\t00:00:04.800\t4.8\tshuffling\n",
    "ELAN in ms": "Events\tp1\t4200\t9000\t4800\tFOG\n",
    "ELAN by tier": "Begin Time - ss.msec\tEnd Time - ss.msec\tFOG\tNotes\n4.2\t9.0\tyes\t\n",
    "eaf": EAF,
}


@pytest.mark.parametrize("layout", SPAN_TABLES)
def test_freezes_as_people_save_them(tmp_path, layout):
    assert read(tmp_path, SPAN_TABLES[layout]).episodes == (Episode(4.2, 9.0, "fog"),)


def test_c3d_as_another_library_writes_it(tmp_path):
    import ezc3d

    file = ezc3d.c3d()
    file["parameters"]["POINT"]["RATE"]["value"] = [100]
    file["parameters"]["POINT"]["LABELS"]["value"] = ["heel"]
    file["data"]["points"] = np.ones((4, 1, 10))
    for strike_s, side, lift_s in zip(STRIKES_S, SIDES, LIFTS_S, strict=True):
        file.add_event([1, strike_s], side.title(), "Foot Strike")
        file.add_event([1, lift_s], side.title(), "Foot Off")
    file.add_event([0, 1.0], "General", "Trigger")
    file.write(str(path := tmp_path / "walk.c3d"))
    events = read_events([path])
    assert events.steps.heel_strike_s == pytest.approx(np.add(STRIKES_S, 60))
    assert events.steps.toe_off_s == pytest.approx(np.add(LIFTS_S, 60))
    assert (list(events.steps.side), events.warnings) == (
        SIDES,
        ("walk.c3d: unread events: 'Trigger'",),
    )
    path.write_bytes(path.read_bytes()[:600])
    with pytest.raises(InputError, match="not a valid C3D"):
        read_events([path])


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "no column of heel strikes"),
        ("pressure,area\n1.2,110\n", "no column of heel strikes"),
        ("IC,Foot\n1.5,L\nmean,R\n", "line 3"),
        ("start,end,label\n9,4,fog\n", "line 2: a span needs"),
        ("start,end,label\n4.5,9,coffee\n", "unread labels: 'coffee'"),
        ("a.c3d,\nLHS,\nEVENT_LABEL,\nORIGINAL,\nX,ITEM\n1.5,1\n", "line 5.*Visual3D.*reordered"),
        ("IC\n00:00:01:12\n00:00:02:03\n", "video frame"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read(tmp_path, text)


def test_times_beside_feet_are_heel_strikes_with_a_warning(tmp_path):
    events = read(tmp_path, rows("Time (s),Foot", lambda t, s, o: (t, s)))
    assert (list(events.steps.heel_strike_s), list(events.steps.side)) == (STRIKES_S, SIDES)
    assert "took these times to be of heel strikes" in str(events.warnings)


def test_a_span_may_run_from_and_to(tmp_path):
    assert read(tmp_path, "From,To,Label\n1.5,4.5,freeze\n").episodes == (Episode(1.5, 4.5, "fog"),)
