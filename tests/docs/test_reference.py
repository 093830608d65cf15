"""The manual names everything that a user can reach, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

import gaitbench
from gaitbench.algorithms.registry import BUILT_IN
from gaitbench.cli import app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MANUAL = "\n".join(page.read_text("utf-8") for page in PAGES)


def test_every_public_name_loads_and_is_documented():
    for name in gaitbench.__all__:
        assert getattr(gaitbench, name).__name__ == name
        assert f"`{name}`" in (ROOT / "docs" / "python.md").read_text("utf-8"), name


def test_every_scenario_key_algorithm_and_command_is_documented():
    keys = [
        key
        for table in (gaitbench.Walker, gaitbench.Route, gaitbench.Sensors)
        for key in table.model_fields
    ]
    commands = [c.name or c.callback.__name__.replace("_", "-") for c in app.registered_commands]
    assert [name for name in (*keys, *BUILT_IN, *commands) if f"`{name}`" not in MANUAL] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
