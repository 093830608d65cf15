"""Tables that a careless reading turns into a wrong truth."""

import pytest

from gaitbench.formats.events.event_files import read_events
from gaitbench.formats.events.reading import EventOptions
from gaitbench.model import Episode, InputError

STRIKES_S, SIDES = [10.0, 10.5, 11.0, 11.5], ["left", "right", "left", "right"]


def read(tmp_path, text, name="events.csv", **options):
    (path := tmp_path / name).write_text(text)
    return read_events([path], EventOptions(**options))


def table(header, row):
    rows = (
        row.format(t=t, side=side, late=t + 0.04, brief=0.6 + t / 50)
        for t, side in zip(STRIKES_S, SIDES, strict=True)
    )
    return "\n".join([header, *rows]) + "\n"


PLAIN = table("IC,Foot", "{t},{side}")
TABLES = {
    "repeated rows": table("IC,Foot", "{t},{side}\n{t},{side}"),
    "a summary": table("Step,IC,Foot", "1,{t},{side}") + "Mean,10.75,\nS.D.,0.65,\n",
    "a summary of each leg": table("Foot,IC", "{side},{t}") + "Mean,10.75\nL,10.5\nR,11\n",
    "summaries first": table(
        "Foot,IC\nMean,10.7\nL,10.5\nR,11\nSD,0.6\nL,0.7\nR,0.7", "{side},{t}"
    ),
    "summaries by leg": table("Step,Foot,IC", "1,{side},{t}") + "Mean,L,10.5\n,R,11\n",
    "a summary between passes": "Foot,IC\nL,10\nMean,10\nR,10.5\nL,11\nR,11.5\n",
    "a summary without a name": table("Foot,IC", "{side},{t}") + ",10.75\n",
    "sides under any header": table("No,Footfall,First Contact (sec.)", "1,{side} 1,{t}"),
    "a force plate's too": table("Event,Side,Time (s)", "HS,{side},{t}") + "LON,,10.97\n",
    "a stray quote above the header": table('Walk,"first\nIC,Foot,Size (")', "{t},{side},"),
    "heel on": table("Foot,Heel On,First Contact Time", "{side},{late},{t}"),
    "numbered feet": table("Label,First Contact (sec.)", "{side} 2,{t}"),
    "a hint in the header": table("IC,Foot (L/R)", "{t},{side}"),
    "filled up": "LHS (s),RHS (s)\n10.0,10.5\n11.0,11.5\n0,-1\n",
}


@pytest.mark.parametrize("layout", TABLES)
def test_only_the_steps_are_read(tmp_path, layout):
    steps = read(tmp_path, TABLES[layout]).steps
    assert (list(steps.heel_strike_s), list(steps.side)) == (STRIKES_S, SIDES)


@pytest.mark.parametrize(
    ("text", "rate_hz", "complaint"),
    [
        (table("Time,Foot contact time (s)", "{t},{brief}"), None, "too close for walking"),
        (PLAIN, 100, "too close for walking"),
        (table("IC,Step length (m)", "{t},55"), None, "Correct its unit"),
    ],
)
def test_what_nobody_could_walk_is_refused(tmp_path, text, rate_hz, complaint):
    with pytest.raises(InputError, match=complaint):
        read(tmp_path, text, rate_hz=rate_hz)


def test_two_walks_or_two_references_are_not_mixed_silently(tmp_path):
    assert "go back" in read(tmp_path, PLAIN + "10.2,left\n10.7,right\n").warnings[0]
    (tmp_path / "mat.csv").write_text(PLAIN)
    (tmp_path / "video.csv").write_text(table("IC,Foot", "{late},{side}"))
    with pytest.raises(InputError, match="the same steps"):
        read_events([tmp_path / "mat.csv", tmp_path / "video.csv"])


@pytest.mark.parametrize(
    "text",
    [
        "Start,End,No FOG,FOG\n1.5,4.5,x,-\n4.5,9.5,,x\n",
        "non_FOG\t\t1.5\t4.5\tok\nFOG\t\t4.5\t9.5\tyes\n",
        "Start,End,Label\n1.5,4.5,freeze-free\n4.5,9.5,freeze\n9.5,9.9,unfreeze\n",
    ],
)
def test_a_denied_freeze_is_none(tmp_path, text):
    assert read(tmp_path, text).episodes == (Episode(4.5, 9.5, "fog"),)
    with pytest.raises(InputError, match="no known label"):
        read(tmp_path, "Start,End\n1.5,4.5\n", "p1_no_fog.csv")


@pytest.mark.parametrize("code", [-999, 9999])
def test_a_code_for_missing_is_named_and_does_not_decide_the_unit(tmp_path, code):
    events = read(tmp_path, f"IC,Step length\n10,0.68\n10.5,{code}\n11,{code}\n11.5,{code}\n")
    assert events.steps.step_length_m == pytest.approx([0.68, *[float("nan")] * 3], nan_ok=True)
    [warning] = events.warnings
    assert f"{code} in row 3" in warning


def test_a_span_without_a_real_start_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 3: a span cannot start at -999"):
        read(tmp_path, "start,end,label\n1,2,freeze\n-999,9.5,freeze\n")
