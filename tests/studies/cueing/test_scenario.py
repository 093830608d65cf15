import inspect
import re

import pytest

from gaitbench.model import InputError
from gaitbench.studies.cueing.cues import RULES
from gaitbench.studies.cueing.link import Link
from gaitbench.studies.cueing.scenario import built_in_cue_scenarios, load_cue_scenario

MOTORS = '[cue]\nkind = "two-motors"\n'


@pytest.mark.parametrize("name", built_in_cue_scenarios())
def test_every_example_loads(name):
    assert load_cue_scenario(name).description.endswith("?")


@pytest.mark.parametrize("table", [*RULES.values(), Link])
def test_the_docstring_describes_every_key_for_the_manual(table):
    attributes = inspect.getdoc(table).partition("Attributes:\n")[2]
    assert re.findall(r"(?m)^    (\w+): \S", attributes) == list(table.model_fields)


def test_the_grid_spans_the_walker_and_the_loop():
    grid = {"walker.speed_mps": [0.6, 1.0], "link": {"latency_ms": [0, 80]}}
    cells = load_cue_scenario({"cue": {"kind": "two-motors"}, "grid": grid}).cells
    found = [(cell.conditions.walker.speed_mps, cell.loop.link.latency_ms) for cell in cells]
    assert found == [(0.6, 0), (0.6, 80), (1.0, 0), (1.0, 80)]
    assert cells[-1].label == "walker.speed_mps=1.0, link.latency_ms=80"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed = 2", "no [cue] table"),
        ("[cue", "not valid TOML"),
        ('cue = "metronome"', "cue: 'metronome' is not a table"),
        ('[cue]\nkind = "metronom"', "Did you mean 'metronome'?"),
        (MOTORS + "[lnk]", "lnk: no such key. Did you mean 'link'?"),
        (MOTORS + "latency_ms = 5", "cue.latency_ms: no such key. It belongs under [link]"),
        (MOTORS + "goal_m = 0.5", "cue.goal_m: no such key. It is for a step-length cue"),
        (MOTORS + "off_pct = 20", "cue: lower_on_pct is not before off_pct"),
        (MOTORS + "off_pct = 120", "cue.off_pct: 120 is not possible"),
        (MOTORS + "[response]\nreaction_s = 0.1", "response.reaction_s: 0.1 is not possible"),
        (MOTORS + "[route]\nduration_s = 9000", "at most 600 s"),
        (MOTORS + '[grid]\n"link.loss_pct" = 5', "needs a list"),
        (MOTORS + '[grid]\n"link.loss" = [5]', "Did you mean 'loss_pct'?"),
        (MOTORS + '[grid]\n"cue.kind" = ["metronome"]', "cannot be varied"),
        (MOTORS + "[algorithms.shank-adaptive]", "cannot run in real time"),
        (MOTORS + "[algorithms.magnitude]", "needs toe_off"),
        ('[cue]\nkind = "metronome"\n[algorithms.magnitude]', "uses no algorithm"),
    ],
)
def test_bad_input_names_the_file_and_the_fix(tmp_path, text, message):
    (path := tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError) as caught:
        load_cue_scenario(path)
    assert str(caught.value).startswith(f"{path}: ")
    assert message in str(caught.value)
