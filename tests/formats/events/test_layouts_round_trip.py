"""Random events, written in each known layout as people save it, and read back."""

import csv
import io
from typing import NamedTuple
from xml.sax.saxutils import escape

import ezc3d
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gaitbench.formats.events.event_files import read_events
from gaitbench.model import Episode

WORDS = {"fog": "freezing", "walking": "walking", "turning": "turn_180_L", "sitting": "seated"}


class Step(NamedTuple):
    strike_s: float
    side: str
    lift_s: float


@st.composite
def walks(draw):
    apart_ms = draw(st.lists(st.integers(400, 700), min_size=5, max_size=14))
    strikes_ms = draw(st.integers(0, 200_000)) + np.cumsum(apart_ms)
    sides = draw(st.permutations(["left", "right"])) * len(apart_ms)
    lifts_ms = np.r_[strikes_ms[1:], strikes_ms[-1] + 550] + draw(st.integers(60, 200))
    rows = zip((strikes_ms / 1000).tolist(), sides, (lifts_ms / 1000).tolist(), strict=False)
    return [Step(*row) for row in rows]


@st.composite
def ratings(draw):
    labels = draw(st.lists(st.sampled_from(sorted(WORDS)), min_size=1, max_size=6))
    gaps_ms = [draw(st.integers(1000, 20_000)) for _ in range(2 * len(labels))]
    edges_s = (np.cumsum(gaps_ms) / 1000).reshape(-1, 2).tolist()
    return [Episode(*edges, label) for edges, label in zip(edges_s, labels, strict=True)]


def instants(walk):
    return [
        (time_s, step.side, event)
        for step in walk
        for time_s, event in ((step.strike_s, "Foot Strike"), (step.lift_s, "Foot Off"))
    ]


def gaitrite(walk):
    header = ["Test Record #", "Left/Right Foot", "Heel On", "First Contact Time"]
    rows = ([7, int(s.side == "right"), s.strike_s + 0.04, s.strike_s, s.lift_s] for s in walk)
    return [[*header, "Last Contact Time"], *rows]


def pkmas(walk):
    summaries = [
        [name if not leg else "", leg, 5.5, 6.25]
        for name in ("#Samples", "Mean", "Anything else")
        for leg in ("", "Left", "Right")
    ]
    rows = (
        [n, f"{1 + n // 8}: {s.side.title()} {n // 2 + 1}", s.strike_s, s.lift_s]
        for n, s in enumerate(walk)
    )
    header = ["", "", "First Contact (sec.)", "Last Contact (sec.)"]
    return [["Memo", "on start"], header, *summaries, *rows]


def nexus(walk):
    return [
        ["Gait Cycle Parameters"],
        ["Subject", "Context", "Name", "Value", "Units"],
        ["P1", "Left", "Cadence", 104.5, "steps/min"],
        ["Events"],
        [100],
        ["Subject", "Context", "Name", "Time (s)", "Description"],
        *(["P1", side.title(), name, s, "The instant"] for s, side, name in instants(walk)),
        ["Trajectories"],
        [100],
        ["Frame", "Sub Frame", "X", "Y", "Z", "X", "Y", "Z"],
        [1, 0, *[0.5] * 6],
    ]


def visual3d(walk):
    columns = {
        f"{side[0].upper()}{name}": [step[at] for step in walk if step.side == side]
        for side in ("left", "right")
        for name, at in (("HS", 0), ("TO", 2))
    }
    count = max(map(len, columns.values()))
    rows = ([n + 1, *([*own, ""][n] for own in columns.values())] for n in range(count))
    heading = [["walk.c3d"] * 4, list(columns), ["EVENT_LABEL"] * 4, ["ORIGINAL"] * 4]
    return [*(["", *row] for row in heading), ["ITEM", *"XXXX"], *rows]


def bids_steps(walk):
    rows = ([s, "n/a", f"{side}_{name}".replace(" ", "_")] for s, side, name in instants(walk))
    return [["onset", "duration", "trial_type"], *rows]


def boris_points(walk):
    header = ["Observation id", "Subject", "Behavior", "Modifier #1", "Start (s)", "Stop (s)"]
    return [header, *(["o1", "P1", name, side, s, s] for s, side, name in instants(walk))]


def plain_steps(walk):
    rows = [[n, s.side[0], s.strike_s, s.lift_s] for n, s in enumerate(walk)]
    header = ["Step", "", "Heel strike (s)", "Toe off (s)"]
    return [header, *rows[:2], header, *rows[2:], ["Mean L", "", 4.5, 5.5], ["SD", "", 1.5, 1.5]]


def bids_spans(rating):
    rows = ([e.start_s, round(e.end_s - e.start_s, 3), WORDS[e.label], 7] for e in rating)
    return [["onset", "duration", "trial_type", "sample"], *rows]


def boris_aggregated(rating):
    header = ["Observation id", "Description", "Subject", "Behavior", "Behavior type"]
    rows = (
        ["o1", "freezing", "No focal subject", WORDS[e.label], "STATE", e.start_s, e.end_s]
        for e in rating
    )
    return [[*header, "Start (s)", "Stop (s)"], *rows]


def boris_tabular(rating):
    rows = (
        [time_s, "v.mp4", "P1", WORDS[e.label], status]
        for e in rating
        for time_s, status in ((e.start_s, "START"), (e.end_s, "STOP"))
    )
    header = ["Time", "Media file path", "Subject", "Behavior", "Status"]
    return [["Observation id", "o1"], ["Time offset (s)", 0.0], header, *rows]


def elan_by_tier(rating):
    rows = (
        [e.start_s, e.end_s, *(["Shuffling", ""] if e.label == "fog" else ["", WORDS[e.label]])]
        for e in rating
    )
    return [["Begin Time - ss.msec", "End Time - ss.msec", "FOG_Type", "gait_event"], *rows]


