"""Every public name has a docstring that covers its arguments, and whose example runs."""

import doctest
import inspect
from importlib import import_module

import pytest

MODULES = map(import_module, ("gaitbench", "gaitbench.streaming", "gaitbench.strategies"))
PUBLIC = {f"{m.__name__}.{name}": getattr(m, name) for m in MODULES for name in m.__all__}
FUNCTIONS = [name for name, thing in PUBLIC.items() if not isinstance(thing, type)]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_each_argument_and_its_result(name):
    text, signature = inspect.getdoc(PUBLIC[name]), inspect.signature(PUBLIC[name])
    assert [argument for argument in signature.parameters if f"{argument}:" not in text] == []
    assert "Returns:" in text or signature.return_annotation in (None, "None")


@pytest.mark.parametrize("name", PUBLIC)
@pytest.mark.usefixtures("reports_without_figures")
def test_the_example_runs(name, request, tmp_path, monkeypatch):
    if name == "gaitbench.get_data":
        request.getfixturevalue("mirrored")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    found = doctest.DocTestFinder().find(PUBLIC[name], name, globs={})
    results = [runner.run(example) for example in found]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0
