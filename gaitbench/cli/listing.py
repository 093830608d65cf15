"""gaitbench list"""

import json
import textwrap
from collections.abc import Sequence
from typing import Annotated

from gaitbench.cli.options import AsJson, option

_WIDTHS = (14, 30, 36)


def list_(
    scenarios: Annotated[
        bool, option("--scenarios", "List the built-in scenarios instead.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """List the algorithms or the built-in scenarios.

    Examples:
        gaitbench list
        gaitbench list --scenarios
    """
    print(_scenarios(as_json) if scenarios else _algorithms(as_json))


def _scenarios(as_json: bool) -> str:
    from gaitbench.bench.scenario import built_in_scenarios, load_scenario

    about = {name: load_scenario(path).description for name, path in built_in_scenarios().items()}
    if as_json:
        entries = [{"name": name, "description": text} for name, text in about.items()]
        return json.dumps(entries, indent=1)
    return _table(["scenario", "question"], list(about.items()))


def _algorithms(as_json: bool) -> str:
    from gaitbench.algorithms.listing import listing

    if as_json:
        from gaitbench.algorithms.registry import list_algorithms

        return json.dumps(list_algorithms(), indent=1, default=str)
    rows = [[name, *map(textwrap.fill, about, _WIDTHS)] for name, about in listing().items()]
    return _table(["algorithm", "worn at", "outputs", "method"], rows)


def _table(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    from gaitbench.report.tables import Table

    return Table("", headers, rows, text_columns=len(headers)).to_text()