def elan_in_ms(rating):
    rows = (
        [round(1000 * e.start_s), round(1000 * e.end_s), "events", WORDS[e.label]] for e in rating
    )
    return [["Begin Time", "End Time", "Tier", "Annotation"], *rows]


STEP_LAYOUTS = {
    gaitrite: "GAITRite",
    pkmas: "PKMAS",
    nexus: "Vicon Nexus",
    visual3d: "Visual3D",
    bids_steps: "BIDS events",
    boris_points: "BORIS",
    plain_steps: "a table",
}
SPAN_LAYOUTS = {
    bids_spans: "BIDS events",
    boris_aggregated: "BORIS",
    boris_tabular: "BORIS",
    elan_by_tier: "ELAN's text export",
    elan_in_ms: "ELAN's text export",
}
SAVED = st.fixed_dictionaries(
    {
        "separator": st.sampled_from(",;\t"),
        "case": st.sampled_from([str, str.upper, str.lower]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "gap": st.sampled_from([0, 1]),
        "title": st.sampled_from(["", "Walk on treadmill", "Start of trial 2, Zürich"]),
        "is_padded": st.booleans(),
        "has_decimal_commas": st.booleans(),
    }
)
seeded = settings(max_examples=25)


def saved(rows, *, separator, case, encoding, gap, title, is_padded, has_decimal_commas):
    def written(cell):
        if not isinstance(cell, float):
            return case(str(cell))
        return f"{cell:.3f}".replace(".", ",."[not has_decimal_commas or separator == ","])

    text, width = io.StringIO(), max(map(len, rows)) * is_padded
    for row in [[title]] * bool(title) + rows:
        cells = [*map(written, row), *[""] * (width - len(row))]
        csv.writer(text, delimiter=separator).writerows([cells, *[[""] * width] * gap])
    return text.getvalue().encode(encoding)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def read(content):
        (path := tmp_path_factory.mktemp("events") / "export").write_bytes(content)
        return read_events([path])

    return read


def assert_steps(events, walk):
    strikes_s, sides, lifts_s = zip(*walk, strict=True)
    assert events.steps.heel_strike_s == pytest.approx(strikes_s, abs=1e-4)
    assert events.steps.toe_off_s == pytest.approx(lifts_s, abs=1e-4)
    assert (tuple(events.steps.side), events.episodes, events.warnings) == (sides, (), ())


def assert_spans(events, rating):
    found = [Episode(round(e.start_s, 3), round(e.end_s, 3), e.label) for e in events.episodes]
    assert (found, events.steps, events.warnings) == (rating, None, ())


@pytest.mark.parametrize("layout", STEP_LAYOUTS)
@seeded
@given(walk=walks(), how=SAVED)
def test_steps_in_a_table(read, layout, walk, how):
    assert_steps(events := read(saved(layout(walk), **how)), walk)
    assert f"  layout: {STEP_LAYOUTS[layout]}" in events.notes


@pytest.mark.parametrize("layout", SPAN_LAYOUTS)
@seeded
@given(rating=ratings(), how=SAVED)
def test_spans_in_a_table(read, layout, rating, how):
    assert_spans(events := read(saved(layout(rating), **how)), rating)
    assert f"  layout: {SPAN_LAYOUTS[layout]}" in events.notes


@seeded
@given(walk=walks())
def test_steps_in_c3d(tmp_path_factory, walk):
    file = ezc3d.c3d()
    file["parameters"]["POINT"]["RATE"]["value"] = [100]
    file["parameters"]["POINT"]["LABELS"]["value"] = ["heel"]
    file["data"]["points"] = np.ones((4, 1, 10))
    for time_s, side, name in instants(walk):
        file.add_event(list(divmod(time_s, 60)), side.title(), name)
    file.write(str(path := tmp_path_factory.mktemp("events") / "walk.c3d"))
    assert_steps(read_events([path]), walk)


@seeded
@given(rating=ratings(), depth=st.integers(0, 2))
def test_spans_in_an_elan_document(read, rating, depth):
    """The labels stand in the aligned tier, or in one that depends on it, or on that."""
    times_ms = (round(1000 * time_s) for e in rating for time_s in (e.start_s, e.end_s))
    slots = (f'<TIME_SLOT TIME_SLOT_ID="t{n}" TIME_VALUE="{t}"/>' for n, t in enumerate(times_ms))
    tiers = []
    for level in range(depth + 1):
        tag, cells = "REF_ANNOTATION" if level else "ALIGNABLE_ANNOTATION", []
        for n, episode in enumerate(rating):
            aligned = f'TIME_SLOT_REF1="t{2 * n}" TIME_SLOT_REF2="t{2 * n + 1}"'
            link = f'ANNOTATION_REF="a{level - 1}.{n}"' if level else aligned
            text = escape(WORDS[episode.label] if level == depth else "a task")
            cells.append(
                f'<ANNOTATION><{tag} ANNOTATION_ID="a{level}.{n}" {link}>'
                f"<ANNOTATION_VALUE>{text}</ANNOTATION_VALUE></{tag}></ANNOTATION>"
            )
        tiers.insert(0, f'<TIER TIER_ID="tier {level}">{"".join(cells)}</TIER>')
    content = f"<TIME_ORDER>{''.join(slots)}</TIME_ORDER>{''.join(tiers)}"
    events = read(f"<ANNOTATION_DOCUMENT>{content}</ANNOTATION_DOCUMENT>".encode())
    assert list(events.episodes) == rating
    assert ("'a task'" in str(events.warnings)) == bool(depth)
