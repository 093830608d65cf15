"""The manual's reference of algorithms is generated from their classes' docstrings."""

import inspect
import re

import pytest

from gaitbench.algorithms.names import BUILT_IN, PEERS
from gaitbench.algorithms.registry import find_algorithm

ADDRESSES = BUILT_IN | PEERS


@pytest.mark.parametrize("name", ADDRESSES)
def test_the_docstring_gives_the_source_and_explains_every_parameter(name):
    kind = find_algorithm(f"gaitbench.algorithms.{ADDRESSES[name]}")  # a peer may not be installed
    text, _, attributes = inspect.cleandoc(kind.__doc__).partition("\nAttributes:\n")
    assert re.search(r"github\.com|\b20\d\d\b|gaitbench's own method", text)
    assert re.findall(r"^    (\w+): \S", attributes, re.MULTILINE) == list(kind.model_fields)
