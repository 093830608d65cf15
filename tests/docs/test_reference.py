"""The manual names everything that a user can reach, and its links lead somewhere."""

import re
from importlib import import_module
from pathlib import Path

import pytest

import gaitbench
from gaitbench.algorithms.names import BUILT_IN
from gaitbench.cli import app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
MANUAL = "\n".join(page.read_text("utf-8") for page in PAGES)


def test_every_public_name_loads_and_is_documented():
    listed = re.findall(r"(?m)^::: (.*)", (ROOT / "docs" / "api.md").read_text("utf-8"))
    modules = map(import_module, ("gaitbench", "gaitbench.streaming", "gaitbench.strategies"))
    public = {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}
    assert set(listed) == public.keys()
    assert [name for name, thing in public.items() if not thing.__doc__] == []


def test_every_scenario_key_algorithm_and_command_is_documented():
    keys = [
        key
        for table in (gaitbench.Walker, gaitbench.Route, gaitbench.Sensors)
        for key in table.model_fields
    ]
    commands = [c.name or c.callback.__name__.replace("_", "-") for c in app.registered_commands]
    commands += [group.name for group in app.registered_groups]
    assert [name for name in (*keys, *BUILT_IN, *commands) if f"`{name}`" not in MANUAL] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
